"""Preparing for turned devices: copies of the training events, turned at random, show which views then still hold."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from solver.common.arrays import Array, Arrays, unit_rows
from solver.frontend.axes import Device
from solver.frontend.poses import TurnTest
from solver.frontend.views import INVARIANT_VIEWS
from solver.learning.landmarks import LandmarkFeatures
from solver.learning.weighting import ScoredViews, scores_of_copies

# `benchmarks.people` compares another.
_LARGEST_TURN_DEGREES = 120


class TurnedCopies(NamedTuple):
    """A turned copy of each training event, in the views that were fitted to the events themselves."""

    landmarks: LandmarkFeatures
    look_turned: Array
    """(R,) what the test says of each, with its group held out."""

    @property
    def turned_events(self) -> set[int]:
        """The indices of the events whose copies look turned."""
        return set(self.landmarks.events[self.look_turned].tolist())


def turned_copies(landmarks: LandmarkFeatures, test: TurnTest, views: Collection[str]) -> TurnedCopies:
    """Copy each training event with every device turned at random, and compute those views of the copies."""
    extracted, random = landmarks.extracted, np.random.default_rng(0)
    recordings = [turned(recording, test.devices, random) for recording in extracted.recordings]
    copies = replace(landmarks, extracted=extracted.with_copies(np.arange(len(recordings)), recordings))
    unchanged = {name: landmarks.features[name] for name in views if name in INVARIANT_VIEWS}
    changed = copies.at([name for name in views if name not in unchanged], copies.landmark_atoms)
    copies = replace(copies, features=unchanged | changed)
    return TurnedCopies(copies, test.turned_segments(copies.segments(), landmarks.groups))


def turned(signals: Arrays, devices: tuple[Device, ...], random: np.random.Generator) -> Arrays:
    """Turn each device about a random axis, by a random angle."""
    result = dict(signals)
    for device in devices:
        axis, angle = unit_rows(random.normal(size=3)), math.radians(random.uniform(0, _LARGEST_TURN_DEGREES))
        rotation = expm(np.cross(np.eye(3), angle * axis))
        for triple in device.triples:
            longest = max(len(signals[name]) for name in triple)
            vectors = [np.pad(signals[name], (0, longest - len(signals[name])), "edge") for name in triple]
            result.update(zip(triple, rotation @ vectors, strict=True))
    return result


def scores_when_turned(scored_views: ScoredViews, copies: TurnedCopies) -> ScoredViews:
    """Score the copies that look turned, in the views that they have."""
    landmarks, rows, results = copies.landmarks, np.flatnonzero(copies.look_turned), {}
    for name, features in landmarks.features.items():
        scored = scored_views[name]
        scores = scores_of_copies(scored, features, landmarks.classes, landmarks.groups)
        results[name] = scored._replace(scores=scores[rows], landmarks=rows)
    return results
