"""What a compiled behaviour can see and do, one lane at a time. `Person` is the same for Python."""

from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Bools, Floats, inlined
from sim.bodies.reach import GLUCAGON, PLATE, Reach, tell
from sim.devices.works import Display, Keypad, enter_meal
from sim.life.sleep import Nights, rouse
from sim.trace import Rows, row_at

_TREND_MIN = 15


class Mouth(NamedTuple):
    bodies: Reach
    nights: Nights
    rows: Rows
    meal_starts: Bools
    carbs_g: Floats
    rescue_g: Floats
    glucagon_ug: Floats


@inlined
def eat(mouth: Mouth, minute: int, lane: int, carbs_g: float) -> None:
    tell(mouth.bodies, minute, lane, PLATE, carbs_g)
    rouse(mouth.nights, minute, lane)
    mouth.carbs_g[row_at(mouth.rows, minute), lane] += carbs_g
    mouth.meal_starts[row_at(mouth.rows, minute), lane] = True


@inlined
def treat(mouth: Mouth, minute: int, lane: int, carbs_g: float) -> None:
    tell(mouth.bodies, minute, lane, PLATE, carbs_g)
    rouse(mouth.nights, minute, lane)
    mouth.rescue_g[row_at(mouth.rows, minute), lane] += carbs_g


@inlined
def inject(mouth: Mouth, minute: int, lane: int, glucagon_ug: float) -> None:
    tell(mouth.bodies, minute, lane, GLUCAGON, glucagon_ug)
    mouth.glucagon_ug[row_at(mouth.rows, minute), lane] += glucagon_ug


class Telling(NamedTuple):
    keypad: Keypad
    announced_at_min: Floats  # each lane's last meal


@inlined
def announce(telling: Telling, minute: int, lane: int, carbs_g: float) -> None:
    enter_meal(telling.keypad, minute, lane, carbs_g)
    telling.announced_at_min[lane] = minute


@inlined
def slope_mgdl_min(display: Display, minute: int, lane: int) -> float:
    """Of the readings over the last quarter of an hour; NaN if one is missing."""
    period_min, readings_mgdl = display.rows.period_min, display.readings_mgdl
    row, back = row_at(display.rows, minute), -(-_TREND_MIN // period_min)
    change_mgdl = readings_mgdl[row, lane] - readings_mgdl[max(row - back, 0), lane]
    return change_mgdl / (back * period_min)


@inlined
def trend_mgdl_min(display: Display, minute: int, lane: int) -> float:
    slope = slope_mgdl_min(display, minute, lane)
    return 0.0 if np.isnan(slope) else slope
