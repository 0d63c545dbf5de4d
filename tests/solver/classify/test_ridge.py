import numpy as np
import pytest
from sklearn.kernel_ridge import KernelRidge

from solver import Classifier, Params, Recipe, fit
from tests.support.data import feature_events


def test_kernel_ridge_is_scikit_learns():
    events, query = feature_events(4, widths=(8,), segments=1), feature_events(1, widths=(8,), segments=1, seed=1)[0]
    params = Params(ridge=0.2, kernel={"kind": "rbf", "eta": 3})
    (answer,) = Classifier(fit(events, Recipe(scaling="none"))).classify([query], "kernel-ridge", params)
    targets = np.tile(np.eye(3), (4, 1)) - 1 / 3
    model = KernelRidge(alpha=0.2, kernel="rbf", gamma=1 / 9).fit(
        np.vstack([e.channels["left"] for e in events]), targets
    )
    expected = ((np.eye(3) - 1 / 3 - model.predict(query.channels["left"])) ** 2).sum(axis=1)
    assert list(answer.residuals.values()) == pytest.approx(expected)
