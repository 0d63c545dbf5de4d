"""Making a dictionary from labelled events: extract, scale into atoms, fuse views, calibrate on held-out events."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from solver.common.errors import InvalidInputError, LimitError, quote
from solver.common.limits import Limits
from solver.common.sampling import FEWEST_KERNEL_ATOMS, MOST_VIEWS
from solver.dictionary.atoms import Atoms
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.fusion import Fusion
from solver.dictionary.recipe import Recipe
from solver.events.duplicates import duplicate_warnings
from solver.events.event import Event
from solver.events.recording import Recording
from solver.health.training import fit_distances
from solver.learning.atoms import fit_atoms
from solver.learning.calibrating import Calibrated, Uncalibrated, calibrate
from solver.learning.choosing import with_best_method
from solver.learning.detecting.learning import with_background_class, with_detector
from solver.learning.extraction import Extracted, extract
from solver.learning.fusing import learn_fusion
from solver.learning.incremental import changes_allowed
from solver.learning.normal import check_enough_clips, coverage_warnings, with_normal_class
from solver.learning.pieces import Pieces, pieces_of
from solver.problem.models import DEFAULT_FUSED_MODEL, DEFAULT_MODEL, DEFAULT_READY_MODEL, MODELS

_UNEVEN_FROM = 4
# The pretrained views are suggested for sound with at most so many events a class, and an accuracy below that.
_AUDIO_FROM_HZ, _FEW_EVENTS_A_CLASS, _POOR_ACCURACY = 8000, 20, 0.9


def fit(
    events: Sequence[Event],
    recipe: Recipe | None = None,
    limits: Limits | None = None,
    recordings: Sequence[Recording] = (),
) -> Dictionary:
    """Make a calibrated dictionary. Every segment of an event becomes one atom; of very many, a sample does.

    With the `recordings` that the events were marked in, it learns a detector too. Events of one class, or without
    labels, make a dictionary of what is normal.
    """
    limits = limits or Limits()
    events, recipe, warnings = with_roles_settled(events, recipe or Recipe(), recordings, limits)
    dictionary = with_detector(fit_classifier(events, recipe, limits), (), recordings, limits)
    return replace(dictionary, warnings=[*warnings, *dictionary.warnings])


def with_roles_settled(
    events: Sequence[Event], recipe: Recipe, recordings: Sequence[Recording], limits: Limits
) -> tuple[Sequence[Event], Recipe, list[str]]:
    """Decide what a lone class is: marks get their unmarked time as a second class, and all else means healthy."""
    return with_normal_class(*with_background_class(events, recipe, recordings, limits))


def fit_classifier(events: Sequence[Event], recipe: Recipe, limits: Limits) -> Dictionary:
    """Make a calibrated dictionary without a detector."""
    pieces = pieces_of(events, recipe, limits)
    learned = _learned(pieces, recipe, limits)
    of_pieces, calibrated = _calibrated(learned, pieces.wholes, limits)
    # It was learned from pieces of the events, but users know it by the whole ones.
    owners = pieces.owners[learned.extracted.owners[of_pieces.atoms.events]]
    of_imbalance = [] if of_pieces.fusion or of_pieces.normal_label else _imbalance_warnings(of_pieces.events)
    warnings = [*of_pieces.warnings, *of_imbalance, *coverage_warnings(of_pieces, pieces.wholes), *calibrated.warnings]
    warnings += _pretrained_advice(of_pieces, calibrated)
    return replace(
        of_pieces,
        events=tuple(pieces.wholes),
        atoms=replace(of_pieces.atoms, events=owners),
        fusion=_fusion_for_queries(of_pieces),
        calibration=calibrated.calibration,
        changes_left=changes_allowed(of_pieces),
        warnings=[*warnings, *duplicate_warnings(pieces.wholes)],
    )


def learn(events: Sequence[Event], recipe: Recipe, limits: Limits) -> Uncalibrated:
    """Make a dictionary without calibrating it. Its events are the pieces of long ones."""
    return _learned(pieces_of(events, recipe, limits), recipe, limits)


def _calibrated(learned: Uncalibrated, wholes: Sequence[Event], limits: Limits) -> tuple[Dictionary, Calibrated]:
    dictionary = learned.dictionary
    # Only views tell a fault that is far out from one that is very far out.
    if not dictionary.chose_its_method or dictionary.normal_label:
        return dictionary, calibrate(learned, wholes, limits)
    plain_model, _ = _default_model(replace(learned.extracted, fused=None), dictionary.atoms, dictionary.recipe, limits)
    return with_best_method(learned, plain_model, wholes, limits)


def _fusion_for_queries(calibrated: Dictionary) -> Fusion | None:
    """Turn local scales on where a class means healthy. In the calibration, they would lower the threshold for all."""
    fusion = calibrated.fusion
    return fusion.with_local_scales() if fusion and calibrated.normal_label else fusion


def _learned(pieces: Pieces, recipe: Recipe, limits: Limits) -> Uncalibrated:
    check_enough_clips(pieces.events)
    if recipe.is_pretrained and not recipe.encoder:
        raise InvalidInputError("the pretrained views need an encoder; give it encoder=sparsefuse.load_encoder()")
    extracted = extract(pieces.events, pieces.recipe, limits, pieces.warnings)
    atoms = fit_atoms(extracted, recipe, limits)
    model, warnings = _default_model(extracted, atoms, recipe, limits)
    views = learn_fusion(extracted, atoms.events, recipe) if extracted.fused else None
    dictionary = Dictionary(
        events=extracted.events,
        recipe=recipe,
        rates=extracted.rates,
        extractor=extracted.extractor,
        atoms=atoms,
        fusion=views.fusion if views else None,
        usual_segments=extracted.usual_segments,
        model=model,
        health=extracted.health | fit_distances(atoms.features, atoms.events),
        warnings=[*extracted.warnings, *warnings],
        is_of_windows=pieces.are_windows,
    )
    return Uncalibrated(dictionary, extracted, views)


def _default_model(extracted: Extracted, atoms: Atoms, recipe: Recipe, limits: Limits) -> tuple[str, list[str]]:
    """The model for requests that name none, and warnings."""
    defaults = recipe.defaults
    limits.check("max_iterations", defaults.params.max_iter or 0, "max_iter", "lower it")
    if extracted.fused and not extracted.extractor:
        return DEFAULT_READY_MODEL, []
    model = defaults.model or (DEFAULT_FUSED_MODEL if extracted.fused and not defaults.params.kernel else DEFAULT_MODEL)
    if MODELS[model].kernel:
        matrices = MOST_VIEWS if extracted.fused else len(atoms.sensors)
        try:
            limits.check_kernels(matrices, min(len(atoms), FEWEST_KERNEL_ATOMS))
        except LimitError as error:
            if defaults.model:
                raise
            return "ms-jsr", [f"the default model is ms-jsr, because kernel models do not fit ({error})"]
    return model, []


def _imbalance_warnings(events: Sequence[Event]) -> list[str]:
    (common, most), *_, (rare, fewest) = Counter(event.label for event in events).most_common()
    if most < _UNEVEN_FROM * fewest:
        return []
    return [
        f"the classes are uneven: {quote(common)} has {most} events and {quote(rare)} has {fewest}, so rare classes "
        "will be missed more often; add events to them, or upload signals with the default features"
    ]


def _pretrained_advice(dictionary: Dictionary, calibrated: Calibrated) -> list[str]:
    may_be_sound = max(dictionary.rates.values(), default=0) >= _AUDIO_FROM_HZ
    if not (may_be_sound and dictionary.fusion) or dictionary.recipe.is_pretrained or dictionary.normal_label:
        return []
    expected = calibrated.calibration.expected_accuracy
    has_few_events = len(dictionary.events) <= _FEW_EVENTS_A_CLASS * len(dictionary.classes)
    if not has_few_events or (expected and expected.accuracy >= _POOR_ACCURACY):
        return []
    return [
        "if this is sound, the pretrained views often do far better with so few events; "
        'upload it again with "pretrained" among its features'
    ]
