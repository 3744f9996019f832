"""What is measured on each lane at a reading."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Bools, Floats, inlined
from base.kernels.steps import Step
from sim.behaviours.waking import Waking
from sim.bodies.reach import Reach, catch_up
from sim.conditions import Conditions
from sim.devices.sensors import DexcomSensor, FingerSticks
from sim.heart.response import Hearts
from sim.trace import Rows, row_at
from sim.world import World


class Alarm(NamedTuple):
    """A hypoglycaemia detector as the engine sees it."""

    sounds: Callable[[int, Floats, Floats, Floats], Bools]
    """From the minute, heart rate, QTc and CGM."""
    waking: Waking | None


def senses(
    conditions: Conditions, world: World, alarm: Alarm | None
) -> Iterator[Callable[[int], None]]:
    """The steps of a reading."""
    sensor, trace, device, bodies = conditions.sensor, world.trace, world.device, world.living.reach
    columns = trace["plasma_mgdl"], trace["subcutaneous_mgdl"]
    yield Step(_sample, _Sampling(bodies, trace.rows, *columns))
    worn = trace.minutes, world.streams, bodies.subcutaneous_mgdl
    if not isinstance(sensor, FingerSticks):
        yield sensor.measuring(*worn, device.read_mgdl)
        if device.faults.of_sensor or conditions.behaviours:
            yield device.faults.distorting(device.read_mgdl, device.cgm_mgdl, trace)
        yield device.showing
    if conditions.has_a_blinded_cgm:
        blinded_mgdl = np.empty(len(world.lanes))
        yield DexcomSensor().measuring(*worn, blinded_mgdl)

        def keep(minute: int) -> None:
            trace.row("cgm_mgdl", minute)[:] = blinded_mgdl.clip(*DexcomSensor.range_mgdl)

        yield keep
    if conditions.ecg.model != "none":
        hearts = Hearts(conditions.ecg, world.lanes, trace, world.streams)

        def listen(minute: int) -> None:
            hearts.read(minute, bodies.plasma_mgdl, world.bodies.heart_load, device.heart)
            if alarm:
                hr_bpm, qtc_ms = (trace.row(name, minute) for name in ("hr_bpm", "qtc_ms"))
                cgm_mgdl = device.display.readings_mgdl[trace.place(minute)]
                device.alarm = alarm.sounds(minute, hr_bpm, qtc_ms, cgm_mgdl)
                trace.row("alarm", minute)[:] = device.alarm

        yield listen


class _Sampling(NamedTuple):
    bodies: Reach
    rows: Rows
    plasma_mgdl: Floats
    subcutaneous_mgdl: Floats


@inlined
def _sample(minute: int, own: _Sampling) -> None:
    catch_up(minute, own.bodies)
    row = row_at(own.rows, minute)
    for lane in range(own.plasma_mgdl.shape[1]):
        own.plasma_mgdl[row, lane] = own.bodies.plasma_mgdl[lane]
        own.subcutaneous_mgdl[row, lane] = own.bodies.subcutaneous_mgdl[lane]
