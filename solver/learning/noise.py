"""Preparing for noise: noisy copies of the training events, a meter that tells them, and a filter that cleans them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, get_args

import numpy as np

from solver.common.arrays import Array, Arrays, evenly
from solver.common.cancellation import check_cancelled
from solver.events.modes import mode_of
from solver.frontend.channel_groups import ChannelGroups
from solver.frontend.denoising import Denoiser, Filter
from solver.frontend.filling import Filler
from solver.frontend.kinds import NoiseProfile
from solver.frontend.noise_meter import CLEAN_DB, NoiseMeter
from solver.learning.extraction import Extracted
from solver.learning.metering import Example, fit_meter
from solver.learning.simulated_noise import simulated_noise

# The copies' SNR. More channels hear through more noise: the lowest falls with each doubling, down to a limit.
_HIGHEST_SNR_DB, _LOWEST_SNR_DB_OF_ONE_CHANNEL, _DB_A_DOUBLING, _LOWEST_SNR_DB = 20, -6, 5, -16
# The meter must also know drowned events, which make no atoms, and an open input's hiss. There is one of the first for
# every few copies, and one of the second for every few of those.
_DROWNED_SNR_DB, _COPIES_A_DROWNED_ONE, _DROWNED_A_HISS = -30, 3, 4
# Each event gets as many copies as make about this many atoms of that many samples in all, and at least one.
_WANTED_ATOMS, _WANTED_SAMPLES, _MOST_COPIES = 500, 2**23, 4
# Where the noise to expect is known, one copy in this many still gets noise of any kind.
_GENERAL_EVERY = 3
# Where the training events include recordings of the noise, this share of the copies get one of those.
_RECORDED_SHARE = 0.5
_NOISIEST_SHARE, _COPIES_FOR_THE_FILTER = 0.4, 20
# The logarithm of an error stays finite.
_LEAST_ERROR = 1e-6


class NoisyCopy(NamedTuple):
    """A recording with noise added."""

    signals: Arrays
    snr_db: float


class NoisyCopies(NamedTuple):
    """The cleaned noisy copies of the training events, and what was fitted to them."""

    extracted: Extracted
    """Each event's copies, one after another."""
    atom_event: Array
    """(P times the copies,) each atom's copies, one after another."""
    snr_db: Array
    """(copies,) the meter's estimates, each with its group held out."""
    clean_snr_db: Array
    """(events,) likewise."""
    drowned_snr_db: Array
    """Likewise for the further copies that are too noisy to be atoms."""
    meter: NoiseMeter
    denoiser: Denoiser


@dataclass(frozen=True)
class Mixer:
    """Adds noise to recordings: simulated, with the spectra of the `profile` if there is one, or `recorded`."""

    groups: ChannelGroups
    profile: NoiseProfile | None = None
    recorded: Sequence[Arrays] = ()

    def copies(
        self,
        recordings: Sequence[Arrays],
        is_background: Sequence[bool] = (),
        seed: int = 0,
        snr_range_db: tuple[float, float] | None = None,
    ) -> list[NoisyCopy]:
        """Copy each recording with noise at a random SNR.

        Where a recording is flat or `is_background`, the SNR is relative to the power of a usual event.
        """
        random, copies = np.random.default_rng(seed), []
        snr_range_db = snr_range_db or (_lowest_snr_db(self.groups), _HIGHEST_SNR_DB)
        for index, signals in enumerate(recordings):
            check_cancelled()
            spectrum_db, snr_db = None, random.uniform(*snr_range_db)
            if self.profile and index % _GENERAL_EVERY:
                spectrum_db = self.profile.spectra[random.integers(len(self.profile.spectra))]
                snr_db = random.uniform(min(self.profile.snr_db), max(self.profile.snr_db))
            power = 0 if is_background and is_background[index] else self.groups.power(signals)
            gain = np.sqrt(power or 1) * 10 ** (-snr_db / 20)
            noise = self._noise_for(signals, spectrum_db, random)
            noisy = {name: signal + gain * noise[name] for name, signal in signals.items()}
            copies.append(NoisyCopy(noisy, min(snr_db, CLEAN_DB)))
        return copies

    def _noise_for(self, signals: Arrays, spectrum_db: list[float] | None, random: np.random.Generator) -> Arrays:
        if self.recorded and random.random() < _RECORDED_SHARE:
            return self._recorded_noise(signals, random)
        return simulated_noise(signals, self.groups, spectrum_db, random)

    def _recorded_noise(self, signals: Arrays, random: np.random.Generator) -> Arrays:
        """Repeat one of the recordings from a random moment on, at a power of 1 and the length of `signals`."""
        background = self.recorded[int(random.integers(len(self.recorded)))]
        start, gain = random.random(), self.groups.power(background) ** -0.5
        rolled = {name: np.roll(own - own.mean(), int(start * len(own))) for name, own in background.items()}
        return {name: gain * np.resize(rolled[name], len(signal)) for name, signal in signals.items()}


