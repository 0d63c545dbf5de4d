import numpy as np
import pytest

from solver import Classifier, Event, Recipe, fit
from solver.problem.models import MODELS
from tests.support.data import feature_events, mapped


@pytest.mark.parametrize("model", MODELS)
def test_an_explanation_adds_up_and_points_to_the_event_that_was_copied(model):
    events = [event.replace(id=f"e{index}") for index, event in enumerate(feature_events(4, (8, 5, 12), spread=1))]
    (answer,) = Classifier(fit(events)).classify([events[4]], model, explain=True)
    why = answer.explanation
    assert (why.events[0].id, why.events[0].label) == ("e4", answer.label)
    assert answer.concentration >= why.events[0].weight > 0.4
    assert {c: sum(row[c] for row in why.residuals.values()) for c in answer.residuals} == pytest.approx(
        answer.residuals
    )
    for sensor, split in why.split.items():
        assert np.allclose(np.sum([split.reconstruction, split.interference, split.remainder], axis=0), split.query)
        if model not in ("ms-kerjsr", "kernel-ridge"):
            assert np.sum(np.square(split.remainder)) == pytest.approx(why.residuals[sensor][answer.label])


def test_the_explanation_finds_the_interference_that_was_added():
    events, random = feature_events(4, (60, 60, 60), spread=0.05), np.random.default_rng(0)
    classifier, hum = Classifier(fit(events[1:], Recipe(scaling="none"))), 3 * random.normal(size=60)
    why = classifier.classify([mapped(events[0], lambda x: x + hum)], "ms-jsr+l", explain=True)[0].explanation
    assert why.removed.rank == 1
    assert np.corrcoef(why.split["left"].interference[0], hum)[0, 1] > 0.9
    spiked = Event(segments={name: rows + 20 * np.eye(2, 60) for name, rows in events[0].channels.items()})
    assert classifier.classify([spiked], "ms-jsr+e", explain=True)[0].explanation.removed.nonzero == 6
