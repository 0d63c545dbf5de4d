import numpy as np

from solver import Classifier, fit
from tests.support.data import feature_events


def test_the_plain_cache_is_bounded():
    cache = Classifier(fit(feature_events())).cache
    for key in range(40):
        cache.fetch(str(key), lambda: {"matrix": np.zeros(2**20)})
    assert list(cache) == [str(key) for key in range(32, 40)]
