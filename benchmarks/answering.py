"""What a second thread gains on a batch, and what failed channels cost a single answer."""

import statistics
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import shapes
from benchmarks.common import data_folder, data_sets, hardware, load, print_table, sample, seconds
from solver import Classifier, Event, Recipe, fit
from solver.compiled import load_all
from solver.tuning.options import TuneOptions
from solver.tuning.search import tune

BATCH, LARGE_BATCH, ROUNDS = 200, 12, 4
CHANNELS, CLASSES, SAMPLES, EVENTS_A_CLASS = 45, 10, 125, 20
QUERIES, MOST_FAILED = 60, 9
SENSORS = {f"unit{unit}": [f"c{9 * unit + index}" for index in range(9)] for unit in range(5)}


def gain(on_one: Callable[[], object], on_two: Callable[[], object]) -> list[float]:
    """Milliseconds on one thread and on two, and their ratio. Each is the best of a few turns."""
    one, two = 1e3 * np.min([[seconds(on_one), seconds(on_two)] for _ in range(ROUNDS)], axis=0)
    return [one, two, one / two]


def batch_gain(classifier: Classifier, events: list[Event], model: str | None = None) -> list[float]:
    threaded = replace(classifier, threads=2)
    one, two, ratio = gain(partial(classifier.classify, events, model), partial(threaded.classify, events, model))
    return [one / len(events), two / len(events), ratio]


def ceiling() -> float:
    """The gain on nothing but matrix products: what the machine's second core is worth just now."""
    matrices = [np.ones((400, 400))] * 100
    with ThreadPoolExecutor(2) as pool:
        *_, ratio = gain(
            on_one=lambda: list(map(np.dot, matrices, matrices)),
            on_two=lambda: list(pool.map(np.dot, matrices, matrices)),
        )
    return ratio


def threads(folder: Path) -> list[list]:
    rows, ceilings = [], []
    for shape, count in ((shapes.SMALL, BATCH), (shapes.LARGE, LARGE_BATCH)):
        classifier = Classifier(fit(shapes.training(folder, shape), Recipe(scaling="unit")))
        queries = shapes.queries(folder, shape, count)
        for model in ("ms-jsr", "ms-gjsr+l", "ms-kerjsr"):
            rows.append([f"`{model}`, {shape.name} shape", *batch_gain(classifier, queries, model)])
            ceilings.append(ceiling())
    by_set = []
    for name in data_sets(folder):
        classifier = Classifier(fit(load(folder, name, "train")))
        by_set.append(batch_gain(classifier, sample(load(folder, name, "test") * BATCH, BATCH)))
    means = map(statistics.geometric_mean, zip(*by_set, strict=True))
    return [
        *rows,
        [f"Default dictionaries, geometric mean of {len(by_set)}", *means],
        ["The default dictionary that gains most", *max(by_set, key=lambda figures: figures[2])],
        ["Matrix products alone", "-", "-", statistics.median(ceilings)],
    ]


def movements(per_class: int, seed: int) -> list[Event]:
    """Simulated: five units of nine channels, each swinging at a pace and with a strength that its class sets."""
    fixed, random = np.random.default_rng(0), np.random.default_rng(seed)
    samples_per_tick, strengths = (
        fixed.uniform(0.1, 0.6, (CLASSES, 1, 1)),
        fixed.uniform(0.3, 1, (CLASSES, CHANNELS, 1)),
    )
    events = []
    for label in list(range(CLASSES)) * per_class:
        phases = random.normal(1, 0.1) * samples_per_tick[label] * np.arange(SAMPLES) + random.uniform(
            0, 7, (CHANNELS, 1)
        )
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
    tuned = tune(default, TuneOptions(budget_seconds=30)).dictionary
    dictionaries = {"Default": default, "After tuning": tuned}
    for model in ("ms-jsr", "ms-gjsr+l", "ms-kerjsr", "kernel-ridge"):
        for grouping, sensors in (("", None), (", in five sensors", SENSORS)):
            recipe = Recipe(features="spectrum", defaults={"model": model}, sensors=sensors)
            dictionaries[f"`spectrum`, `{model}`{grouping}"] = fit(events, recipe)
    return [[title, *failure_cost(Classifier(dictionary))] for title, dictionary in dictionaries.items()]


def main() -> None:
    folder = data_folder(__doc__)
    print(hardware())
    load_all()
    print_table(["Dictionary", "Healthy, ms", "With failed channels, ms", "Ratio"], failures())
    print_table(["A batch", "One thread, ms an event", "Two threads", "Gain"], threads(folder), decimals=2)


if __name__ == "__main__":
    main()
