"""Whether the parts of a decoded dictionary fit each other, once each array has a sound shape and range."""

from collections.abc import Iterable

import numpy as np

from models_store.dictionary_file.header import WHOLE, EstimatorState
from models_store.errors import DamagedError
from solver import Dictionary
from solver.common.arrays import Array, Arrays
from solver.common.cholesky import is_positive_definite
from solver.common.errors import quote
from solver.common.limits import Limits
from solver.confidence.calibration import Calibration, HeldOutCalibration
from solver.confidence.novelty import KnownEvents, Novelty
from solver.confidence.temperature import Temperature
from solver.detector.decoding import HIGHEST_SCORE, LOWEST_SCORE
from solver.detector.detector import Detector
from solver.dictionary.fusion import Fusion
from solver.events.conforming import rate_ratios
from solver.events.event import checked_text
from solver.events.labels import check_class_count
from solver.frontend.axes import Triple
from solver.frontend.noise_meter import NoiseMeter
from solver.frontend.poses import FEWEST_SAMPLES
from solver.frontend.stacks import Stacks, channels_by_length, stacked, unstacked
from solver.frontend.views import READY_VIEWS, VIEWS
from solver.frontend.views.sources import AS_RECORDED

# No fitted number of a calibration or a decoder comes near this.
_LARGEST_FITTED = 1e6
_LARGEST_TEMPERATURE_WEIGHT = 100
_LONGEST_EVENT_FRAMES = 1e9


def check_consistency(dictionary: Dictionary, estimator: EstimatorState | None, limits: Limits) -> None:
    """Raise unless every part of the dictionary can be used with the others."""
    _check_events(dictionary, limits)
    lengths = _check_front_end(dictionary)
    if (precision := dictionary.health.get("precision")) is not None:
        _require(_is_safely_invertible(precision), "its model of healthy channels")
    if fusion := dictionary.fusion:
        _check_fusion(dictionary, fusion, lengths)
    _check_calibration(dictionary, dictionary.calibration, fusion)
    for calibration in dictionary.plain_calibrations.values():
        _check_calibration(dictionary, calibration, fusion=None)
    if dictionary.detector:
        _check_detector(dictionary, dictionary.detector)
    if estimator and (classes := estimator.classes) is not None:
        _require(len(classes) == len(set(classes)) == len(dictionary.classes), "the estimator's classes")


def _require(holds: object, part: str) -> None:
    if not holds:
        raise DamagedError(f"{part} cannot be right")


def _are_within(values: Iterable[float], lowest: float, highest: float) -> bool:
    return all(lowest <= value <= highest for value in values)


def _check_events(dictionary: Dictionary, limits: Limits) -> None:
    events, channels = dictionary.events, list(dictionary.features)
    _require(all(event.label is not None for event in events), "the labels")
    check_class_count(events, limits)
    classes = dictionary.atoms.classes
    _require(np.array_equal(np.unique(classes), np.arange(len(dictionary.classes))), "the classes of the atoms")
    _require((np.diff(classes) >= 0).all(), "the order of the atoms")
    _require(len(dictionary.classes) > 1 or dictionary.normal_label, "its lone class")
    _require(dictionary.rates.keys() <= set(channels), "the sample rates")
    _require(dictionary.recipe.encoder or not dictionary.recipe.is_pretrained, "the pretrained weights")
    _require(dictionary.usual_segments <= limits.max_atoms, "the usual number of segments")
    for event in events:
        rate_ratios(event, dictionary.rates)  # it refuses rates that are too far apart


def _check_front_end(dictionary: Dictionary) -> dict[str, int]:
    """Check that the front end gives features like the atoms', and return each channel's segment length."""
    extractor, first = dictionary.extractor, dictionary.events[0]
    _require(first.is_raw == (extractor is not None), "the front end")
    if extractor is None:
        _require(_widths(first.channels) == dictionary.widths, "the number of features")
        _require(not (dictionary.detector or dictionary.recordings or dictionary.is_of_windows), "the kind of events")
        return dictionary.widths
    lengths = extractor.lengths
    _require(list(lengths) == list(dictionary.features), "the segment lengths")
    _require(_are_stackable(extractor.fitted, lengths), "the front end")
    (features,) = extractor.extract([{name: np.zeros(length) for name, length in lengths.items()}], [np.zeros(1)])
    _require(_widths(features) == dictionary.widths, "the number of features")
    return lengths


def _widths(features: Arrays) -> dict[str, int]:
    return {name: rows.shape[1] for name, rows in features.items()}


def _are_stackable(fitted: dict[str, Arrays], lengths: dict[str, int]) -> bool:
    """Whether the channels of one length have arrays of the same names and shapes, in the same order."""
    layouts = {name: [(part, array.shape) for part, array in own.items()] for name, own in fitted.items()}
    return all(layouts[name] == layouts[names[0]] for names in channels_by_length(lengths).values() for name in names)


def _is_safely_invertible(matrix: Array) -> bool:
    eigenvalues = np.linalg.eigvalsh(matrix)
    is_symmetric = np.allclose(matrix, matrix.T)
    return bool(is_symmetric and _are_within(eigenvalues, 1 / _LARGEST_FITTED, _LARGEST_FITTED))


