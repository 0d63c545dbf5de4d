"""Recognising devices with three axes among a dictionary's channels: by their names, by `sensors`, or by gravity."""

import re
from collections.abc import Callable
from difflib import SequenceMatcher
from functools import cache, partial
from itertools import pairwise

import numpy as np

from solver.common.arrays import Array, Arrays, evenly, unit_rows
from solver.common.errors import InvalidInputError
from solver.dictionary.recipe import Recipe
from solver.events.units import split_unit
from solver.frontend.axes import Device, Triple, down_of
from solver.frontend.poses import FEWEST_SAMPLES
from solver.learning.extraction import Extracted

# What is left of a name without its axis, where that says motion: "acc_", "Gyroscope ", "a", "gF", "#2 ", or nothing.
_MOTION = re.compile(r"acc|gyr|grav|angul|rotation|(?<![a-z])(mag|imu)|^[\W\d_]*([agmw]|gf)?[\W\d_]*$", re.IGNORECASE)
_ACCELERATION = re.compile(r"acc|^[\W\d_]*a[\W\d_]*$", re.IGNORECASE)
# Three channels of one sensor at such a rate are more likely microphones.
_SOUND_FROM_HZ = 8000
# Of triples whose names do not say motion, this share must feel gravity: one of acceleration, rotation and field.
_SHARE_WITH_GRAVITY = 1 / 3

_SAMPLED_EVENTS, _PIECES_AN_EVENT = 200, 8
# Gravity in g, m/s^2, cm/s^2 and mg. From the last on, it may be in a converter's counts.
_GRAVITY, _GRAVITY_TOLERANCE, _FEWEST_COUNTS = np.array([1, 9.81, 990]), 0.15, 200
# A vector that keeps its length varies this much more across itself than along itself. Mere noise gives 1.7.
_ACROSS_IN_KNOWN_UNITS, _ACROSS_IN_COUNTS = 1.3, 4
# The mean of an angular rate is under this share of its root mean square.
_MEAN_SHARE_OF_ROTATION = 0.5


def find_devices(extracted: Extracted, recipe: Recipe) -> tuple[Device, ...]:
    """Group the channels that are axes into devices. With the orientation "any", every likely triple counts."""
    recordings, lengths, rates = extracted.recordings, extracted.lengths, extracted.rates
    orientation = extracted.fused and extracted.fused.orientation
    if orientation == "fixed":
        return ()
    sample = [recordings[index] for index in evenly(len(recordings), _SAMPLED_EVENTS)]
    stems, grouped = _by_names(list(lengths)), [group for group in recipe.group(lengths).values() if len(group) == 3]
    others = [name for name in lengths if not any(name in triple for triple in (*stems, *grouped))]

    alike = partial(_are_alike, lengths=lengths, rates=rates)
    pieces = cache(partial(_pieces, recordings=sample))
    unnamed = _likeliest_threes(others, alike, pieces)
    candidates = [triple for triple in (*stems, *grouped, *unnamed) if alike(triple)]
    with_gravity = [triple for triple in candidates if _feels_gravity(pieces(triple))]

    is_asked = orientation == "any"
    names_mean_axes = is_asked or len(stems.keys() & with_gravity) >= _SHARE_WITH_GRAVITY * len(stems)
    found = [triple for triple, stem in stems.items() if names_mean_axes or _MOTION.search(stem)]
    found += [triple for triple in grouped if is_asked or rates.get(triple[0], 0) < _SOUND_FROM_HZ]
    found += _by_gravity(unnamed, alike, pieces)
    if is_asked and not found and 3 * len(unnamed) == len(lengths):
        found = unnamed
    triples = _without_overlap([triple for triple in found if triple in candidates], list(lengths))
    if not with_gravity and any(_ACCELERATION.search(stems[triple]) for triple in stems.keys() - candidates):
        triples = []  # without its accelerometer, a gyroscope would be taken for down
    if is_asked and not triples:
        raise InvalidInputError(
            'the orientation "any" needs three axes of one rate and length; name them like acc_x, acc_y and acc_z, '
            'or group them in "sensors"'
        )
    return tuple(Device(own, _usual_down(pieces(own[0]))) for own in _by_device(triples, with_gravity, stems))


def _by_names(channels: list[str]) -> dict[Triple, str]:
    """Find the channels whose names differ only in an x, a y and a z, each triple with the rest of its name."""
    by_name = {split_unit(name)[0]: name for name in channels}
    stems = {}
    for name in by_name:
        for letter in re.finditer("[xX]", name):
            head, tail = name[: letter.start()], name[letter.end() :]
            axes = [f"{head}{axis}{tail}" for axis in ("xyz" if letter[0] == "x" else "XYZ")]
            if all(axis in by_name for axis in axes):
                stems[tuple(by_name[axis] for axis in axes)] = head + tail
    return stems


