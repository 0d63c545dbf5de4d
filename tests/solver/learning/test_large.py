"""Dictionaries with more events than their matrices may hold, and stopping work on them."""

import traceback

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver import Classifier, Event, LimitError, Recipe, fit
from solver.common.cancellation import cancellable
from solver.common.limits import Limits
from solver.common.sampling import in_proportion
from solver.curation.suspicion import suspicions
from tests.support.data import feature_events, knock_events, share_right


def ramps(counts, seed):
    random, shapes = np.random.default_rng(seed), {"up": (-1, 1), "down": (1, -1), "rare": (1, 1)}
    return [
        Event(signals={"x": np.linspace(*ends, 12) + random.normal(0, 0.3, 12)}, label=label)
        for (label, ends), count in zip(shapes.items(), counts, strict=True)
        for _ in range(count)
    ]


@pytest.mark.slow
def test_thousands_of_events_are_fused_in_bounded_matrices_and_a_rare_class_keeps_all_of_its_own():
    dictionary = fit(ramps([3000, 2000, 6], seed=0))
    classifier = Classifier(dictionary)
    assert share_right(classifier, ramps([20, 20, 20], seed=1)) == 1
    assert (len(dictionary.events), dictionary.class_sizes[2]) == (5006, 6)
    assert suspicions(dictionary).held_out_class[[1, 2999, 3001, 4999]].tolist() == [0, 0, 1, 1]
    assert max(array.size for entry in classifier.cache.values() for array in entry.values()) < 4 * 768**2 * 1.02


@given(sizes=st.lists(st.integers(1, 400), min_size=2, max_size=8), most=st.integers(8, 500))
def test_a_sample_has_every_class_and_keeps_their_order_of_size(sizes, most):
    classes = np.random.default_rng(0).permutation(np.repeat(np.arange(len(sizes)), sizes))
    chosen = in_proportion(classes, most)
    counts = np.bincount(classes[chosen], minlength=len(sizes))
    assert len(set(chosen)) == len(chosen)
    assert min(most, sum(sizes)) - len(sizes) <= len(chosen) <= most
    assert counts.min() >= 1
    assert (np.diff(counts[np.argsort(sizes)]) >= -1).all()


def test_a_kernel_model_uses_a_sample_of_the_atoms_that_fits_and_says_so():
    events, queries = feature_events(400, widths=(4,)), feature_events(widths=(4,), seed=1)
    limits = Limits(max_matrix_bytes=20_000_000)
    dictionary = fit(events, Recipe(scaling="standard"), limits)
    answers = Classifier(dictionary, limits=limits).classify(queries, explain=True)
    assert dictionary.model == "ms-kerjsr"
    assert [answer.label for answer in answers] == [query.label for query in queries]
    assert "all 2,400 atoms would be too large" in answers[0].warnings[0]
    assert events[answers[0].explanation.events[0].index].label == queries[0].label
    with pytest.raises(LimitError, match="MAX_MATRIX_BYTES"):
        Classifier(dictionary, limits=Limits(max_matrix_bytes=2_000_000)).classify(queries)


@pytest.mark.parametrize("step", ["extract", "fit_atoms", "noisy_copies", "fit_views", "score_views", "calibrate"])
def test_each_step_of_fitting_stops_at_the_deadline(step):
    def checkpoint():
        if step in (frame.f_code.co_name for frame, _ in traceback.walk_stack(None)):
            raise TimeoutError

    with cancellable(checkpoint), pytest.raises(TimeoutError):
        fit(knock_events())
