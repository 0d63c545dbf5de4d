"""The paths that `auto` takes at sizes too large for CVXPY, held against a duality gap written apart."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.judge import Instance, relative_gap
from solver import Classifier, Params, Recipe, fit
from solver.classify.queries import prepare
from solver.classify.solving import pose
from solver.common.limits import Limits
from solver.engines import Stopping, solve
from solver.engines.admm import Admm
from solver.engines.loop import run
from solver.engines.newton import Newton
from solver.learning.fitting import learn
from solver.problem.models import SPARSE_MODELS
from tests.support.data import feature_events

WIDTHS = (330, 330, 330)


@pytest.fixture(scope="module")
def classifier():
    return Classifier(fit(feature_events(40, WIDTHS, segments=3, spread=1), Recipe(scaling="unit")))


def posed(classifier, model, segments=12, count=2, **params):
    queries = prepare(classifier.dictionary, feature_events(1, WIDTHS, segments, 1, 1)[:count], classifier.limits)
    space, values = classifier.set_up(queries[0].shape, model, Params(**params))
    return pose(space, space.scale(queries), values), values.used()


@pytest.mark.parametrize("model", SPARSE_MODELS)
@pytest.mark.parametrize("noise", [0.02, 0.5])
def test_the_reported_gap_is_true_in_every_precision(classifier, model, noise):
    problem, values = posed(classifier, model, noise=noise)
    weights = {name: values.get(name, 0) for name in ("noise", "lambda_g", "lambda_e", "lambda_l")}
    for query, solution in zip(problem.queries, solve(problem, "auto", Stopping(1e-3, 5000)), strict=True):
        case = Instance(problem.atoms.swapaxes(1, 2), query.swapaxes(1, 2), problem.penalty.atom_class, **weights)
        assert solution.converged
        assert (
            relative_gap(case, solution.coefficients.swapaxes(1, 2), solution.dual.swapaxes(1, 2))
            <= solution.gap + 1e-9
        )


@pytest.mark.parametrize("model", ["ms-jsr", "ms-jsr+e", "ms-jsr+l", "ms-kerjsr"])
def test_newton_and_admm_each_reach_the_optimum_on_their_own(classifier, model):
    problem, _ = posed(classifier, model, segments=1, count=3, noise=0.1)
    newton, admm = (run(engine, problem, Stopping(1e-6, 5000)) for engine in (Newton(), Admm()))
    assert all(solution.converged for solution in newton + admm)
    assert [s.objective for s in newton] == pytest.approx([s.objective for s in admm], rel=2e-6)
    alone = run(Newton(), replace(problem, queries=problem.queries[1:2]), Stopping(1e-6, 5000))[0]
    assert np.allclose(alone.coefficients, newton[1].coefficients, atol=1e-7)


def test_threads_do_not_change_a_batchs_answers(classifier):
    events = feature_events(3, WIDTHS, segments=1, seed=2, spread=1)
    for one, other in zip(classifier.classify(events), replace(classifier, threads=4).classify(events), strict=True):
        assert one.residuals == pytest.approx(other.residuals)


@pytest.fixture(scope="module")
def large_dictionary():
    return learn(feature_events(200), Recipe(defaults={"model": "ms-jsr"}), Limits()).dictionary


@pytest.mark.parametrize("model", ["ms-jsr", "ms-gjsr+l"])
@pytest.mark.parametrize("engine", ["auto", "paper"])
@pytest.mark.slow
def test_linear_models_keep_nothing_of_size_p_by_p(large_dictionary, model, engine):
    classifier = Classifier(large_dictionary)
    classifier.classify(feature_events(seed=1)[:1], model, Params(engine=engine, max_iter=50))
    assert max(array.size for entry in classifier.cache.values() for array in entry.values()) <= 3 * 1200 * 9


def test_the_answers_of_a_threaded_batch_agree_on_the_cache():
    classifier = Classifier(fit(feature_events()), threads=4)
    sources = [{answer.solver.cache for answer in classifier.classify(feature_events(seed=1))} for _ in range(2)]
    assert sources == [{"computed"}, {"memory"}]
