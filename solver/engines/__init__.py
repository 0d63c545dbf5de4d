"""The engines, and the choice between them."""

from solver.engines.admm import Admm
from solver.engines.loop import Solution, Stopping, run
from solver.engines.paper import Paper
from solver.problem.duality import Problem

__all__ = ["Solution", "Stopping", "solve"]


def solve(problem: Problem, engine: str, stopping: Stopping) -> list[Solution]:
    return run(Paper() if engine == "paper" else Admm(), problem, stopping)
