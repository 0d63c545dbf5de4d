"""The paper's two problem sizes, as unit-length cepstra of real or simulated vibration."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from benchmarks.common import load
from solver import Event, Recipe, fit

_SEGMENT, _HOP, _SHIFT = 1024, 256, 300


@dataclass(frozen=True)
class Shape:
    name: str
    sensors: int
    features: int
    atoms: int
    segments: int


SMALL, LARGE = Shape("small", 4, 50, 189, 1), Shape("large", 9, 500, 720, 10)


def recordings(folder: Path | None, part: str) -> list[Event]:
    """cwru_bearing from `folder`; without one, simulated noise through two resonances per class and channel."""
    if folder:
        return load(folder, "cwru_bearing", part)
    poles = np.random.default_rng(0).uniform(0.2, 3, (9, 3, 2))
    random = np.random.default_rng(1 if part == "train" else 2)

    def ringing(angles: np.ndarray) -> np.ndarray:
        roots = 0.95 * np.exp(1j * angles * random.normal(1, 0.02))
        return lfilter([1], np.poly([*roots, *roots.conj()]).real, random.normal(size=4096))

    return [
        Event(signals={f"c{m}": ringing(poles[label, m]) for m in range(3)}, label=label)
        for label in range(9)
        for _ in range(28)
    ]


def features(events: list[Event], shape: Shape, count: int) -> list[Event]:
    """`count` events of ready features. Time-shifted copies of the three channels make up the other sensors.

    A recording is used again, at a small offset, where there are too few.
    """
    length, signals = _SEGMENT + _HOP * (shape.segments - 1), []
    for number, index in enumerate(np.linspace(0, len(events) - 1, count).astype(int)):
        channels, offset = list(events[index].channels.values()), 53 * (number % 3) * (count > len(events))
        cuts = {f"s{m}": channels[m % 3][offset + m // 3 * _SHIFT :][:length] for m in range(shape.sensors)}
        signals.append(Event(signals=cuts, label=events[index].label))
    cepstrum = {"kind": "cepstrum", "coefficients": shape.features, "segment_length": _SEGMENT, "overlap": 0.75}
    made = fit(signals, Recipe(features=cepstrum, scaling="none"))
    return [
        Event(
            segments={name: rows[made.atom_event == index] for name, rows in made.features.items()}, label=event.label
        )
        for index, event in enumerate(signals)
    ]


def training(folder: Path | None, shape: Shape) -> list[Event]:
    return features(recordings(folder, "train"), shape, shape.atoms // shape.segments)


def queries(folder: Path | None, shape: Shape, count: int) -> list[Event]:
    return features(recordings(folder, "test"), shape, count)
