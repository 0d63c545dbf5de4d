"""What a classification returns."""

from dataclasses import dataclass
from typing import Any, Literal

from solver.space import Source

Status = Literal["ok", "no_evidence", "unknown"]


@dataclass(frozen=True)
class SolverReport:
    converged: bool
    iterations: int
    objective: float
    gap: float
    seconds: float
    cache: Source


@dataclass(frozen=True)
class Answer:
    label: str | None
    status: Status
    residuals: dict[str, float]
    probabilities: dict[str, float] | None
    model: str
    params: dict[str, Any]
    sensors_used: list[str]
    warnings: list[str]
    solver: SolverReport
