"""A sample of the training segments, the landmarks, seen through every view that may be used."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.common.errors import InvalidInputError, quote_all
from solver.common.sampling import even_by_class, most_landmarks
from solver.frontend.kinds import Fused
from solver.frontend.stacks import lengths_of
from solver.frontend.viewer import Viewer
from solver.frontend.views import VIEWS
from solver.learning.extraction import Extracted
from solver.learning.folds import group_indices, regrouped


@dataclass(frozen=True)
class Looks:
    extracted: Extracted
    options: Fused
    atom_event: Array
    """(P,)"""
    landmark_atoms: Array
    """(R,)"""
    viewers: dict[str, Viewer]
    features: Arrays
    """Per view, (R, N)."""

    @property
    def are_of_all_atoms(self) -> bool:
        return len(self.landmark_atoms) == len(self.atom_event)

    @property
    def classes(self) -> Array:
        return self.extracted.classes[self.atom_event[self.landmark_atoms]]

    @cached_property
    def groups(self) -> Array:
        """(R,) landmarks of one group are held out together."""
        return group_indices(regrouped(self.extracted.events))[self.atom_event[self.landmark_atoms]]

    def at(self, name: str, atoms: Array) -> Array:
        """One view's features (S, N) of any atoms."""
        viewer = self.viewers[name]
        features = viewer.look(self.extracted.segments(self.atom_event, atoms))
        return _mended(viewer, features, self.extracted, self.atom_event[atoms])


def look(extracted: Extracted, atom_event: Array) -> Looks:
    assert extracted.fused is not None
    classes = extracted.classes[atom_event]
    atoms = even_by_class(classes, most_landmarks(len(classes), classes.max() + 1))
    segments = extracted.segments(atom_event, atoms)
    viewers, features = {}, {}
    for name in _view_names(extracted.fused, lengths_of(segments)):
        viewers[name], seen = Viewer.fit(name, segments, list(extracted.events[0].channels))
        features[name] = _mended(viewers[name], seen, extracted, atom_event[atoms])
    return Looks(extracted, extracted.fused, atom_event, atoms, viewers, features)


def _view_names(options: Fused, lengths: list[int]) -> list[str]:
    suitable = [name for name, view in VIEWS.items() if view.suits(lengths)]
    if unsuitable := [name for name in options.views or () if name not in suitable]:
        raise InvalidInputError(f"{quote_all(unsuitable)} cannot view these signals; choose from {', '.join(suitable)}")
    return [name for name in suitable if not options.views or name in options.views]


def _mended(viewer: Viewer, features: Array, extracted: Extracted, events: Array) -> Array:
    """`features` (S, N) of segments of these `events`, in which a dead channel gets the mean of the class's others."""
    classes = extracted.classes[events]
    for columns, is_dead in zip(viewer.per_channel(features), extracted.dead[events].T, strict=True):
        for class_index in np.unique(classes[is_dead]):
            members = classes == class_index
            sound = members & ~is_dead
            columns[members & is_dead] = columns[sound].mean(axis=0) if sound.any() else 0
    return features
