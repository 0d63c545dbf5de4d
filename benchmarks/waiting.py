"""How long learning and one answer take beside MiniRocket, in one run on one thread, with default dictionaries."""

import statistics
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from benchmarks import rivals
from benchmarks.common import data_folder, data_sets, hardware, load, print_table, sample, seconds
from solver import Classifier, Event, fit
from solver.compiled import load_all

QUERIES, ROUNDS = 30, 3
LARGEST_COMPARED = 2_000


def milliseconds_an_answer(answerers: Sequence[Callable], queries: list[Event]) -> list[float]:
    """Medians. The answerers take turns, so that a busy spell of the machine hits all alike."""
    times = [[] for _ in answerers]
    for _ in range(ROUNDS):
        for answer, own in zip(answerers, times, strict=True):
            own += [seconds(lambda: answer([query])) for query in queries]  # noqa: B023
    return [1e3 * statistics.median(own) for own in times]


def beside_mini_rocket(folder: Path, name: str) -> list | None:
    training, queries = load(folder, name, "train"), sample(load(folder, name, "test"), QUERIES)
    # A first fit on a few events has the peer's loops compiled for this shape.
    if len(training) > LARGEST_COMPARED or not (warm := rivals.mini_rocket(sample(training, 40))):
        return None
    warm(queries[:1])
    started = time.perf_counter()
    predict = rivals.mini_rocket(training)
    their_fit = time.perf_counter() - started

    started = time.perf_counter()
    classifier = Classifier(fit(training))
    classifier.classify(queries[:1])
    our_fit = time.perf_counter() - started
    ours, theirs = milliseconds_an_answer([classifier.classify, predict], queries)
    return [f"`{name}`", ours, theirs, ours / theirs, our_fit, their_fit, our_fit / their_fit]


def main() -> None:
    folder = data_folder(__doc__)
    print(hardware())
    load_all()
    rows = [row for name in data_sets(folder) if (row := beside_mini_rocket(folder, name))]
    means = [statistics.geometric_mean(column) for column in list(zip(*rows, strict=True))[1:]]
    columns = ["Data set", "Answer, ms", "`predict`, ms", "Ratio", "To the first answer, s", "`fit`, s", "Ratio"]
    print_table(columns, [*rows, [f"**Geometric mean of {len(rows)}**", *means]], decimals=2)


if __name__ == "__main__":
    main()
