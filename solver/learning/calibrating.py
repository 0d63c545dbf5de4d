"""The last step of fitting: answer held-out events, settle the default model, and learn how sure it can be."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.classify.classifier import Classifier
from solver.classify.solved import Solved
from solver.common.deadline import check_deadline
from solver.common.errors import InvalidInputError, LimitError
from solver.common.limits import Limits
from solver.confidence.calibration import Calibration
from solver.confidence.evidence import Evidence, Observation
from solver.confidence.expectation import ExpectedAccuracy, can_show_a_lead, interval, leads_beyond_chance
from solver.confidence.novelty import USUAL_FALSE_ALARMS, fit_novelty
from solver.confidence.temperature import fit_temperature
from solver.dictionary.dictionary import Dictionary
from solver.events.event import Event
from solver.events.labels import class_indices
from solver.learning.cost import seconds_an_event
from solver.learning.folds import group_indices, make_folds, regrouped, with_every_class_left
from solver.learning.held_out import Asked, HeldOut
from solver.problem.models import ROUGH

_FOLDS = 5
# The held-out events are as many as take this long by the cost model, within these bounds.
_SECONDS = 8
_FEWEST_EVENTS, _MOST_EVENTS = 30, 300
# In each fold, a few sets of channels are each tried on a few events.
_CHANNEL_SETS, _EVENTS_A_SET = 3, 8
_NOISY_EVENTS = 30
_QUICKLY = ROUGH.model_copy(update={"engine": "auto"})
_RIVAL = "kernel-ridge"


class _Trial(NamedTuple):
    """One fold's events, and a classifier that has not seen them."""

    classifier: Classifier
    whole: Asked
    troubled: Asked
    """Some of them without some channels, or under noise."""


def calibrated(held_out: HeldOut, wholes: Sequence[Event], limits: Limits) -> Dictionary:
    """`wholes` are the user's events. Their groups count, not those that their windows were given."""
    dictionary, warnings = held_out.dictionary, []
    try:
        model, observations = _observations(held_out, limits)
    except (InvalidInputError, LimitError) as error:
        model, observations = dictionary.model, []
        warnings.append(f"the accuracy is unknowable, and probabilities and novelty are rough guesses: {error}")
    fusion, rate = dictionary.fusion, dictionary.recipe.false_alarm_rate
    scale = dictionary.scale(1, dictionary.features, fusion)
    usual_distance = (scale.atom_distance / scale.atom_norm) ** 2
    channel_weights = fusion.channel_weights if fusion else np.ones(len(dictionary.features))
    calibration = Calibration(
        temperature=fit_temperature(observations, channel_weights),
        novelty=fit_novelty([seen.evidence for seen in observations], len(dictionary.classes), usual_distance),
        false_alarm_rate=USUAL_FALSE_ALARMS if rate is None else rate,
        expected_accuracy=_expected_accuracy(wholes, _rightness(observations)),
    )
    return replace(dictionary, model=model, calibration=calibration, warnings=[*dictionary.warnings, *warnings])


def _observations(held_out: HeldOut, limits: Limits) -> tuple[str, list[Observation]]:
    """The default model, and its answers. It stays the sparse one unless ridge regression is clearly better."""
    dictionary = held_out.dictionary
    groups = group_indices(regrouped(dictionary.events))
    has_rival = _has_rival(dictionary, limits) and can_show_a_lead(groups)
    own: list[Observation] = []
    rivals: list[Observation] = []
    answered: list[int] = []
    for trial in _trials(held_out, limits):
        own += _observed(trial.classifier, dictionary.model, [*trial.whole, *trial.troubled])
        rivals += _observed(trial.classifier, _RIVAL, trial.whole) if has_rival else []
        answered += [event for event, _ in trial.whole]
    if not (rivals and leads_beyond_chance(_rightness(rivals), _rightness(own), groups[answered])):
        return dictionary.model, own
    for trial in _trials(held_out, limits):
        rivals += _observed(trial.classifier, _RIVAL, trial.troubled)
    return _RIVAL, rivals


def _trials(held_out: HeldOut, limits: Limits) -> Iterator[_Trial]:
    random, wanted = np.random.default_rng(0), _affordable_events(held_out.dictionary)
    for fold in _folds(held_out.dictionary.events):
        if wanted <= 0:
            return
        rest, events = held_out.without(fold), fold[:wanted]
        whole = held_out.queries(events, rest.fusion)
        troubled = _lacking_channels(whole, random)
        if rest.fusion and rest.fusion.under_noise:
            troubled += held_out.queries(events[:_NOISY_EVENTS], rest.fusion.under_noise, noisy=True)
        wanted -= len(events)
        yield _Trial(Classifier(rest, limits=limits, checkpoint=check_deadline), whole, troubled)


def _has_rival(dictionary: Dictionary, limits: Limits) -> bool:
    """Not where the user chose a model or its weights, nor where ridge regression would be slow or large."""
    fusion, defaults = dictionary.fusion, dictionary.recipe.defaults
    if fusion is None or defaults.model or defaults.params.given():
        return False
    atoms = len(dictionary.atom_event)
    return atoms == len(fusion.landmark_atoms) and limits.kernels_fit(len(fusion.kernels), atoms)


def _folds(events: Sequence[Event]) -> list[list[int]]:
    """The held-out events of each."""
    events = regrouped(events)
    try:
        folds, _ = make_folds(events, _FOLDS, seed=0)
    except InvalidInputError:
        raise InvalidInputError("no event can be held out until two classes have two events each") from None
    return [held for fold in folds if (held := with_every_class_left(events, fold).held_out)]


def _affordable_events(dictionary: Dictionary) -> int:
    return int(np.clip(_SECONDS / seconds_an_event(dictionary, dictionary.model), _FEWEST_EVENTS, _MOST_EVENTS))


def _lacking_channels(asked: Asked, random: np.random.Generator) -> Asked:
    channels = list(asked[0][1].features)
    narrowed: Asked = []
    for _ in range(_CHANNEL_SETS if len(channels) > 1 else 0):
        kept = [channels[index] for index in random.permutation(len(channels))[: random.integers(1, len(channels))]]
        some = [asked[index] for index in random.permutation(len(asked))[: min(_EVENTS_A_SET, 1 + len(asked) // 3)]]
        narrowed += [(event, query.only(kept)) for event, query in some]
    return narrowed


def _observed(classifier: Classifier, model: str, asked: Asked) -> list[Observation]:
    dictionary = classifier.dictionary
    found: list[Evidence] = classifier.solve([query for _, query in asked], model, _QUICKLY, Solved.evidence)
    truths = class_indices(dictionary.events)[[event for event, _ in asked]]
    return list(map(Observation, found, truths.tolist()))


def _rightness(observations: list[Observation]) -> list[bool]:
    return [seen.is_right for seen in observations if seen.evidence.is_usual]


def _expected_accuracy(events: Sequence[Event], right: list[bool]) -> ExpectedAccuracy | None:
    if not right:
        return None
    if not any(event.group for event in events):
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
