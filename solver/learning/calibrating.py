"""The last step of fitting: answer held-out training events, and learn from that how sure answers can be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from solver.classify.classifier import Classifier
from solver.classify.solving import Solved
from solver.common.arrays import Array, Arrays
from solver.common.errors import InvalidInputError, LimitError
from solver.common.limits import Limits
from solver.confidence.accuracy import ExpectedAccuracy, ExpectedFalseAlarms, interval
from solver.confidence.calibration import HeldOutCalibration
from solver.confidence.evidence import Evidence, Observation
from solver.confidence.novelty import fit_novelty
from solver.confidence.temperature import fit_temperature
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.fusion import Fusion
from solver.dictionary.query import Query
from solver.events.event import Event
from solver.events.labels import class_indices
from solver.frontend.noise_meter import NoiseEstimate
from solver.learning.cost import seconds_an_event
from solver.learning.extraction import Extracted
from solver.learning.folds import folds_in_time, make_folds, regrouped, with_every_class_left
from solver.learning.fusing import LearnedFusion
from solver.learning.noise import NoisyCopies
from solver.problem.models import ROUGH

_FOLDS = 5
# The held-out events are as many as take this long by the cost model, within these bounds.
_SECONDS = 8
_FEWEST_EVENTS, _MOST_EVENTS = 30, 300
# In each fold, a few sets of channels are each tried on a few events.
_CHANNEL_SETS, _EVENTS_A_SET = 3, 8
_NOISY_COPIES, _TURNED_COPIES = 40, 40
# An event is drowned where less than this share of the clean events' lead over guessing is left.
_LEAD_LEFT = 0.5
_EARLY_FOLDS, _FEWEST_LATEST = 2, 3
_DRIFT = (
    "the healthy data drifts, or holds a state that came only at its end: its last part is unlike its first; "
    "if that goes on, it will raise false alarms, so add later events as they come"
)
_QUICKLY = ROUGH.model_copy(update={"engine": "auto"})


HeldOut = list[tuple[int, Query]]
"""Queries, each with the index of the training event that it was made from."""


@dataclass(frozen=True)
class Uncalibrated:
    """A dictionary that has just been learned. It can answer its own events as if it had not seen them."""

    dictionary: Dictionary
    extracted: Extracted
    views: LearnedFusion | None

    @property
    def copies(self) -> NoisyCopies | None:
        """The noisy copies of its events, if it has learned any."""
        return self.views.copies if self.views else None

    def hold_out(self, fold: list[int], queried: list[int]) -> tuple[Dictionary, HeldOut, HeldOut]:
        """Give the dictionary without the `fold`, and queries of the `queried` events and of some of their copies."""
        kept = ~np.isin(self.dictionary.atoms.events, fold)
        reduced = self.dictionary.with_atoms(np.flatnonzero(kept))
        if not (reduced.fusion and self.views):
            return reduced, [(event, self._query(event)) for event in queried], []
        fusion = self.views.reweighted(reduced.fusion, kept)
        features = self.views.landmarks.of_events(queried, fusion.blended.views)
        whole = [
            (event, self._query(event, own, self._noise_of(event)))
            for event, own in zip(queried, features, strict=True)
        ]
        return replace(reduced, fusion=fusion), whole, [*self._noisy(queried, fusion), *self._turned(queried, fusion)]

    def _noise_of(self, event: int) -> NoiseEstimate | None:
        return NoiseEstimate(False, float(self.copies.clean_snr_db[event])) if self.copies else None

    def _noisy(self, events: list[int], fusion: Fusion) -> HeldOut:
        if not (self.views and self.views.noisy_landmarks and self.copies and fusion.under_noise):
            return []
        count, snr_db = fusion.copies, self.copies.snr_db
        copies = [count * event + number for number in range(count) for event in events][:_NOISY_COPIES]
        features = self.views.noisy_landmarks.of_events(copies, fusion.under_noise.views)
        return [
            (copy // count, self._query(copy // count, own, NoiseEstimate(True, float(snr_db[copy]))))
            for copy, own in zip(copies, features, strict=True)
        ]

    def _turned(self, events: list[int], fusion: Fusion) -> HeldOut:
        if not (self.views and self.views.turned and fusion.when_turned and fusion.turn_test):
            return []
        look_turned, axes = self.views.turned.turned_events, tuple(fusion.turn_test.axes)
        copies = [event for event in events if event in look_turned][:_TURNED_COPIES]
        features = self.views.turned.landmarks.of_events(copies, fusion.when_turned.views)
        return [
            (event, replace(self._query(event, own), turned=axes)) for event, own in zip(copies, features, strict=True)
        ]

    def _query(self, event: int, view_features: Arrays | None = None, noise: NoiseEstimate | None = None) -> Query:
        return Query(self.extracted.features[event], {}, [], view_features=view_features or {}, noise=noise)


class Calibrated(NamedTuple):
    """What the answers about held-out events have shown."""

    calibration: HeldOutCalibration
    right: list[bool]
    """Whether each clean and whole event was named rightly."""
    warnings: list[str]


def calibrate(learned: Uncalibrated, wholes: Sequence[Event], limits: Limits) -> Calibrated:
    """Fit probabilities and novelty to the answers about held-out events.

    `wholes` are the user's events. Their groups count, not those that their windows were given.
    """
    dictionary, observations, warnings = learned.dictionary, list[Observation](), []
    classes, normal = dictionary.classes, dictionary.normal_label
    try:
        observations = _observations(learned, limits)
    except (InvalidInputError, LimitError) as error:
        if normal:  # it could do nothing but say "ok"
            raise
        warnings.append(f"the accuracy is unknowable, and probabilities and novelty are rough guesses: {error}")
    right = [seen.is_right for seen in observations if seen.evidence.is_usual]
    has_rivals, channel_weights = len(classes) > 1, dictionary.representation().channel_weights
    accuracy = _expected_accuracy(wholes, right, by_time=bool(normal)) if has_rivals else None
    # New events lie further out than those held out from their own runs, and a scan cuts them less well than marks do.
    are_marks = not dictionary.is_of_windows and any(event.is_span for event in wholes)
    is_optimistic = are_marks or accuracy is None or accuracy.optimistic
    has_turns = bool(dictionary.fusion and dictionary.fusion.when_turned)
    as_worn = [seen for seen in observations if not seen.evidence.turned]
    # To a temperature of their own, turned events are the usual ones.
    turned = [
        seen._replace(evidence=seen.evidence._replace(turned=False)) for seen in observations if seen.evidence.turned
    ]
    temperature = partial(fit_temperature, channel_weights=channel_weights, classes=len(classes))
    normal_class = classes.index(normal) if normal else None
    calibration = HeldOutCalibration(
        temperature=temperature(as_worn) if has_rivals else None,
        temperature_when_turned=temperature(turned) if has_rivals and has_turns else None,
        novelty=fit_novelty(observations, len(classes), normal_class, is_optimistic, has_turns),
        false_alarm_rate=dictionary.recipe.false_alarms,
        expected_accuracy=accuracy,
        drowned_below_db=_drowned_below_db(observations, learned.copies) if learned.copies else None,
    )
    if normal:
        healthy = [seen.evidence for seen in observations if seen.evidence.is_usual and classes[seen.truth] == normal]
        calibration = calibration.model_copy(update={"expected_false_alarms": _false_alarms(calibration, healthy)})
        warnings += [_DRIFT] if _drifts(learned, calibration, limits) else []
    return Calibrated(calibration, right, warnings)


def _observations(learned: Uncalibrated, limits: Limits) -> list[Observation]:
    """The default model's answers about held-out events: whole, without some channels, noisy and turned."""
    dictionary, observations = learned.dictionary, list[Observation]()
    random, wanted = np.random.default_rng(0), _affordable_events(dictionary)
    truths, folds = class_indices(dictionary.events).tolist(), held_out_folds(dictionary)
    # Each stretch of time gets its share. Of random folds, the first few will do.
    most_a_fold = math.ceil(wanted / _FOLDS) if dictionary.normal_label else wanted
    for fold in folds:
        if wanted <= 0:
            break
        reduced, whole, copies = learned.hold_out(fold, fold[: min(wanted, most_a_fold)])
        wanted -= len(whole)
        events, queries = zip(*whole, *_lacking_channels(whole, random), *copies, strict=True)
        measured = Classifier(reduced, limits=limits).solve(queries, dictionary.model, _QUICKLY, _measured)
        for event, (evidence, distances_to_others) in zip(events, measured, strict=True):
            observations.append(Observation(evidence, truths[event], distances_to_others))
    return observations


