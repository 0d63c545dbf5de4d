"""A simulated border-patrol scene with the paper's nine sensors.

Four microphones and three geophones hear trains of damped footfalls, an infrared sensor sees warm bodies pass, and an
ultrasonic sensor picks up the Doppler shift of legs. Hooves ring higher and come in fours.
"""

import numpy as np
from scipy.signal import fftconvolve, lfilter

from solver import Event
from solver.common.arrays import Array

RATE = 1000.0
_TIME = np.arange(3000) / RATE

# Per walker: footfalls a second, ring in air (Hz), ring in the ground (Hz), leg speed as a Doppler shift (Hz).
_PERSON = (1.8, 170.0, 30.0, 90.0)
_RUNNER = (3.0, 200.0, 38.0, 170.0)
_HORSE = (4.0, 290.0, 55.0, 130.0)
_WALKERS = {"person walking": [_PERSON], "person running": [_RUNNER], "person with horse": [_PERSON, _HORSE]}


def simulate(per_class: int, seed: int) -> list[Event]:
    """Simulate `per_class` labelled events of each class, three seconds long."""
    random = np.random.default_rng(seed)
    return [_passage(label, random) for _ in range(per_class) for label in _WALKERS]


def _passage(label: str, random: np.random.Generator) -> Event:
    air, ground, heat, doppler = np.zeros((4, len(_TIME)))
    for walker in _WALKERS[label]:
        pace, air_ring, ground_ring, shift = np.array(walker) * random.normal(1, 0.08, 4)
        nearness = np.exp(-(((_TIME - random.uniform(1, 2)) / 1.3) ** 2)) * random.uniform(0.5, 1.5)
        phase = pace * _TIME + random.random()
        steps = np.diff(np.floor(phase), prepend=np.floor(phase[0])) * nearness * random.uniform(0.7, 1.3, len(_TIME))
        air += _ringing(steps, air_ring, 0.012)
        ground += _ringing(steps, ground_ring, 0.05)
        heat += np.gradient(nearness) * RATE
        doppler += nearness * np.sin(2 * np.pi * np.cumsum(shift * (1 + 0.5 * np.sin(2 * np.pi * phase))) / RATE)
    wind = lfilter([0.02], [1, -0.95], random.normal(size=len(_TIME))) * random.uniform(0.2, 2)

    def recorded(signal: Array, hiss: float) -> Array:
        noisy: Array = np.roll(signal, random.integers(12)) * random.uniform(0.7, 1.3) + random.normal(
            0, hiss, len(_TIME)
        )
        return noisy.astype(np.float32)

    signals = {f"mic_{number}": recorded(air + wind, 0.08) for number in range(1, 5)}
    signals |= {f"geophone_{number}": recorded(ground, 0.15) for number in range(1, 4)}
    signals |= {"infrared": recorded(heat, 0.1), "ultrasonic": recorded(doppler, 1.0)}
    return Event(signals=signals, sample_rate=RATE, label=label)


def _ringing(impulses: Array, frequency: float, decay_seconds: float) -> Array:
    response = np.exp(-_TIME / decay_seconds) * np.sin(2 * np.pi * frequency * _TIME)
    rung: Array = fftconvolve(impulses, response)[: len(_TIME)]
    return rung
