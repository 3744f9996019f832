"""What is measured on each lane at a reading."""

from collections.abc import Callable
from typing import NamedTuple

from base.kernels.arrays import Bools, Floats
from sim.behaviours.waking import Waking
from sim.conditions import Conditions
from sim.devices.sensors import DexcomSensor, FingerSticks
from sim.heart.response import Hearts
from sim.world import World


class Alarm(NamedTuple):
    """A hypoglycaemia detector as the engine sees it."""

    sounds: Callable[[int, Floats, Floats, Floats], Bools]
    """From the minute, heart rate, QTc and CGM."""
    waking: Waking | None


class Senses:
    def __init__(self, conditions: Conditions, world: World, alarm: Alarm | None) -> None:
        sensor, ecg, trace, streams = conditions.sensor, conditions.ecg, world.trace, world.streams
        self._world, self._alarm = world, alarm
        self._cgm = (
            None if isinstance(sensor, FingerSticks) else sensor.wear(trace.minutes, streams)
        )
        self._blinded = (
            DexcomSensor().wear(trace.minutes, streams) if conditions.has_a_blinded_cgm else None
        )
        self._hearts = None if ecg.model == "none" else Hearts(ecg, world.lanes, trace, streams)
        self._plasma_mgdl = trace["plasma_mgdl"]
        self._subcutaneous_mgdl = trace["subcutaneous_mgdl"]

    def read(self) -> None:
        world = self._world
        minute, bodies, device, trace = world.minute, world.bodies, world.device, world.trace
        row, faults = minute // trace.period_min, device.faults
        self._plasma_mgdl[row] = plasma_mgdl = bodies.plasma_mgdl
        self._subcutaneous_mgdl[row] = subcutaneous_mgdl = bodies.subcutaneous_mgdl
        if self._cgm:
            cgm_mgdl = self._cgm(row, subcutaneous_mgdl)
            if faults.of_sensor:
                cgm_mgdl = faults.withhold(faults.distort(minute, cgm_mgdl), device.cgm_mgdl)
                for ongoing in faults.of_sensor:
                    trace["sensor_fault"][row, ongoing.active] = 1
            device.take_reading(minute, cgm_mgdl)
        if self._blinded:
            blinded_mgdl = self._blinded(row, subcutaneous_mgdl)
            trace["cgm_mgdl"][row] = blinded_mgdl.clip(*DexcomSensor.range_mgdl)
        if self._hearts:
            self._hearts.read(row, plasma_mgdl, bodies.heart_load, device.heart)
            if self._alarm:
                trace["alarm"][row] = device.alarm = self._alarm.sounds(
                    minute, trace["hr_bpm"][row], trace["qtc_ms"][row], device.readings_mgdl[row]
                )
