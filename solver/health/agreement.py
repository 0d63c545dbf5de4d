"""Whether a channel's traits fit those of the others, under one Gaussian model of all channels' traits.

Conditioning on the others is what tells a failed channel from a loud event, or from noise on all channels.
"""

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.health.channel_stats import TRAIT_COUNT

_FOLDS = 4
_GAUSSIAN_99 = 13.3
# A channel is unlike the rest when its surprise is this many times what 99% of held-out training channels stay under.
_MARGIN = 3
# An open input gives loud hiss, so it is suspect as soon as only this share of healthy channels match it.
_HISS_SHARE = 0.01
_FARTHEST = 1e6


def fit_agreement(traits: Array, hiss: Array) -> Arrays:
    """Fit the Gaussian, and the limits on a channel's surprise. `traits` is (events, K, 4), and `hiss` (events, K)."""
    flat = traits.reshape(len(traits), -1)
    centre, spread = flat.mean(axis=0), flat.std(axis=0)
    spread = np.where(spread > 1e-9 * np.abs(centre), spread, np.inf)
    scores = (flat - centre) / spread
    fold = np.arange(len(scores)) % _FOLDS
    surprises = np.empty(hiss.shape)
    for held_out in (fold == number for number in range(_FOLDS)):
        surprises[held_out] = _Gaussian(np.linalg.inv(_covariance(scores[~held_out]))).surprises(scores[held_out])
    return {
        "centre": centre,
        "spread": spread,
        "precision": np.linalg.inv(_covariance(scores)),
        "limit": np.array(_MARGIN * max(np.quantile(surprises, 0.99), _GAUSSIAN_99)),
        "hiss_limit": np.array(max(np.quantile(surprises * _loud(scores, hiss), 1 - _HISS_SHARE), _GAUSSIAN_99)),
    }


class Agreement:
    """Finds the channels whose traits are outliers, given those of the other channels."""

    def __init__(self, fitted: Arrays) -> None:
        self._fitted, self._whole = fitted, _Gaussian(fitted["precision"])

    def misfits(self, traits: Array, hiss: Array, usable: Array) -> list[int]:
        """List the channels to leave out, worst first, each judged given those that remain. `traits` is (K, 4)."""
        fitted, model, left, found = self._fitted, self._whole, np.arange(len(traits)), []
        scores = ((traits.ravel() - fitted["centre"]) / fitted["spread"]).clip(-_FARTHEST, _FARTHEST)
        keep = usable
        limits = np.where(_loud(scores, hiss), min(fitted["hiss_limit"], fitted["limit"]), fitted["limit"])
        while keep.any():
            if not keep.all():
                rows = np.repeat(keep, TRAIT_COUNT)
                model, scores, left = model.of_only(rows), scores[rows], left[keep]
            surprises = model.surprises(scores[None])[0] / limits[left]
            if surprises.max() <= 1:
                break
            found.append(int(left[surprises.argmax()]))
            keep = left != found[-1]
        return found


class _Gaussian:
    def __init__(self, precision: Array) -> None:
        channels = len(precision) // TRAIT_COUNT
        blocks = np.einsum("kikj->kij", precision.reshape(channels, TRAIT_COUNT, channels, TRAIT_COUNT))
        self._precision, self._given_the_others = precision, np.linalg.inv(blocks)

    def of_only(self, rows: Array) -> "_Gaussian":
        """Marginalise to the variables in `rows`, by the Schur complement of the precision."""
        kept, gone = self._precision[rows], self._precision[~rows]
        cross = kept[:, ~rows]
        return _Gaussian(kept[:, rows] - cross @ np.linalg.solve(gone[:, ~rows], cross.T))

    def surprises(self, scores: Array) -> Array:
        """Each channel's squared Mahalanobis distance from what the others predict: (events, 4 K) -> (events, K)."""
        gradients = (scores @ self._precision).reshape(len(scores), -1, TRAIT_COUNT)
        return np.asarray(np.einsum("eki,kij,ekj->ek", gradients, self._given_the_others, gradients))


def _loud(scores: Array, hiss: Array) -> Array:
    """Mark the hiss whose spread, the first trait, is well above the channel's usual one."""
    return np.asarray((hiss > 0) & (scores[..., ::TRAIT_COUNT] > 1))


def _covariance(scores: Array) -> Array:
    """Estimate the covariance, shrunk towards the identity: the more so, the fewer events there are for its size."""
    events, size = scores.shape
    shrinkage = max(0.02, 0.3 * size / (size + events))
    return np.asarray((1 - shrinkage) * scores.T @ scores / events + shrinkage * np.eye(size))
