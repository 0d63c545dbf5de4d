"""Newton's steps on one query's row weights, compiled. They see the atoms only through their Gram matrix G.

Since ||a|| = min over h > 0 of (||a||^2 / h + h) / 2, the problem is smooth and convex in P weights h >= 0:

    F(h) = 1/2 sum_p h_p + 1/2 sum_m <Y^m, (noise I + D^m diag(h) D^m')^-1 Y^m>

With C^m = D^m' (...)^-1 Y^m and Q^m = D^m' (...)^-1 D^m, the gradient is (1 - ||C_p||^2) / 2, the Hessian is
sum_m Q^m o (C^m C^m'), and A = diag(h) C. Only S weights are above zero, the support. So each step works on a set of
K atoms: those, and the ones that most want to join.
"""

from typing import NamedTuple

import numpy as np

from solver.compiled import deferred_loop
from solver.compiled.arguments import Double1D, Double2D, Double3D, Index1D
from solver.compiled.blas import AS_IS, TRANSPOSED, add_gram, add_product, shaped, solve_rows, to_cholesky_factor
from solver.engines.nonnegative import nonnegative_minimum
from solver.problem.nuisance import squared_norm

GAVE_UP = -1

_MOST_HALVINGS = 8
# A rise of F by this share is rounding.
_VALUE_SLACK = 1e-12
_LEAST_SQUARED_PULL = 1e-6
# As a share of the Hessian's largest entry. It lets duplicate atoms through the Cholesky factorisation.
_HESSIAN_RIDGE = 1e-9


class Goal(NamedTuple):
    """When `descend` must stop, and how far its working set may grow."""

    tol: float
    steps_before: int
    most_steps: int
    most_newcomers: int
    largest_support: int


class Task(NamedTuple):
    """One query's problem, stated in inner products alone."""

    gram: Double3D
    """(M, P, P)"""
    products: Double3D
    """(M, T, P) D'Y"""
    energy: float
    """||Y||^2"""
    noise: float


class _Workspace(NamedTuple):
    slots: Index1D
    """The working set's atoms, the support first."""
    free: Index1D
    remainders: Double3D
    """(M, T, P) noise C, which is D'(Y - DA)."""
    by_atom: Double2D
    factors: Double2D
    """Per sensor (S, S), the L with L L' = G + noise / h on the support."""
    whitened: Double2D
    """Per sensor (T, S), L^-1 D'Y."""
    overlaps: Double1D
    """(S, P) one sensor's rows of G."""
    matrices: Double2D


# The rows of `by_atom` and of `matrices`.
_SQUARES, _PROPOSAL, _SCALES, _LINEAR, _MINIMUM, _SPARE = range(6)
_HESSIAN, _CURVATURE, _OVERLAPS, _ROWS = range(4)


def descend(task: Task, goal: Goal, weights: Double1D, coefficients: Double3D) -> int:
    """Improve `weights` (P,) and fill `coefficients` (M, T, P). Returns the number of steps, or GAVE_UP."""
    sensors, segments, atoms = coefficients.shape
    size = min(atoms, goal.largest_support + goal.most_newcomers)
    workspace = _Workspace(
        np.empty(atoms, np.int64),
        np.empty(size, np.int64),
        np.empty(coefficients.shape),
        np.empty((_SPARE + 1, atoms)),
        np.empty((sensors, size * size)),
        np.empty((sensors, segments * size)),
        np.empty(size * atoms),
        np.empty((_ROWS + 1, size * max(size, segments))),
    )
    return _descend(task, goal, weights, coefficients, workspace)


@deferred_loop
def _descend(task: Task, goal: Goal, weights: Double1D, coefficients: Double3D, workspace: _Workspace) -> int:
    proposal = workspace.by_atom[_PROPOSAL]
    support, value = _fit(task, weights, workspace)
    for steps in range(goal.most_steps + 1):
        if not np.isfinite(value):
            return GAVE_UP
        _fill_coefficients(support, workspace, coefficients)
        if support > goal.largest_support:
            return GAVE_UP
        if steps == goal.most_steps:
            break
        _fill_remainders(task, support, workspace)
        if steps and _gap(task, weights, value, workspace.by_atom[_SQUARES]) <= goal.tol:
            return steps
        slots = _working_set(weights, support, goal.most_newcomers, workspace)
        proposal[:] = 0
        if goal.steps_before + steps:
            _propose_newton_point(task, weights, slots, support, workspace)
        else:
            _propose_equal_weights(task, slots, proposal)
            value = np.inf
        support, value = _accept(task, weights, value, workspace)
    return goal.most_steps


