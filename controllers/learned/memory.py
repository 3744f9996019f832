"""The network's inputs that its own doses change: readings and insulin, and what follows from them.

Insulin and food count as the glucose that they move in this person. Saved models depend on the
inputs' order.
"""

from typing import Any, NamedTuple

import numpy as np

from base.kernels.arrays import Floats, inlined, kernel
from base.kernels.blocks import WIDTH, load
from controllers.mpc.briefing import MEANS_MIN
from controllers.mpc.means import LAGS, RISES, Averaging, averaged
from predictors.compartmental.model import Insulin, Model, absorb_insulin, potency_mgdl_u

AVERAGING, _MEANS = Averaging.of(
    {name: MEANS_MIN[name] for name in ("glucose", "insulin", "lows", "roughness")}
    | {"surprise": (15, 40, 120, 360, 1440), "surprise_when_fed": (360, 1440)}
    | {"highs": (180, 1440), "jumps": (60, 480)},
    twice=("insulin", "surprise"),
)
GLUCOSE_MEANS = len(MEANS_MIN["glucose"])
REMEMBERED = (
    *("glucose", "glucose_up_to_120"),
    *(f"model_{name}" for name in (*Insulin._fields, "acting_u")),
    *RISES,
    *_MEANS,
)
_FIRST_RISE, _FIRST_MEAN = (REMEMBERED.index(each[0]) for each in (RISES, _MEANS))
_SIGNALS = int(AVERAGING.signal.max()) + 1
_LOW_MGDL, NEAR_LOW_MGDL, _HIGH_MGDL = 80.0, 120.0, 180.0
_MOST_STEP_MGDL, _LEAST_JUMP_MGDL, _HALF_FED_MGDL = 30.0, 22.0, 4.0


class Memory(NamedTuple):
    """The last axis is that of lanes."""

    readings_mgdl: Any  # the newest first; the last one is held through a gap
    means: Any
    insulin_u: Any  # a row for each field of the model's `Insulin`


class Cues(NamedTuple):
    """One step's news."""

    reading_mgdl: Any
    is_new: Any  # 1, or 0 where the reading is to be ignored
    follows: Any  # 1 where the one before was new too
    extra_u: Any  # given since the last step, above the schedule
    by_food_mgdl: Any  # the rise in this step that the model puts down to announced food
    raised_mgdl: Any  # by so much the scenario's target lies above the usual


def first_memory(reading_mgdl: Floats) -> Memory:
    readings_mgdl = np.tile(reading_mgdl, (LAGS[-1] + 1, 1))
    no_insulin_u = np.zeros((len(Insulin._fields), len(reading_mgdl)))
    return Memory(readings_mgdl, AVERAGING.at_rest(reading_mgdl), no_insulin_u)


@inlined
def take_in(last_mgdl: float, earlier_mgdl: float, before: Insulin, cues: Cues, m: Model) -> Any:
    """The signals to be averaged, the first inputs, and the insulin that is on its way."""
    rise_mgdl = cues.is_new * (cues.reading_mgdl - last_mgdl)
    now_mgdl, bend_mgdl = last_mgdl + rise_mgdl, rise_mgdl - (last_mgdl - earlier_mgdl)
    x, acting_u = absorb_insulin(before, cues.extra_u, m)
    settling_mgdl = m.settling_pass * (m.fasting_mgdl - last_mgdl)
    expected_mgdl = cues.by_food_mgdl - acting_u * potency_mgdl_u(last_mgdl, m) + settling_mgdl
    surprise_mgdl = _within(rise_mgdl - expected_mgdl, _MOST_STEP_MGDL)
    signals = (
        now_mgdl,
        m.insulin_mgdl_u * cues.extra_u,
        max(_LOW_MGDL - now_mgdl, 0.0),
        cues.follows * min(abs(bend_mgdl), _MOST_STEP_MGDL),
        surprise_mgdl,
        surprise_mgdl * cues.by_food_mgdl / (cues.by_food_mgdl + _HALF_FED_MGDL),
        max(now_mgdl - _HIGH_MGDL, 0.0),
        cues.follows * (rise_mgdl - _within(rise_mgdl, _LEAST_JUMP_MGDL)),
    )
    level_mgdl, per_u = now_mgdl - cues.raised_mgdl, m.insulin_mgdl_u
    quick = per_u * x.injected_u, per_u * x.dissolved_u, per_u * x.circulating_u
    others = per_u * x.late_u, per_u * x.later_u, per_u * acting_u
    return signals, (level_mgdl, min(level_mgdl, NEAR_LOW_MGDL), *quick, *others), x


@inlined
def _within(value: float, most: float) -> float:
    return min(max(value, -most), most)


@kernel
def remember(before: Memory, news: Floats, models: Floats, how: Averaging) -> tuple[Memory, Floats]:
    """One step on; also a row for each of `REMEMBERED`. `news` has one for each of the `Cues`."""
    (was_mgdl, _, was_u), lanes = before, news.shape[1]
    inputs, signals = np.empty((_FIRST_MEAN + len(how.passes), lanes)), np.empty((_SIGNALS, lanes))
    readings_mgdl, insulin_u = np.empty_like(was_mgdl), np.empty_like(was_u)
    for k in range(lanes):
        cues = Cues(news[0, k], news[1, k], news[2, k], news[3, k], news[4, k], news[5, k])
        x = Insulin(was_u[0, k], was_u[1, k], was_u[2, k], was_u[3, k], was_u[4, k])
        m = load(Model, models, k // WIDTH, k % WIDTH)
        own, first, x = take_in(was_mgdl[0, k], was_mgdl[1, k], x, cues, m)
        for row in range(len(own)):
            signals[row, k] = own[row]
        for row in range(len(first)):
            inputs[row, k] = first[row]
        for row in range(len(x)):
            insulin_u[row, k] = x[row]
    for row in range(len(was_mgdl)):
        for k in range(lanes):
            readings_mgdl[row, k] = was_mgdl[row - 1, k] if row else signals[0, k]
    for row, lag in enumerate(LAGS):
        for k in range(lanes):
            inputs[_FIRST_RISE + row, k] = signals[0, k] - readings_mgdl[lag, k]
    means = averaged(before.means, signals, how)
    for row in range(len(means)):
        for k in range(lanes):
            inputs[_FIRST_MEAN + row, k] = means[row, k] - (row < GLUCOSE_MEANS) * signals[0, k]
    return Memory(readings_mgdl, means, insulin_u), inputs
