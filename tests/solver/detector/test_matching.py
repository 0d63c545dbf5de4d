from hypothesis import given
from hypothesis import strategies as st

from solver.detector.matching import FALSE_ALARM, HIT, UNJUDGED, Mark, merged, outcomes_of, without

INTERVALS = st.lists(st.tuples(st.integers(0, 40), st.integers(0, 12)).map(lambda at: (at[0], sum(at))), max_size=8)


def moments(intervals):
    return {moment for start, stop in intervals for moment in range(start, stop)}


@given(INTERVALS, INTERVALS)
def test_intervals_behave_like_sets_of_moments(some, others):
    left = without(some, others)
    assert moments(left) == moments(some) - moments(others)
    assert left == merged(left)


@given(INTERVALS, st.tuples(st.integers(0, 40), st.integers(1, 30)), INTERVALS)
def test_a_hit_shares_three_tenths_of_the_judged_union(marked, found, unjudged):
    marked, event = [mark for mark in marked if mark[0] < mark[1]], (found[0], sum(found))
    judged = moments([event]) - (moments(unjudged) - moments(marked))
    is_hit = any(10 * len(judged & moments([mark])) >= 3 * len(judged | moments([mark])) for mark in marked)
    expected = HIT if is_hit else FALSE_ALARM if 2 * len(judged) > found[1] else UNJUDGED
    assert outcomes_of([Mark(*event, "a")], [Mark(*mark, "a") for mark in marked], unjudged) == [expected]


def test_a_mark_is_hit_once_and_only_by_its_own_label():
    found = [Mark(0, 10, "b"), Mark(0, 5, "a"), Mark(5, 10, "a"), Mark(19, 40, "a")]
    assert outcomes_of(found, [Mark(0, 10, "a"), Mark(20, 22, "a")]) == [FALSE_ALARM, HIT, FALSE_ALARM, FALSE_ALARM]
