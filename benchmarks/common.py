"""Data sets from a folder, and Markdown tables."""

import os
import platform
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from app.readers.collection import read_files
from app.readers.file import File, ReadOptions
from app.settings import Settings
from solver import Event


def data_sets(folder: Path) -> list[str]:
    return sorted(path.name.removesuffix("_train.npz") for path in folder.glob("*_train.npz"))


def load(folder: Path, name: str, part: str) -> list[Event]:
    path = folder / f"{name}_{part}.npz"
    return read_files([File(path.name, path.read_bytes())], ReadOptions(), Settings()).events


def accuracy(labels: Sequence[str | None], events: Sequence[Event]) -> float:
    return 100 * float(np.mean([label == event.label for label, event in zip(labels, events, strict=True)]))


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    for row in rows:
        print(f"| {' | '.join(f'{cell:.1f}' if isinstance(cell, float) else str(cell) for cell in row)} |", flush=True)


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine())
    return f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}, NumPy {np.__version__}"
