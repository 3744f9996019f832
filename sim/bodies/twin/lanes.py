"""Twins in a run. Each follows its record, plus the difference that other insulin and food make.

Subtracting the equations under the recorded insulin from those under the given insulin removes all
that they share. So whatever moved the person's glucose, explained or not, is replayed exactly.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from base.chance.streams import Streams
from base.copying import Fixed
from base.kernels.arrays import Bools, Floats, Ints, inlined, kernel
from base.settings.units import MINUTES_PER_DAY
from sim.bodies.twin.physiology import (
    LEAST_MGDL,
    SENSOR_LAG_MIN,
    Insulin,
    Physiology,
    absorb,
    insulin_shares,
    passing,
    uptake,
)
from sim.bodies.twin.twin import Rows, Twin
from sim.history import STEP_MIN

_TREATMENT_MIN = 15.0  # each of the two stages through which food against a low passes
_CLEARLY_MGDL = 10.0
_LOWEST_ROWS, _RISE_ROWS = 6, 24  # within which a treated low ends, and the rise after it
TREATED_BELOW_MGDL = 80.0
FIT_DRAWS = len(Physiology._fields) + 1


class _FixedRows(Rows, Fixed):
    __slots__ = ()


class _FixedTwins(tuple[Twin, ...], Fixed):
    __slots__ = ()


def side_by_side(twins: Sequence[Twin], rows: int) -> tuple[Rows, Ints]:
    """Columns shaped (rows, different twins), and each lane's place among those."""
    places = {twin.name: twin for twin in twins}
    stacked = _FixedRows._make(np.zeros((len(Rows._fields), rows, len(places))))
    for place, twin in enumerate(places.values()):
        own = twin.rows.part(0, rows)
        for column, values in zip(stacked, own, strict=True):
            column[: len(values), place] = values
        after = slice(len(own.watched), None), place
        stacked.glucose_mgdl[after] = own.glucose_mgdl[-1]
        stacked.basal_u[after] = twin.settings["basal"] * STEP_MIN / 60
    index = {name: place for place, name in enumerate(places)}
    return stacked, np.array([index[twin.name] for twin in twins])


def rise_after_mgdl(glucose_mgdl: Floats, row: int) -> Floats:
    """What a treatment in this row can be seen to have given."""
    after_mgdl = glucose_mgdl[row : row + _RISE_ROWS + 1]
    return after_mgdl.max(axis=0) - after_mgdl[: _LOWEST_ROWS + 1].min(axis=0)


def draw_fits(drawn: Bools, streams: Streams) -> Floats:
    """A row for each lane. Where it is not `drawn` it has zeros, which give the best fit."""
    return (drawn * streams.normal("twin", range(FIT_DRAWS))).T


class _Lanes(NamedTuple):
    place: Ints
    physiology: Floats  # (lanes, parameters)
    factor: Floats
    mean_mgdl: Floats
    daily_u: Floats
    recorded: Floats  # (lanes, stages): the recorded insulin
    surplus: Floats  # the same for the given insulin, less that
    withheld_mgdl: Floats  # (lanes, stages): treatments left out, in stomach, gut and plasma
    stomach_g: Floats  # from here on, all but the last are differences from the record
    gut_g: Floats
    above_mgdl: Floats
    tissue_mgdl: Floats
    sensed_mgdl: Floats