def noisy_copies(extracted: Extracted, atom_event: Array, background_label: str | None) -> NoisyCopies | None:
    """Copy the training events under noise, and learn to tell it and to take it out. None where they are too short."""
    if not (extracted.extractor and extracted.fused):
        return None
    groups = ChannelGroups.fit(extracted.signals, extracted.lengths)
    if not groups.members:
        return None
    count = _copies_of_each(len(atom_event), sum(extracted.lengths.values()))
    originals = np.repeat(np.arange(len(extracted.events)), count)
    clean = [extracted.signals[index] for index in originals]
    is_background = [extracted.events[index].label == background_label for index in originals]
    unchanged = _training_events_with_snr(extracted, groups, background_label)
    recorded_noise = [own.signals for own in unchanged if own.snr_db < CLEAN_DB]
    mixer = Mixer(groups, extracted.fused.noise, recorded_noise)
    copies = mixer.copies(clean, is_background)

    some = slice(None, None, _COPIES_A_DROWNED_ONE)
    drowned = _drowned(clean[some], mixer, is_background[some])
    their_groups = extracted.groups[np.concatenate([originals, np.arange(len(unchanged)), originals[some]])]
    examples = [
        Example(*copy, group) for copy, group in zip([*copies, *unchanged, *drowned], their_groups, strict=True)
    ]
    if not (fitted := fit_meter(groups, examples)):
        return None
    meter, estimates = fitted
    of_copies, of_clean, of_drowned = np.split(estimates, [len(copies), len(copies) + len(unchanged)])

    denoiser = _best_denoiser(groups, clean, copies)
    filler = Filler.fit(extracted.signals, extracted.fused.fill)
    as_estimated = [NoisyCopy(copy.signals, snr_db) for copy, snr_db in zip(copies, of_copies, strict=True)]
    cleaned = extracted.with_copies(originals, cleaned_and_filled(as_estimated, denoiser, filler))
    copy_event = (count * atom_event[:, None] + np.arange(count)).ravel()
    return NoisyCopies(cleaned, copy_event, of_copies, of_clean, of_drowned, meter, denoiser)


def cleaned_and_filled(copies: Sequence[NoisyCopy], denoiser: Denoiser, filler: Filler) -> list[Arrays]:
    """Treat the copies as a noisy query is treated before its views."""
    cleaned = (denoiser.denoised(copy.signals, copy.snr_db).signals for copy in copies)
    return [filler.filled(signals, denoiser.groups.lengths) for signals in cleaned]


def _training_events_with_snr(
    extracted: Extracted, groups: ChannelGroups, background_label: str | None
) -> list[NoisyCopy]:
    """Give each training event its SNR. All are clean but the background of bursts, which is noise by itself.

    If the meter learned that noise as clean, it would also call an event under it clean. The background of states is
    left clean, since it may be a state like any other, such as normal gait.
    """
    is_noise = background_label is not None and mode_of(extracted.events, background_label) == "bursts"
    results = []
    for event, signals in zip(extracted.events, extracted.signals, strict=True):
        power = groups.power(signals) if is_noise and event.label == background_label else 0
        results.append(NoisyCopy(signals, min(-10 * math.log10(power), CLEAN_DB) if power else CLEAN_DB))
    return results


def _lowest_snr_db(groups: ChannelGroups) -> float:
    """Give the SNR below which no copy is learned, since these channels could hardly hear an event."""
    doublings = math.log2(max(map(len, groups.members)))
    return max(_LOWEST_SNR_DB_OF_ONE_CHANNEL - _DB_A_DOUBLING * doublings, _LOWEST_SNR_DB)


def _drowned(recordings: Sequence[Arrays], mixer: Mixer, is_background: Sequence[bool]) -> list[NoisyCopy]:
    """Copy the recordings under more noise than any atom has. Some become white noise at the usual level instead."""
    groups = mixer.groups
    snr_range_db = _DROWNED_SNR_DB, _lowest_snr_db(groups)
    copies = replace(mixer, profile=None).copies(recordings, is_background, seed=1, snr_range_db=snr_range_db)
    random, levels = np.random.default_rng(2), dict(zip(groups.lengths, groups.levels, strict=True))
    for index in range(0, len(copies), _DROWNED_A_HISS):
        hiss = {name: levels[name] * random.normal(size=len(signal)) for name, signal in recordings[index].items()}
        copies[index] = NoisyCopy(hiss, _DROWNED_SNR_DB)
    return copies


def _copies_of_each(atoms: int, samples_an_atom: int) -> int:
    wanted = min(_WANTED_ATOMS, _WANTED_SAMPLES / samples_an_atom)
    return int(np.clip(round(wanted / atoms), 1, _MOST_COPIES))


def _best_denoiser(groups: ChannelGroups, clean: list[Arrays], copies: list[NoisyCopy]) -> Denoiser:
    """Choose the filter that brings the noisiest copies nearest to the clean events, by the mean log of the error."""
    noisiest = np.argsort([copy.snr_db for copy in copies])[: math.ceil(_NOISIEST_SHARE * len(copies))]

    def error(denoiser: Denoiser) -> float:
        errors = []
        for index in noisiest[evenly(len(noisiest), _COPIES_FOR_THE_FILTER)]:
            cleaned = denoiser.denoised(copies[index].signals).signals
            errors.append(groups.power({name: cleaned[name] - signal for name, signal in clean[index].items()}))
        return float(np.log(np.array(errors) + _LEAST_ERROR).mean())

    return min((Denoiser(groups, kind) for kind in get_args(Filter)), key=error)
