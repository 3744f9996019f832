import daqp
import numpy as np
import pytest

from controllers.mpc.solver import Problem, allocate, solve


def by_daqp(problem, weight):
    """The same programme with its slack variables written out."""
    rows, size = problem.rows.shape
    hessian = np.diag(np.full(size + rows, float(weight)))
    hessian[:size, :size] = problem.hessian
    upper = np.concatenate([problem.upper, np.full(rows, 1e30), problem.limits])
    lower = np.concatenate([problem.lower, np.full(2 * rows, -1e30)])
    constraints = np.hstack([problem.rows, -np.eye(rows)])
    gradient = np.append(problem.gradient, np.zeros(rows))
    x, _, status, _ = daqp.solve(hessian, gradient, constraints, upper, lower, primal_tol=1e-10)
    assert status == 1
    return x[:size]


def random_problem(rng):
    size, rows = rng.integers(1, 9), rng.integers(1, 25)
    root = rng.normal(size=(size, size))
    lower = rng.uniform(-2, 0, size)
    return Problem(
        root @ root.T + 0.01 * np.eye(size),
        rng.normal(0, 5, size),
        rng.normal(size=(rows, size)),
        rng.normal(size=rows),
        lower,
        lower + rng.uniform(0, 3, size) * (rng.random(size) > 0.1),
    )


def test_random_problems_agree_with_daqp():
    rng = np.random.default_rng(0)
    for _ in range(500):
        problem, weight = random_problem(rng), 10 ** rng.uniform(-1, 3)
        x = rng.normal(size=len(problem.lower))
        assert solve(problem, weight, x, allocate(*problem.rows.shape[::-1])[1])
        assert x == pytest.approx(by_daqp(problem, weight), abs=1e-5)


@pytest.mark.parametrize("part", ["hessian", "gradient"])
def test_nan_is_reported_as_failure(part):
    problem, work = allocate(2, 1)
    problem.hessian[:], problem.lower[:], problem.upper[:] = np.eye(2), -1, 1
    getattr(problem, part)[0] = np.nan
    assert not solve(problem, 1.0, np.zeros(2), work)
