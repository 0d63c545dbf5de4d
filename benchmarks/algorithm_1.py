"""The paper's Algorithm 1 in plain NumPy, as quick as we could make it, and sharing no code with the solver.

It is given every advantage: its Lipschitz constant and its layout are not timed, and it never checks whether to stop.
"""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.judge import Instance


def iterates(case: Instance, mu_noise: float) -> Iterator[tuple[float, np.ndarray, np.ndarray]]:
    """After each iteration, the seconds so far, A (M, P, T) and Z (M, N, T)."""
    d, d_transposed = np.ascontiguousarray(case.d), np.ascontiguousarray(case.d.swapaxes(1, 2))
    y = np.ascontiguousarray(case.y.swapaxes(1, 2))
    mu, theta = mu_noise / case.noise, 0.99 / max(np.linalg.norm(own, 2) for own in d) ** 2
    a, rebuilt, z = np.zeros((*y.shape[:2], d.shape[2])), np.zeros_like(y), np.zeros_like(y)
    seconds = 0.0
    while True:
        started = time.perf_counter()
        target = y - rebuilt + z / mu
        removed = _nuisance(case, target, case.noise + 1 / mu)
        slack = removed + (target - removed) * (mu_noise / (1 + mu_noise))
        a = _shrunk(case, a + theta * ((target - slack) @ d), theta / mu)
        rebuilt = a @ d_transposed
        z = z + mu * (y - rebuilt - slack)
        seconds += time.perf_counter() - started
        yield seconds, a.swapaxes(1, 2), z.swapaxes(1, 2)


def _nuisance(case: Instance, target: np.ndarray, step: float) -> np.ndarray | float:
    if case.lambda_e:
        return target - np.clip(target, -case.lambda_e * step, case.lambda_e * step)
    if not case.lambda_l:
        return 0.0
    rows = target.reshape(-1, target.shape[2])
    squares, vectors = np.linalg.eigh(rows @ rows.T)
    shares = _kept_shares(np.sqrt(np.maximum(squares, 0)), case.lambda_l * step)
    kept = vectors[:, shares > 0]
    return ((kept * shares[shares > 0]) @ (kept.T @ rows)).reshape(target.shape)


def _shrunk(case: Instance, a: np.ndarray, step: float) -> np.ndarray:
    norms = np.sqrt(np.einsum("mtp,mtp->p", a, a))
    shares = _kept_shares(norms, step)
    if case.lambda_g:
        class_norms = np.sqrt(np.bincount(case.classes, (shares * norms) ** 2))
        shares *= _kept_shares(class_norms, case.lambda_g * step)[case.classes]
    return a * shares


def _kept_shares(norms: np.ndarray, limit: float) -> np.ndarray:
    return 1 - limit / np.maximum(norms, limit)
