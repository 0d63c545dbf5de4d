"""ADMM on views, held against a duality gap written apart."""

import numpy as np
import pytest

from benchmarks.judge import Instance, relative_gap
from solver import Classifier, Params, Recipe, fit
from solver.classify.solving import pose
from solver.engines import Stopping, solve
from solver.engines.fixed_step import at_a_fixed_step
from tests.support.data import signal_events


@pytest.fixture(scope="module", params=[768, 10], ids=["all atoms are landmarks", "some are"])
def classifier(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("solver.common.sampling.MOST_LANDMARKS", request.param)
        patch.setattr("solver.learning.fusing._MOST_ATOMS_REWEIGHTED", 0)
        return Classifier(fit(signal_events(7), Recipe(features={"kind": "fused", "segment_length": 256})))


def posed(classifier, model, samples=256, **params):
    queries = classifier.viewed(classifier.queries(signal_events(1, samples, seed=1)))
    space, values = classifier.set_up(queries[0].shape, model, Params(**params))
    return pose(space, space.scale(queries), values), values.used()


def judged_gaps(problem, values, solutions):
    weights = {name: values.get(name, 0) for name in ("noise", "lambda_g", "lambda_e", "lambda_l")}
    for query, solution in zip(problem.queries, solutions, strict=True):
        case = Instance(problem.atoms.swapaxes(1, 2), query.swapaxes(1, 2), problem.penalty.atom_class, **weights)
        yield relative_gap(case, solution.coefficients.swapaxes(1, 2), solution.dual.swapaxes(1, 2))


@pytest.mark.parametrize("model", ["ms-jsr", "ms-jsr+e", "ms-gjsr+l"])
@pytest.mark.parametrize("samples", [256, 512], ids=["one segment", "three"])
def test_it_reaches_the_default_gap_on_its_own(classifier, model, samples):
    problem, values = posed(classifier, model, samples)
    solutions = at_a_fixed_step(problem, Stopping(values["tol"], 1000))
    for solution, judged in zip(solutions, judged_gaps(problem, values, solutions), strict=True):
        assert judged - 1e-9 <= solution.gap <= values["tol"]


def test_where_l_is_needed_it_hands_over(classifier):
    problem, values = posed(classifier, "ms-gjsr+l", lambda_l=0.5)
    assert not any(solution.converged for solution in at_a_fixed_step(problem, Stopping(1e-3, 1000)))
    solutions = solve(problem, "auto", Stopping(1e-3, 1000))
    assert max(judged_gaps(problem, values, solutions)) <= 1e-3
    assert all(np.any(solution.removed) for solution in solutions)
