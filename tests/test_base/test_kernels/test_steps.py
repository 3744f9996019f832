from typing import NamedTuple

import numpy as np
import pytest

from base.copying import copied
from base.kernels.arrays import inlined
from base.kernels.steps import Act, Routine, Step, take


class Diary(NamedTuple):
    mark: float
    written: np.ndarray
    lines: np.ndarray


@inlined
def write(minute, own):
    own.lines[own.written[0], 0], own.lines[own.written[0], 1] = minute, own.mark
    own.written[0] += 1


class Twice(NamedTuple):
    step: Step


@inlined
def twice(minute, own):
    take(own.step, minute)
    take(own.step, minute + 100)


def diary(mark=0.5):
    return Diary(mark, np.zeros(1, np.int64), np.zeros((20, 2)))


def lines(step):
    return step.state.lines[: step.state.written[0]].tolist()


def test_a_routine_takes_steps_when_due_and_stops_at_a_place():
    shared, routine = diary(), Routine()
    routine.add(2, first := Step(write, shared._replace(mark=1.0)))
    routine.leave_a_place()
    routine.add(3, Step(write, shared._replace(mark=2.0)))
    routine.run_to(6, 1)
    assert lines(first) == [[0, 1], [0, 2], [2, 1], [3, 2], [4, 1], [6, 1]]
    routine.run_to(6, 1)
    routine.run_to(7, 0)
    assert lines(first)[6:] == [[6, 2]]


def test_a_step_takes_another_and_sees_what_is_put():
    inner = Step(write, diary())
    outer = Step(twice, Twice(inner))
    outer(1)
    inner.put(mark=-7.25)
    outer(2)
    assert lines(inner) == [[1, 0.5], [101, 0.5], [2, -7.25], [102, -7.25]]


def test_a_copy_writes_to_its_own_arrays():
    outer = Step(twice, Twice(Step(write, diary())))
    outer(1)
    other = copied(outer, {})
    other(2)
    assert (len(lines(outer.state.step)), len(lines(other.state.step))) == (2, 4)


def test_a_step_refuses_an_array_with_gaps():
    with pytest.raises(ValueError, match="contiguous"):
        Step(write, diary()._replace(lines=np.zeros((20, 4))[:, ::2]))(0)


@inlined
def count(totals, minute, lane, amount):
    totals[lane] += minute + amount


def test_an_act_leaves_out_lanes_without_an_amount():
    Act(count, totals := np.zeros(3), 3).do(10, [1.0, 0.0, 2.0])
    assert totals.tolist() == [11, 0, 12]