def _likeliest_threes(
    channels: list[str], are_alike: Callable[[Triple], bool], pieces: Callable[[Triple], Array]
) -> list[Triple]:
    """Cut the channels into threes. Any that are left over may come first, if that finds more or steadier axes."""

    def rank(triples: list[Triple]) -> tuple[int, float]:
        """The most axes come first, and then the least variation in the length of gravity."""
        found = _by_gravity(triples, are_alike, pieces)
        if not found:
            return 0, 0
        gravity = np.linalg.norm(pieces(found[0]), axis=1)
        return -len(found), gravity.std() / gravity.mean()

    starts = (range(skipped, len(channels) - 2, 3) for skipped in range(len(channels) % 3 + 1))
    return min(([tuple(channels[first : first + 3]) for first in own] for own in starts), key=rank)


def _by_gravity(
    triples: list[Triple], are_alike: Callable[[Triple], bool], pieces: Callable[[Triple], Array]
) -> list[Triple]:
    """Pick the triples that feel gravity, and any that follows one of those and may be its gyroscope."""
    vectors = {triple: pieces(triple) for triple in triples if are_alike(triple)}
    with_gravity = {triple for triple, own in vectors.items() if _feels_gravity(own)}
    followers = {after for before, after in pairwise(triples) if before in with_gravity}
    gyroscopes = {triple for triple in followers & vectors.keys() if _may_be_rotation(vectors[triple])}
    return [triple for triple in triples if triple in with_gravity | gyroscopes]


def _are_alike(triple: Triple, lengths: dict[str, int], rates: dict[str, float]) -> bool:
    return len({(lengths[name], rates.get(name)) for name in triple}) == 1 and lengths[triple[0]] >= FEWEST_SAMPLES


def _pieces(triple: Triple, recordings: list[Arrays]) -> Array:
    """(pieces, 3) the mean vector of each eighth of the recordings."""
    means = [
        [[piece.mean(dtype=np.float64) for piece in np.array_split(own[name], _PIECES_AN_EVENT)] for name in triple]
        for own in recordings
    ]
    return np.concatenate(means, axis=1).T


def _feels_gravity(vectors: Array) -> bool:
    """Whether the vectors (S, 3) have the length of gravity, and vary in direction rather than in length."""
    lengths, directions = np.linalg.norm(vectors, axis=1), unit_rows(vectors)
    usual = np.median(lengths)
    along = np.median(np.abs(lengths - usual))
    across = usual * np.median(np.linalg.norm(directions - np.median(directions, axis=0), axis=1))
    if np.abs(usual / _GRAVITY - 1).min() < _GRAVITY_TOLERANCE:
        return bool(along < _GRAVITY_TOLERANCE * usual and across > _ACROSS_IN_KNOWN_UNITS * along)
    return bool(usual > _FEWEST_COUNTS and along < _GRAVITY_TOLERANCE * usual and across > _ACROSS_IN_COUNTS * along)


def _usual_down(vectors: Array) -> tuple[float, ...]:
    directions = unit_rows(vectors)
    return tuple(down_of(directions.T[None])[0].tolist())


def _may_be_rotation(vectors: Array) -> bool:
    return bool(np.all(np.abs(vectors.mean(axis=0)) < _MEAN_SHARE_OF_ROTATION * np.sqrt(np.mean(vectors**2, axis=0))))


def _without_overlap(triples: list[Triple], channels: list[str]) -> list[Triple]:
    """Keep the first triple that has each channel, and put them in the order of the channels."""
    kept: list[Triple] = []
    for triple in triples:
        if not any(set(triple) & set(other) for other in kept):
            kept.append(triple)
    return sorted(kept, key=lambda triple: min(map(channels.index, triple)))


def _by_device(triples: list[Triple], with_gravity: list[Triple], stems: dict[Triple, str]) -> list[tuple[Triple, ...]]:
    """Make each accelerometer a device. Another triple joins that with the likest name, or the last before it."""
    of_acceleration = [triple for triple in triples if _ACCELERATION.search(stems.get(triple, ""))]
    firsts = [triple for triple in triples if triple in with_gravity] or of_acceleration or triples[:1]
    devices = {first: [first] for first in firsts}

    def kinship(first: Triple, triple: Triple) -> tuple[float, bool, int]:
        gap = triples.index(triple) - triples.index(first)
        return SequenceMatcher(None, stems.get(first, ""), stems.get(triple, "")).ratio(), gap > 0, -abs(gap)

    for triple in triples:
        if triple not in devices:
            devices[max(firsts, key=lambda first: kinship(first, triple))].append(triple)
    return list(map(tuple, devices.values()))
