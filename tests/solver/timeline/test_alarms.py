import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver import Classifier, fit
from solver.detection.source import Source
from solver.events.recording import Recording
from solver.timeline.alarms import Alarm
from solver.timeline.listening import Listener
from solver.timeline.options import ScanOptions
from solver.timeline.scanning import scan
from solver.timeline.stretches import Stretch
from solver.timeline.tracker import ResumePoint
from tests.support.machines import RATE, as_event, history

FINE, BAD = 0.8, 2.0


def decided(deviations, labels=None):
    alarm, windows = Alarm("normal", weight=1), []
    for at, deviation in enumerate(deviations):
        label, status = labels[at] if labels else "normal", "unknown" if deviation > 1 else "ok"
        windows += alarm.add(Stretch(at, at + 1, label, status, 1, deviation=deviation))
    return windows + alarm.finish()


def alarms_in(deviations):
    is_on = [window.status == "unknown" for window in decided(deviations)]
    return np.flatnonzero(np.diff([0, *is_on, 0])).reshape(-1, 2).tolist()


@pytest.mark.parametrize(
    ("deviations", "alarms"),
    [
        ([FINE] * 10 + [BAD] * 30 + [FINE] * 30, [[10, 40]]),
        ([FINE] * 10 + [50] * 2 + [FINE] * 30, []),
        ([FINE] * 10 + [BAD] * 9 + [FINE] * 9 + [BAD] * 9 + [FINE] * 5, [[10, 37]]),
        ([FINE] * 10 + ([BAD] * 2 + [FINE] * 4) * 8 + [FINE] * 30, [[10, 54]]),
        ([FINE] * 10 + [1.03] * 40, [[10, 50]]),
        ([BAD] * 2, [[0, 2]]),
        ([FINE] * 10 + [1.02], []),
    ],
    ids=["lasting", "one knock", "a lull", "knocking", "slight", "a snapshot", "a last blip"],
)
def test_an_alarm_is_dated_to_what_raised_it(deviations, alarms):
    assert alarms_in(deviations) == alarms


def test_a_deviation_that_hovers_about_the_threshold_does_not_flap():
    deviations = np.exp(np.random.default_rng(0).normal(0, 0.03, 2000))
    assert np.count_nonzero(np.diff(deviations > 1)) > 900
    assert len(alarms_in(deviations)) <= 3


def test_a_knock_is_not_taken_for_the_fault_that_it_is_nearest_to():
    windows = decided([FINE] * 5 + [BAD] * 2 + [FINE] * 20, ["normal"] * 5 + ["crack"] * 2 + ["normal"] * 20)
    assert {(window.label, window.status) for window in windows} == {("normal", "ok")}


@given(st.lists(st.sampled_from([0.5, 0.97, 1.0, 1.02, 1.1, 3]), max_size=300))
def test_every_window_is_decided_once_and_in_order(deviations):
    assert [(window.start, window.deviation) for window in decided(deviations)] == list(enumerate(deviations))


@pytest.fixture(scope="module")
def classifier():
    return Classifier(fit([as_event(history((12, 0), seed=0))]))


@pytest.fixture(scope="module")
def rows():
    return history((5, 0), (6, 0.8), (7, 0))


def times(events):
    return [(event.start, event.end, event.status) for event in events]


@pytest.mark.parametrize("options", [{}, {"overlap": 0}, {"overlap": 0.75}, {"background_label": "normal"}])
def test_a_scan_has_one_alarm_and_the_trend(classifier, rows, options):
    found = scan(classifier, Recording(as_event(rows)), ScanOptions(**options))
    before, alarm, after = found.events
    assert [before.status, alarm.status, after.status] == ["ok", "unknown", "ok"]
    assert (alarm.start, alarm.end) == pytest.approx((5, 11), abs=0.45)
    assert max(before.deviation, after.deviation) < 1 < alarm.deviation
    at, deviations = np.array([found.trend.times, found.trend.deviations])
    assert deviations[(at > 5.6) & (at < 10.6)].min() > 1 > np.median(deviations[at < 4.5])


def test_a_machine_that_goes_quiet_raises_an_alarm_and_dead_sensors_give_no_evidence(classifier):
    rows = history((14, 0))
    rows[:, 4 * RATE : 8 * RATE] *= 0.01
    rows[:, 11 * RATE :] = 0
    statuses = [event.status for event in scan(classifier, Recording(as_event(rows))).timeline]
    assert (statuses[:3], statuses[-1]) == (["ok", "unknown", "ok"], "no_evidence")


@pytest.mark.parametrize("broken_at", [3, 5.4, 9, 12.5])
def test_a_stream_finds_what_a_scan_does_wherever_it_breaks(classifier, rows, broken_at):
    source, cut = Source.of(classifier.dictionary, as_event(rows)), int(broken_at * RATE)
    first = Listener(classifier.classify, source, ScanOptions(), ResumePoint())
    updates = list(first.push(as_event(rows[:, :cut]).channels))
    assert (first.now().deviation > 1) == (5 < broken_at < 11)
    point = first.tracker.resume_point
    second = Listener(classifier.classify, source, ScanOptions(), point)
    updates += [*second.push(as_event(rows[:, point.start :]).channels), *second.finish()]
    heard = [event for update in updates for event in update.events]
    assert times(heard) == times(scan(classifier, Recording(as_event(rows))).events)
    assert [event.status for update in updates for event in update.started].count("unknown") == 1
