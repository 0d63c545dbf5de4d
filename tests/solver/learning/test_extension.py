import numpy as np

from solver import Event, Recipe, fit
from solver.common.limits import Limits
from solver.learning.extension import extend
from tests.support.data import feature_events


def test_adding_events_keeps_the_front_end_and_takes_what_a_query_may_be():
    def event(label, short, **fields):
        random = np.random.default_rng(short)
        return Event(signals={"a": random.normal(size=1000), "b": random.normal(size=short)}, label=label, **fields)

    grown = extend(fit([event("x", 100), event("y", 100)]), [event("z", 130, sample_rate=8000)], Limits())
    assert (grown.extractor.lengths, grown.rates) == ({"a": 1000, "b": 100}, {})
    assert 'new class: "z"' in grown.warnings[0]
    grouped = fit(feature_events(), Recipe(sensors={"pair": ["left", "right"]}))
    added = Event(segments={"pair": np.arange(16), "floor": np.ones(8)}, label="hum")
    assert extend(grouped, [added], Limits()).events[-1].channels["right"].tolist() == [list(range(8, 16))]
