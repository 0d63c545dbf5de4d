import threading
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

from solver.common.cancellation import cancellable, check_cancelled
from solver.events.recording import Recording
from solver.timeline.scanning import scan
from tests.support.data import signal_events
from tests.support.scenes import as_event


def stop_on_other_threads():
    starter = threading.current_thread()

    def check():
        if threading.current_thread() is not starter:
            raise TimeoutError

    return check


def test_the_threads_of_a_batch_are_cancelled_with_it(tones):
    with cancellable(stop_on_other_threads()), pytest.raises(TimeoutError):
        replace(tones, threads=2).classify(signal_events(2))


def test_a_classifiers_own_checkpoint_cancels_too(tones):
    with pytest.raises(TimeoutError):
        replace(tones, checkpoint=stop_on_other_threads(), threads=2).classify(signal_events(2))


@pytest.mark.parametrize(
    "work",
    [
        lambda classifier: classifier.queries(signal_events(1)),
        lambda classifier: scan(classifier, Recording(as_event(np.zeros((3, 5000))))),
    ],
    ids=["screening", "a silent scan"],
)
def test_the_checkpoint_stops_work_that_solves_nothing(tones, work):
    with pytest.raises(TimeoutError):
        work(replace(tones, checkpoint=Mock(side_effect=TimeoutError)))


def test_enclosing_checks_still_apply_and_none_outlasts_its_block():
    asked = []
    with cancellable(lambda: asked.append("outer")):
        with cancellable(lambda: asked.append("inner")):
            check_cancelled()
        check_cancelled()
    check_cancelled()
    assert asked == ["outer", "inner", "outer"]
