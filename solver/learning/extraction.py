"""The first half of fitting: the features of the training events, and what is usual for their channels."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import mode
from typing import NamedTuple

import numpy as np

from solver.common.arrays import FLOAT_BYTES, Array, Arrays, row_count
from solver.common.cancellation import check_cancelled
from solver.common.errors import InvalidInputError, LimitError, distinct, located, quote, quote_all
from solver.common.limits import Limits
from solver.common.sampling import (
    MOST_LANDMARKS,
    MOST_VIEWS,
    in_proportion,
    latest_and_sample,
    most_atoms,
    most_landmarks,
)
from solver.dictionary.query import Segmented
from solver.dictionary.recipe import Recipe
from solver.events.conforming import conform_segments
from solver.events.event import Event
from solver.events.labels import class_indices, classes_of
from solver.frontend.extractor import Extractor
from solver.frontend.filling import VERY_SHORT, Filler
from solver.frontend.kinds import Features, Fused, Single
from solver.frontend.segments import covered
from solver.frontend.stacks import Stacks, cut_all
from solver.health.channel_stats import measure
from solver.health.training import dead_channels, fit_channel_limits
from solver.learning.folds import group_indices, regrouped
from solver.learning.framing import framed
from solver.learning.training_set import at_one_rate

_MOST_WARNINGS = 10
_FEWER_ATOMS = "use fewer events, longer segments or less overlap"


@dataclass(frozen=True)
class Extracted:
    """Training events after the front end, before scaling."""

    events: tuple[Event, ...]
    rates: dict[str, float]
    extractor: Extractor | None
    features: list[Arrays]
    health: Arrays
    warnings: list[str]
    owners: Array
    """(events,) where each is among the events that were given. Of very many, only a sample is fused."""
    usual_segments: int
    fused: Fused | None = None
    """The options, if views are to be fused. The views are computed from the fields below."""
    lengths: dict[str, int] = field(default_factory=dict)
    """The samples in one segment of each channel."""
    signals: list[Arrays] = field(default_factory=list)
    """Per event, its samples at the dictionary's rates."""
    recordings: list[Arrays] = field(default_factory=list)
    """The same, filled up to the length of a segment."""
    offsets: list[Array] = field(default_factory=list)
    """Per event, where its segments start, in lengths of a segment."""
    dead: Array = field(default_factory=lambda: np.empty((0, 0), bool))
    """(events, K)"""

    @cached_property
    def classes(self) -> Array:
        """(events,) the index of each event's class."""
        return class_indices(self.events)

    @cached_property
    def groups(self) -> Array:
        """(events,) events of one group are held out together."""
        return group_indices(regrouped(self.events))

    def segments(self, atom_event: Array, atoms: Array) -> Stacks:
        """Cut out the samples of these `atoms`. In `atom_event`, each event's atoms are in the order of its offsets."""
        by_event = np.argsort(atom_event, kind="stable")
        events = atom_event[atoms]
        numbers = np.argsort(by_event)[atoms] - np.searchsorted(atom_event[by_event], events)
        offsets = [self.offsets[event][[number]] for event, number in zip(events, numbers, strict=True)]
        return cut_all([self.recordings[event] for event in events], self.lengths, offsets)

    def with_copies(self, originals: Array, recordings: list[Arrays]) -> "Extracted":
        """Put `recordings` in the place of the events. Each is a copy of the event at that index in `originals`."""
        return replace(
            self,
            events=tuple(self.events[index].replace(group=str(self.groups[index])) for index in originals),
            features=[self.features[index] for index in originals],
            owners=self.owners[originals],
            signals=[self.signals[index] for index in originals],
            recordings=recordings,
            offsets=[self.offsets[index] for index in originals],
            dead=self.dead[originals],
        )


class _FrontEnd(NamedTuple):
    plain: Single
    fused: Fused | None
    recordings: list[Arrays]
    """Filled up to a segment's length, if views are fused."""
    warnings: list[str]


def extract(events: list[Event], recipe: Recipe, limits: Limits, warnings: list[str]) -> Extracted:
    """Fit the front end, and extract the features of a checked training set. `warnings` are those so far."""
    if events[0].is_raw:
        return _from_signals(events, recipe, limits, warnings)
    if recipe.features:
        raise InvalidInputError('"features" applies to signals, and these events are ready segments; leave it out')
    extracted = _from_segments(events, limits, warnings)
    return extracted if recipe.names_its_method else _for_views(extracted, limits)