def _fit(task: Task, weights: Double1D, workspace: _Workspace) -> tuple[int, float]:
    """Lists and factorises the support. Returns its size, and F less ||Y||^2 / (2 noise), or else infinity."""
    support, total = 0, 0.0
    for atom in range(len(weights)):
        if weights[atom] > 0:
            workspace.slots[support] = atom
            support, total = support + 1, total + weights[atom]
    slots = workspace.slots[:support]
    for sensor in range(len(task.gram)):
        lower, whitened = shaped(workspace.factors[sensor], support, support), _whitened(workspace, sensor, support)
        for row in range(support):
            _gather(task.gram[sensor, slots[row]], slots[: row + 1], lower[row])
            lower[row, row] += task.noise / weights[slots[row]]
        if not to_cholesky_factor(lower):
            return support, np.inf
        for segment in range(len(whitened)):
            _gather(task.products[sensor, segment], slots, whitened[segment])
        solve_rows(lower, AS_IS, whitened)
        total -= squared_norm(whitened) / task.noise
    return support, total / 2


def _whitened(workspace: _Workspace, sensor: int, support: int) -> Double2D:
    return shaped(workspace.whitened[sensor], workspace.remainders.shape[1], support)


def _gather(values: Double1D, slots: Index1D, out: Double1D) -> None:
    for index in range(len(slots)):
        out[index] = values[np.uint64(slots[index])]


def _fill_coefficients(support: int, workspace: _Workspace, coefficients: Double3D) -> None:
    """A = (G + noise / h)^-1 D'Y, from the last fit."""
    coefficients[:] = 0
    for sensor in range(len(coefficients)):
        solved = _whitened(workspace, sensor, support)
        solve_rows(shaped(workspace.factors[sensor], support, support), TRANSPOSED, solved)
        for segment in range(len(solved)):
            for slot in range(support):
                coefficients[sensor, segment, workspace.slots[slot]] = solved[segment, slot]


def _fill_remainders(task: Task, support: int, workspace: _Workspace) -> None:
    """D'Y - G A, and from it ||C_p||^2. `_fill_coefficients` has left A in the place of the whitened products."""
    squares, (sensors, segments, atoms) = workspace.by_atom[_SQUARES], workspace.remainders.shape
    overlaps = shaped(workspace.overlaps, support, atoms)
    squares[:] = 0
    for sensor in range(sensors):
        remainders = workspace.remainders[sensor]
        for slot in range(support):
            own = task.gram[sensor, workspace.slots[slot]]
            for atom in range(atoms):
                overlaps[slot, atom] = own[atom]
        add_product(_whitened(workspace, sensor, support), AS_IS, overlaps, AS_IS, 0.0, remainders)
        for segment in range(segments):
            for atom in range(atoms):
                remainders[segment, atom] = task.products[sensor, segment, atom] - remainders[segment, atom]
                squares[atom] += remainders[segment, atom] ** 2 / task.noise**2


def _gap(task: Task, weights: Double1D, value: float, squares: Double1D) -> float:
    """The relative duality gap at Z = (Y - DA) / noise. It only says when to ask for a certificate."""
    total = penalty = pulled = 0.0
    squared_excess = 1.0
    for atom in range(len(weights)):
        total += weights[atom]
        penalty += weights[atom] * np.sqrt(squares[atom])
        pulled += weights[atom] * squares[atom]
        squared_excess = max(squared_excess, squares[atom])
    along_query = task.energy / task.noise + 2 * value - total  # <Z, Y>
    misfit = (along_query - pulled) / 2  # noise ||Z||^2 / 2
    bound: float = along_query / np.sqrt(squared_excess) - misfit / squared_excess
    return 1 - bound / (penalty + misfit)


def _working_set(weights: Double1D, support: int, most_newcomers: int, workspace: _Workspace) -> Index1D:
    """The support, then the atoms that most violate ||C_p|| <= 1."""
    squares, newcomers, count = workspace.by_atom[_SQUARES], workspace.slots[support:], 0
    for atom in range(len(weights)):
        if weights[atom] > 0 or squares[atom] <= (1 if count < most_newcomers else squares[newcomers[count - 1]]):
            continue
        count = min(count + 1, most_newcomers)
        place = count - 1
        while place and squares[newcomers[place - 1]] < squares[atom]:  # they are kept sorted
            newcomers[place] = newcomers[place - 1]
            place -= 1
        newcomers[place] = atom
    return workspace.slots[: support + count]


