"""The quadratic programme of one decision.

    minimise    x'Hx / 2 + g'x + (weight / 2) sum_k max(0, rows_k . x - limits_k)^2
    subject to  lower <= x <= upper

The penalty is a soft constraint with its slack variable eliminated. Each round fixes which rows are
violated, solves the remaining box-constrained problem exactly by a primal active-set method, and
steps towards that solution as far as the true cost falls.
"""

from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats, inlined, kernel

_MOST_ROUNDS = 40


class Problem(NamedTuple):
    hessian: Floats
    gradient: Floats
    rows: Floats
    limits: Floats
    lower: Floats
    upper: Floats


class Workspace(NamedTuple):
    """Scratch arrays, so that solving allocates nothing."""

    hessian: Floats
    gradient: Floats
    factor: Floats
    step: Floats
    candidate: Floats
    excess: Floats
    excess_change: Floats
    held: Floats  # -1 at the lower bound, 1 at the upper, 0 if free


@kernel
def allocate(size: int, rows: int) -> tuple[Problem, Workspace]:
    vector, per_row, matrix = np.zeros((7, size)), np.zeros((3, rows)), np.zeros((3, size, size))
    problem = Problem(
        matrix[0], vector[0], np.zeros((rows, size)), per_row[0], vector[1], vector[2]
    )
    return problem, Workspace(
        matrix[1], vector[3], matrix[2], vector[4], vector[5], per_row[1], per_row[2], vector[6]
    )


@inlined
def solve(problem: Problem, weight: float, x: Floats, work: Workspace) -> bool:
    """Improve the first guess `x` in place. Returns whether it reached the optimum."""
    size, rows = len(x), problem.rows
    for i in range(size):
        x[i] = min(max(x[i], problem.lower[i]), problem.upper[i])
    for _ in range(_MOST_ROUNDS):
        for i in range(size):
            work.gradient[i] = problem.gradient[i]
            work.candidate[i] = x[i]
            for j in range(size):
                work.hessian[i, j] = problem.hessian[i, j]
        for k in range(len(rows)):
            work.excess[k] = _dot(rows, k, x) - problem.limits[k]
            if work.excess[k] > 0:
                for i in range(size):
                    work.gradient[i] -= weight * problem.limits[k] * rows[k, i]
                    for j in range(size):
                        work.hessian[i, j] += weight * rows[k, i] * rows[k, j]
        if not _solve_box(problem, work):
            return False
        for i in range(size):
            work.step[i] = work.candidate[i] - x[i]
        same_rows = True
        for k in range(len(rows)):
            work.excess_change[k] = _dot(rows, k, work.step)
            after = work.excess[k] + work.excess_change[k]
            same_rows &= (after > 0) == (work.excess[k] > 0) or abs(after) < 1e-9
        length = 1.0 if same_rows else _best_length(problem, weight, x, work)
        for i in range(size):
            x[i] = work.candidate[i] if length == 1 else x[i] + length * work.step[i]
        if same_rows:
            return True
    return False


@inlined
def _dot(matrix: Floats, row: int, vector: Floats) -> float:
    total = 0.0
    for column in range(len(vector)):
        total += matrix[row, column] * vector[column]
    return total


@inlined
def _best_length(problem: Problem, weight: float, x: Floats, work: Workspace) -> float:
    """Where in [0, 1] the cost along `work.step` is least: Newton's method inside a bracket."""
    base_slope = base_curvature = 0.0
    for i in range(len(x)):
        base_slope += work.step[i] * (_dot(problem.hessian, i, x) + problem.gradient[i])
        base_curvature += work.step[i] * _dot(problem.hessian, i, work.step)
    low, high, length = 0.0, 1.0, 1.0
    for _ in range(50):
        slope, curvature = base_slope + length * base_curvature, base_curvature
        for k in range(len(work.excess)):
            excess = work.excess[k] + length * work.excess_change[k]
            if excess > 0:
                slope += weight * excess * work.excess_change[k]
                curvature += weight * work.excess_change[k] ** 2
        low, high = (length, high) if slope < 0 else (low, length)
        newton = length - slope / curvature
        if high - low < 1e-12 or abs(newton - length) < 1e-12:
            break
        length = newton if low < newton < high else (low + high) / 2
    return length


@inlined
def _solve_box(problem: Problem, work: Workspace) -> bool:
    """Minimise the quadratic in `work` within the bounds, starting from `work.candidate`."""
    x, held, size = work.candidate, work.held, len(work.candidate)
    for i in range(size):
        held[i] = -1 if x[i] <= problem.lower[i] else 1 if x[i] >= problem.upper[i] else 0
    for _ in range(10 * size):
        if not _newton_step(work):
            return False
        length, blocker = 1.0, -1
        for i in range(size):
            room = (problem.upper[i] if work.step[i] > 0 else problem.lower[i]) - x[i]
            if work.step[i] != 0 and room / work.step[i] < length:
                length, blocker = room / work.step[i], i
        for i in range(size):
            x[i] += length * work.step[i]
        if blocker >= 0:
            held[blocker] = np.sign(work.step[blocker])
            x[blocker] = problem.upper[blocker] if held[blocker] > 0 else problem.lower[blocker]
            continue
        strongest_pull, released = 0.0, -1
        for i in range(size):
            if held[i] != 0 and problem.lower[i] < problem.upper[i]:
                pull = held[i] * (_dot(work.hessian, i, x) + work.gradient[i]) / work.hessian[i, i]
                if pull > max(strongest_pull, 1e-10):
                    strongest_pull, released = pull, i
        if released < 0:
            return True
        held[released] = 0
    return False


@inlined
def _newton_step(work: Workspace) -> bool:
    """Put the Newton step of the free variables in `work.step`, by a Cholesky factorisation.

    The factor's diagonal holds reciprocals. Held variables have zero rows and columns.
    """
    factor, step, size = work.factor, work.step, len(work.step)
    for i in range(size):
        if work.held[i] != 0:
            step[i] = 0.0
            for j in range(i + 1):
                factor[i, j] = 0.0
            continue
        diagonal = work.hessian[i, i]
        descent = -_dot(work.hessian, i, work.candidate) - work.gradient[i]
        for j in range(i):
            entry = work.hessian[i, j]
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            factor[i, j] = entry = entry * factor[j, j]
            diagonal -= entry * entry
            descent -= entry * step[j]
        if not (diagonal > 0 and np.isfinite(descent)):
            return False
        factor[i, i] = 1 / np.sqrt(diagonal)
        step[i] = descent * factor[i, i]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            step[i] -= factor[j, i] * step[j]
        step[i] *= factor[i, i]
    return True
