"""Closing the loop between one controller and one batch of lanes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from base.chance.streams import Streams
from base.errors import (
    FAILURES,
    GlycoloopError,
    InputError,
    LaneError,
    PatientError,
    PluginError,
    WorldError,
    describe_exception,
)
from base.kernels.arrays import one_thread
from base.settings.plugins import Plugin
from controllers.basal_bolus import BasalBolus
from controllers.composing.learning import learn_stacked
from controllers.composing.restarting import Restarting
from controllers.composing.stack import Stack
from controllers.composing.wrapping import require_fit, waiting_in_vain
from sim.conditions import Conditions
from sim.devices.daily_profile import DailyProfile
from sim.devices.pump import Pens
from sim.engine import Simulation
from sim.history import History
from sim.patients.cohort import Cohort
from sim.protocol import Dose, Observation, Past, Requests, Schedule, Setup
from sim.senses import Alarm
from sim.trace import Trace

USUAL_CARE = Plugin("controller", "basal-bolus", BasalBolus(), BasalBolus)


def setup_for(
    conditions: Conditions, lanes: Cohort, pasts: Sequence[Past], period_min: int, asked: Requests
) -> Setup:
    varies = conditions.daily_profile != DailyProfile()
    return Setup(
        len(lanes),
        conditions.duration_min,
        conditions.sensor.period_min,
        conditions.profile(lanes),
        conditions.pump.limits(),
        partial(learn_stacked, pasts),
        pasts,
        conditions.insulin,
        conditions.device_start_min,
        conditions.schedule(lanes) if varies else Schedule(),
        period_min,
        asked,
    )


class ClosedLoop:
    """Whatever the controller does wrong is reported under its name."""

    def __init__(
        self,
        stack: Stack,
        conditions: Conditions,
        lanes: Cohort,
        streams: Streams,
        pasts: Sequence[Past],
        alarm: Alarm | None = None,
        variants: Sequence[Plugin] = (),
        new_trace: Callable[..., Trace] = Trace,
    ) -> None:
        self._name, self._patients, self._minute = stack.controller.name, lanes.names, 0
        self._asked = asked = Requests()
        with self._ending(only_on_failure=True):
            with self._blaming(), one_thread():
                make = partial(
                    stack.for_batch,
                    lanes.names,
                    lambda: lanes.origin.lived(conditions).body,
                    variants,
                )
                self.controller = make()
                if conditions.restarts_min and self.controller.traits.closes_the_loop is not False:
                    self.controller = Restarting(self.controller, make, conditions.restarts_min)
                traits = self.controller.traits
                self.period_min = int(traits.period_min or conditions.sensor.period_min)
                setup = setup_for(conditions, lanes, pasts, self.period_min, asked)
                self.state = self.controller.start(setup)
                inside = list({type(each): each for each in asked.built_ins}.values())
                require_fit(inside, traits, self.period_min, isinstance(conditions.pump, Pens))
            self._too_late = waiting_in_vain(inside, traits)
            self.simulation = Simulation(
                conditions,
                lanes,
                streams,
                self.period_min,
                alarm,
                decides_at_announcements=bool(traits.decides_at_announcements or self._too_late),
                is_automated=traits.closes_the_loop is not False,
                regimens=asked.regimens,
                new_trace=new_trace,
            )
            if stack.built_in.sees_the_future:
                asked.future = self.simulation.future

    def run(self) -> Trace:
        if hasattr(self.controller, "compiled") and (step := self.controller.compiled(self.state)):
            self.simulation.leave_to(step)
        with self.running() as decisions:
            for _ in decisions:
                pass
        return self.simulation.trace

    @contextmanager
    def running(self) -> Iterator[Iterator[tuple[Observation, Dose]]]:
        """Each decision, once it is ordered. The run ends with the block."""
        with self._ending(), self._blaming(), one_thread():
            yield self._decisions()

    def _decisions(self) -> Iterator[tuple[Observation, Dose]]:
        simulation, decide, state = self.simulation, self.controller.decide, self.state
        while (seen := simulation.advance()) is not None:
            self._minute = seen.minute
            if self._too_late and seen.due is not None:
                raise LaneError(self._too_late, int(seen.due.argmax()))
            simulation.order(dose := decide(seen, state))
            yield seen, dose

    @contextmanager
    def _ending(self, *, only_on_failure: bool = False) -> Iterator[None]:
        failed = True
        try:
            yield
            failed = False
        finally:
            if failed or not only_on_failure:
                with self._blaming():
                    self._asked.end()

    @contextmanager
    def _blaming(self) -> Iterator[None]:
        try:
            yield
        except (InputError, WorldError, MemoryError):
            raise
        except FAILURES as error:
            where = f"controller '{self._name}' at minute {self._minute}"
            cause = str(error) if isinstance(error, GlycoloopError) else describe_exception(error)
            if isinstance(error, PatientError):
                raise PluginError(f"{where}: {cause}") from error
            lane = error.lane if isinstance(error, LaneError) else None
            whole = lane is None and len(set(self._patients)) > 1
            who = f"patient {self._patients[lane or 0]}"
            who += " (or another of its batch)" if whole else ""
            raise PluginError(f"{where}, {who}: {cause}") from error


def recorded(
    arm: Plugin, conditions: Conditions, patients: Cohort, streams: Streams, pasts: Sequence[Past]
) -> History:
    """A whole run before the study, as the devices saw it."""
    try:
        loop = ClosedLoop(Stack(arm), conditions, patients, streams, pasts)
        history = loop.simulation.record()
        loop.run()
    except WorldError as error:
        raise WorldError(f"in the days before the study: {error}") from error
    return history
