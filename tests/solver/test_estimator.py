import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from solver import SparseFuseClassifier
from tests.support.data import signal_events


def test_the_estimator_works_in_pipelines_and_grid_searches():
    events = signal_events(6)
    x, y = np.array([list(e.channels.values()) for e in events]), np.tile([30, 10, 20], 6)
    pipeline = make_pipeline(FunctionTransformer(np.negative), clone(SparseFuseClassifier(sensors={"pair": [0, 1]})))
    grid = {"sparsefuseclassifier__features": ["raw", "spectrum"], "sparsefuseclassifier__noise": np.array([0.05, 0.2])}
    search = GridSearchCV(pipeline, grid, cv=3, error_score="raise").fit(x[:15], y[:15])
    assert search.predict(x[15:]).tolist() == [30, 10, 20]
    assert search.decision_function(x[15:]).argmax(axis=1).tolist() == [2, 0, 1]
    with pytest.raises(ValueError, match="features"):
        search.predict(x[:, :2])