def _propose_equal_weights(task: Task, slots: Index1D, proposal: Double1D) -> None:
    """Newton's steps are poor at h = 0, so they start from equal weights of about the right total."""
    largest_square = 0.0
    for atom in slots:
        square = 0.0
        for sensor in range(len(task.gram)):
            square += task.gram[sensor, atom, atom]
        largest_square = max(largest_square, square)
    for atom in slots:
        proposal[atom] = np.sqrt(task.energy * len(task.gram) / largest_square) / len(slots)


def _propose_newton_point(task: Task, weights: Double1D, slots: Index1D, support: int, workspace: _Workspace) -> None:
    """The h >= 0 that minimises the quadratic model of F."""
    size = len(slots)
    hessian = shaped(workspace.matrices[_HESSIAN], size, size)
    hessian[:] = 0
    for sensor in range(len(task.gram)):
        _add_to_hessian(task, sensor, slots, support, workspace, hessian)
    squares, scales, linear = (
        workspace.by_atom[_SQUARES],
        workspace.by_atom[_SCALES][:size],
        workspace.by_atom[_LINEAR][:size],
    )
    # F falls like 1 / h, where plain steps creep. This scaling makes the step exact for orthogonal atoms.
    for slot in range(size):
        square = squares[slots[slot]]
        scales[slot] = np.sqrt((np.sqrt(square) + 1) / (2 * task.noise**3 * max(square, _LEAST_SQUARED_PULL)))
    _scale_and_mirror(hessian, scales)
    for slot in range(size):
        linear[slot] = (squares[slots[slot]] - 1) / 2
        for used in range(support):
            linear[slot] += hessian[slot, used] * weights[slots[used]]
    minimum, lower = workspace.by_atom[_MINIMUM][:size], shaped(workspace.matrices[_CURVATURE], size, size)
    nonnegative_minimum(hessian, linear, minimum, lower, workspace.free, workspace.by_atom[_SPARE])
    for slot in range(size):
        workspace.by_atom[_PROPOSAL, slots[slot]] = minimum[slot]


def _add_to_hessian(
    task: Task, sensor: int, slots: Index1D, support: int, workspace: _Workspace, hessian: Double2D
) -> None:
    """noise^3 Q o (C C'), in the lower triangle. noise Q is G less what the support explains of it."""
    size, segments = len(slots), workspace.remainders.shape[1]
    curvature, overlaps = (
        shaped(workspace.matrices[_CURVATURE], size, size),
        shaped(workspace.matrices[_OVERLAPS], size, size),
    )
    explained = shaped(workspace.matrices[_ROWS], size, support)
    for row in range(size):
        _gather(task.gram[sensor, slots[row]], slots[: row + 1], curvature[row])
        _gather(task.gram[sensor, slots[row]], slots[:support], explained[row])
    solve_rows(shaped(workspace.factors[sensor], support, support), AS_IS, explained)
    add_gram(explained, AS_IS, -1.0, 1.0, curvature)

    remainders = shaped(workspace.matrices[_ROWS], segments, size)
    for segment in range(segments):
        _gather(workspace.remainders[sensor, segment], slots, remainders[segment])
    add_gram(remainders, TRANSPOSED, 1.0, 0.0, overlaps)
    for row in range(size):
        for column in range(row + 1):
            hessian[row, column] += curvature[row, column] * overlaps[row, column]


def _scale_and_mirror(hessian: Double2D, scales: Double1D) -> None:
    largest = 0.0
    for row in range(len(hessian)):
        for column in range(row + 1):
            hessian[row, column] = hessian[column, row] = hessian[row, column] * scales[row] * scales[column]
        largest = max(largest, hessian[row, row])
    for row in range(len(hessian)):
        hessian[row, row] += _HESSIAN_RIDGE * largest


def _accept(task: Task, weights: Double1D, value: float, workspace: _Workspace) -> tuple[int, float]:
    """Move `weights` to the proposal, or by a half, a quarter ... of the way if F would rise. Returns their fit."""
    proposal = workspace.by_atom[_PROPOSAL]
    for _ in range(_MOST_HALVINGS):
        support, proposed_value = _fit(task, proposal, workspace)
        if proposed_value <= value + _VALUE_SLACK * abs(value):
            for atom in range(len(weights)):
                weights[atom] = proposal[atom]
            return support, proposed_value
        for atom in range(len(weights)):
            proposal[atom] = (proposal[atom] + weights[atom]) / 2
    return 0, np.inf
