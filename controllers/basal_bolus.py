"""Usual care on a pump: the profile's basal rate, and a calculated bolus with each meal."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from base.kernels.arrays import Floats, Ints, inlined
from base.kernels.compiling import for_arrays
from base.kernels.steps import Step
from base.settings.units import MINUTES_PER_DAY, Glucose, Percent
from controllers.built_in import BuiltIn
from controllers.traits import Traits
from sim.devices.device import Device
from sim.devices.works import (
    ANNOUNCED,
    CGM,
    FOR_THE_CONTROLLER,
    READ_AT,
    Boluses,
    Keypad,
    order_bolus,
)
from sim.history import STEP_MIN
from sim.protocol import STALE_AFTER_MIN, Dose, Observation, Schedule, Segment, Setup


@inlined
def _calculated_u(
    carbs_g: float,
    cgm_mgdl: float,
    above_mgdl: float,
    target_mgdl: float,
    ratio_g_u: float,
    factor_mgdl_u: float,
) -> float:
    """Without a recent reading, `cgm_mgdl` is -1."""
    excess_mgdl = ((carbs_g > 0) & (cgm_mgdl > above_mgdl)) * max(cgm_mgdl - target_mgdl, 0.0)
    return carbs_g / ratio_g_u + excess_mgdl / factor_mgdl_u


class BolusCalculator(BuiltIn):
    usual_traits: ClassVar[Traits] = Traits(
        period_min=STEP_MIN,
        decides_at_announcements=True,
        learns=False,
        closes_the_loop=False,
        dial={"target": -12, "correct_above": -12},
    )

    target_mgdl: Glucose = 140.0
    """The correction is (reading - target) / correction factor."""
    correct_above_mgdl: Glucose = 150.0
    """No correction is added at or below this reading."""

    def _bolus_u(self, seen: Observation, setup: Setup) -> Floats | float:
        if not np.count_nonzero(seen.announced_g):
            return 0.0
        profile = setup.profile_at(seen.minute)
        bolus_u: Floats = for_arrays(_calculated_u, np)(
            seen.announced_g,
            np.fmax(seen.recent_cgm_mgdl(STALE_AFTER_MIN), -1.0),
            self.correct_above_mgdl,
            setup.target_at(seen.minute, self.target_mgdl),
            profile.carb_ratio_g_u,
            profile.correction_mgdl_u,
        )
        return bolus_u


class BasalBolus(BolusCalculator):
    """With each announced meal: carbohydrate / carb ratio, plus a correction if glucose is high."""

    described_as: ClassVar[str] = "basal-bolus pump therapy"
    tells_the_time: ClassVar[bool] = False

    exercise_basal_pct: Percent = 50.0
    """The share of the basal rate that runs during announced exercise."""

    def start(self, setup: Setup) -> Any:
        self.join(setup)
        return setup

    def decide(self, seen: Observation, setup: Any) -> Dose:
        return Dose(self._basal_u_h(seen, setup), self._bolus_u(seen, setup))

    def _basal_u_h(self, seen: Observation, setup: Setup) -> Floats:
        basal_u_h = setup.profile_at(seen.minute).basal_u_h
        if not np.count_nonzero(seen.exercise_pct):
            return basal_u_h
        return np.where(seen.exercise_pct > 0, self.exercise_basal_pct / 100, 1) * basal_u_h

    def compiled(self, setup: Any) -> Callable[[Device], Step] | None:
        return partial(self._step, setup) if type(self) is BasalBolus else None

    def _step(self, setup: Setup, device: Device) -> Step:
        schedule = setup.schedule or Schedule([Segment(0, setup.profile)])
        care = _Care(
            device.display.screen,
            device.keypad,
            device.exercise_pct,
            device.basal_u_h,
            device.boluses,
            schedule.by_minute(setup.start_min),
            np.array([each.profile[:3] for each in schedule]),
            np.array([each.target_mgdl or self.target_mgdl for each in schedule], float),
            float(self.correct_above_mgdl),
            self.exercise_basal_pct / 100,
        )
        return Step(_care, care)


class _Care(NamedTuple):
    screen: Floats
    keypad: Keypad
    exercise_pct: Floats
    basal_u_h: Floats
    boluses: Boluses
    segments: Ints  # of the schedule, for each minute of the run's first day
    settings: Floats  # by segment: rows of basal rates, carb ratios and correction factors
    targets_mgdl: Floats
    above_mgdl: float
    exercise_share: float


@inlined
def _care(minute: int, own: _Care) -> None:
    """`BasalBolus.decide`, with the device's part in it."""
    keypad, is_regular = own.keypad, minute % STEP_MIN == 0
    if not is_regular and keypad.any_heard_min[0] != minute:
        return
    segment, log = own.segments[minute % MINUTES_PER_DAY], keypad.logs[FOR_THE_CONTROLLER]
    settings = own.settings[segment]
    for lane in range(len(own.basal_u_h)):
        if is_regular or keypad.heard_min[lane] == minute:
            share = own.exercise_share if own.exercise_pct[lane] > 0 else 1.0
            own.basal_u_h[lane] = share * settings[0, lane]
            carbs_g = log[ANNOUNCED, lane]
            if carbs_g > 0:
                is_recent = minute - own.screen[READ_AT, lane] < STALE_AFTER_MIN
                cgm_mgdl = own.screen[CGM, lane] if is_recent else -1.0
                bolus_u = _calculated_u(
                    carbs_g,
                    cgm_mgdl,
                    own.above_mgdl,
                    own.targets_mgdl[segment],
                    settings[1, lane],
                    settings[2, lane],
                )
                order_bolus(own.boluses, minute, lane, bolus_u, keypad.entered_gain[lane])
                log[ANNOUNCED, lane] = 0.0
