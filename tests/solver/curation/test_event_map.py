import numpy as np
import pytest
from scipy.spatial.distance import cdist

from solver import Event, fit
from solver.curation.event_map import event_map
from tests.support.data import feature_events


def mapped(events):
    return event_map(fit(events), np.arange(len(events)))


def test_more_classes_than_two_directions_can_part_are_apart():
    random, classes = np.random.default_rng(0), np.arange(96) % 16
    rows = np.eye(16)[classes] + 0.12 * random.normal(size=(96, 16))
    points = mapped([Event(segments={"x": [row]}, label=str(own)) for row, own in zip(rows, classes, strict=True)])
    nearest = cdist(points, points).argsort(axis=1)[:, 1]
    assert np.mean(classes[nearest] == classes) > 0.95


@pytest.mark.parametrize("count", [2, 11, 12, 30])
@pytest.mark.parametrize("are_alike", [False, True])
def test_few_events_and_copies_have_places(count, are_alike):
    events = feature_events(10)[:count]
    points = mapped([events[0].replace(label=one.label) for one in events] if are_alike else events)
    assert points.shape == (count, 2)
    assert np.isfinite(points).all()
