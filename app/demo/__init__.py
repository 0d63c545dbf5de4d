"""The demo's data, written as the files that a user would send."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from app.demo import footsteps, motions
from solver import Event


@dataclass(frozen=True)
class Scene:
    name: str
    origin: str
    training: Path
    held_out: Path
    labels: list[str | None]
    """Of the held-out events."""
    sample: Path


def write_scenes(folder: Path) -> list[Scene]:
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
    in_turn = [event for label in one_per_class for event in [e for e in held_out if e.label == label][:3]]
    joined = {channel: np.concatenate([event.channels[channel] for event in in_turn]) for channel in first.channels}
    _save(samples / "long-recording-of-each-class-in-turn.npz", [first.replace(channels=joined)])
    return Scene(
        name,
        origin,
        _save(folder / f"{name}-training.npz", training),
        _save(folder / f"{name}-held-out.npz", held_out),
        [event.label for event in held_out],
        paths[0],
    )


def _save(path: Path, events: list[Event]) -> Path:
    np.savez(
        path,
        X=[list(event.channels.values()) for event in events],
        y=[str(event.label) for event in events],
        channels=list(events[0].channels),
        sample_rate=next(iter(events[0].rates.values())),
    )
    return path
