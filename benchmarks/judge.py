"""One duality gap for every contender, written apart from the solver's own. q is 2."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq


@dataclass(frozen=True)
class Instance:
    d: np.ndarray
    """(M, N, P)"""
    y: np.ndarray
    """(M, N, T)"""
    classes: np.ndarray
    noise: float
    lambda_g: float = 0
    lambda_e: float = 0
    lambda_l: float = 0


def relative_gap(case: Instance, a: np.ndarray, z: np.ndarray | None = None) -> float:
    """For coefficients (M, P, T), against the better of two dual points: their own remainder, and `z` if offered."""
    remainder, primal = case.y - case.d @ a, 0.0
    if case.lambda_e:
        kept = np.clip(remainder, -case.lambda_e * case.noise, case.lambda_e * case.noise)
        remainder, primal = kept, case.lambda_e * np.abs(remainder - kept).sum()
    if case.lambda_l:
        u, s, vt = np.linalg.svd(np.hstack(remainder), full_matrices=False)
        kept = np.minimum(s, case.lambda_l * case.noise)
        remainder, primal = np.stack(np.hsplit(u * kept @ vt, len(a))), case.lambda_l * (s - kept).sum()
    rows = np.linalg.norm(np.hstack(a), axis=1)
    primal += rows.sum() + case.lambda_g * np.sqrt(np.bincount(case.classes, rows**2)).sum()
    primal += (remainder**2).sum() / (2 * case.noise)
    return 1 - max(_dual(case, point) for point in (remainder / case.noise, z) if point is not None) / primal


def _dual(case: Instance, z: np.ndarray) -> float:
    pulls = np.linalg.norm(np.hstack(case.d.swapaxes(1, 2) @ z), axis=1)

    def excess(level: float) -> float:
        return np.sqrt(np.bincount(case.classes, np.maximum(pulls - level, 0) ** 2)).max() - case.lambda_g * level

    norms = [1, brentq(excess, 0, pulls.max()) if case.lambda_g and pulls.any() else pulls.max()]
    if case.lambda_e:
        norms.append(np.abs(z).max() / case.lambda_e)
    if case.lambda_l:
        norms.append(np.linalg.norm(np.hstack(z), 2) / case.lambda_l)
    z = z / max(norms)
    return (z * case.y).sum() - case.noise / 2 * (z**2).sum()
