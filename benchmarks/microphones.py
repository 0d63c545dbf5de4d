"""The paper's first experiment, re-enacted: spoken digits heard by four simulated microphones, under real noise."""

from pathlib import Path

import numpy as np
import soundfile

from benchmarks.common import load
from solver import Event
from solver.events.conforming import resample

SAMPLES, MICROPHONES, RATE = 4096, 4, 8000
DIGITS = "digits on four microphones"
LOWEST_SOUND_RATE = 4000
FEATURES = {"kind": "spectrogram", "remove_background": True}


def heard(events: list[Event], seed: int) -> list[Event]:
    """Each microphone has its own delay of up to 8 samples, three weak echoes and gain, and hiss 30 dB down."""
    responses, random = _room(MICROPHONES, np.random.default_rng(0)), np.random.default_rng(seed)
    changed = []
    for event in events:
        voice = next(iter(event.channels.values()))[:SAMPLES]
        clean = np.array([np.convolve(voice, response)[:SAMPLES] for response in responses])
        noisy = clean + 10 ** (-30 / 20) * clean.std() * random.normal(size=clean.shape)
        changed.append(
            Event(signals={f"mic{m}": row for m, row in enumerate(noisy)}, sample_rate=RATE, label=event.label)
        )
    return changed


def events_of(folder: Path, name: str, part: str) -> list[Event]:
    """A data set's events. `DIGITS` is the spoken digits as the microphones hear them."""
    return (
        heard(load(folder, "fsdd_digits", part), seed=int(part == "test"))
        if name == DIGITS
        else load(folder, name, part)
    )


def sounds(folder: Path) -> dict[str, np.ndarray]:
    read = {path.stem: soundfile.read(path) for path in sorted((folder / "sounds").glob("*.wav"))}
    return {name: resample(samples, RATE / rate) for name, (samples, rate) in read.items()}


def disturbed(
    events: list[Event], all_sounds: list[np.ndarray], snr_db: float, seed: int = 0, background: bool = False
) -> list[Event]:
    """Add a stretch of one real sound to each event, the sounds taking turns. The mixing is simulated.

    The source is somewhere else each time: each channel hears it at a gain of its own, and if the events are sound,
    with a delay and echoes too. As in the paper, each adds white noise at a tenth of the source's power.
    With `background`, each event brings as much of its noise again, from just before it.
    """
    random, changed = np.random.default_rng(seed), []
    for index, event in enumerate(events):
        signals, sound = np.array(list(event.channels.values()), float), all_sounds[index % len(all_sounds)]
        channels, samples = signals.shape
        stretch = sound[random.integers(len(sound) - 2 * samples) :][: 2 * samples]
        is_sound = max(event.rates.values(), default=0) >= LOWEST_SOUND_RATE
        responses = _room(channels, random) if is_sound else random.normal(size=(channels, 1))
        source = np.array([np.convolve(stretch - stretch.mean(), response)[: 2 * samples] for response in responses])
        noise = source / source[:, samples:].std() + np.sqrt(0.1) * random.normal(size=source.shape)
        before, during = np.split(noise * np.sqrt(signals.var(axis=1).mean()) * 10 ** (-snr_db / 20), 2, axis=1)
        noisy = event.replace(channels=dict(zip(event.channels, signals + during, strict=True)))
        changed.append(
            noisy.replace(background=dict(zip(event.channels, before, strict=True))) if background else noisy
        )
    return changed


def _room(microphones: int, random: np.random.Generator) -> np.ndarray:
    responses = np.zeros((microphones, 128))
    for response in responses:
        response[random.integers(9, 128, 3)] = random.uniform(-0.25, 0.25, 3)
        response[random.integers(0, 9)] = 1
        response *= random.uniform(0.7, 1.3)
    return responses
