import numpy as np
from scipy.optimize import approx_fprime
from sklearn.metrics import log_loss

from solver.detector.network import AFTER, BEFORE, Network, contexts_of, gradient

RANDOM = np.random.default_rng(0)


def test_the_gradient_is_that_of_scikit_learns_cross_entropy():
    shapes = [(6, 4), (4,), (4, 2), (2,)]
    inputs, targets = RANDOM.normal(size=(9, 6)), RANDOM.random((9, 2)) < 0.5

    def network_of(weights):
        parts = np.split(weights, np.cumsum([np.prod(shape) for shape in shapes])[:-1])
        return Network(*map(np.reshape, parts, shapes))

    def loss(weights):
        odds = network_of(weights).log_odds(inputs.reshape(9, 6, 1, 1), uses_level=True)
        return 2 * log_loss(targets.ravel(), 1 / (1 + np.exp(-odds.ravel())))

    weights = RANDOM.normal(size=38) / 2
    found = gradient(network_of(weights), inputs, targets, np.ones((9, 4)))
    np.testing.assert_allclose(
        np.concatenate([part.ravel() for part in found]), approx_fprime(weights, loss), atol=1e-5
    )


def test_a_context_is_the_frame_and_ever_wider_means_around_it():
    inputs = RANDOM.normal(size=(BEFORE + 5 + AFTER, 2, 1, 1)).astype(np.float32)
    relative, at = inputs[:, 0].ravel(), BEFORE + 3
    offsets = [(-16, -8), (-8, -4), (-4, -2), (-2, -1), (-1, 0), (0, 1), (1, 2), (2, 3), (3, 5), (5, 9)]
    expected = [*(relative[at + first : at + stop].mean() for first, stop in offsets), inputs[at, 1].item()]
    np.testing.assert_allclose(contexts_of(inputs, slice(None))[3].ravel(), expected, atol=1e-6)


def test_at_twice_the_tempo_a_ramp_is_twice_as_steep():
    ramp = np.arange(-BEFORE, AFTER + 1, dtype=np.float32)[:, None, None, None].repeat(2, axis=1)
    usual, quick = (contexts_of(ramp, slice(None), tempo).ravel()[1:-2] for tempo in (1, 2))
    np.testing.assert_allclose(quick[1:-1], 2 * usual[1:-1], atol=1e-5)
