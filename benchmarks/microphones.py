"""The paper's first experiment, re-enacted: spoken digits heard by four simulated microphones, under real noise."""

from pathlib import Path

import numpy as np
import soundfile

from solver import Event
from solver.events.conforming import resample

SAMPLES, MICROPHONES, RATE = 4096, 4, 8000
FEATURES = {"kind": "spectrogram", "remove_background": True}


def heard(events: list[Event], seed: int) -> list[Event]:
    """Each microphone has its own delay of up to 8 samples, three weak echoes and gain, and hiss 30 dB down."""
    room, random = np.random.default_rng(0), np.random.default_rng(seed)
    responses = np.zeros((MICROPHONES, 128))
    for response in responses:
        response[room.integers(9, 128, 3)] = room.uniform(-0.25, 0.25, 3)
        response[room.integers(0, 9)] = 1
        response *= room.uniform(0.7, 1.3)
    changed = []
    for event in events:
        voice = next(iter(event.channels.values()))[:SAMPLES]
        clean = np.array([np.convolve(voice, response)[:SAMPLES] for response in responses])
        noisy = clean + 10 ** (-30 / 20) * clean.std() * random.normal(size=clean.shape)
        changed.append(
            Event(signals={f"mic{m}": row for m, row in enumerate(noisy)}, sample_rate=RATE, label=event.label)
        )
    return changed


def sounds(folder: Path) -> dict[str, np.ndarray]:
    read = {path.stem: soundfile.read(path) for path in sorted((folder / "sounds").glob("*.wav"))}
    return {name: resample(samples, RATE / rate) for name, (samples, rate) in read.items()}


def disturbed(event: Event, sound: np.ndarray, snr_db: float, random: np.random.Generator) -> Event:
    """One stretch of `sound` on all microphones, and on each its own white noise at a tenth of that power."""
    signals, start = np.array(list(event.channels.values())), random.integers(len(sound) - SAMPLES)
    stretch = sound[start : start + SAMPLES] / sound[start : start + SAMPLES].std()
    noise = (stretch + np.sqrt(0.1) * random.normal(size=signals.shape)) * signals.std() * 10 ** (-snr_db / 20)
    return event.replace(channels=dict(zip(event.channels, signals + noise, strict=True)))
