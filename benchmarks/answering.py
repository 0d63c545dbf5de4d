"""What a second thread gains on a batch, and what failed channels cost a single answer."""

import statistics
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import shapes
from benchmarks.common import data_folder, data_sets, hardware, load, print_table, sample, seconds
from solver import Classifier, Event, Recipe, fit
from solver.compiled import load_all
from solver.tuning.options import TuneOptions
from solver.tuning.search import tune

BATCH, ROUNDS = 250, 5
CHANNELS, CLASSES, SAMPLES, EVENTS_A_CLASS = 45, 10, 125, 20
QUERIES, MOST_FAILED = 60, 9
SENSORS = {f"unit{unit}": [f"c{9 * unit + index}" for index in range(9)] for unit in range(5)}


def thread_gain(classifier: Classifier, events: list[Event], model: str | None = None) -> list[float]:
    """Milliseconds an event on one thread and on two, and their ratio. Each is the best of a few turns."""
    both = [classifier, replace(classifier, threads=2)]
    rounds = [[seconds(lambda one=one: one.classify(events, model)) for one in both] for _ in range(ROUNDS)]
    one, two = 1e3 * np.min(rounds, axis=0) / len(events)
    return [one, two, one / two]


def threads(folder: Path) -> list[list]:
    rows = []
    for name in data_sets(folder):
        classifier = Classifier(fit(load(folder, name, "train")))
        rows.append([f"`{name}`", *thread_gain(classifier, sample(load(folder, name, "test") * BATCH, BATCH))])
    rows.append(["**Geometric mean**", *map(statistics.geometric_mean, list(zip(*rows, strict=True))[1:])])
    classifier = Classifier(fit(shapes.training(folder, shapes.SMALL), Recipe(scaling="unit")))
    queries = shapes.queries(folder, shapes.SMALL, BATCH)
    for model in ("ms-jsr", "ms-gjsr+l", "ms-kerjsr"):
        rows.append([f"Small shape, `{model}`", *thread_gain(classifier, queries, model)])
    return rows


def movements(per_class: int, seed: int) -> list[Event]:
    """Simulated: five units of nine channels, each swinging at a pace and with a strength that its class sets."""
    fixed, random = np.random.default_rng(0), np.random.default_rng(seed)
    paces, strengths = fixed.uniform(0.1, 0.6, (CLASSES, 1, 1)), fixed.uniform(0.3, 1, (CLASSES, CHANNELS, 1))
    events = []
    for label in list(range(CLASSES)) * per_class:
        phases = random.normal(1, 0.1) * paces[label] * np.arange(SAMPLES) + random.uniform(0, 7, (CHANNELS, 1))
        signals = strengths[label] * np.sin(phases) + random.normal(0, 0.5, phases.shape)
        events.append(Event(signals={f"c{index}": row for index, row in enumerate(signals)}, label=label))
    return events


def failure_cost(classifier: Classifier) -> list[float]:
    """Median milliseconds, healthy and with a set of dead channels that no event had before, and their ratio."""
    random, queries = np.random.default_rng(0), sample(movements(QUERIES // CLASSES, seed=2), QUERIES)
    classifier.classify(queries[:1])
    times = []
    for event in queries:
        dead = random.choice(list(event.channels), random.integers(1, MOST_FAILED + 1), replace=False)
        failed = event.replace(channels=event.channels | dict.fromkeys(dead, np.zeros(SAMPLES)))
        times.append([seconds(lambda one=one: classifier.classify([one])) for one in (event, failed)])
    healthy, failed = 1e3 * np.median(times, axis=0)
    return [healthy, failed, failed / healthy]


def failures() -> list[list]:
    events = movements(EVENTS_A_CLASS, seed=1)
    default = fit(events)
    dictionaries = {"Default": default, "Tuned": tune(default, TuneOptions(budget_seconds=30)).dictionary}
    for model in ("ms-jsr", "ms-gjsr+l", "ms-kerjsr", "kernel-ridge"):
        recipe = Recipe(features="spectrum", defaults={"model": model})
        dictionaries[f"`spectrum`, `{model}`"] = fit(events, recipe)
        dictionaries[f"`spectrum`, `{model}`, five sensors"] = fit(
            events, recipe.model_copy(update={"sensors": SENSORS})
        )
    return [[title, *failure_cost(Classifier(dictionary))] for title, dictionary in dictionaries.items()]


def main() -> None:
    folder = data_folder(__doc__)
    print(hardware())
    load_all()
    print_table(["Dictionary", "Healthy, ms", "With failed channels, ms", "Ratio"], failures())
    print_table([f"A batch of {BATCH}", "One thread, ms an event", "Two threads", "Gain"], threads(folder), decimals=2)


if __name__ == "__main__":
    main()
