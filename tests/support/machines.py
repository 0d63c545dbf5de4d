"""A simulated fan on three accelerometers: healthy, at another speed, and with faults."""

import numpy as np

from solver import Event

RATE = 1000
WHINE_HZ = 310


def fan(seconds, random, speed=40, whine=0.0):
    """Rows (3, samples). A `whine` is a tone on the second channel alone."""
    times = random.uniform(0, 1) + np.arange(round(RATE * seconds)) / RATE
    turns = speed * times + np.cumsum(random.normal(0, 0.002, len(times)))
    rows = np.array([np.sin(2 * np.pi * turns + axis) + 0.4 * np.sin(4 * np.pi * turns) for axis in range(3)])
    rows[1] += whine * np.sin(2 * np.pi * WHINE_HZ * times)
    return rows + random.normal(0, 0.2, rows.shape)


def as_event(rows, **fields):
    return Event(signals=dict(zip("xyz", rows, strict=True)), sample_rate=RATE, **fields)


def clips(count, seed=0, label=None, **state):
    random = np.random.default_rng(seed)
    return [as_event(fan(0.256, random, **state), label=label) for _ in range(count)]


def history(*stretches, seed=1):
    """One recording of stretches that each have their seconds and their whine."""
    random = np.random.default_rng(seed)
    return np.hstack([fan(seconds, random, whine=whine) for seconds, whine in stretches])
