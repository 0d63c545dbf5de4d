"""How time and memory grow with the events of a default dictionary, and what one change to a dictionary costs."""

import multiprocessing
import resource
import statistics
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.common import data_folder, data_sets, hardware, load, print_table, sample, score, seconds
from solver import Classifier, Event, fit
from solver.compiled import load_all
from sparsefuse import Client
from tests.support.servers import temporary_service

LARGE_FROM, SIMULATED_EVENTS = 2_000, 50_000
QUERIES, SCORED_AT_ONCE, CHANGES = 100, 250, 5


def gestures(count: int, seed: int) -> list[Event]:
    """Simulated: ten smooth courses on three channels, each at a speed of its own and under strong noise."""
    fixed, random = np.random.default_rng(0), np.random.default_rng(seed)
    samples_per_tick, phases = fixed.uniform(3, 12, (10, 3, 1)), fixed.uniform(0, 7, (10, 3, 1))
    events = []
    for label in random.integers(10, size=count).tolist():
        progress = np.linspace(0, 1, 64) ** random.uniform(0.6, 1.6)
        signals = np.sin(samples_per_tick[label] * progress + phases[label]) + random.normal(0, 2, (3, 64))
        events.append(Event(signals=dict(zip("xyz", signals, strict=True)), label=label))
    return events


def measure(folder: Path, name: str | None, share: int) -> list:
    """With one in `share` of the training events. It has a process to itself, whose peak memory it reports."""
    load_all()
    if name:
        training, test = load(folder, name, "train"), load(folder, name, "test")
    else:
        training, test = gestures(SIMULATED_EVENTS, seed=1), gestures(2_000, seed=2)
    training, made = sample(training, len(training) // share) if share > 1 else training, []
    learning = seconds(lambda: made.append(Classifier(fit(training))))
    (classifier,) = made
    learning += seconds(lambda: classifier.classify(test[:1]))
    answer = statistics.median(seconds(lambda one=one: classifier.classify([one])) for one in sample(test, QUERIES))
    batches = [test[first : first + SCORED_AT_ONCE] for first in range(0, len(test), SCORED_AT_ONCE)]
    accuracy = sum(score(classifier, batch) * len(batch) for batch in batches) / len(test)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    return [f"{len(training):,}", learning, 1e3 * answer, accuracy, f"{peak:,.0f}"]


def tenfold(folder: Path) -> list[list]:
    large = [name for name in data_sets(folder) if len(load(folder, name, "train")) >= LARGE_FROM]
    rows = []
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for name in [*large, None]:
            tenth, whole = (pool.submit(measure, folder, name, share).result() for share in (10, 1))
            for column in (1, 2):
                whole[column] = f"{whole[column]:.1f} ({whole[column] / tenth[column]:.1f}x)"
            title = f"`{name}`" if name else "Simulated"
            rows += [[title, *tenth], [title, *whole]]
    return rows


def changes(folder: Path) -> list[list]:
    """Through the service, with its store on disk."""
    added = sample(load(folder, "fsdd_digits", "test"), CHANGES)
    with temporary_service() as service, Client(service.url) as client:
        upload = seconds(lambda: client.upload("digits", folder / "fsdd_digits_train.npz"))
        first, other = client.summary("digits").classes[:2]
        adding = [seconds(lambda one=one: client.add("digits", [one])) for one in added]
        labels = [first, other] * CHANGES
        relabelling = [seconds(lambda to=to: client.correct("digits", relabel={100: to})) for to in labels[:CHANGES]]
    times = {"Upload": upload, "Add one": statistics.median(adding), "Relabel one": statistics.median(relabelling)}
    return [[title, spent, f"{spent / upload:.0%}"] for title, spent in times.items()]


def main() -> None:
    folder = data_folder(__doc__)
    print(hardware())
    columns = ["Data set", "Events", "To the first answer, s", "An answer, ms", "Accuracy, %", "Peak memory, MB"]
    print_table(columns, tenfold(folder))
    print_table(["`fsdd_digits`", "Seconds", "Of an upload"], changes(folder), decimals=2)


if __name__ == "__main__":
    main()
