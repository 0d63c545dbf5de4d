"""A few changes to a fused dictionary, without learning it again.

Features are computed for new events only. The other atoms' features, the view weights and the calibration all stay.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.common.arrays import Array, Arrays, row_count
from solver.common.limits import Limits
from solver.confidence.calibration import HeldOutCalibration
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.fusion import Fusion
from solver.events.duplicates import duplicate_warnings
from solver.events.event import Event
from solver.events.labels import class_indices, classes_of
from solver.frontend.filling import VERY_SHORT
from solver.frontend.stacks import cut_all
from solver.health.channel_stats import FLAT, measure
from solver.learning.noise import Mixer, cleaned_and_filled
from solver.learning.training_set import at_one_rate, training_set

# Once more than this share of the atoms has changed, a dictionary is learned again.
_SHARE_UPDATED = 0.02
_NEW = -1
_OUTDATED = ", and dates from before the last few changes"


def changes_allowed(dictionary: Dictionary) -> int:
    """Count the atoms that may change in a newly learned dictionary before it must be learned again."""
    is_of_clips = dictionary.extractor and not dictionary.is_of_windows
    return int(_SHARE_UPDATED * len(dictionary.atoms)) if dictionary.fusion and is_of_clips else 0


def updated(dictionary: Dictionary, events: Sequence[Event], limits: Limits) -> Dictionary | None:
    """Update a dictionary to have these `events`. None where they differ too much, and it must be learned again."""
    if not dictionary.changes_left or set(classes_of(events)) != set(dictionary.classes):
        return None
    origins = _origins(dictionary, events)
    is_untouched = np.zeros(len(dictionary.events), bool)
    touched = []
    for event, origin in zip(events, origins.tolist(), strict=True):
        if origin != _NEW and event.label == dictionary.events[origin].label:
            is_untouched[origin] = True
        else:
            touched.append(event)
    gone = [dictionary.events[index] for index in np.flatnonzero(~is_untouched)]
    if max(len(touched), len(gone)) > dictionary.changes_left:
        return None
    if not all(_is_plain(event, dictionary) for event in [*touched, *gone]):
        return None

    recipe = dictionary.fixed_recipe()
    events, warnings = training_set(events, recipe, limits)
    grown, notes = _with_new_atoms(dictionary, [events[index] for index in np.flatnonzero(origins == _NEW)], limits)
    if grown is None:
        return None
    new_atoms = len(grown.atoms) - len(dictionary.atoms)
    changes = new_atoms + int(np.count_nonzero(~is_untouched[dictionary.atoms.events]))
    result = _rearranged(grown, events, origins)
    if changes > dictionary.changes_left or not _has_landmarks_of_every_class(result):
        return None
    return replace(
        result,
        recipe=recipe,
        calibration=_carried_over(dictionary, result.classes),
        changes_left=dictionary.changes_left - changes,
        warnings=[*warnings, *notes, *duplicate_warnings(events)],
    )


def _origins(dictionary: Dictionary, events: Sequence[Event]) -> Array:
    """Find each event's index in the dictionary (events,), or _NEW. A relabelled event keeps its very samples."""
    indices = {id(event.channels): index for index, event in enumerate(dictionary.events)}
    return np.array([indices.pop(id(event.channels), _NEW) for event in events])


def _is_plain(event: Event, dictionary: Dictionary) -> bool:
    """Whether an event is no background and has no dead channel. Only a full fit can deal with those."""
    is_flat = measure(list(event.channels.values()), is_raw=True)[:, FLAT] > 0
    is_dead = is_flat & ~dictionary.health["flat_is_usual"]
    return event.label != dictionary.recipe.background_label and not is_dead.any()