class TwinLanes:
    """Where the record is not watched, glucose is unknown: NaN."""

    def __init__(self, twins: Sequence[Twin], normal: Floats, duration_min: int) -> None:
        """`normal` is as from `draw_fits`. The last row lies beyond every run, and is unwatched."""
        self.rows, self.place = side_by_side(twins, duration_min // STEP_MIN + 3)
        self.twins = _FixedTwins(twins)
        fits = [twin.physiology(own) for twin, own in zip(twins, normal, strict=True)]
        mean_mgdl, daily_u, basal_u_h = np.array(
            [(twin.mean_mgdl, twin.daily_u, twin.settings["basal"]) for twin in twins]
        ).T.copy()
        stages = np.ones(len(Insulin._fields))
        self._lanes = _Lanes(
            self.place,
            np.array([physiology for physiology, _ in fits]),
            np.array([factor for _, factor in fits]),
            mean_mgdl,
            daily_u,
            np.outer(24 * basal_u_h / daily_u, stages),
            np.outer(np.zeros(len(twins)), stages),
            np.zeros((len(twins), 3)),
            *np.zeros((5, len(twins))),
        )
        self._lanes.sensed_mgdl[:] = self.rows.glucose_mgdl[0, self.place]
        self._minute, self._plasma_mgdl = 0, self._lanes.sensed_mgdl.copy()

    @property
    def plasma_mgdl(self) -> Floats:
        return self._where_watched(self._plasma_mgdl)

    @property
    def subcutaneous_mgdl(self) -> Floats:
        return self._where_watched(self._lanes.sensed_mgdl)

    @property
    def heart_load(self) -> tuple[Floats, Floats]:
        return np.zeros(len(self.place)), np.zeros(len(self.place))

    @property
    def lower_than_recorded(self) -> Bools:
        """Elsewhere a low is the recorded one, and what was eaten against it is replayed."""
        return self._lanes.above_mgdl - self._lanes.withheld_mgdl[:, -1] < -_CLEARLY_MGDL

    def without_needless(self, treatment_g: Floats) -> Floats:
        """What is eaten of a recorded treatment: nothing, if its low no longer happens. Leaving it
        out takes away no more than the rise that followed it."""
        lanes, p = self._lanes, Physiology._make(self._lanes.physiology.T)
        higher = lanes.above_mgdl > _CLEARLY_MGDL
        needless_g = treatment_g * (higher & (self._plasma_mgdl > TREATED_BELOW_MGDL))
        gave_mgdl = rise_after_mgdl(self.rows.glucose_mgdl, self._minute // STEP_MIN)[self.place]
        left_mgdl = np.maximum(gave_mgdl - sum(lanes.withheld_mgdl.T), 0)
        worth_mgdl = needless_g * p.carb_mgdl_g / (1 + p.tissue_share)
        lanes.withheld_mgdl[:, 0] += np.minimum(worth_mgdl, left_mgdl)
        return treatment_g - needless_g

    def serve(self, carbs_g: Floats, *, within_the_minute: bool = False) -> None:
        """Food beyond the record's."""
        self._lanes.stomach_g[:] += carbs_g

    def advance(self, insulin_u: Floats) -> Floats:
        levels_mgdl = _advance(self._lanes, self.rows, self._minute, insulin_u)
        self._minute, self._plasma_mgdl = self._minute + len(insulin_u), levels_mgdl[-1]
        return levels_mgdl

    def _where_watched(self, levels_mgdl: Floats) -> Floats:
        row = min(self._minute // STEP_MIN, len(self.rows.watched) - 1)
        return np.where(self.rows.watched[row, self.place] > 0, levels_mgdl, np.nan)


@inlined
def _withheld_mgdl(stages_mgdl: Floats, food_pass: float, pull: float) -> float:
    """A minute later."""
    for stage in range(2):
        passed_mgdl = food_pass * stages_mgdl[stage]
        stages_mgdl[stage] -= passed_mgdl
        stages_mgdl[stage + 1] += passed_mgdl
    stages_mgdl[2] /= 1 + pull
    return stages_mgdl[2]


@kernel
def _advance(lanes: _Lanes, rows: Rows, first_min: int, insulin_u: Floats) -> Floats:
    levels_mgdl = np.empty(insulin_u.shape)
    food_pass, sensor_pass = passing(1.0, _TREATMENT_MIN), passing(1.0, SENSOR_LAG_MIN)
    for lane in range(len(lanes.place)):
        v, a, b = lanes.physiology[lane], lanes.recorded[lane], lanes.surplus[lane]
        p = Physiology(v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7], v[8], v[9])
        recorded, surplus = Insulin(a[0], a[1], a[2], a[3]), Insulin(b[0], b[1], b[2], b[3])
        shares, tissue_pass = insulin_shares(p, 1.0), passing(1.0, p.tissue_min)
        k, usual_u = p.insulin_mgdl_day / MINUTES_PER_DAY, lanes.daily_u[lane] / MINUTES_PER_DAY
        place, mean_mgdl, factor = lanes.place[lane], lanes.mean_mgdl[lane], lanes.factor[lane]
        above_mgdl = lanes.above_mgdl[lane]
        for step in range(len(insulin_u)):
            row, into = divmod(first_min + step, STEP_MIN)
            row = min(row, len(rows.watched) - 2)  # a look ahead can pass the end
            recorded_u = rows.basal_u[row, place] / STEP_MIN + rows.bolus_u[row, place] * (
                into == 0
            )
            recorded = absorb(recorded, recorded_u / usual_u, shares)
            # In a gap a controller is blind, and the person, who had a meter, doses as recorded.
            more_u = (insulin_u[step, lane] - recorded_u) * rows.watched[row, place]
            surplus = absorb(surplus, factor * more_u / usual_u, shares)
            emptied_g = food_pass * lanes.stomach_g[lane]
            absorbed_g = food_pass * (lanes.gut_g[lane] + emptied_g)
            lanes.stomach_g[lane] -= emptied_g
            lanes.gut_g[lane] += emptied_g - absorbed_g

            start_mgdl = rows.glucose_mgdl[row, place]
            slope_mgdl = (rows.glucose_mgdl[row + 1, place] - start_mgdl) / STEP_MIN
            was_mgdl = start_mgdl + into * slope_mgdl
            level_mgdl = max(was_mgdl + above_mgdl, LEAST_MGDL)
            taken, slope = uptake(
                p, max(recorded.acting + surplus.acting, 0.0), level_mgdl / mean_mgdl
            )
            more_taken = taken - uptake(p, recorded.acting, was_mgdl / mean_mgdl)[0]
            more_taken += p.late_share * max(surplus.late, -recorded.late)
            more_taken += p.settling * above_mgdl / mean_mgdl
            exchanged_mgdl = tissue_pass * (lanes.tissue_mgdl[lane] - above_mgdl)
            lanes.tissue_mgdl[lane] -= exchanged_mgdl
            rise_mgdl = (
                p.tissue_share * exchanged_mgdl + p.carb_mgdl_g * absorbed_g - k * more_taken
            )
            # Implicit in the terms that pull glucose back, so that no dose makes it unstable.
            pull = k * (slope + p.settling) / mean_mgdl
            above_mgdl += rise_mgdl / (1 + pull + p.tissue_share * tissue_pass)
            above_mgdl = max(above_mgdl, LEAST_MGDL - was_mgdl - slope_mgdl)
            was_mgdl += slope_mgdl
            withheld_mgdl = _withheld_mgdl(lanes.withheld_mgdl[lane], food_pass, pull)
            # No treatment gave the part of the record that is low.
            withheld_mgdl = min(withheld_mgdl, max(was_mgdl - TREATED_BELOW_MGDL, 0.0))
            level_mgdl = max(was_mgdl + above_mgdl - withheld_mgdl, LEAST_MGDL)
            levels_mgdl[step, lane] = level_mgdl
            lanes.sensed_mgdl[lane] += sensor_pass * (level_mgdl - lanes.sensed_mgdl[lane])
        lanes.above_mgdl[lane] = above_mgdl
        for stage in range(len(a)):
            a[stage], b[stage] = recorded[stage], surplus[stage]
    return levels_mgdl
