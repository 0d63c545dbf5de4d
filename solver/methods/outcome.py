"""What a method finds for one query."""

from dataclasses import dataclass

from solver.common.arrays import Array


@dataclass(frozen=True)
class Outcome:
    residuals: Array
    """(M, C). They sum over sensors to each class's residual."""
    unexplained: Array
    """(M,) the residuals of a class that gets no weight."""
    coefficients: Array
    """(M, T, P)"""
    target: Array
    """(M, T, N): the query, in the space in which it is explained."""
    atoms: Array
    """(M, P, N), in that space."""
    removed: Array | None = None
    """(M, T, N): E or L."""
    converged: bool = True
    iterations: int = 0
    objective: float = 0.0
    gap: float = 0.0
