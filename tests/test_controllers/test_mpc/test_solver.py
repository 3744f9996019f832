import daqp
import numpy as np
import pytest

from base.kernels.blocks import WIDTH
from controllers.mpc.solver import Problem, allocate, solve


def by_daqp(block, weight, lane=0):
    """The same programme with its slack variables written out."""
    problem = Problem(*(each[..., lane].copy() for each in block))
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


def random_problem(rng, size, rows):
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


def in_a_block(problems):
    return Problem(*(np.stack(each, axis=-1) for each in zip(*problems, strict=True)))


def solved(block, weight, guess):
    sizes = len(guess), len(block.rows)
    solve(block, *sizes, weight, x := guess.copy(), allocate(*sizes)[1])
    return x


def test_random_problems_agree_with_daqp_whatever_their_neighbours():
    rng = np.random.default_rng(0)
    for _ in range(64):
        size, rows, weight = rng.integers(1, 9), rng.integers(1, 25), 10 ** rng.uniform(-1, 3)
        problems = [random_problem(rng, size, rows) for _ in range(WIDTH)]
        guess = rng.normal(size=(size, WIDTH))
        x = solved(block := in_a_block(problems), weight, guess)
        for lane, own in enumerate(problems):
            assert x[:, lane] == pytest.approx(by_daqp(block, weight, lane), abs=1e-5)
            alone = solved(in_a_block([own] * WIDTH), weight, guess[:, [lane] * WIDTH].copy())
            assert x[:, lane].tolist() == alone[:, 0].tolist()


@pytest.mark.parametrize("part", ["hessian", "gradient"])
def test_nan_is_reported_as_failure_of_its_own_lane(part):
    problem, _ = allocate(2, 1)
    problem.hessian[:], problem.lower[:], problem.upper[:] = np.eye(2)[..., None], -1, 1
    getattr(problem, part)[0, ..., 3] = np.nan
    failed = np.isnan(solved(problem, 1.0, np.zeros((2, WIDTH))))
    assert failed.tolist() == [[lane == 3 for lane in range(WIDTH)]] * 2
