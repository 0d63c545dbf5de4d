import numpy as np
import pytest
from sklearn.kernel_ridge import KernelRidge

from solver import Recipe, fit
from solver.curation.suspicion import NO_CLASS, suspicions
from solver.events.labels import class_indices
from solver.learning.weighting import held_out_scores
from tests.support.data import CLASSES, feature_events, knock_events, signal_events


@pytest.mark.parametrize("rank", [4, 15])
def test_held_out_scores_are_those_of_fitting_again_without_each_group(rank):
    random = np.random.default_rng(rank)
    rows, groups = random.normal(size=(15, rank)), random.integers(0, 7, 15)
    targets, kernel = np.eye(3)[random.integers(0, 3, 15)], rows @ rows.T

    def refitted(ridge):
        scores = np.empty_like(targets)
        for out in (groups == group for group in set(groups)):
            model = KernelRidge(alpha=ridge, kernel="precomputed").fit(kernel[~out][:, ~out], targets[~out])
            scores[out] = model.predict(kernel[out][:, ~out])
        return scores

    best = min(map(refitted, (0.001, 0.01, 0.05, 0.2, 1.0)), key=lambda scores: np.sum((scores - targets) ** 2))
    vectors, roots, _ = np.linalg.svd(rows, full_matrices=False)
    np.testing.assert_allclose(held_out_scores(roots**2, vectors, targets, groups), best, atol=1e-8)


@pytest.mark.parametrize(
    ("events", "recipe"),
    [
        (knock_events(12), None),
        (signal_events(12), Recipe(features="spectrum")),
        (feature_events(12), None),
        (feature_events(140), Recipe(defaults={"model": "kernel-ridge"})),
    ],
    ids=["views", "one front end", "ready features", "more atoms than landmarks"],
)
def test_planted_labels_are_the_most_suspect_and_are_taken_for_what_they_are(events, recipe):
    planted = {4: "whine", 9: "buzz", 20: "hum"}
    dictionary = fit([event.replace(label=planted.get(at, event.label)) for at, event in enumerate(events)], recipe)
    found = suspicions(dictionary)
    assert set(np.argsort(-found.suspicion)[:3]) == planted.keys()
    assert [dictionary.classes[found.held_out_class[at]] for at in planted] == [CLASSES[at % 3] for at in planted]
    assert np.array_equal(found.suspicion > 0.5, found.held_out_class != class_indices(dictionary.events))


def test_the_only_event_of_a_class_is_not_judged():
    events = feature_events(3)
    found = suspicions(fit([*events[:-1], events[-1].replace(label="lone")]))
    assert (found.suspicion[-1], found.held_out_class[-1]) == (0, NO_CLASS)
    assert NO_CLASS not in found.held_out_class[:-1]
