"""A query that is cut more loosely than the training events."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from solver import Classifier, Event, InvalidInputError, Recipe, fit
from solver.common.limits import Limits
from solver.learning.extension import extend
from tests.support.data import CLASSES, RATE, knock, tone
from tests.support.scenes import as_event, knock_clips, somewhere


def answer_to(classifier, rows, rate=RATE, **options):
    return classifier.classify([as_event(rows, rate)], **options)[0]


def test_a_burst_is_named_and_placed_wherever_it_lies(knocks):
    @given(label=st.sampled_from(CLASSES), start=st.integers(0, 2400), seed=st.integers(0, 99))
    def check(label, start, seed):
        answer = answer_to(knocks, somewhere({start: knock(label, np.random.default_rng(seed))}))
        assert (answer.label, answer.location.unit) == (label, "seconds")
        assert answer.location.start == pytest.approx(start / RATE, abs=0.05)
        assert 0.05 < answer.location.end - answer.location.start < 0.55

    check()


def test_a_short_burst_that_starts_late_is_found_in_a_clip_no_longer_than_some_training_events():
    random = np.random.default_rng(0)
    lengths = (250, 280, 300, 320, 900, 1000)
    classifier = Classifier(fit([as_event(knock(label, random, n), label=label) for label in CLASSES for n in lengths]))
    for label in CLASSES:
        late = answer_to(classifier, somewhere({600: knock(label, random, 300)}, samples=900))
        assert (late.label, round(late.location.start, 1)) == (label, 0.6)
        assert answer_to(classifier, knock(label, random, 900)).location is None


@pytest.mark.parametrize("start", [0, 700, 2400])
def test_a_state_is_taken_from_between_silences(tones, start):
    answer = answer_to(tones, somewhere({start: tone("buzz", np.random.default_rng(0), 600)}))
    assert (answer.label, answer.status) == ("buzz", "ok")
    assert (answer.location.start, answer.location.end) == pytest.approx((start / RATE, start / RATE + 0.6), abs=0.05)


def test_what_is_cut_like_the_training_events_or_fills_its_recording_is_taken_whole(knocks, tones):
    random = np.random.default_rng(0)
    for classifier, rows in ((knocks, knock("hum", random)), (tones, tone("hum", random, 3000))):
        answer = answer_to(classifier, rows)
        assert (answer.location, answer.warnings) == (None, [])
        assert answer.residuals == answer_to(classifier, rows, locate=False).residuals
    assert answer_to(knocks, somewhere({900: knock("hum", random)}), locate=False).location is None


def test_the_strongest_known_event_counts_and_the_others_are_mentioned(knocks):
    random = np.random.default_rng(0)
    thump = 5 * random.normal(size=(2, 300)) * np.exp(-np.arange(300) / 60)
    rows = somewhere({300: thump, 1300: 0.6 * knock("hum", random), 2300: 1.5 * knock("whine", random)})
    answer = answer_to(knocks, rows)
    assert (answer.label, answer.status, round(answer.location.start, 1)) == ("whine", "ok", 2.3)
    assert "several events" in " ".join(answer.warnings)


def test_a_recording_of_nothing_is_not_ok(knocks):
    answer = answer_to(knocks, somewhere({}))
    assert answer.status != "ok"
    assert "no event stands out" in " ".join(answer.warnings)


def test_another_rate_a_single_front_end_and_an_omitted_channel(knocks):
    rows = somewhere({1500: knock("buzz", np.random.default_rng(0))})
    spoilt = rows.copy()
    spoilt[1, 200:400] = 50 * np.random.default_rng(1).normal(size=200)
    for answer in (
        answer_to(knocks, resample_poly(rows, 4, 1, axis=1), 4 * RATE),
        answer_to(Classifier(fit(knock_clips(), Recipe(features="spectrum"))), rows),
        answer_to(knocks, spoilt, omit=["right"]),
    ):
        assert (answer.label, round(answer.location.start, 1)) == ("buzz", 1.5)


def test_a_batch_keeps_its_order_and_names_a_bad_event_by_its_place(knocks):
    random = np.random.default_rng(0)
    loose = [as_event(somewhere({800: knock(label, random)})) for label in CLASSES]
    batch = [loose[0], as_event(knock("whine", random)), *loose[1:]]
    assert [answer.label for answer in knocks.classify(batch)] == ["hum", "whine", "buzz", "whine"]
    with pytest.raises(InvalidInputError, match="event 4: unknown sensor"):
        knocks.classify([*batch, Event(signals={"roof": np.ones(3000)})])


def test_adding_a_loose_clip_is_warned_of(knocks):
    loose = as_event(somewhere({800: knock("hum", np.random.default_rng(0))}), label="hum")
    assert "added whole" in " ".join(extend(knocks.dictionary, [loose], Limits()).warnings)
