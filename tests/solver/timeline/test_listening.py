import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver import Classifier, fit
from solver.detection.source import Source
from solver.events.recording import Recording
from solver.timeline.listening import Listener
from solver.timeline.options import ScanOptions
from solver.timeline.scanning import scan
from solver.timeline.tracker import ResumePoint
from tests.support.data import RATE, signal_events
from tests.support.scenes import as_event, assert_found, humming, knock_clips, knocking

WINDOW_SECONDS = 0.256


class Scene:
    def __init__(self, clips, rows, truth):
        self.classifier, self.rows, self.truth = Classifier(fit(clips)), rows, truth
        self.events = self.heard([10**6])[0]

    def listener(self, resume_point=None):
        source = Source.of(self.classifier.dictionary, as_event(self.rows))
        return Listener(self.classifier.classify, source, ScanOptions(), resume_point or ResumePoint())

    def heard(self, sizes, rows=None, listener=None, ends=True):
        """The events, the seconds heard when each came, and every `now`."""
        rows, listener = self.rows if rows is None else rows, listener or self.listener()
        news, start = [], 0
        while start < rows.shape[1]:
            stop = start + sizes[start % len(sizes)]
            news += [(stop / RATE, one) for one in listener.push(as_event(rows[:, start:stop]).channels)]
            start = stop
        news += [(rows.shape[1] / RATE, one) for one in (listener.finish() if ends else ())]
        timed = [(event, time) for time, one in news for event in one.events]
        return [event for event, _ in timed], [time for _, time in timed], [one.now for _, one in news if one.now]


@pytest.fixture(scope="module")
def bursts():
    return Scene(knock_clips(), *knocking(5))


@pytest.fixture(scope="module")
def states():
    return Scene(signal_events(8), *humming(seconds=1))


@pytest.fixture(scope="module", params=["bursts", "states"])
def scene(request):
    return request.getfixturevalue(request.param)


@settings(max_examples=5)
@given(st.lists(st.integers(3, 3000), min_size=1, max_size=5))
def test_the_events_are_the_same_whatever_the_chunks(scene, sizes):
    assert scene.heard(sizes)[0] == scene.events


def test_the_events_are_those_of_a_scan(scene):
    assert_found(scene.events, scene.truth, slack=0.14)
    scanned = scan(scene.classifier, Recording(as_event(scene.rows))).events
    assert_found(scene.events, [(event.start, event.end, event.label) for event in scanned], slack=0.05)


def test_an_event_comes_within_the_stated_delay(scene):
    events, times, _ = scene.heard([10])
    listener = scene.listener()
    promised = 0.5 if listener.tracker.mode == "bursts" else 2 * WINDOW_SECONDS
    assert max(time - event.end for event, time in zip(events, times, strict=True)) <= listener.delay + 0.02 <= promised
    assert max(time - end for (_, end, _), time in zip(scene.truth, times, strict=True)) <= promised


@pytest.mark.parametrize("share", [0.3, 0.55, 0.8])
def test_another_listener_carries_on_from_a_bookmark(scene, share):
    first = scene.listener()
    before = scene.heard([100], scene.rows[:, : int(share * scene.rows.shape[1])], first, ends=False)[0]
    resume_point = first.tracker.resume_point
    after = scene.heard([700], scene.rows[:, resume_point.start :], scene.listener(resume_point))[0]
    assert before + after == scene.events


def test_memory_does_not_grow(scene):
    listener, hiss = scene.listener(), 0.001 * np.random.default_rng(0).normal(size=(len(scene.rows), 60 * RATE))
    scene.heard([500], np.hstack([scene.rows, hiss]), listener, ends=False)
    assert listener.tracker.buffer.held < 2 * RATE * len(scene.rows)


def test_a_channel_is_named_when_it_fails_and_when_it_recovers(scene):
    rows = scene.rows.copy()
    rows[1, 1200:2900] = 0
    changes = [now for now in scene.heard([10**6], rows)[2] if now.failed or now.recovered]
    assert [(now.failed, now.recovered) for now in changes] == [(["right"], []), ([], ["right"])]
    assert 1.2 < changes[0].until < 2.6
    assert 2.9 < changes[1].until < 3.9
    assert list(changes[0].sensors_dropped) == ["right"]


def test_now_says_what_is_going_on(bursts, states):
    assert {"burst", "background"} <= {now.status for now in bursts.heard([50])[2]}
    labels = [now.label for now in states.heard([50])[2] if now.status != "listening"]
    assert list(dict.fromkeys(labels)) == ["hum", "buzz", "whine", None]
