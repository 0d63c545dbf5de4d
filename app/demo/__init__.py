"""The demo's data, written as the files that a user would send."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from app.demo import footsteps, motions
from solver import Event

# Of the quietest event's level.
_HISS_SHARE = 0.1


@dataclass(frozen=True)
class Scene:
    """One example data set: the files of its training and held-out events, and a sample query."""

    name: str
    origin: str
    training: Path
    held_out: Path
    labels: list[str | None]
    """Of the held-out events."""
    sample: Path


def write_scenes(folder: Path) -> list[Scene]:
    """Write the example data sets into a folder. BasicMotions is among them only if sktime is installed."""
    scenes = [
        _write(folder, "footsteps", "simulated, nine sensors", footsteps.simulate(16, 0), footsteps.simulate(10, 1))
    ]
    if (training := motions.load("TRAIN")) and (held_out := motions.load("TEST")):
        scenes.append(_write(folder, "basicmotions", "real smart-watch recordings", training, held_out))
    return scenes


def _write(folder: Path, name: str, origin: str, training: list[Event], held_out: list[Event]) -> Scene:
    samples = folder / "samples" / name
    samples.mkdir(parents=True)
    one_per_class = {event.label: event for event in held_out}
    paths = [_save(samples / f"{label}.npz".replace(" ", "-"), [event]) for label, event in one_per_class.items()]
    first = held_out[0]
    broken = first.replace(
        channels=first.channels | {channel: 0 * first.channels[channel] for channel in list(first.channels)[:2]}
    )
    _save(samples / f"{first.label}-with-two-dead-sensors.npz".replace(" ", "-"), [broken])
    _save(samples / "long-recording-with-quiet-gaps.npz", [_with_quiet_gaps(held_out)])
    return Scene(
        name,
        origin,
        _save(folder / f"{name}-training.npz", training),
        _save(folder / f"{name}-held-out.npz", held_out),
        [event.label for event in held_out],
        paths[0],
    )


def _with_quiet_gaps(events: list[Event]) -> Event:
    """Join two events of each class into one long recording, with gaps of faint simulated noise between them."""
    random, labels = np.random.default_rng(0), dict.fromkeys(event.label for event in events)
    in_turn = [[event for event in events if event.label == label][turn] for turn in range(2) for label in labels]
    joined = {}
    for channel in events[0].channels:
        signals = [event.channels[channel] for event in in_turn]
        hiss = _HISS_SHARE * min(signal.std() for signal in signals)
        gaps = [random.normal(signal.mean(), hiss, len(signal)) for signal in signals]
        joined[channel] = np.concatenate(
            [part for pair in zip(gaps, signals, strict=True) for part in pair] + gaps[-1:]
        )
    return events[0].replace(channels=joined)


def _save(path: Path, events: list[Event]) -> Path:
    np.savez(
        path,
        X=[list(event.channels.values()) for event in events],
        y=[str(event.label) for event in events],
        channels=list(events[0].channels),
        sample_rate=next(iter(events[0].rates.values())),
    )
    return path
