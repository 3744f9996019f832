"""A scenario run step by step, for people who want their own loop."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral

import pandas as pd

from base.copying import Forkable
from base.errors import InputError, PluginError, WorldError
from base.kernels.arrays import Floats
from scenarios.loader import Source, load_scenario
from sim.engine import Simulation
from sim.history import STEP_MIN
from sim.protocol import Dose, Observation, Profile, Requests, Setup
from studies.outcomes.scoring import score
from studies.running.matching.search import matched
from studies.simulating.batch import Batch
from studies.simulating.loop import setup_for
from studies.storage.sinks import to_table
from studies.storage.traces import pieces


class Session(Forkable):
    """Every patient and replicate of a scenario as one batch; its arms are not used.

    session = Session("starter")
    for seen in session:
        session.give(Dose(session.profile.basal_u_h))
    """

    def __init__(self, scenario: Source, period_min: int | None = None) -> None:
        self._scenario = checked = matched(load_scenario(scenario, needs_arms=False))
        if period_min is not None and not (isinstance(period_min, int) and period_min >= 1):
            raise InputError(f"period_min must be a whole number from 1, got {period_min!r}")
        batch = Batch(checked, checked.patients, range(checked.replicates))
        lanes = batch.lanes_in()
        self._batch, self._asked = batch, Requests()
        self._period_min = period_min or checked.sensor.period_min
        self._simulation = Simulation(
            checked, lanes, batch.streams, self._period_min, regimens=self._asked.regimens
        )
        self._labels = batch.labels("session")
        self.lanes = self._labels.drop(columns="arm")
        """The patient, group and replicate of each lane."""
        self.profile = checked.profile(lanes)
        """The therapy settings of each lane; their daily means, if they vary."""

    @property
    def setup(self) -> Setup:
        """What a controller is started with, to be asked from a loop of your own."""
        lanes, pasts = self._batch.lanes_in(), self._batch.pasts_in()
        return setup_for(self._scenario, lanes, pasts, self._period_min, self._asked)

    def profile_at(self, minute: int) -> Profile:
        """The settings in force at this minute of the run."""
        return self._simulation.schedule.at(minute + self._scenario.device_start_min).profile

    def __iter__(self) -> Iterator[Observation]:
        """Each decision's observation: at every reading, or every `period_min`."""
        while (seen := self._simulation.advance()) is not None:
            yield seen
        self._asked.end()

    def give(self, dose: Dose) -> None:
        """Order insulin: a new basal rate replaces the last, and boluses add up.

        Without an order the last basal rate goes on, and at first that is
        none."""
        with self._blaming_the_caller():
            self._simulation.order(dose)

    def look_ahead(self, duration_min: int, dose: Dose | None = None) -> Floats:
        """True plasma glucose 5, 10, ... minutes from now, shaped (steps, lanes), if nothing new
        happens: no further meal, bolus, fault or change in needs. The session is untouched.

        The bodies get `dose`, or else their scheduled basal, and any bolus given at this decision.
        """
        if not isinstance(duration_min, Integral) or duration_min <= 0 or duration_min % STEP_MIN:
            raise InputError(f"duration_min must be 5, 10, 15 and so on, got {duration_min!r}")
        if self._simulation.has_ended:
            raise InputError("the run has ended, so there is nothing to look ahead from")
        if not (dose is None or isinstance(dose, Dose)):
            raise InputError(f"dose must be a Dose or None, got {dose!r}")
        with self._blaming_the_caller():
            return self._simulation.look_ahead(duration_min // STEP_MIN, dose)

    @contextmanager
    def _blaming_the_caller(self) -> Iterator[None]:
        try:
            yield
        except WorldError:
            raise
        except PluginError as error:
            raise InputError(f"your loop at minute {self._simulation.minute} {error}") from None

    @property
    def traces(self) -> pd.DataFrame:
        """The trace so far."""
        table = (
            to_table(pieces(self._simulation.trace, self._labels)).to_pandas().drop(columns="arm")
        )
        table.attrs["start_min"] = self._scenario.start_min
        return table[table["minute"] <= self._simulation.minute].reset_index(drop=True)

    @property
    def outcomes(self) -> pd.DataFrame:
        """A row per lane, once the run has ended."""
        if not self._simulation.has_ended:
            raise InputError("outcomes need the whole run: finish the loop first")
        views = score(self._simulation.trace, self._labels, self._scenario.outcomes)
        chosen = (views["signal"] == self._scenario.outcomes.signal) & (views["window"] == "all")
        return views[chosen].drop(columns=["arm", "signal", "window"]).reset_index(drop=True)
