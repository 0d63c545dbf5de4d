"""Whatever changes in a dictionary, a cache that has seen its earlier forms answers as an empty one does."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models_store.cache import TieredCache
from solver import Classifier, Event, Params, Recipe, fit
from solver.problem.models import MODELS
from tests.support.api import ask, upload

RANDOM = np.random.default_rng(0)
QUERY = Event(segments=dict(zip("xyz", RANDOM.normal(size=(3, 4)), strict=True)))
GROUPINGS = [{"wrist": ["x", "y"]}, {"wrist": ["y", "x"]}, {"wrist": ["x", "z"]}, {"body": ["x", "y", "z"]}, None]
KERNELS = [None, {"kind": "rbf", "eta": 0.5}, {"kind": "rbf", "eta": 2.0}, {"kind": "polynomial"}]


@dataclass(frozen=True)
class Upload:
    sensors: dict | None
    names: str = "xyz"
    columns: tuple = (0, 1, 2)
    order: tuple = tuple(range(6))
    labels: str = "aaabbb"
    scaling: str = "unit"
    kernel: dict | None = None
    nudge: float = 0.0

    def dictionary(self):
        values = np.random.default_rng(1).normal(size=(6, 3, 4))
        values[0, 0, 0] += self.nudge
        events = [
            Event(segments={self.names[c]: values[i, c] for c in self.columns}, label=self.labels[i])
            for i in self.order
        ]
        return fit(
            events, Recipe(sensors=self.sensors, scaling=self.scaling, defaults={"params": {"kernel": self.kernel}})
        )


CHANGES = {
    "sensors": st.sampled_from(GROUPINGS),
    "names": st.permutations("xyz").map("".join),
    "columns": st.permutations(range(3)).map(tuple),
    "order": st.permutations(range(6)).flatmap(lambda order: st.sampled_from([tuple(order), tuple(order[1:])])),
    "labels": st.permutations("aaabbb").map("".join),
    "scaling": st.sampled_from(["none", "unit", "centered", "standard"]),
    "kernel": st.sampled_from(KERNELS),
    "nudge": st.sampled_from([0.0, 1e-3, 1.0]),
}


@pytest.mark.parametrize("changed", CHANGES)
@settings(max_examples=20)
@given(st.data(), st.sampled_from(GROUPINGS), st.sampled_from(list(MODELS)), st.sampled_from(["", "x", "z"]))
@pytest.mark.slow
def test_a_warm_cache_answers_as_a_cold_one(changed, data, sensors, model, omitted):
    def residuals(version, cache):
        classifier = Classifier(version.dictionary(), cache)
        (answer,) = classifier.classify([QUERY], model, Params(max_iter=20), screen=False, omit=list(omitted))
        return answer.residuals

    version, warm = Upload(sensors), TieredCache()
    residuals(version, warm)
    for field in (changed, data.draw(st.sampled_from(list(CHANGES)))):
        version = replace(version, **{field: data.draw(CHANGES[field])})
        assert residuals(version, warm) == residuals(version, TieredCache())


def test_swapping_the_names_of_two_channels_swaps_the_answer(http, name):
    def label_after_uploading(first, second):
        events = [
            Event(segments={first: [1, 0], second: [0, 1]}, label="wave"),
            Event(segments={first: [0, 1], second: [1, 0]}, label="shake"),
        ]
        upload(http, name, events, sensors={"wrist": ["x", "y"]})
        return ask(http, name, Event(segments={"x": [1, 0], "y": [0, 1]})).json()["label"]

    assert [label_after_uploading("x", "y"), label_after_uploading("y", "x")] == ["wave", "shake"]