def _with_new_atoms(dictionary: Dictionary, added: list[Event], limits: Limits) -> tuple[Dictionary | None, list[str]]:
    """Append the added events and their atoms, whatever their class. Also returns warnings."""
    extractor, fusion = dictionary.extractor, dictionary.fusion
    assert extractor is not None
    assert fusion is not None
    if not added:
        return dictionary, []
    _, signals, warnings = at_one_rate(added, dictionary.fixed_recipe(), limits)
    if any(len(own[name]) < VERY_SHORT * usual for own in signals for name, usual in dictionary.usual_lengths.items()):
        return None, []
    recordings = [dictionary.filler.filled(own, extractor.lengths) for own in signals]
    offsets = [extractor.features.offsets(recording, extractor.lengths) for recording in recordings]
    if sum(map(len, offsets)) > dictionary.changes_left:
        return None, []

    extracted = extractor.extract(recordings, offsets)
    atoms, counts = dictionary.atoms, list(map(row_count, extracted))
    features, digest = {}, hashlib.sha256(atoms.fingerprint.encode())
    for name, rows in dictionary.features.items():
        features[name] = np.concatenate([rows, *(atoms.shifted(name, own[name]) for own in extracted)])
        digest.update(features[name][len(rows) :].tobytes())
    owners = len(dictionary.events) + np.repeat(np.arange(len(added)), counts)
    classes = np.repeat([dictionary.classes.index(str(event.label)) for event in added], counts)

    if fusion.under_noise:
        fusion = replace(fusion, under_noise=_with_copies_of(dictionary, signals, offsets))
    fusion = fusion.with_appended_atoms(cut_all(recordings, extractor.lengths, offsets))
    atoms = replace(
        atoms,
        features=features,
        events=np.concatenate([atoms.events, owners]),
        classes=np.concatenate([atoms.classes, classes]),
        fingerprint=digest.hexdigest(),
    )
    return replace(dictionary, events=(*dictionary.events, *added), atoms=atoms, fusion=fusion), warnings


def _with_copies_of(dictionary: Dictionary, signals: list[Arrays], offsets: list[Array]) -> Fusion:
    """Give the dictionary's fusion under noise, with the noisy copies of these events' atoms appended."""
    fusion = dictionary.fusion
    assert fusion is not None
    under_noise, denoiser, count = fusion.under_noise, fusion.denoiser, fusion.copies
    assert under_noise is not None
    assert denoiser is not None
    repeated = [own for own in signals for _ in range(count)]
    copies = Mixer(denoiser.groups, fusion.options.noise).copies(repeated, seed=len(dictionary.events))
    cleaned = cleaned_and_filled(copies, denoiser, dictionary.filler)
    atoms = [
        (cleaned[count * event + number], start[None])
        for event, starts in enumerate(offsets)
        for start in starts
        for number in range(count)
    ]
    recordings, starts = zip(*atoms, strict=True)
    return under_noise.with_appended_atoms(cut_all(recordings, denoiser.groups.lengths, starts))


def _rearranged(grown: Dictionary, events: list[Event], origins: Array) -> Dictionary:
    """Drop the atoms of removed events, and sort the others by their class among these `events`."""
    is_new = origins == _NEW
    old_index = np.where(is_new, len(grown.events) - is_new.sum() + np.cumsum(is_new) - 1, origins)
    new_index = np.full(len(grown.events), -1)
    new_index[old_index] = np.arange(len(events))
    owners = new_index[grown.atoms.events]
    kept = np.flatnonzero(owners >= 0)
    classes = class_indices(events)[owners[kept]]
    order = kept[np.lexsort([owners[kept], classes])]
    result = grown.with_atoms(order)
    sorted_classes = np.sort(classes)
    fingerprint = hashlib.sha256(result.atoms.fingerprint.encode() + sorted_classes.tobytes()).hexdigest()
    atoms = replace(result.atoms, events=owners[order], classes=sorted_classes, fingerprint=fingerprint)
    return replace(result, events=tuple(events), atoms=atoms)


def _has_landmarks_of_every_class(dictionary: Dictionary) -> bool:
    assert dictionary.fusion is not None
    fusion, classes = dictionary.fusion, dictionary.atoms.classes
    landmarks = [fusion.landmark_atoms]
    landmarks += [fusion.under_noise.landmark_atoms // fusion.copies] if fusion.under_noise else []
    return all(len(np.unique(classes[atoms])) == len(dictionary.classes) for atoms in landmarks)


def _carried_over(dictionary: Dictionary, classes: list[str]) -> HeldOutCalibration:
    """Copy the calibration for the new order of the classes, and note that its accuracy is outdated."""
    calibration = dictionary.calibration
    assert isinstance(calibration, HeldOutCalibration)
    novelty = calibration.novelty.in_order(list(map(dictionary.classes.index, classes)))
    expected = calibration.expected_accuracy
    expected = expected and expected.model_copy(update={"note": expected.note.removesuffix(_OUTDATED) + _OUTDATED})
    return calibration.model_copy(update={"novelty": novelty, "expected_accuracy": expected})
