"""Simulated interference: a source of a random spectrum, somewhere among sensors that each add noise of their own."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from solver.common.arrays import Array, Arrays, evenly, ratio, unit_rows
from solver.events.conforming import MOST_UPSAMPLING, resample
from solver.events.event import Event
from solver.frontend import spectra
from solver.frontend.channel_groups import ChannelGroups, between_paddings
from solver.frontend.kinds import MOST_NOISE_SPECTRA, NoiseProfile
from solver.frontend.stacks import channels_by_length

# A source's spectrum is level up to a corner, and then falls. Frequencies are in decades below half the sample rate.
_DECADES = np.linspace(-3, 0, 9)
_CORNER_DECADES, _DB_A_DECADE, _RIPPLE_DB = (-2.5, -0.5), (0, 30), 4
# Its loudness wanders between this many moments, by up to that deviation of its logarithm.
_MOMENTS, _MOST_WANDER = 5, 0.3

# This share of sources reach the channels through echoes, which last that share of a segment. The direct sound comes
# within the first part of them, and each echo has about this strength before it decays. The others have only a gain.
_ECHOING_SHARE, _ECHO_LENGTH = 0.5, 1 / 64
_DIRECT_WITHIN, _ECHO_STRENGTH, _ECHO_DECAY = 1 / 8, 0.15, 4
_ECHOING_GAINS = (0.5, 1.5)
# This share are as loud on all channels in the channels' own units, and not in proportion to their usual levels.
_SHARE_IN_OWN_UNITS = 0.3
# This share are no one source at all, like wind on each microphone.
_UNSHARED_SHARE = 0.1
# In this share of the recordings, any padding stays silent, as in a noisy clip that was padded afterwards.
_PADDED_SHARE = 0.15
_SENSOR_NOISE_DB = (-30, -5)

_FRAME = 256
_LOWEST_DB = -100
_MOST_PROFILED_SAMPLES = 2**20


def simulated_noise(
    signals: Arrays, groups: ChannelGroups, spectrum_db: list[float] | None, random: np.random.Generator
) -> Arrays:
    """Make noise for each channel of a recording, with a mean power of 1 in units of the channels' usual levels.

    `spectrum_db` is the source's, evenly from 0 Hz to half the sample rate. By default it is random.
    """
    noise: Arrays = {}
    for segment, names in channels_by_length(groups.lengths).items():
        samples = max(len(signals[name]) for name in names)
        levels = groups.levels[[groups.places[name] for name in names], None]
        heard = _heard(len(names), samples, segment, spectrum_db, random)
        heard = _at_unit_power(heard) + 10 ** (random.uniform(*_SENSOR_NOISE_DB) / 20) * random.normal(size=heard.shape)
        if random.random() < _SHARE_IN_OWN_UNITS:
            heard /= levels
        rows = levels * _at_unit_power(heard)
        if random.random() < _PADDED_SHARE:
            start, stop = between_paddings(np.array([np.resize(signals[name], samples) for name in names]))
            if start < stop:
                rows[:, :start] = rows[:, stop:] = 0
        noise |= {name: row[: len(signals[name])] for name, row in zip(names, rows, strict=True)}
    return noise


def _heard(
    channels: int, samples: int, segment: int, spectrum_db: list[float] | None, random: np.random.Generator
) -> Array:
    """Simulate a source as the channels hear it: (channels, samples)."""
    # Longer than the recording, so that its end does not lead back to its start.
    length = fft.next_fast_len(samples * 3 // 2 + 2, real=True)
    frequencies = np.linspace(0, 1, length // 2 + 1)
    sources = channels if random.random() < _UNSHARED_SHARE else 1
    white = random.normal(size=(sources, 2 * len(frequencies))).view(complex)
    spectrum = white * 10 ** (_levels_db(frequencies, spectrum_db, random) / 20)
    heard = fft.irfft(spectrum * fft.rfft(_responses(channels, segment, random), length), length)[:, :samples]
    wander = random.uniform(0, _MOST_WANDER) * random.normal(size=_MOMENTS)
    heard *= np.exp(np.interp(np.linspace(0, _MOMENTS - 1, samples), np.arange(_MOMENTS), wander))
    return np.asarray(heard - heard.mean(axis=1, keepdims=True))


def _levels_db(frequencies: Array, spectrum_db: list[float] | None, random: np.random.Generator) -> Array:
    """Give the source's level at `frequencies` from 0 to 1, which is half the sample rate."""
    if spectrum_db:
        return np.asarray(np.interp(frequencies, np.linspace(0, 1, len(spectrum_db)), spectrum_db))
    beyond_corner = np.maximum(_DECADES - random.uniform(*_CORNER_DECADES), 0)
    levels = _RIPPLE_DB * random.normal(size=len(_DECADES)) - random.uniform(*_DB_A_DECADE) * beyond_corner
    return np.asarray(np.interp(np.log10(frequencies + 10 ** _DECADES[0]), _DECADES, levels))


def _responses(channels: int, segment: int, random: np.random.Generator) -> Array:
    """Draw the impulse responses (channels, taps) from the source to the channels."""
    taps = int(_ECHO_LENGTH * segment)
    if taps < 2 or random.random() > _ECHOING_SHARE:
        return random.normal(size=(channels, 1))
    responses = _ECHO_STRENGTH * random.normal(size=(channels, taps)) * np.exp(-_ECHO_DECAY * np.arange(taps) / taps)
    responses[np.arange(channels), random.integers(1 + int(_DIRECT_WITHIN * taps), size=channels)] = 1
    return np.asarray(responses * random.uniform(*_ECHOING_GAINS, (channels, 1)))


def _at_unit_power(rows: Array) -> Array:
    return np.asarray(np.sqrt(rows.size) * unit_rows(rows.ravel()).reshape(rows.shape))


def profile_of(background: Sequence[Event], rate: float | None, snr_db: tuple[float, float]) -> NoiseProfile | None:
    """Measure the spectra of these recordings' first channels, at that `rate`.

    None if they are no signals, or silent.
    """
    found = []
    for event in (background[index] for index in evenly(len(background), MOST_NOISE_SPECTRA)):
        name, samples = next(iter(event.channels.items()))
        if not event.is_raw or not np.ptp(samples):
            continue
        signal = samples[:_MOST_PROFILED_SAMPLES].astype(np.float64)
        if rate and name in event.rates:
            signal = resample(signal, min(rate / event.rates[name], MOST_UPSAMPLING))
        samples = np.resize(signal - signal.mean(), max(len(signal), _FRAME))
        (power,) = spectra.band_powers(samples, _FRAME, stretches=1, bands=_FRAME)
        levels = 10 * np.log10(ratio(power, power.max()) + 10 ** (_LOWEST_DB / 10))
        found.append(levels.round(1).tolist())
    return NoiseProfile(spectra=found, snr_db=snr_db) if found else None
