"""Simulated steady noise over the training events, so that a dictionary also knows how they look in it."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from solver.common.arrays import Array, Arrays, evenly, ratio
from solver.common.deadline import check_deadline
from solver.events import stress
from solver.events.event import Event
from solver.events.resampling import MOST_UPSAMPLING, resample
from solver.frontend import spectra
from solver.frontend.kinds import MOST_NOISE_SPECTRA, NoiseProfile

_FRAME = 256
_BANDS = _FRAME // 2 + 1
_LOWEST_DB = -100
_MOST_PROFILED_SAMPLES = 2**20
# Each simulated recording is this many segments long, so that events get different stretches of it.
_SEGMENTS_A_RECORDING = 8
_MOST_SIMULATED_SAMPLES = 2**22


def _falling(decibels_a_decade: float) -> list[float]:
    return [float(level) for level in -decibels_a_decade * np.log10(np.arange(1, _BANDS + 1))]


WHITE_PINK_AND_BROWN = NoiseProfile(spectra=[_falling(0), _falling(10), _falling(20)], snr_db=(3, 20))


def profile_of(background: Sequence[Event], rate: float | None, snr_db: tuple[float, float]) -> NoiseProfile | None:
    """The spectra of these recordings' first channels, at that `rate`. None if they are no signals, or silent."""
    found = []
    for event in (background[index] for index in evenly(len(background), MOST_NOISE_SPECTRA)):
        name, samples = next(iter(event.channels.items()))
        if not event.is_raw or not np.ptp(samples):
            continue
        signal = samples[:_MOST_PROFILED_SAMPLES].astype(np.float64)
        if rate and name in event.rates:
            signal = resample(signal, min(rate / event.rates[name], MOST_UPSAMPLING))
        power = spectra.frame_power(np.resize(signal - signal.mean(), (1, max(len(signal), _FRAME))), _FRAME)[0].mean(0)
        levels = 10 * np.log10(ratio(power, power.max()) + 10 ** (_LOWEST_DB / 10))
        found.append(levels.round(1).tolist())
    return NoiseProfile(spectra=found, snr_db=snr_db) if found else None


def with_noise(
    recordings: Sequence[Arrays], rates: dict[str, float], profile: NoiseProfile, seed: int = 0
) -> list[Arrays]:
    random = np.random.default_rng(seed)
    longest = max(len(signal) for recording in recordings for signal in recording.values())
    length = max(longest, min(_SEGMENTS_A_RECORDING * longest, _MOST_SIMULATED_SAMPLES))
    rate = max(rates.values(), default=None)
    noises = [
        Event(signals={"noise": _simulated(levels, length, random)}, sample_rate=rate) for levels in profile.spectra
    ]
    copies = []
    for recording in recordings:
        check_deadline()
        event = Event(signals=recording, sample_rate=rates)
        copies.append(stress.interfere(event, noises, random.uniform(*profile.snr_db), random).channels)
    return copies


def _simulated(levels: list[float], length: int, random: np.random.Generator) -> Array:
    """Noise with these `levels` in dB, from 0 Hz to half the sample rate."""
    bins = length // 2 + 2
    amplitudes = 10 ** (np.interp(np.linspace(0, 1, bins), np.linspace(0, 1, len(levels)), levels) / 20)
    return np.asarray(fft.irfft(amplitudes * np.exp(2j * np.pi * random.random(bins))))
