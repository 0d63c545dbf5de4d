"""Whether a fused dictionary also learns its events under noise, and how it tells a query that needs that."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.common.arrays import evenly
from solver.frontend import noise_floor
from solver.frontend.kinds import Fused, NoiseProfile
from solver.frontend.stacks import cut_all
from solver.frontend.views import VIEWS
from solver.learning.extraction import Extracted
from solver.learning.noise import WHITE_PINK_AND_BROWN, with_noise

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


class Conditions(NamedTuple):
    usual: Extracted
    noisy: Extracted | None = None
    highest_floor: float = 0.0


def conditions_of(extracted: Extracted) -> Conditions:
    """Noise shows between the bursts of an event. It cannot be told where events are steady themselves, or short.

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
    """None where noise cannot be told."""
    if max(lengths.values()) < noise_floor.FEWEST_SAMPLES:
        return None
    chosen = evenly(len(extracted.events), _SAMPLED_EVENTS)
    middles = [extracted.places[index][[len(extracted.places[index]) // 2]] for index in chosen]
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
    """Views that the user named stay."""
    suitable = [name for name in _VIEWS_UNDER_NOISE if VIEWS[name].suits(list(lengths.values()))]
    return options.model_copy(update={"views": options.views or suitable})


def _half_with_noise(extracted: Extracted, profile: NoiseProfile) -> Extracted:
    """Every second event of each class."""
    mixed = list(extracted.recordings)
    second_ones = np.argsort(extracted.classes, kind="stable")[1::2]
    copies = with_noise([mixed[index] for index in second_ones], extracted.rates, profile)
    for index, recording in zip(second_ones, copies, strict=True):
        mixed[index] = recording
    return replace(extracted, recordings=mixed)