def _measured(solved: Solved) -> tuple[Evidence, Array]:
    return solved.evidence(), solved.distances_to_others()


def held_out_folds(dictionary: Dictionary) -> list[list[int]]:
    """List the held-out events of each fold."""
    events = regrouped(dictionary.events)
    try:
        folds = folds_in_time(events, _FOLDS) if dictionary.normal_label else make_folds(events, _FOLDS, seed=0)[0]
    except InvalidInputError:
        raise InvalidInputError("no event can be held out until two classes have two events each") from None
    return [held for fold in folds if (held := with_every_class_left(events, fold).held_out)]


def _affordable_events(dictionary: Dictionary) -> int:
    return int(np.clip(_SECONDS / seconds_an_event(dictionary, dictionary.model), _FEWEST_EVENTS, _MOST_EVENTS))


def _lacking_channels(whole: HeldOut, random: np.random.Generator) -> HeldOut:
    channels = list(whole[0][1].features)
    narrowed: HeldOut = []
    for _ in range(_CHANNEL_SETS if len(channels) > 1 else 0):
        kept = [channels[index] for index in random.permutation(len(channels))[: random.integers(1, len(channels))]]
        some = [whole[index] for index in random.permutation(len(whole))[: min(_EVENTS_A_SET, 1 + len(whole) // 3)]]
        narrowed += [(event, query.only(kept)) for event, query in some]
    return narrowed


def _drowned_below_db(observations: list[Observation], copies: NoisyCopies) -> float:
    """Find the estimated SNR that best parts the copies that are named well enough from those that are not.

    Those that were too noisy to be atoms count as guesses. It is never above 0 dB.
    """
    clean = [seen.is_right for seen in observations if seen.evidence.is_usual]
    noisy = [seen for seen in observations if seen.evidence.noisy]
    if not noisy:
        return 0.0
    chance = 1 / len(noisy[0].evidence.residuals)
    enough = chance + _LEAD_LEFT * (np.mean(clean) - chance)
    answered_share = len(noisy) / len(copies.snr_db)
    by_snr = [(seen.evidence.snr_db, enough - seen.is_right) for seen in noisy]
    by_snr += [(snr_db, answered_share * (enough - chance)) for snr_db in copies.drowned_snr_db]
    snr_db, shortfalls = np.array(sorted(by_snr)).T
    return float(min(snr_db[shortfalls.cumsum().argmax()], 0))


def _expected_accuracy(events: Sequence[Event], right: list[bool], by_time: bool) -> ExpectedAccuracy | None:
    if not right:
        return None
    if by_time:
        caveat = "optimistic: stretches of time were held out, and the rest of their recordings was not"
    elif not any(event.group for event in events):
        caveat = 'optimistic if several events come from one run or subject; give those the same "group"'
    elif not all(event.group for event in regrouped(events)):
        caveat = "optimistic: some events have no group, or their class has only one, so they were held out singly"
    else:
        caveat = None
    accuracy = float(np.mean(right))
    return ExpectedAccuracy(
        accuracy=accuracy,
        interval=interval(accuracy, len(right)),
        events=len(right),
        optimistic=caveat is not None,
        note=caveat or "measured on whole groups that were held out",
    )


def _false_alarms(calibration: HeldOutCalibration, healthy: list[Evidence]) -> ExpectedFalseAlarms | None:
    if not healthy:
        return None
    rate = _unknown_share(calibration, healthy)
    note = "measured on held-out groups or stretches of time; a load or a speed that was never recorded raises more"
    return ExpectedFalseAlarms(rate=rate, interval=interval(rate, len(healthy)), events=len(healthy), note=note)


def _drifts(learned: Uncalibrated, calibration: HeldOutCalibration, limits: Limits) -> bool:
    """Whether most of the latest healthy events would be unknown to a dictionary of the early ones."""
    dictionary = learned.dictionary
    is_healthy = [event.label == dictionary.normal_label for event in dictionary.events]
    later = [[event for event in fold if is_healthy[event]] for fold in held_out_folds(dictionary)[_EARLY_FOLDS:]]
    left_out = [event for fold in later for event in fold]
    if len(left_out) == sum(is_healthy) or not later or len(later[-1]) < _FEWEST_LATEST:
        return False
    early, latest, _ = learned.hold_out(left_out, later[-1][:_FEWEST_EVENTS])
    queries = [query for _, query in latest]
    evidence = Classifier(early, limits=limits).solve(queries, dictionary.model, _QUICKLY, Solved.evidence)
    return _unknown_share(calibration, evidence) > 0.5


def _unknown_share(calibration: HeldOutCalibration, evidence: list[Evidence]) -> float:
    rate = calibration.false_alarm_rate
    return float(np.mean([calibration.judge(own, rate).status == "unknown" for own in evidence]))
