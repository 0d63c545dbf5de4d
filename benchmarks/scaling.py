"""Time and peak memory at ten times the atoms and ten times the segments of the large shape."""

import argparse
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import shapes
from benchmarks.common import hardware, print_table
from solver import Classifier, Event, LimitError, Recipe, fit


def measure(training: list[Event], query: Event, model: str) -> list[str]:
    """Preparing is fitting, and what the first answer takes beyond a warm one. Memory is what NumPy allocates."""
    tracemalloc.start()
    try:
        started = time.perf_counter()
        classifier = Classifier(fit(training, Recipe(scaling="unit")))
        classifier.classify([query], model)
        cold, (held, peak) = time.perf_counter() - started, tracemalloc.get_traced_memory()
        tracemalloc.reset_peak()
        classifier.classify([query], model)
        working = tracemalloc.get_traced_memory()[1] - held
    except LimitError as error:
        return [f"refused: {str(error).partition(';')[0]}", "", "", ""]
    finally:
        tracemalloc.stop()
    warm = classifier.classify([query], model)[0].solver.seconds
    return [f"{cold - warm:.1f}", f"{peak / 1e6:,.0f}", f"{warm:.2f}", f"{working / 1e6:,.0f}"]


def rows(folder: Path | None):
    queries = shapes.queries(folder, shapes.LARGE, 252)
    long = Event(segments={name: np.vstack([q.channels[name] for q in queries[:10]]) for name in queries[0].channels})
    for atoms, query in ((720, queries[0]), (7200, queries[0]), (720, long)):
        training = shapes.training(folder, replace(shapes.LARGE, atoms=atoms))
        for model in ("ms-jsr", "ms-gjsr+l", "ms-kerjsr"):
            yield [f"{atoms:,}", len(query.channels["s0"]), f"`{model}`", *measure(training, query, model)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="holds cwru_bearing; without it the data is simulated")
    folder = parser.parse_args().folder
    print(hardware(), "real data" if folder else "simulated data", sep="; ")
    print_table(["P", "T", "Model", "Prepare, s", "Peak, MB", "Solve, s", "Working, MB"], rows(folder))


if __name__ == "__main__":
    main()
