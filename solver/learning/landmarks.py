"""Choosing the views to try and a sample of the atoms, the landmarks, and fitting the one to the other."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.common.errors import InvalidInputError, quote_all
from solver.common.sampling import even_by_class, latest_and_sample, most_landmarks
from solver.dictionary.neighbours import NEIGHBOUR_VIEWS, PRETRAINED_NEIGHBOUR_VIEW
from solver.frontend.fitted_view import FittedView, fit_all, transform_all
from solver.frontend.kinds import Fused
from solver.frontend.stacks import Stacks
from solver.frontend.views import INVARIANT_VIEWS, PRETRAINED_VIEWS, READY_VIEWS, SIGNAL_VIEWS, VIEWS, plain_name
from solver.frontend.views.sources import Sources
from solver.learning.extraction import Extracted


@dataclass(frozen=True)
class LandmarkFeatures:
    """The fitted views, with the features of the landmarks in each."""

    extracted: Extracted
    options: Fused
    atom_event: Array
    """(P,)"""
    landmark_atoms: Array
    """(R,)"""
    views: dict[str, FittedView]
    features: Arrays
    """Per view, (R, N)."""

    @property
    def events(self) -> Array:
        """(R,) the index of each landmark's event."""
        return np.asarray(self.atom_event[self.landmark_atoms])

    @property
    def classes(self) -> Array:
        """(R,) the index of each landmark's class."""
        return np.asarray(self.extracted.classes[self.events])

    @property
    def groups(self) -> Array:
        """(R,) landmarks of one group are held out together."""
        return np.asarray(self.extracted.groups[self.events])

    def segments(self) -> Stacks:
        """Cut out the landmarks' samples."""
        return self.extracted.segments(self.atom_event, self.landmark_atoms)

    def at(self, names: Iterable[str], atoms: Array) -> Arrays:
        """Compute the features (S, N) of any atoms in those views."""
        views, events = {name: self.views[name] for name in names}, self.atom_event[atoms]
        features = transform_all(views, self.extracted.segments(self.atom_event, atoms))
        return {name: _impute_dead_channels(views[name], features[name], self.extracted, events) for name in views}

    def of_events(self, events: list[int], names: Collection[str]) -> list[Arrays]:
        """Give each of these events' features (T, N) in those views."""
        if not events:
            return []
        atoms = np.flatnonzero(np.isin(self.atom_event, events))
        are_all_landmarks = len(self.landmark_atoms) == len(self.atom_event)
        features = {name: self.features[name][atoms] for name in names} if are_all_landmarks else self.at(names, atoms)
        owners = self.atom_event[atoms]
        return [{name: rows[owners == event] for name, rows in features.items()} for event in events]


def views_to_try(extracted: Extracted, sources: Sources, has_normal_class: bool) -> list[str]:
    """List the views that suit the events, and that the options allow."""
    options, lengths = extracted.fused, list(extracted.lengths.values())
    assert options is not None
    if not extracted.extractor:
        return list(READY_VIEWS)
    suitable = [name for name in (*VIEWS, *sources) if SIGNAL_VIEWS[name].suits(lengths)]
    listed = list(options.views or ())
    if PRETRAINED_VIEWS.keys() & listed and not options.pretrained:
        raise InvalidInputError('with those views, a dictionary needs "pretrained" among its features')
    if unsuitable := [name for name in listed if name not in suitable]:
        raise InvalidInputError(f"{quote_all(unsuitable)} cannot view these signals; choose from {', '.join(suitable)}")
    has_weights = isinstance(options.views, dict)
    names = [
        name for name in suitable if (name in listed if has_weights else _is_allowed(name, options, has_normal_class))
    ]
    if options.orientation == "any" and (not names or set(names) - INVARIANT_VIEWS.keys() - PRETRAINED_VIEWS.keys()):
        raise InvalidInputError(f'the orientation "any" takes the views {", ".join(INVARIANT_VIEWS)}')
    if not names:
        raise InvalidInputError('where a class means healthy, those views need the orientation "any"')
    # A lone class cannot choose among them.
    return names if has_weights or extracted.classes.any() else for_neighbours(names)


def _is_allowed(name: str, options: Fused, has_normal_class: bool) -> bool:
    """Whether a view is tried. Of the listed ones, the invariant counterparts are if an orientation is given too."""
    is_listed = not options.views or name in options.views
    if name in VIEWS:
        return is_listed and options.orientation != "any"
    if name in PRETRAINED_VIEWS:
        return is_listed or not PRETRAINED_VIEWS.keys() & set(options.views or ())
    if options.orientation == "any" and name not in INVARIANT_VIEWS:
        return False
    if options.orientation != "any" and has_normal_class:  # a machine that has tilted must not pass as healthy
        return False
    return is_listed or bool(options.orientation and plain_name(name) in (options.views or ()))


def for_neighbours(names: Collection[str]) -> list[str]:
    """Pick the views in which unknown events are told. Where the user has named none of the usual ones, it is all."""
    return [name for name in names if plain_name(name) in (*NEIGHBOUR_VIEWS, PRETRAINED_NEIGHBOUR_VIEW)] or list(names)


def fit_views(
    extracted: Extracted, atom_event: Array, names: list[str], sources: Sources, favours_latest: bool = False
) -> LandmarkFeatures:
    """Choose the landmarks, and fit the named views to them."""
    assert extracted.fused is not None
    classes = extracted.classes[atom_event]
    most = most_landmarks(len(classes), classes.max() + 1)
    if favours_latest:
        by_age = np.argsort(atom_event, kind="stable")
        atoms = np.sort(by_age[latest_and_sample(classes[by_age], most)])
    else:
        atoms = even_by_class(classes, most)
    segments, channels = extracted.segments(atom_event, atoms), list(extracted.events[0].channels)
    views, features = {}, {}
    for view, seen in fit_all(names, segments, channels, sources):
        views[view.name], features[view.name] = view, _impute_dead_channels(view, seen, extracted, atom_event[atoms])
    return LandmarkFeatures(extracted, extracted.fused, atom_event, atoms, views, features)


def _impute_dead_channels(view: FittedView, features: Array, extracted: Extracted, events: Array) -> Array:
    """Give each dead channel its mean in the class's other segments, in place.

    `features` (S, N) are of segments of these `events`.
    """
    classes = extracted.classes[events]
    for columns, is_dead in zip(view.per_channel(features), extracted.dead[events].T, strict=True):
        for class_index in np.unique(classes[is_dead]):
            members = classes == class_index
            healthy = members & ~is_dead
            columns[members & is_dead] = columns[healthy].mean(axis=0) if healthy.any() else 0
    return features
