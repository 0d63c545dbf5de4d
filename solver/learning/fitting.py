"""Making a dictionary from labelled events: extract, scale into atoms, fuse views, calibrate on held-out events."""

from collections.abc import Sequence
from dataclasses import replace

from solver.common.limits import Limits
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.recipe import Recipe
from solver.events.event import Event
from solver.events.sameness import sameness_warnings
from solver.learning.amending import changes_allowed
from solver.learning.atoms import assemble
from solver.learning.calibrating import calibrated
from solver.learning.conditions import conditions_of
from solver.learning.extraction import extract
from solver.learning.fusing import appraise_all, fuse
from solver.learning.held_out import HeldOut
from solver.learning.looks import look
from solver.learning.pieces import Pieces, pieces_of


def fit(events: Sequence[Event], recipe: Recipe | None = None, limits: Limits | None = None) -> Dictionary:
    """Make a calibrated dictionary. Every segment of an event becomes one atom; of very many, a sample does."""
    recipe, limits = recipe or Recipe(), limits or Limits()
    pieces = pieces_of(events, recipe, limits)
    learned = _learned(pieces, recipe, limits)
    dictionary = calibrated(learned, pieces.wholes, limits)
    return replace(
        dictionary,
        events=tuple(pieces.wholes),
        atom_event=pieces.owners[learned.extracted.owners[dictionary.atom_event]],
        changes_left=changes_allowed(dictionary),
        warnings=[*dictionary.warnings, *sameness_warnings(pieces.wholes)],
    )


def learn(events: Sequence[Event], recipe: Recipe, limits: Limits) -> HeldOut:
    """The dictionary before calibration, ready to have events held out. Its events are the pieces of long ones."""
    return _learned(pieces_of(events, recipe, limits), recipe, limits)


def _learned(pieces: Pieces, recipe: Recipe, limits: Limits) -> HeldOut:
    extracted = extract(pieces.events, pieces.recipe, limits, pieces.warnings)
    dictionary = replace(assemble(extracted, recipe, limits), is_of_windows=pieces.are_windows)
    if extracted.fused is None:
        return HeldOut(dictionary, extracted)

    conditions = conditions_of(extracted)
    looks = look(conditions.usual, dictionary.atom_event)
    appraisals = appraise_all(looks)
    fusion, noisy_looks = fuse(looks, appraisals), None
    if conditions.noisy:
        noisy_looks = look(conditions.noisy, dictionary.atom_event)
        under_noise = fuse(noisy_looks, appraise_all(noisy_looks))
        fusion = replace(fusion, under_noise=under_noise, highest_floor=conditions.highest_floor)
    return HeldOut(replace(dictionary, fusion=fusion), extracted, looks, appraisals, noisy_looks)
