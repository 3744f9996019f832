"""The quadratic programme of one decision, for a block of lanes at once.

    minimise    x'Hx / 2 + g'x + (weight / 2) sum_k max(0, rows_k . x - limits_k)^2
    subject to  lower <= x <= upper

The penalty is a soft constraint with its slack variable eliminated. Each round fixes which rows are
violated, solves the remaining box-constrained problem exactly by a primal active-set method, and
steps towards that solution as far as the true cost falls. A lane that is no longer `going` stands
still while the others finish, so that they change nothing for it.
"""

from typing import Any, NamedTuple

import numpy as np

from base.kernels.arrays import Floats, inlined
from base.kernels.blocks import WIDTH, aligned_zeros
from base.kernels.vectors import in_any_lane, is_known, mul_add, vectors_shaped, where

_MOST_ROUNDS = 40


class Problem(NamedTuple):
    """Each array has one more axis, the last, for the lanes of a block."""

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
    weights: Floats
    held: Floats  # -1 at the lower bound, 1 at the upper, 0 if free


def allocate(size: int, rows: int) -> tuple[Problem, Workspace]:
    vector, per_row, matrix = (size,), (rows,), (size, size)
    posed = matrix, vector, (rows, size), per_row, vector, vector
    scratch = matrix, vector, matrix, vector, vector, per_row, per_row, per_row, vector
    first, second = ([aligned_zeros(*shape, WIDTH) for shape in each] for each in (posed, scratch))
    return Problem(*first), Workspace(*second)


@inlined
def solve(
    posed: Problem, size: int, rows: int, weight: float, guess: Floats, scratch: Workspace
) -> None:
    """Improve `guess` in place. It is left NaN in a lane whose optimum was not reached. `size` and
    `rows` are those of `allocate`: as constants, they let its loops be unrolled."""
    problem, work = sized(posed, scratch, size, rows)
    x = vectors_shaped(guess, (size,))
    for i in range(len(x)):
        x[i] = min(max(where(is_known(x[i]), x[i], 0.0), problem.lower[i]), problem.upper[i])
    going: Any = True
    solved: Any = False
    for _ in range(_MOST_ROUNDS):
        _add_violated_rows(problem, weight, x, work)
        going = _solve_box(problem, going, work)
        for i in range(len(x)):
            work.step[i] = work.candidate[i] - x[i]
        same_rows: Any = True
        for k in range(len(problem.rows)):
            work.excess_change[k] = _dot(problem.rows, k, work.step)
            after = work.excess[k] + work.excess_change[k]
            same_rows = same_rows & (((after > 0) == (work.excess[k] > 0)) | (abs(after) < 1e-9))
        length = _best_length(problem, weight, x, going & ~same_rows, work)
        for i in range(len(x)):
            moved = where(length == 1, work.candidate[i], x[i] + length * work.step[i])
            x[i] = where(going, moved, x[i])
        solved, going = solved | (going & same_rows), going & ~same_rows
        if not in_any_lane(going):
            break
    for i in range(len(x)):
        x[i] = where(solved, x[i], np.nan)


@inlined
def sized(p: Problem, w: Workspace, size: int, rows: int) -> tuple[Problem, Workspace]:
    vector, per_row, matrix = (size,), (rows,), (size, size)
    return Problem(
        vectors_shaped(p.hessian, matrix),
        vectors_shaped(p.gradient, vector),
        vectors_shaped(p.rows, (rows, size)),
        vectors_shaped(p.limits, per_row),
        vectors_shaped(p.lower, vector),
        vectors_shaped(p.upper, vector),
    ), Workspace(
        vectors_shaped(w.hessian, matrix),
        vectors_shaped(w.gradient, vector),
        vectors_shaped(w.factor, matrix),
        vectors_shaped(w.step, vector),
        vectors_shaped(w.candidate, vector),
        vectors_shaped(w.excess, per_row),
        vectors_shaped(w.excess_change, per_row),
        vectors_shaped(w.weights, per_row),
        vectors_shaped(w.held, vector),
    )


@inlined
def _add_violated_rows(problem: Problem, weight: float, x: Floats, work: Workspace) -> None:
    for i in range(len(x)):
        work.candidate[i] = x[i]
    for k in range(len(problem.rows)):
        work.excess[k] = _dot(problem.rows, k, x) - problem.limits[k]
        work.weights[k] = where(work.excess[k] > 0, weight, 0.0)
    sum_squares(problem.rows, problem.limits, work.weights, work.hessian, work.gradient)
    for i in range(len(x)):
        work.gradient[i] += problem.gradient[i]
        for j in range(len(x)):
            work.hessian[i, j] += problem.hessian[i, j]


@inlined
def sum_squares(
    rows: Floats, aims: Floats, weights: Floats, hessian: Floats, gradient: Floats
) -> None:
    """Fill in H and g of sum_k (weights_k / 2) (rows_k . x - aims_k)^2. All hold vectors."""
    for i in range(len(gradient)):
        slope = 0.0
        for k in range(len(rows)):
            slope = mul_add(weights[k] * rows[k, i], aims[k], slope)
        gradient[i] = -slope
        for j in range(i + 1):
            total = 0.0
            for k in range(len(rows)):
                total = mul_add(weights[k] * rows[k, i], rows[k, j], total)
            hessian[i, j] = hessian[j, i] = total


