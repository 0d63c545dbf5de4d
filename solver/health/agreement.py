"""Whether a channel's traits fit those of the others, under one Gaussian model of all channels' traits.

Conditioning on the others is what tells a failed channel from a loud event, or from noise that all channels hear.
"""

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.health.vitals import TRAIT_COUNT

_FOLDS = 4
_GAUSSIAN_99 = 13.3
# A channel is unlike the rest when its surprise is this many times what 99% of held-out training channels stay under.
_MARGIN = 3
# Loud hiss is how an open input sounds, so it is suspect as soon as only this share of healthy channels match it.
_HISS_SHARE = 0.01


def fit_agreement(traits: Array, hiss: Array) -> Arrays:
    """`traits` is (events, K, 4), and `hiss` (events, K)."""
    flat = traits.reshape(len(traits), -1)
    centre, spread = flat.mean(axis=0), flat.std(axis=0)
    spread = np.where(spread > 1e-9 * np.abs(centre), spread, np.inf)
    scores = (flat - centre) / spread
    fold = np.arange(len(scores)) % _FOLDS
    surprises = np.empty(hiss.shape)
    for held_out in (fold == number for number in range(_FOLDS)):
        surprises[held_out] = _surprises(scores[held_out], np.linalg.inv(_covariance(scores[~held_out])))
    return {
        "centre": centre,
        "spread": spread,
        "precision": np.linalg.inv(_covariance(scores)),
        "limit": np.array(_MARGIN * max(np.quantile(surprises, 0.99), _GAUSSIAN_99)),
        "hiss_limit": np.array(max(np.quantile(surprises * _loud(scores, hiss), 1 - _HISS_SHARE), _GAUSSIAN_99)),
    }


def misfits(traits: Array, hiss: Array, usable: Array, fitted: Arrays) -> list[int]:
    """The channels to leave out, worst first, each judged given those that remain. `traits` is (K, 4)."""
    scores = np.clip((traits.ravel() - fitted["centre"]) / fitted["spread"], -1e6, 1e6)
    precision, left, found = fitted["precision"], np.arange(len(traits)), []
    keep, limits = usable, np.where(_loud(scores, hiss), min(fitted["hiss_limit"], fitted["limit"]), fitted["limit"])
    while keep.any():
        if not keep.all():
            # Leaving variables out of a Gaussian takes the Schur complement of its precision.
            rows = np.repeat(keep, TRAIT_COUNT)
            cross = precision[rows][:, ~rows]
            precision = precision[rows][:, rows] - cross @ np.linalg.solve(precision[~rows][:, ~rows], cross.T)
            scores, left = scores[rows], left[keep]
        surprises = _surprises(scores[None], precision)[0] / limits[left]
        if surprises.max() <= 1:
            break
        found.append(int(left[surprises.argmax()]))
        keep = left != found[-1]
    return found


def _loud(scores: Array, hiss: Array) -> Array:
    """Hiss whose spread, the first trait, is well above the channel's usual one."""
    return np.asarray((hiss > 0) & (scores[..., ::TRAIT_COUNT] > 1))


def _covariance(scores: Array) -> Array:
    """Shrunk towards the identity, the more so the fewer events there are for its size."""
    events, size = scores.shape
    shrinkage = max(0.02, 0.3 * size / (size + events))
    return np.asarray((1 - shrinkage) * scores.T @ scores / events + shrinkage * np.eye(size))


def _surprises(scores: Array, precision: Array) -> Array:
    """Each channel's squared Mahalanobis distance from what the others predict: (events, 4 K) -> (events, K)."""
    channels = len(precision) // TRAIT_COUNT
    pulls = (scores @ precision).reshape(len(scores), channels, TRAIT_COUNT)
    blocks = np.einsum("kikj->kij", precision.reshape(channels, TRAIT_COUNT, channels, TRAIT_COUNT))
    return np.asarray(np.einsum("eki,kij,ekj->ek", pulls, np.linalg.inv(blocks), pulls))
