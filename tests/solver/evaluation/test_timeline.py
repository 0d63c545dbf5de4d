import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import accuracy_score, f1_score

from solver.evaluation.timeline import report, score
from solver.timeline.scanning import Scan
from solver.timeline.stretches import Stretch


def stretch(start, end, label):
    return Stretch(start, end, label, "ok") if label else Stretch(start, end)


def scan_of(timeline):
    return Scan(None, "seconds", "bursts", timeline, [one for one in timeline if one.is_event], [])


def test_hits_misses_and_false_alarms():
    truth = [stretch(10, 20, "a"), stretch(30, 40, "a"), stretch(50, 60, "b"), stretch(70, 80, "b")]
    timeline = [stretch(9, 41, "a"), stretch(50, 60, "a"), stretch(70, 74, "b"), stretch(76, 80, "b")]
    timeline += [Stretch(90, 95, "a", "unknown"), stretch(100, 110, "b"), stretch(1850, 1860, "b")]
    figures = report([score(scan_of(timeline), truth, [stretch(1800, 1900, "0")], judges_unmarked=True)])
    assert (figures["events"], figures["hits"], figures["false_alarms"]) == (4, 2, 3)
    assert figures["event_f1"] == pytest.approx(4 / 9)
    assert figures["false_alarms_per_hour"] == pytest.approx(3 * 3600 / 1800)
    assert report([score(scan_of(timeline), truth, [], judges_unmarked=False)])["false_alarms"] == 2


@given(st.lists(st.tuples(st.sampled_from(["a", "b", ""]), st.sampled_from(["a", "b", "c", ""])), min_size=1))
def test_the_figures_by_time_are_those_of_scikit_learn(seconds):
    true, found = np.array(seconds).T
    truth, timeline = ([stretch(at, at + 1, label) for at, label in enumerate(row)] for row in (true, found))
    figures = report([score(scan_of(timeline), truth, [], judges_unmarked=True)])
    assert figures["accuracy_by_time"] == pytest.approx(accuracy_score(true, found))
    assert figures["macro_f1_by_time"] == pytest.approx(f1_score(true, found, labels=np.unique(true), average="macro"))


def test_an_event_that_merely_touches_a_mark_is_a_false_alarm():
    timeline = [stretch(0, 18, None), stretch(18, 60, "a")]
    figures = report([score(scan_of(timeline), [stretch(10, 20, "a")], [], judges_unmarked=True)])
    assert (figures["hits"], figures["precision"], figures["classes"]["a"]["false_alarms_per_hour"]) == (0, 0, 60)


def test_the_curve_counts_each_event_from_its_own_sensitivity_on():
    events = [Stretch(at, at + 5, "a", "ok", 1, 0.5, level) for at, level in ((0, 0.2), (10, 0.45), (20, 0.8), (30, 1))]
    scan = Scan(None, "seconds", "bursts", [stretch(0, 3600, None)], events, [], method="detector")
    figures = report([score(scan, [stretch(0, 5, "a"), stretch(20, 25, "a")], [], judges_unmarked=True)])
    assert (figures["precision"], figures["recall"], figures["false_alarms_per_hour"]) == (0.5, 0.5, 1)
    curve = {point["sensitivity"]: (point["hits"], point["classes"]["a"]["false_alarms"]) for point in figures["curve"]}
    assert [curve[level] for level in (0, 0.2, 0.5, 0.8, 1)] == [(0, 0), (1, 0), (1, 1), (2, 1), (2, 2)]