def _from_segments(events: list[Event], limits: Limits, warnings: list[str]) -> Extracted:
    # The usual width is the reference, so that the odd event is the one that gets named.
    widths = {name: mode(event.channels[name].shape[1] for event in events) for name in events[0].channels}
    features = []
    for index, event in enumerate(events):
        with located(event.place(index)):
            rows, _ = conform_segments(event, widths, sensors={})
        features.append(rows)
    atoms = sum(map(row_count, features))
    limits.check("max_atoms", atoms, "atoms", _FEWER_ATOMS)
    _check_features(atoms, sum(widths.values()), limits)
    stats = np.array([measure(list(rows.values()), is_raw=False) for rows in features])
    health, notes = fit_channel_limits(events, stats, features)
    usual_segments = int(np.median(list(map(row_count, features))))
    owners = np.arange(len(events))
    return Extracted(tuple(events), {}, None, features, health, [*warnings, *notes], owners, usual_segments)


def _for_views(ready: Extracted, limits: Limits) -> Extracted:
    """Prepare ready features to be fused, unless their views would not fit."""
    recordings = list(map(Segmented.of_features, ready.features))
    atoms, classes = sum(len(own.offsets) for own in recordings), len(classes_of(ready.events))
    if FLOAT_BYTES * MOST_VIEWS * atoms * most_landmarks(atoms, classes) > limits.max_matrix_bytes:
        return ready
    widths = {name: rows.shape[1] for name, rows in ready.features[0].items()}
    return replace(
        ready,
        fused=Fused(),
        lengths=widths,
        recordings=[own.signals for own in recordings],
        offsets=[own.offsets for own in recordings],
        dead=np.zeros((len(recordings), len(widths)), bool),  # their features have been filled in
    )


def _from_signals(events: list[Event], recipe: Recipe, limits: Limits, warnings: list[str]) -> Extracted:
    rates, recordings, resampling_notes = at_one_rate(events, recipe, limits)
    warnings = distinct([*warnings, *resampling_notes])[:_MOST_WARNINGS]
    front_end, fused, filled, notes = _front_end(recipe, events, recordings, rates, limits)
    warnings += notes

    lengths = front_end.fit_lengths(recordings, rates)
    all_offsets = _offsets(front_end, events, filled, lengths)
    counts = list(map(len, all_offsets))
    limits.check("max_atoms", sum(counts), "atoms", _FEWER_ATOMS)
    chosen = _chosen_offsets(events, all_offsets, recipe) if fused else dict(enumerate(all_offsets))
    offsets = list(chosen.values())
    if (kept := sum(map(len, offsets))) < sum(counts):
        warnings.append(f"{kept:,} of {sum(counts):,} segments are atoms, a sample of each class")
    events = [_named(events, index) if len(chosen) < len(events) else events[index] for index in chosen]
    filled = [filled[index] for index in chosen]

    extractor = Extractor.fit(front_end, lengths, filled, offsets)
    _check_features(kept, _features_an_atom(extractor, filled[0], offsets[0]), limits)
    features = extractor.extract(filled, offsets)

    covered_signals = (covered(recordings[index], lengths, all_offsets[index]) for index in chosen)
    stats = np.array([measure(list(signals.values()), is_raw=True) for signals in covered_signals])
    health, health_notes = fit_channel_limits(events, stats, features)
    return Extracted(
        events=tuple(events),
        rates=rates,
        extractor=extractor,
        features=features,
        health=health,
        warnings=[*warnings, *health_notes],
        owners=np.array(list(chosen)),
        usual_segments=int(np.median(counts)),
        fused=fused,
        lengths=lengths,
        signals=[recordings[index] for index in chosen],
        recordings=filled,
        offsets=offsets,
        dead=dead_channels(class_indices(events), stats),
    )


def _chosen_offsets(events: list[Event], offsets: list[Array], recipe: Recipe) -> dict[int, Array]:
    """Choose the segments that become atoms, and give their offsets by the index of their event."""
    classes = class_indices(events)
    segment_event = np.repeat(np.arange(len(events)), list(map(len, offsets)))
    if recipe.normal_label:  # so few that all are landmarks, among which a query's nearest is looked for
        chosen = latest_and_sample(classes[segment_event], MOST_LANDMARKS)
    else:
        chosen = in_proportion(classes[segment_event], most_atoms(classes.max() + 1))
    owners, firsts = np.unique(segment_event[chosen], return_index=True)
    return dict(zip(owners.tolist(), np.split(np.concatenate(offsets)[chosen], firsts[1:]), strict=True))


