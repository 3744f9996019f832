"""One arm on a few lanes, in its own world or on readings that are dictated."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from base.chance.streams import Streams
from base.kernels.arrays import Floats, Ints
from scenarios.schema import Scenario
from sim.conditions import Conditions
from sim.devices.daily_profile import DailyProfile
from sim.patients.cohort import Cohort
from sim.trace import INJECTED, Trace
from studies.simulating.batch import Batch
from studies.simulating.loop import ClosedLoop

ROUNDING = 1e-6
"""Sums over a batch, as by BLAS or in single precision, may differ by this from one lane's."""
_ORDERED = ("basal_ordered_u", "bolus_ordered_u", "glucagon_ug", INJECTED, "rescue_g")
_EVENTS = ("meals", "exercise", "faults", "mistakes", "behaviours")
_WITHOUT_EVENTS: dict[str, Any] = dict.fromkeys(_EVENTS, ()) | {"clock_error_min": 0}
_WITHOUT_EVENTS |= {"illness": (), "rescue": None, "corrections": None}


class Trial(NamedTuple):
    trace: Trace
    rates_u_h: Floats
    """At each regular decision."""
    last_min: int

    @property
    def orders(self) -> Floats:
        """Shaped (rows, kinds, lanes), before the row of the last decision, which is incomplete."""
        columns, none = self.trace.columns, 0 * self.trace["basal_u"]
        rows = self.last_min // self.trace.period_min
        return np.stack([columns.get(name, none)[:rows] for name in _ORDERED], axis=1)

    def insulin_u(self, from_min: int, to_min: int) -> Floats:
        rows = (from_min <= self.trace.minutes) & (self.trace.minutes < to_min)
        return (self.trace["basal_ordered_u"] + self.trace["bolus_ordered_u"])[rows].sum(axis=0)


@dataclass(frozen=True)
class _Dictated:
    """A sensor that ignores the body. It wavers, or it would be taken for a stuck one."""

    period_min: int
    levels_mgdl: Callable[[Ints], Floats]
    range_mgdl = (20.0, 600.0)

    def measuring(
        self, minutes: Ints, streams: Streams, true_mgdl: Floats, read_mgdl: Floats
    ) -> Callable[[int], None]:
        levels_mgdl = self.levels_mgdl(minutes) + 0.5 * np.sin(np.arange(len(minutes)))
        return lambda minute: read_mgdl.fill(levels_mgdl[minute // self.period_min])


class Bench:
    """Whatever else is changed, the run-in stays that of the arm's own conditions."""

    def __init__(
        self, scenario: Scenario, arm: str, patients: Cohort, replicates: Sequence[int] = (0,)
    ) -> None:
        self.stack, self.conditions = (
            scenario.arms[arm].stack,
            scenario.arms[arm].conditions(scenario),
        )
        self._batch = Batch(scenario, patients, replicates)
        self.lanes, self._pasts = self._batch.lanes_in(arm), self._batch.pasts_in(arm)

    def run(
        self,
        rows: Sequence[int] | None = None,
        conditions: Conditions | None = None,
        until_min: float = np.inf,
        most_s: float = np.inf,
    ) -> Trial:
        rows = range(len(self.lanes)) if rows is None else rows
        pasts, streams = self._pasts, self._batch.streams
        loop = ClosedLoop(
            self.stack,
            conditions or self.conditions,
            self.lanes.take(rows),
            Streams(streams.keys[list(rows)]),
            [pasts[row] for row in rows],
        )
        rates_u_h, last_min, begun_s = [], 0, time.monotonic()
        with loop.running() as decisions:
            for seen, dose in decisions:
                if seen.due is None:
                    rates_u_h.append(np.zeros(len(rows)) + dose.basal_u_h)
                    last_min = seen.minute
                    if last_min >= until_min or time.monotonic() - begun_s > most_s:
                        break
        return Trial(loop.simulation.trace, np.array(rates_u_h), last_min)

    def dictated(
        self, duration_min: int, levels_mgdl: Callable[[Ints], Floats], **changes: Any
    ) -> Conditions:
        """Nothing happens but these readings, of which NaN is none."""
        own = {
            "duration_min": duration_min,
            "sensor": _Dictated(self.conditions.sensor.period_min, levels_mgdl),
            "daily_profile": DailyProfile(),
        }
        return self.conditions.model_copy(update=_WITHOUT_EVENTS | own | changes)

    def steers_basal(self) -> bool:
        """Whether its rate moves again and again with the readings."""
        steady, swinging = (
            self.run(conditions=self.dictated(360, levels_mgdl)).rates_u_h
            for levels_mgdl in (steady_at(130), lambda at: 165 - 120 * np.sin(at * np.pi / 90))
        )
        changes = (np.abs(np.diff(swinging - steady, axis=0)) > ROUNDING).sum(axis=0)
        return bool(changes.max() > 1)

    def difference(self, together: Trial, row: int, other: Trial, place: int) -> tuple[float, str]:
        """The largest between a lane's orders in two trials, and where it passes rounding."""
        first, second = together.orders[..., row], other.orders[..., place]
        off = np.abs(first - second).max(axis=1)
        minute = min(together.trace.minutes[: len(off)][off > ROUNDING], default=0)
        return float(
            off.max(initial=0)
        ), f"{self.lanes.names[row]} gets other doses from minute {minute}"


def steady_at(level_mgdl: float) -> Callable[[Ints], Floats]:
    return lambda minutes: np.full(len(minutes), float(level_mgdl))
