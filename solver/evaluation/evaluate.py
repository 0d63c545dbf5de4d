"""Evaluate a dictionary, by cross-validation or on a test set."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from solver.classify.queries import prepare
from solver.common.errors import InvalidInputError, distinct, quote_all
from solver.common.limits import Limits
from solver.dictionary.dictionary import Dictionary
from solver.evaluation import timeline
from solver.evaluation.options import EvaluateOptions
from solver.evaluation.report import Report
from solver.evaluation.running import Progress, Runner, ignore_progress, run_here
from solver.evaluation.tasks import Predictions, Study, evaluate_fold
from solver.events.duplicates import content_of
from solver.events.event import Event
from solver.events.labels import check_class_count
from solver.events.recording import Recording
from solver.learning.cost import seconds_an_event
from solver.learning.folds import Fold, check_several_classes, make_folds
from solver.problem.models import MODELS

_TEST_CHUNK = 100
_COMPARISON_SECONDS = 40
_FEWEST_COMPARED = 30


def plan(
    dictionary: Dictionary, options: EvaluateOptions, test: Sequence[Event], limits: Limits
) -> tuple[list[Fold], list[str]]:
    """Make the folds, and warnings. Whatever is wrong with the request is raised here, before any long work."""
    check_several_classes(dictionary.events)
    for names in options.sensor_sets:
        dictionary.channels_of(names)
    if not test:
        return make_folds(dictionary.events, options.folds, options.seed)
    if any(event.label is None for event in test):
        raise InvalidInputError('every event of a test set needs a "label"')
    check_class_count(test, limits)
    prepare(dictionary, test[:1], limits)
    order = np.random.default_rng(options.seed).permutation(len(test)).tolist()
    return [Fold([], order[first : first + _TEST_CHUNK]) for first in range(0, len(test), _TEST_CHUNK)], []


def leakage_warnings(dictionary: Dictionary, test: Sequence[Event]) -> list[str]:
    """Warn if test events are among the training events."""
    known = set(map(content_of, dictionary.events))
    seen = sum(content_of(event) in known for event in test)
    return [f"the dictionary has {seen} of the {len(test)} test events, so the accuracy is too high"] if seen else []


def _foreign_class_warnings(dictionary: Dictionary, test: Sequence[Event]) -> list[str]:
    labels = [str(event.label) for event in test if event.label not in dictionary.classes]
    if not labels:
        return []
    return [
        f"{len(labels)} of the {len(test)} test events count as wrong whatever the answer, since the dictionary has "
        f"no class {quote_all(distinct(labels))}; its classes are {quote_all(dictionary.classes)}"
    ]


def _background_warnings(dictionary: Dictionary, background: Sequence[Event]) -> list[str]:
    has_mono_noise = any(event.is_raw and len(event.channels) == 1 for event in background)
    if not (has_mono_noise and dictionary.fusion and len(dictionary.features) > 1):
        return []
    return [
        "a background of one channel reaches all channels alike, and is easier to take out than real interference; "
        "record it with your own sensors"
    ]


def evaluate(
    dictionary: Dictionary,
    options: EvaluateOptions,
    test: Sequence[Event] = (),
    background: Sequence[Event] = (),
    limits: Limits | None = None,
    runner: Runner = run_here,
    progress: Progress = ignore_progress,
    recordings: Sequence[Recording] = (),
) -> dict[str, Any]:
    """Measure a dictionary on the `test` events, or without any by cross-validation, and return the report.

    `recordings` are the labelled long ones that the `test` events were cut from. They are scanned too.
    """
    limits, pause = limits or Limits(), options.background_in(dictionary)
    places = [place for place, event in enumerate(test) if not is_pause(dictionary, pause, event)]
    test = [test[place] for place in places]
    folds, warnings = plan(dictionary, options, test, limits)
    if test:
        warnings += [*_foreign_class_warnings(dictionary, test), *leakage_warnings(dictionary, test)]
    elif recordings:
        warnings.append("the recordings hold no event, so only the figures of their scans are about them")
    warnings += _background_warnings(dictionary, background)
    sensor_sets = _sensor_sets(dictionary, options)
    compared_events = options.compare_events or _affordable_events(dictionary, sensor_sets)
    all_channels_at_each_snr = [list(dictionary.features)] * len(options.snr_db)
    under_noise = options.compare_events or _affordable_events(dictionary, all_channels_at_each_snr)
    study = Study(dictionary, test, background, options, limits, sensor_sets, compared_events, under_noise)
    by_condition: Predictions = defaultdict(list)
    tasks = len(folds) + len(recordings)
    for done, found in enumerate(runner(evaluate_fold, study, folds), 1):
        for condition, predictions in found.items():
            by_condition[condition] += predictions
        progress(done / tasks, "evaluating")
    tallies = []
    for tally in runner(timeline.tally, (dictionary, options, limits), recordings):
        tallies.append(tally)
        progress((len(folds) + len(tallies)) / tasks, "scanning")
    by_time = timeline.report(tallies, options.sensitivity) if tallies else None
    expected = dictionary.expected_detection and dictionary.expected_detection.model_dump()
    return Report(study, by_condition, places or range(len(dictionary.events))).as_dict(folds, warnings) | {
        "timeline": by_time,
        "expected_detection": expected,
    }


def is_pause(dictionary: Dictionary, label: str | None, event: Event) -> bool:
    """Whether this is a span with the background's `label`, unless the dictionary has learned that as a state."""
    is_a_state = label in dictionary.classes and dictionary.mode == "states"
    return event.is_span and event.label == label and not is_a_state


def _sensor_sets(dictionary: Dictionary, options: EvaluateOptions) -> list[list[str]]:
    """List the sets of sensors to compare, with all sensors last.

    Where all channels are one sensor, they are told apart all the same.
    """
    # A model that is not sparse is always reported beside the best one that is.
    if not options.compare and MODELS[options.model or dictionary.model].sparse:
        return []
    singles = list(dictionary.sensors if len(dictionary.sensors) > 1 else dictionary.features)
    alone = [[name] for name in singles] if options.compare and len(singles) > 1 else []
    return [*alone, *options.sensor_sets, singles]


def _affordable_events(dictionary: Dictionary, sensor_sets: list[list[str]]) -> int:
    channel_sets = list(map(dictionary.channels_of, sensor_sets))
    seconds = sum(seconds_an_event(dictionary, model, channels) for model in MODELS for channels in channel_sets)
    return max(_FEWEST_COMPARED, int(_COMPARISON_SECONDS / (seconds or 1)))