def _check_fusion(dictionary: Dictionary, fusion: Fusion, lengths: dict[str, int]) -> None:
    silence = stacked({name: np.zeros((1, length)) for name, length in lengths.items()})
    if fusion.turn_test:
        _check_axes(dictionary, fusion.turn_test.triples, lengths)
    if turned := fusion.when_turned:
        has_same_landmarks = np.array_equal(turned.landmark_atoms, fusion.landmark_atoms)
        _require(fusion.turn_test and has_same_landmarks, "the views for turned sensors")
        shared = fusion.views.keys() & turned.views.keys()
        _require(all(fusion.views[name].widths == turned.views[name].widths for name in shared), "the shared views")
    for own in filter(None, (fusion, fusion.under_noise, fusion.when_turned)):
        as_recorded = {name for name, view in own.views.items() if view.source is AS_RECORDED}
        _require(as_recorded <= (VIEWS if dictionary.extractor else READY_VIEWS).keys(), "the choice of views")
        _check_views(own, silence, lengths)
        copies = own.atom_count // len(dictionary.atoms)
        landmark_classes = np.unique(dictionary.atoms.classes[own.landmark_atoms // copies])
        _require(len(landmark_classes) == len(dictionary.classes), "the choice of landmarks")
    if isinstance(meter := fusion.noise_meter, NoiseMeter):
        _require(
            dictionary.extractor and list(meter.groups.lengths.items()) == list(lengths.items()), "the noise meter"
        )


def _check_axes(dictionary: Dictionary, triples: list[Triple], lengths: dict[str, int]) -> None:
    axes = [name for triple in triples for name in triple]
    _require(dictionary.extractor and len(set(axes) & lengths.keys()) == len(axes), "the axes")
    _require(all(lengths[x] == lengths[y] == lengths[z] >= FEWEST_SAMPLES for x, y, z in triples), "the axes")


def _check_views(fusion: Fusion, silence: Stacks, lengths: dict[str, int]) -> None:
    inputs = {source: source(silence) for source in {view.source for view in fusion.views.values()}}
    for name, view in fusion.views.items():
        _require(_are_stackable(view.fitted, lengths), f"the view {quote(name)}")
        widths = _widths(unstacked(view.describe(inputs[view.source])))
        _require([widths[channel] for channel in lengths] == view.widths, f"the view {quote(name)}")
        view.transform_input(inputs[view.source])  # it raises if a part is missing
    for name, kernel in fusion.kernels.items():
        is_definite = is_positive_definite(kernel.similarities[fusion.landmark_atoms], ridge=kernel.jitter / 2)
        _require(is_definite and kernel.gains.max() > 1 / _LARGEST_FITTED**2, f"the kernel of {quote(name)}")


def _check_calibration(dictionary: Dictionary, calibration: Calibration | None, fusion: Fusion | None) -> None:
    if not isinstance(calibration, HeldOutCalibration):
        return
    classes, novelty = len(dictionary.classes), calibration.novelty
    for temperature in filter(None, (calibration.temperature, calibration.temperature_when_turned)):
        _check_temperature(temperature, len(dictionary.features))
    for expected in (calibration.expected_accuracy, calibration.expected_false_alarms):
        _require(expected is None or len(expected.interval) == 2, "an interval")
    views, noisy_views = (len(fusion.suited(noisy).neighbours) if fusion else 0 for noisy in (False, True))
    if not isinstance(novelty, Novelty):  # that of format 2
        _require(len(novelty.offsets) == classes and not views and not noisy_views, "the test for unknown events")
        return
    turned_views = len((fusion.when_turned or fusion).neighbours) if fusion else 0
    _require(novelty.turned or not (fusion and fusion.when_turned), "the test for unknown events")
    for known, distances in (
        (novelty.usual, views),
        (novelty.lacking_channels, views),
        (novelty.noisy, noisy_views),
        (novelty.turned, turned_views),
    ):
        _require(known is None or _fits(known, classes, max(distances, 1)), "the test for unknown events")


def _check_temperature(temperature: Temperature, channels: int) -> None:
    weights, channel_weights = temperature.weights, temperature.channel_weights
    _require(len(weights) == channels + 4 and len(channel_weights) == channels, "the probabilities")
    is_bounded = _are_within(weights, -_LARGEST_TEMPERATURE_WEIGHT, _LARGEST_TEMPERATURE_WEIGHT) and weights[-1] <= 0
    _require(is_bounded and _are_within(channel_weights, 0, WHOLE) and sum(channel_weights) > 0, "the probabilities")


def _fits(known: KnownEvents, classes: int, distances: int) -> bool:
    """Whether a test for unknown events suits answers with so many classes and distances."""
    measures = len(known.measures)
    numbers = [*known.spreads, *np.ravel(known.centres), *(tail.centre for tail in known.tails)]
    return (
        measures >= 2
        and _are_within(known.measures, -1, distances)
        and np.shape(known.centres) == (classes, measures)
        and (len(known.spreads), len(known.tails)) == (measures, classes)
        and _are_within(numbers, -_LARGEST_FITTED, _LARGEST_FITTED)
    )


def _check_detector(dictionary: Dictionary, detector: Detector) -> None:
    decoder, lanes = detector.decoder, detector.lane_weights.shape[1]
    for label in detector.labels:
        checked_text("label", label)
    _require(list(detector.framing.steps) == list(dictionary.features), "the detector's channels")
    _require(detector.framing.step >= 1, "the detector's step")
    last_lane = lanes - 1 if detector.is_named_by_model else len(detector.labels) - 1
    _require(decoder.lengths and _are_within(decoder.lengths, 0, last_lane), "the detector's classes")
    _require(_are_within(decoder.lengths.values(), 0, _LONGEST_EVENT_FRAMES), "the detector's lengths")
    _require(_are_within([decoder.smoothing, decoder.split or 0], 0, _LARGEST_FITTED), "the detector's smoothing")
    _require(LOWEST_SCORE <= decoder.threshold <= HIGHEST_SCORE, "the detector's threshold")
    _require(_are_within([decoder.slope, decoder.intercept], -_LARGEST_FITTED, _LARGEST_FITTED), "the detector's odds")
