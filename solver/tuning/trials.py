"""The tasks of a search. Each fits everything inside one fold, and depends on nothing but its arguments."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.classify.classifier import Classifier
from solver.common.cancellation import cancellable, check_cancelled
from solver.common.errors import SparsefuseError
from solver.common.limits import Limits
from solver.events import stress
from solver.events.event import Event
from solver.learning.fitting import learn
from solver.learning.folds import Fold
from solver.problem.models import ROUGH
from solver.tuning.candidates import FrontEnd
from solver.tuning.options import TuneOptions


class _OutOfTimeError(Exception):
    pass


@dataclass(frozen=True)
class Study:
    """The inputs that all trials of a search share."""

    events: Sequence[Event]
    background: Sequence[Event]
    options: TuneOptions
    limits: Limits

    def held_out(self, fold: Fold) -> list[Event]:
        """Give the fold's held-out events. With a background, every event comes twice: clean, and under that noise."""
        events = [self.events[index] for index in fold.held_out]
        if not self.background:
            return events
        random = np.random.default_rng([self.options.seed, fold.held_out[0]])
        levels = random.uniform(min(self.options.snr_db), max(self.options.snr_db), len(events))
        pairs = zip(events, levels, strict=True)
        return events + [stress.interfere(event, self.background, snr_db, random) for event, snr_db in pairs]


class Trial(NamedTuple):
    """One task of a search: a front end to try on one fold, before the time `ends`."""

    front_end: FrontEnd
    fold: Fold
    ends: float
    must_answer: bool
    """Its first method runs to the end, however late it is."""


def run_trial(study: Study, trial: Trial) -> list[list[bool] | None]:
    """Fit the front end in one fold, and mark which held-out events each method gets right.

    A method gets None where it cannot be tried, or the time is up.
    """
    methods = trial.front_end.methods
    results: list[list[bool] | None] = [None] * len(methods)
    training = [study.events[index] for index in trial.fold.training]
    ends = math.inf if trial.must_answer else trial.ends

    def check_time() -> None:
        if time.time() > ends:
            raise _OutOfTimeError

    with suppress(_OutOfTimeError, SparsefuseError), cancellable(check_time):
        check_cancelled()
        dictionary = learn(training, trial.front_end.recipe, study.limits).dictionary
        classifier = Classifier(dictionary, limits=study.limits)
        events = study.held_out(trial.fold)
        queries = {}
        for index, method in enumerate(methods):
            if method.model not in queries:  # what is screened out depends on the model
                queries[method.model] = classifier.viewed(classifier.queries(events, method.model))
            with suppress(SparsefuseError):
                answers = classifier.answer(queries[method.model], method.model, method.params(dictionary).over(ROUGH))
                results[index] = [answer.label == event.label for answer, event in zip(answers, events, strict=True)]
            ends = trial.ends
    return results
