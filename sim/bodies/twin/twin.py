"""What a twin holds."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from base.estimation.beliefs import Belief, from_deviations
from base.kernels.arrays import Bools, Floats
from sim.bodies.twin.physiology import Physiology
from sim.history import STEP_MIN, STEPS_PER_DAY, History

NO_ADVICE = "A twin is for research. Nothing that it shows is advice on anybody's dosing."
LEAST_DAYS = 3
"""Of complete days: to fit a twin, or for a controller to learn from."""
_LEAST_KNOWN_SHARE = 0.7
_TOGETHER_ROWS = 6
_CORRECTED_TO_MGDL, _LEAST_MEAL_G = 120.0, 10.0


class Rows(NamedTuple):
    """Five minutes apart. Levels are those at a row's time, and amounts run until the next."""

    cgm_mgdl: Floats  # as recorded
    glucose_mgdl: Floats  # plasma glucose without the sensor's error; there is one in every row
    carbs_g: Floats  # logged meals
    treatment_g: Floats  # eaten against a low, logged or not
    bolus_u: Floats
    basal_u: Floats
    watched: Floats  # 1 where readings and doses were recorded; the other rows are never scored
    basal_known: Floats  # 0 where the usual rate stands in

    def part(self, first: int, end: int) -> "Rows":
        return Rows._make(column[first:end] for column in self)


def lacks_boluses(bolus_u: Floats) -> Bools:
    """By row: the days without any, in somebody who boluses. Theirs were not recorded."""
    day = np.arange(len(bolus_u)) // STEPS_PER_DAY
    bolused = np.bincount(day, bolus_u) > 0
    return ~bolused[day] & (bolused.sum() >= LEAST_DAYS)


def complete_days(watched: Floats | Bools, basal_known: Floats | Bools) -> Bools:
    known = (watched * basal_known)[: len(watched) // STEPS_PER_DAY * STEPS_PER_DAY]
    return known.reshape(-1, STEPS_PER_DAY).mean(axis=1) >= _LEAST_KNOWN_SHARE


def near(amounts: Floats) -> Bools:
    """The rows within half an hour of any."""
    return maximum_filter1d(amounts, 2 * _TOGETHER_ROWS + 1) > 0


def stretches(chosen: Bools) -> list[range]:
    edges = np.flatnonzero(np.diff(chosen.astype(int), prepend=0, append=0)).tolist()
    return [range(*pair) for pair in zip(edges[::2], edges[1::2], strict=True)]


@dataclass(frozen=True)
class Twin:
    name: str
    rows: Rows
    settings: dict[str, float]
    """`basal`, `CR`, `CF`, `TDI`, `BW` and `age`, as far as the record tells them."""
    mean_mgdl: float
    daily_u: float
    population: dict[str, Belief]
    deviations: Floats
    """The best fit, in SDs from what is typical of the population."""
    spread: Floats
    """A root of the covariance of that."""
    structural_sd: float = 0.42
    """Of the logarithm of insulin's effect: what the equations get wrong, which no fit can see."""
    doubts: str = ""
    """What its verdict had against it."""
    scored_from_min: int = 0
    past: "Twin | None" = None
    """The days from which a controller may learn."""
    announces_boluses: bool = True

    def physiology(self, normal: Floats) -> tuple[Physiology, float]:
        """A draw, and its factor on the effect of changed insulin. Zeros give the best fit."""
        deviations = self.deviations + (self.spread * normal[:-1]).sum(axis=1)
        factor = float(np.exp(self.structural_sd * normal[-1]))
        return Physiology._make(from_deviations(self.population, deviations)), factor

    def during(self, first_row: int, end_row: int) -> "Twin":
        return replace(self, rows=self.rows.part(first_row, end_row))

    def announced_g(self) -> Floats:
        """The logged meals; and of a bolus without one, the food that it was given for. That is
        what is left of it beyond a correction, which is a controller's own job."""
        rows = self.rows
        excess_mgdl = np.maximum(rows.glucose_mgdl - _CORRECTED_TO_MGDL, 0)
        implied_g = (rows.bolus_u - excess_mgdl / self.settings["CF"]) * self.settings["CR"]
        is_a_meal = (implied_g >= _LEAST_MEAL_G) & ~near(rows.carbs_g) & self.announces_boluses
        return rows.carbs_g + np.where(is_a_meal, implied_g.round(), 0)

    def history(self) -> History:
        """As the person's device saw these days, which start at midnight."""
        rows = self.rows
        amounts = self.announced_g(), rows.bolus_u
        carbs_g, bolus_u = (np.append(0.0, each[:-1]) for each in amounts)
        basal_u = np.append(rows.basal_u[0], rows.basal_u[:-1])
        clock_min = STEP_MIN * (np.arange(len(basal_u)) % STEPS_PER_DAY)
        return History(rows.cgm_mgdl.copy(), carbs_g, bolus_u, basal_u, clock_min.astype(float))
