"""Training under noise: copies of the events with simulated steady noise, and the level from which they are used."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from solver.common.arrays import Array, Arrays, evenly, ratio
from solver.common.cancellation import check_cancelled
from solver.events import stress
from solver.events.conforming import MOST_UPSAMPLING, resample
from solver.events.event import Event
from solver.frontend import noise_floor, spectra
from solver.frontend.kinds import MOST_NOISE_SPECTRA, Fused, NoiseProfile
from solver.frontend.stacks import cut_all
from solver.frontend.views import VIEWS
from solver.learning.extraction import Extracted

# They are quick, which matters because they are fitted on top of the usual ones.
_VIEWS_UNDER_NOISE = ("spectrum", "cepstrum", "spectrogram", "foreground", "envelope", "shape", "warping")
_SAMPLED_EVENTS = 200
# In steadier events, a higher floor is as likely to be another load or a new kind of event.
_STEADIEST = 0.25
# A query is noisy when its floor is above that of this share of the training events, and that share of the way from
# their median to that of their noisy copies.
_USUAL_QUANTILE = 0.95
_WAY_TO_NOISY = 0.33
# Noise can be told when this share of the noisy copies count as noisy.
_LEAST_NOTICED = 0.5

_FRAME = 256
_BANDS = _FRAME // 2 + 1
_LOWEST_DB = -100
_MOST_PROFILED_SAMPLES = 2**20
# Each simulated recording is this many segments long, so that events get different stretches of it.
_SEGMENTS_A_RECORDING = 8
_MOST_SIMULATED_SAMPLES = 2**22


class Conditions(NamedTuple):
    """The training events as they usually are, their noisy copies, and the noise floor that parts the two."""

    usual: Extracted
    noisy: Extracted | None = None
    highest_floor: float = 0.0


def conditions_of(extracted: Extracted) -> Conditions:
    """Decide how to train for noise, and make the noisy copies.

    Noise shows between the bursts of an event. It cannot be told where events are steady themselves, or short.
    There, if the recipe describes a noise, every second training event gets it. Otherwise noise is not learned.
    """
    options, extractor = extracted.fused, extracted.extractor
    assert options is not None
    assert extractor is not None
    profile = options.noise or WHITE_PINK_AND_BROWN
    highest_floor = _highest_floor(extracted, extractor.lengths, profile)
    if highest_floor is not None:
        copies = with_noise(extracted.recordings, extracted.rates, profile)
        noisy = replace(extracted, recordings=copies, fused=_for_noise(options, extractor.lengths))
        return Conditions(extracted, noisy, highest_floor)
    if options.noise:
        return Conditions(_half_with_noise(extracted, profile))
    return Conditions(extracted)


def _highest_floor(extracted: Extracted, lengths: dict[str, int], profile: NoiseProfile) -> float | None:
    """Find the noise floor above which a query counts as noisy. None where noise cannot be told."""
    if max(lengths.values()) < noise_floor.FEWEST_SAMPLES:
        return None
    chosen = evenly(len(extracted.events), _SAMPLED_EVENTS)
    middles = [extracted.offsets[index][[len(extracted.offsets[index]) // 2]] for index in chosen]
    sample = [extracted.recordings[index] for index in chosen]
    segments = cut_all(sample, lengths, middles)
    if np.median(noise_floor.steady_shares(segments)) > _STEADIEST:
        return None

    copies = with_noise(sample, extracted.rates, profile)
    clean = noise_floor.noise_floors(segments)
    noisy = noise_floor.noise_floors(cut_all(copies, lengths, middles))
    on_the_way = np.median(clean) + _WAY_TO_NOISY * (np.median(noisy) - np.median(clean))
    highest = float(max(np.quantile(clean, _USUAL_QUANTILE), on_the_way))
    return highest if np.mean(noisy > highest) >= _LEAST_NOTICED else None


def _for_noise(options: Fused, lengths: dict[str, int]) -> Fused:
    """Choose the views to fit to the noisy copies. Views that the user named stay."""
    suitable = [name for name in _VIEWS_UNDER_NOISE if VIEWS[name].suits(list(lengths.values()))]
    return options.model_copy(update={"views": options.views or suitable})


def _half_with_noise(extracted: Extracted, profile: NoiseProfile) -> Extracted:
    """Add noise to every second event of each class."""
    mixed = list(extracted.recordings)
    second_ones = np.argsort(extracted.classes, kind="stable")[1::2]
    copies = with_noise([mixed[index] for index in second_ones], extracted.rates, profile)
    for index, recording in zip(second_ones, copies, strict=True):
        mixed[index] = recording
    return replace(extracted, recordings=mixed)


def _falling(decibels_a_decade: float) -> list[float]:
    return [float(level) for level in -decibels_a_decade * np.log10(np.arange(1, _BANDS + 1))]


WHITE_PINK_AND_BROWN = NoiseProfile(spectra=[_falling(0), _falling(10), _falling(20)], snr_db=(3, 20))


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
        power = spectra.frame_power(np.resize(signal - signal.mean(), (1, max(len(signal), _FRAME))), _FRAME)[0].mean(0)
        levels = 10 * np.log10(ratio(power, power.max()) + 10 ** (_LOWEST_DB / 10))
        found.append(levels.round(1).tolist())
    return NoiseProfile(spectra=found, snr_db=snr_db) if found else None


def with_noise(
    recordings: Sequence[Arrays], rates: dict[str, float], profile: NoiseProfile, seed: int = 0
) -> list[Arrays]:
    """Copy the recordings with simulated noise added, each at a random SNR in the profile's range."""
    random = np.random.default_rng(seed)
    longest = max(len(signal) for recording in recordings for signal in recording.values())
    length = max(longest, min(_SEGMENTS_A_RECORDING * longest, _MOST_SIMULATED_SAMPLES))
    rate = max(rates.values(), default=None)
    noises = [
        Event(signals={"noise": _simulated(levels, length, random)}, sample_rate=rate) for levels in profile.spectra
    ]
    copies = []
    for recording in recordings:
        check_cancelled()
        event = Event(signals=recording, sample_rate=rates)
        copies.append(stress.interfere(event, noises, random.uniform(*profile.snr_db), random).channels)
    return copies


def _simulated(levels: list[float], length: int, random: np.random.Generator) -> Array:
    """Noise with these `levels` in dB, from 0 Hz to half the sample rate."""
    bins = length // 2 + 2
    amplitudes = 10 ** (np.interp(np.linspace(0, 1, bins), np.linspace(0, 1, len(levels)), levels) / 20)
    return np.asarray(fft.irfft(amplitudes * np.exp(2j * np.pi * random.random(bins))))
