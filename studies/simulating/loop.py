"""Closing the loop between one controller and one batch of lanes."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from base.chance.streams import Streams
from base.errors import (
    GlycoloopError,
    InputError,
    PatientError,
    PluginError,
    WorldError,
    describe_exception,
)
from base.kernels.arrays import one_thread
from base.settings.plugins import Plugin
from controllers.adapters import SideBySide, for_batch
from controllers.basal_bolus import BasalBolus
from sim.conditions import Conditions
from sim.devices.daily_profile import DailyProfile
from sim.engine import Simulation
from sim.history import History, Weights, stack_weights
from sim.patients.cohort import Cohort
from sim.protocol import Past, Profile, Schedule, Setup
from sim.senses import Alarm
from sim.trace import Trace

USUAL_CARE = Plugin("controller", "basal-bolus", BasalBolus(), BasalBolus)


class ClosedLoop:
    """Whatever the controller does wrong is reported under its name."""

    def __init__(
        self,
        arm: Plugin,
        conditions: Conditions,
        lanes: Cohort,
        streams: Streams,
        pasts: Sequence[Past],
        alarm: Alarm | None = None,
        variants: Sequence[Plugin] = (),
    ) -> None:
        self._name = arm.name
        self._patients = lanes.names
        self._minute = 0
        sensor_period_min = conditions.sensor.period_min
        limits = conditions.pump.limits()
        setup = Setup(
            len(lanes),
            conditions.duration_min,
            sensor_period_min,
            conditions.profile(lanes),
            limits,
            partial(_learn_stacked, pasts),
            pasts,
            conditions.insulin,
            conditions.start_min,
            conditions.schedule(lanes)
            if conditions.daily_profile != DailyProfile()
            else Schedule(),
        )
        if informed := getattr(arm.options, "informed", None):
            setup = informed(setup, lanes.origin.lived(conditions).body)
        with self._blaming(), one_thread():
            self.controller: Any = (
                SideBySide(variants, lanes.names) if variants else for_batch(arm, lanes.names)
            )
            period_min = getattr(self.controller, "period_min", sensor_period_min)
            if not isinstance(period_min, int) or period_min < 1:
                raise PluginError(
                    f"has period_min = {period_min!r}; expected a whole number from 1"
                )
            self.state = self.controller.start(setup)
        prompt = getattr(self.controller, "decides_at_announcements", False)
        self.simulation = Simulation(
            conditions, lanes, streams, period_min, alarm, decides_at_announcements=prompt
        )

    def run(self) -> Trace:
        with self._blaming(), one_thread():
            while (seen := self.simulation.advance()) is not None:
                self._minute = seen.minute
                self.simulation.order(self.controller.decide(seen, self.state))
        return self.simulation.trace

    @contextmanager
    def _blaming(self) -> Iterator[None]:
        try:
            yield
        except (InputError, WorldError, MemoryError):
            raise
        except Exception as error:
            where = f"controller '{self._name}' at minute {self._minute}"
            cause = str(error) if isinstance(error, GlycoloopError) else describe_exception(error)
            if isinstance(error, PatientError):
                raise PluginError(f"{where}: {cause}") from error
            others = " (or another of its batch)" if len(set(self._patients)) > 1 else ""
            who = f"patient {self._patients[0]}{others}"
            raise PluginError(f"{where}, {who}: {cause}") from error


def recorded(
    arm: Plugin, conditions: Conditions, patients: Cohort, streams: Streams, pasts: Sequence[Past]
) -> History:
    """A whole run before the study, as the devices saw it."""
    try:
        loop = ClosedLoop(arm, conditions, patients, streams, pasts)
        history = loop.simulation.record()
        loop.run()
    except WorldError as error:
        raise WorldError(f"in the days before the study: {error}") from error
    return history


def _learn_stacked(
    pasts: Sequence[Past], key: Hashable, fit: Callable[[History, Profile], Weights]
) -> Weights:
    return stack_weights(
        [past.learn(key, lambda own: fit(own.history(), own.profile)) for past in pasts]
    )
