"""What is measured on each lane at a reading, and what the patient does about it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from base.chance.streams import Streams
from base.errors import InputError
from base.kernels.arrays import Bools, Floats
from base.settings.units import MINUTES_PER_DAY
from sim.conditions import Conditions
from sim.devices.device import Device
from sim.devices.faults import Faults
from sim.devices.sensors import FingerSticks, meter_reading_mgdl
from sim.heart.response import Hearts
from sim.life.behaviour import Cooldown, Corrections, Rescue, Waking
from sim.patients.cohort import Cohort
from sim.trace import Trace

_AWAKE_MIN = (7 * 60, 23 * 60)
_UNFELT_MGDL = 120.0  # for the heart, in a gap of a twin's record


class Alarm(NamedTuple):
    """A hypoglycaemia detector as the engine sees it."""

    sounds: Callable[
        [int, Floats, Floats, Floats], Bools
    ]  # from the minute, heart rate, QTc and CGM
    waking: Waking | None


class Senses:
    def __init__(
        self,
        conditions: Conditions,
        lanes: Cohort,
        streams: Streams,
        parts: tuple[Any, Device, Faults, Trace],
        alarm: Alarm | None,
    ) -> None:
        self._bodies, self._device, self._faults, self._trace = parts
        self._sensor, self._rescue, self._alarm = conditions.sensor, conditions.rescue, alarm
        self._require, self._of_twins = conditions.require, bool(lanes.twins)
        self._streams, self._weight_kg = streams, lanes.values["BW"]
        minutes, ecg = self._trace.minutes, conditions.ecg
        self._read = (
            self._sensor.wear(minutes, streams, conditions.start_min)
            if isinstance(self._sensor, FingerSticks)
            else self._sensor.wear(minutes, streams)
        )
        lowest_mgdl, highest_mgdl = self._sensor.range_mgdl
        self._range_mgdl = float(lowest_mgdl), float(highest_mgdl)
        self._plasma_mgdl = self._trace["plasma_mgdl"]
        self._subcutaneous_mgdl = self._trace["subcutaneous_mgdl"]
        self._by_meter = isinstance(self._sensor, FingerSticks)
        self._hearts = None if ecg.model == "none" else Hearts(ecg, lanes, self._trace, streams)
        self._rescues = Cooldown(len(lanes), self._rescue.wait_min if self._rescue else 0)
        self._correcting = correcting = conditions.corrections
        if correcting:
            self._corrections = Cooldown(len(lanes), correcting.wait_min)
            self._schedule = conditions.schedule(lanes)
        self._wakings = Cooldown(len(lanes), alarm.waking.wait_min if alarm and alarm.waking else 0)

    def read(self, row: int, minute: int) -> None:
        trace, faults = self._trace, self._faults
        self._plasma_mgdl[row] = plasma_mgdl = self._bodies.plasma_mgdl
        self._subcutaneous_mgdl[row] = subcutaneous_mgdl = self._bodies.subcutaneous_mgdl
        cgm_mgdl = self._read(row, plasma_mgdl if self._by_meter else subcutaneous_mgdl)
        if faults.of_sensor:
            cgm_mgdl = faults.withhold(faults.distort(minute, cgm_mgdl), self._device.cgm_mgdl)
        self._device.show(minute, cgm_mgdl, self._range_mgdl)
        if faults.of_sensor or faults.of_pump:
            for name, each in (("sensor_fault", faults.of_sensor), ("pump_fault", faults.of_pump)):
                for ongoing in each:
                    trace[name][row, ongoing.active] = 1
        if self._hearts:
            self._read_heart(self._hearts, row, minute, plasma_mgdl)
        if self._correcting or self._rescue:
            self._react(minute, plasma_mgdl, cgm_mgdl)

    def _react(self, minute: int, plasma_mgdl: Floats, read_mgdl: Floats) -> None:
        cgm_mgdl = np.minimum(np.maximum(read_mgdl, self._range_mgdl[0]), self._range_mgdl[1])
        minute_of_day = (minute + self._trace.start_min) % MINUTES_PER_DAY
        if self._correcting and _AWAKE_MIN[0] <= minute_of_day < _AWAKE_MIN[1]:
            self._correct(self._correcting, minute, cgm_mgdl)
        if rescue := self._rescue:
            low = (cgm_mgdl < rescue.below_mgdl) | (plasma_mgdl < rescue.symptoms_below_mgdl)
            if self._of_twins:
                low &= self._bodies.lower_than_recorded
            if not np.count_nonzero(low):
                return
            treated = self._rescues.allows(minute, low)
            if rescue.glucagon_ug:
                self.inject(minute, np.where(treated, rescue.glucagon_ug, 0.0))
            else:
                self._treat(minute, self._rescue_g(rescue, minute, treated))

    def _rescue_g(self, rescue: Rescue, minute: int, treated: Bools) -> Floats:
        carbs_g, sd = treated * rescue.carbs.grams(self._weight_kg), rescue.carbs_sd_pct / 100
        if sd and treated.any():
            sizes = self._streams.normal("rescue size", [minute])[0].clip(-3, 3)
            carbs_g[treated] *= [math.exp(sd * each - sd * sd / 2) for each in sizes[treated]]
        return carbs_g

    def _correct(self, habit: Corrections, minute: int, cgm_mgdl: Floats) -> None:
        chance = self._trace.period_min / habit.notice_min
        notices = (cgm_mgdl > habit.above_mgdl) & (
            self._streams.uniform("correction", [minute])[0] < chance
        )
        own = self._schedule.at(minute + self._trace.start_min).profile
        due_u = np.maximum(cgm_mgdl - habit.target_mgdl, 0) / own.plausible_correction_mgdl_u()
        self._device.bolus(minute, np.where(self._corrections.allows(minute, notices), due_u, 0.0))

    def inject(self, minute: int, glucagon_ug: Floats) -> None:
        if glucagon_ug.any():
            if self._of_twins:
                raise InputError("a record does not tell how a twin answers glucagon")
            self._require("glucagon", "a dose of glucagon")
            self._bodies.inject(glucagon_ug)
            self._trace.provide(["glucagon_ug"], 0.0)
            self._trace.add("glucagon_ug", minute, glucagon_ug)

    def announce(self, minute: int, carbs_g: Floats) -> None:
        if isinstance(self._sensor, FingerSticks):
            reading_mgdl = self._sensor.prick(self._bodies.plasma_mgdl, minute, self._streams)
            self._device.show(minute, np.where(carbs_g > 0, reading_mgdl, np.nan), self._range_mgdl)
        if self._correcting:
            self._corrections.restart(minute, carbs_g > 0)
        self._device.announce(minute, carbs_g)

    def _read_heart(self, hearts: Hearts, row: int, minute: int, plasma_mgdl: Floats) -> None:
        bodies, device, trace = self._bodies, self._device, self._trace
        felt_mgdl = np.nan_to_num(plasma_mgdl, nan=_UNFELT_MGDL) if self._of_twins else plasma_mgdl
        hearts.read(row, felt_mgdl, bodies.heart_load, device.heart)
        if self._alarm is None:
            return
        trace["alarm"][row] = device.alarm = self._alarm.sounds(
            minute, trace["hr_bpm"][row], trace["qtc_ms"][row], trace["cgm_mgdl"][row]
        )
        if waking := self._alarm.waking:
            trace["wakings"][row] = eats = self._wakings.allows(minute, device.alarm)
            if waking.if_below_mgdl is not None:
                meter_mgdl = meter_reading_mgdl(plasma_mgdl, minute, self._streams)
                device.enter_meter_reading(np.where(eats, meter_mgdl, np.nan))
                eats = eats & (meter_mgdl < waking.if_below_mgdl)
            self._treat(minute, eats * waking.carbs.grams(self._weight_kg))

    def _treat(self, minute: int, carbs_g: Floats) -> None:
        self._bodies.serve(carbs_g)
        self._trace.add("rescue_g", minute, carbs_g)
