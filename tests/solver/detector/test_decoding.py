import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d

from solver.detector.decoding import CandidateFinder, Decoder

DECODER = Decoder(lengths={0: 8, 1: 20}, smoothing=0.125, split=0.3, uses_level=False)


def scores_of(goes_on, starts=(), frames=120):
    scores = np.zeros((frames, 2, 2))
    for lane, start, stop, height in goes_on:
        scores[start:stop, 0, lane] = height
    for lane, frame in starts:
        scores[frame, 1, lane] = 0.8
    return scores


def found(scores, decoder=DECODER):
    return [(*one[:3], round(one.peak, 2)) for one in CandidateFinder(decoder).push(scores, is_last=True)]


def test_events_may_overlap_and_a_weak_one_is_as_long_as_a_strong_one():
    scores = scores_of([(0, 10, 18, 0.9), (1, 12, 40, 0.9), (0, 60, 68, 0.1), (0, 110, 120, 0.7)])
    assert found(scores) == [(0, 10, 18, 0.9), (1, 12, 40, 0.9), (0, 60, 68, 0.1), (0, 110, 120, 0.7)]


def test_a_start_cuts_events_that_abut_but_leaves_no_sliver():
    scores = scores_of([(0, 10, 34, 0.9)], [(0, 10), (0, 18), (0, 26), (0, 33)])
    assert [one[1:3] for one in found(scores)] == [(10, 18), (18, 26), (26, 34)]
    assert [one[1:3] for one in found(scores, DECODER.model_copy(update={"split": None}))] == [(10, 34)]


def test_a_blip_is_less_sure_than_an_event_of_the_usual_length():
    assert [one[3] for one in found(scores_of([(0, 10, 11, 1), (0, 50, 58, 1)]))] == [0.25, 1]


@given(st.integers(0, 99), st.lists(st.integers(0, 300), max_size=8).map(sorted), st.integers(60, 300))
def test_candidates_do_not_depend_on_the_blocks_or_on_a_resume(seed, cuts, broken_at):
    noise = np.random.default_rng(seed).normal(size=(300, 2, 2))
    scores = 1 / (1 + np.exp(-12 * gaussian_filter1d(noise, 3, axis=0)))
    whole = found(scores)
    assert len(whole) > 5

    finder = CandidateFinder(DECODER)
    candidates = [one for block in np.split(scores[:broken_at], cuts) for one in finder.push(block, is_last=False)]
    first = finder.settled - finder.before
    resumed = CandidateFinder(DECODER, first, finder.settled, tuple(finder.ongoing.values()))
    candidates += resumed.push(scores[first:], is_last=True)
    assert [(*one[:3], round(one.peak, 2)) for one in candidates] == whole


def test_the_usual_sensitivity_is_the_threshold_and_surer_events_need_less():
    decoder = DECODER.model_copy(update={"threshold": 0.7})
    needed = [decoder.least_sensitivity(peak) for peak in (0.03, 0.3, 0.7, 0.9, 1)]
    assert needed == sorted(set(needed), reverse=True)
    assert needed[::2] == pytest.approx([1, 0.5, 0])
