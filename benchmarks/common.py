"""Data sets from a folder, and Markdown tables."""

import argparse
import os
import platform
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from app.readers.collection import read_files
from app.readers.file import File, ReadOptions
from app.settings import Settings
from solver import Answer, Classifier, Event


def data_folder(description: str | None) -> Path:
    """The one argument on the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, help="holds NAME_train.npz and NAME_test.npz for each data set")
    return parser.parse_args().folder


def run_parts(description: str | None, parts: dict[str, Callable[[Path], None]]) -> None:
    """Run a benchmark's parts on the data folder: all, or those that the command line names."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, help="holds the data sets")
    parser.add_argument("--only", choices=parts, nargs="+", default=list(parts))
    arguments = parser.parse_args()
    print(hardware())
    for name in arguments.only:
        parts[name](arguments.folder)


def data_sets(folder: Path) -> list[str]:
    return sorted(path.name.removesuffix("_train.npz") for path in folder.glob("*_train.npz"))


def load(folder: Path, name: str, part: str) -> list[Event]:
    path = folder / f"{name}_{part}.npz"
    return read_files([File(path.name, path.read_bytes())], ReadOptions(), Settings()).events


def accuracy(labels: Sequence[str | None], events: Sequence[Event]) -> float:
    return 100 * float(np.mean([label == event.label for label, event in zip(labels, events, strict=True)]))


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]], decimals: int = 1) -> None:
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    for row in rows:
        cells = [f"{cell:.{decimals}f}" if isinstance(cell, float) else str(cell) for cell in row]
        print(f"| {' | '.join(cells)} |", flush=True)


def seconds(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine())
    return f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}, NumPy {np.__version__}"


def sure_and_wrong(answers: list[Answer], events: list[Event]) -> float:
    """The percentage of the answers that are wrong, "ok" and over 70% sure."""
    wrong = [answer for answer, event in zip(answers, events, strict=True) if answer.label != event.label]
    return (
        100 * sum(answer.status == "ok" and max(answer.probabilities.values()) > 0.7 for answer in wrong) / len(events)
    )


def score(classifier: Classifier, events: Sequence[Event], model: str | None = None, **options: Any) -> float:
    return accuracy([answer.label for answer in classifier.classify(events, model, **options)], events)


def sample(events: list[Event], count: int) -> list[Event]:
    return [events[index] for index in np.random.default_rng(0).permutation(len(events))[:count]]


def with_means(rows: list[list[Any]], title: str = "Mean") -> list[list[Any]]:
    """`rows`, and the mean of each column of figures over the rows that have no gap."""
    whole = [row for row in rows if "-" not in row]
    means = [float(np.mean(column)) if isinstance(column[0], float) else "" for column in zip(*whole, strict=True)]
    return [*rows, [f"**{title} of {len(whole)}**", *means[1:]]]
