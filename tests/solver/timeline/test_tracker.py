"""Scans and streams work with any tracker, also one whose events overlap."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver.detection.source import Source
from solver.evaluation.timeline import report, score
from solver.events.buffer import SampleBuffer
from solver.events.recording import Recording
from solver.timeline.listening import Listener
from solver.timeline.options import ScanOptions
from solver.timeline.scanning import scan
from solver.timeline.stretches import Stretch, timeline_of
from solver.timeline.tracker import ResumePoint, Update
from tests.support.data import RATE
from tests.support.scenes import as_event

SILENCE = as_event(np.zeros((3, 5 * RATE)))
HUM = Stretch(1 * RATE, 4 * RATE, "hum", "ok", 1, 0.6)
WHINE_WITHIN_IT = Stretch(2 * RATE, 3 * RATE, "whine", "ok", 1, 0.9)


class OverlappingTracker:
    method, going_on = "detector", ()
    mode, delay, is_in_burst, resume_point = "bursts", 0, False, ResumePoint()

    def __init__(self, classify, source, options, live_from=None):
        self.buffer = SampleBuffer(source.samples_per_tick)

    def windows_in(self, ticks):
        return 0

    def push(self, signals):
        self.buffer.append(signals)
        yield Update([], [WHINE_WITHIN_IT])

    def finish(self):
        yield Update([], [HUM])


@pytest.fixture
def overlapping(monkeypatch):
    for user in ("scanning", "listening"):
        monkeypatch.setattr(f"solver.timeline.{user}.open_tracker", OverlappingTracker)


def spans(stretches):
    return [(stretch.start, stretch.end, stretch.label) for stretch in stretches]


@pytest.mark.usefixtures("overlapping")
def test_a_scan_keeps_overlapping_events_whole_and_its_timeline_a_partition(tones):
    found = scan(tones, Recording(SILENCE))
    assert spans(found.events) == [(1, 4, "hum"), (2, 3, "whine")]
    assert spans(found.timeline) == [(0, 1, None), (1, 2, "hum"), (2, 3, "whine"), (3, 4, "hum"), (4, 5, None)]


@pytest.mark.usefixtures("overlapping")
def test_an_event_that_another_interrupts_is_scored_once(tones):
    truth = [Stretch(1, 4, "hum", "ok"), Stretch(2, 3, "whine", "ok")]
    figures = report([score(scan(tones, Recording(SILENCE)), truth, [], judges_unmarked=True)])
    assert (figures["hits"], figures["false_alarms"]) == (2, 0)


@pytest.mark.usefixtures("overlapping")
def test_a_stream_reports_overlapping_events_as_they_end(tones):
    listener = Listener(tones.classify, Source.of(tones.dictionary, SILENCE), ScanOptions(), ResumePoint())
    updates = [*listener.push(SILENCE.channels), *listener.finish()]
    assert spans(event for update in updates for event in update.events) == [(2, 3, "whine"), (1, 4, "hum")]


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(1, 10)), max_size=8))
def test_each_moment_of_a_timeline_goes_to_the_most_probable_event(placed):
    events = [Stretch(start, start + size, str(n), "ok", 1, (n + 1) / 10) for n, (start, size) in enumerate(placed)]
    timeline = timeline_of(events, 30)
    assert all(before.label != after.label for before, after in pairwise(timeline))
    painted = [None] * 30
    for event in events:
        painted[event.start : event.end] = [event.label] * (event.end - event.start)
    assert [stretch.label for stretch in timeline for _ in range(stretch.start, stretch.end)] == painted