def _named(events: list[Event], index: int) -> Event:
    """Give an event an id, so that a warning about a sample of the events still names it by its index among all."""
    return events[index].replace(id=events[index].name(index))


def _front_end(
    recipe: Recipe, events: list[Event], recordings: list[Arrays], rates: dict[str, float], limits: Limits
) -> _FrontEnd:
    shortest = {name: min(len(recording[name]) for recording in recordings) for name in recordings[0]}
    requested = recipe.features or (Fused().plain(shortest.values()) if recipe.scaling else Fused())
    if not isinstance(requested, Fused):
        return _FrontEnd(requested, None, recordings, [])
    try:
        return _with_views(requested, events, recordings, rates, limits)
    except LimitError as error:
        if requested.fill or requested.pretrained or requested.orientation == "any":  # a single one cannot do that
            raise
        warning = f"one front end is used instead of several views, which do not fit ({error})"
        return _FrontEnd(requested.plain(shortest.values()), None, recordings, [warning])


def _with_views(
    requested: Fused, events: list[Event], recordings: list[Arrays], rates: dict[str, float], limits: Limits
) -> _FrontEnd:
    options = framed(requested, events, recordings)
    lengths = options.fit_lengths(recordings, rates)
    sizes = {name: [len(recording[name]) for recording in recordings] for name in lengths}
    for name, length in lengths.items():
        if max(sizes[name]) < length and not options.fill:
            raise InvalidInputError(
                f"channel {quote(name)} has at most {max(sizes[name])} samples, and one segment needs {length}; "
                'give the dictionary a shorter "segment_length"'
            )
    size = FLOAT_BYTES * len(events) * sum(lengths.values())
    limits.check("max_matrix_bytes", size, "the segments' samples", "use fewer events or shorter segments")
    filler = Filler.fit(recordings, options.fill)
    filled = [filler.filled(recording, lengths) for recording in recordings]
    _check_fusion(sum(map(len, _offsets(options, events, filled, lengths))), len(classes_of(events)), lengths, limits)

    plain = options.plain([max(min(sizes[name]), length) for name, length in lengths.items()])
    return _FrontEnd(plain, options, filled, _shortness_warnings(events, sizes, lengths))


def _shortness_warnings(events: list[Event], sizes: dict[str, list[int]], lengths: dict[str, int]) -> list[str]:
    shares = np.min([np.array(own) / min(np.median(own), lengths[name]) for name, own in sizes.items()], axis=0)
    short = [events[index].name(index) for index in np.flatnonzero(shares < VERY_SHORT).tolist()]
    return [f"far shorter than the other events, and filled up: {quote_all(short)}"] if short else []


def _offsets(
    front_end: Features, events: list[Event], recordings: list[Arrays], lengths: dict[str, int]
) -> list[Array]:
    offsets = []
    for index, event in enumerate(events):
        check_cancelled()
        with located(event.place(index)):
            offsets.append(front_end.offsets(recordings[index], lengths))
    return offsets


def _features_an_atom(extractor: Extractor, recording: Arrays, offsets: Array) -> int:
    """Count an atom's features over all channels, by extracting one segment."""
    (features,) = extractor.extract([recording], [offsets[:1]])
    return sum(rows.shape[1] for rows in features.values())


def _check_features(atoms: int, features: int, limits: Limits) -> None:
    size = FLOAT_BYTES * atoms * features
    limits.check("max_matrix_bytes", size, "the atoms' features", "use fewer atoms or features")


def _check_fusion(segments: int, classes: int, lengths: dict[str, int], limits: Limits) -> None:
    atoms = min(segments, most_atoms(classes))
    landmarks = min(atoms, most_landmarks(atoms, classes))
    in_views = FLOAT_BYTES * MOST_VIEWS * atoms * landmarks
    limits.check("max_matrix_bytes", in_views, "the atoms in their views", _FEWER_ATOMS)
    samples = FLOAT_BYTES * landmarks * sum(lengths.values())
    limits.check("max_matrix_bytes", samples, "the segments' samples", "use less overlap")
