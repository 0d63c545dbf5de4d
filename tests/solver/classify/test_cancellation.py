import threading
from dataclasses import replace

import pytest

from solver.common.cancellation import cancellable, check_cancelled
from tests.support.data import signal_events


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


def test_enclosing_checks_still_apply_and_none_outlasts_its_block():
    asked = []
    with cancellable(lambda: asked.append("outer")):
        with cancellable(lambda: asked.append("inner")):
            check_cancelled()
        check_cancelled()
    check_cancelled()
    assert asked == ["outer", "inner", "outer"]
