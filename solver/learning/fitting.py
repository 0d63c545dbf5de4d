"""Making a dictionary from labelled events: extract, scale into atoms, fuse views, calibrate on held-out events."""

from collections.abc import Sequence
from dataclasses import replace

from solver.common.limits import Limits
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.recipe import Recipe
from solver.events.event import Event
from solver.learning.atoms import assemble
from solver.learning.calibrating import calibrated
from solver.learning.conditions import conditions_of
from solver.learning.extraction import extract
from solver.learning.fusing import fuse
from solver.learning.held_out import HeldOut
from solver.learning.looks import look


def fit(events: Sequence[Event], recipe: Recipe | None = None, limits: Limits | None = None) -> Dictionary:
    """Make a calibrated dictionary. Every segment of every event becomes one atom."""
    limits = limits or Limits()
    return calibrated(learn(events, recipe or Recipe(), limits), limits)


def learn(events: Sequence[Event], recipe: Recipe, limits: Limits) -> HeldOut:
    """The dictionary before calibration, ready to have events held out."""
    extracted = extract(events, recipe, limits)
    dictionary = assemble(extracted, recipe, limits)
    if extracted.fused is None:
        return HeldOut(dictionary, extracted)

    conditions = conditions_of(extracted)
    looks = look(conditions.usual, dictionary.atom_event)
    fusion, noisy_looks = fuse(looks), None
    if conditions.noisy:
        noisy_looks = look(conditions.noisy, dictionary.atom_event)
        fusion = replace(fusion, under_noise=fuse(noisy_looks), highest_floor=conditions.highest_floor)
    return HeldOut(replace(dictionary, fusion=fusion), extracted, looks, noisy_looks)