@inlined
def _dot(matrix: Floats, row: int, vector: Floats) -> float:
    total = 0.0
    for column in range(len(vector)):
        total = mul_add(matrix[row, column], vector[column], total)
    return total


@inlined
def _best_length(problem: Problem, weight: float, x: Floats, going: Any, work: Workspace) -> float:
    """Where in [0, 1] the cost along `work.step` is least: Newton's method inside a bracket."""
    low, high, length = 0.0, 1.0, 1.0
    base_slope = base_curvature = 0.0
    for i in range(len(x) if in_any_lane(going) else 0):
        base_slope += work.step[i] * (_dot(problem.hessian, i, x) + problem.gradient[i])
        base_curvature += work.step[i] * _dot(problem.hessian, i, work.step)
    for _ in range(50):
        if not in_any_lane(going):
            break
        slope, curvature = base_slope + length * base_curvature, base_curvature
        for k in range(len(work.excess)):
            change = work.excess_change[k]
            excess = work.excess[k] + length * change
            own = where(excess > 0, weight, 0.0)
            slope, curvature = slope + own * excess * change, curvature + own * (change * change)
        low, high = where(slope < 0, length, low), where(slope < 0, high, length)
        newton = length - slope / curvature
        going = going & ~((high - low < 1e-12) | (abs(newton - length) < 1e-12))
        inside = where((low < newton) & (newton < high), newton, (low + high) / 2)
        length = where(going, inside, length)
    return length


@inlined
def _solve_box(problem: Problem, going: Any, work: Workspace) -> Any:
    """Minimise the quadratic in `work` within the bounds, starting from `work.candidate`. Returns
    in which lanes that succeeded."""
    x, held, step, size = work.candidate, work.held, work.step, len(work.candidate)
    for i in range(size):
        held[i] = where(x[i] > problem.lower[i], where(x[i] < problem.upper[i], 0, 1), -1)
    solved: Any = False
    for _ in range(10 * size):
        going = going & _newton_step(work)
        length, blocker = 1.0, -1.0
        for i in range(size):
            reach = (where(step[i] > 0, problem.upper[i], problem.lower[i]) - x[i]) / step[i]
            blocks = (abs(step[i]) > 0) & (reach < length)
            length, blocker = where(blocks, reach, length), where(blocks, i, blocker)
        for i in range(size):
            bound = where(step[i] > 0, problem.upper[i], problem.lower[i])
            x[i] = where(going, where(blocker == i, bound, x[i] + length * step[i]), x[i])
            held[i] = where(blocker == i, where(step[i] > 0, 1, -1), held[i])
        done = going & (blocker < 0) & ~_release_one(problem, blocker < 0, work)
        solved, going = solved | done, going & ~done
        if not in_any_lane(going):
            break
    return solved


@inlined
def _release_one(problem: Problem, unblocked: Any, work: Workspace) -> Any:
    """The held variable that pulls hardest away from its bound. Returns where there was one."""
    strongest_pull, released = 1e-10, -1.0
    for i in range(len(work.held)):
        slope = _dot(work.hessian, i, work.candidate) + work.gradient[i]
        pull = work.held[i] * slope / work.hessian[i, i]
        wins = unblocked & (problem.lower[i] < problem.upper[i]) & (pull > strongest_pull)
        strongest_pull, released = where(wins, pull, strongest_pull), where(wins, i, released)
    for i in range(len(work.held)):
        work.held[i] = where(released == i, 0, work.held[i])
    return released > -1


@inlined
def _newton_step(work: Workspace) -> Any:
    """Put the Newton step of the free variables in `work.step`, by a Cholesky factorisation.
    Returns where that is sound.

    The factor's diagonal holds reciprocals. Held variables have zero rows and columns.
    """
    factor, step, size = work.factor, work.step, len(work.step)
    sound: Any = True
    for i in range(size):
        is_free, diagonal = work.held[i] == 0, work.hessian[i, i]
        descent = -_dot(work.hessian, i, work.candidate) - work.gradient[i]
        for j in range(i):
            entry = work.hessian[i, j]
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            factor[i, j] = entry = where(is_free, entry * factor[j, j], 0.0)
            diagonal, descent = diagonal - entry * entry, descent - entry * step[j]
        sound = sound & (~is_free | ((diagonal > 0) & (abs(descent) < np.inf)))
        factor[i, i] = where(is_free, 1 / np.sqrt(diagonal), 0.0)
        step[i] = where(is_free, descent * factor[i, i], 0.0)
    for i in range(size - 1, -1, -1):
        entry = step[i]
        for j in range(i + 1, size):
            entry -= factor[j, i] * step[j]
        step[i] = entry * factor[i, i]
    return sound
