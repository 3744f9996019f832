"""Some patients in all their replicates, ready to meet any arm."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from base.chance.streams import Streams
from base.copying import Fixed
from base.kernels.arrays import Bools, Floats
from base.settings.plugins import Plugin
from predictors.detectors.features import NightFeatures, Signals
from predictors.detectors.protocol import Trained
from scenarios.arms import Arm
from scenarios.catalogue import builtin_scenarios
from scenarios.loader import load_scenario
from scenarios.schema import Scenario
from sim.conditions import Conditions
from sim.patients.cohort import Cohort
from sim.protocol import Past
from sim.senses import Alarm
from sim.therapy import prescribed
from sim.trace import Trace
from studies.outcomes.scoring import LANE_COLUMNS
from studies.simulating.clinic import clinic_week, titrated
from studies.simulating.loop import ClosedLoop
from studies.simulating.nights import as_signals
from studies.simulating.run_in import RunIn

_TRAINING: dict[str, Any] = {
    "cohort": {"generate": 90},
    "seed": 2016,
    "duration": "5 d",
    "replicates": 1,
}


class Batch(Fixed):
    """What changes in it is only what has been worked out already. Without an arm's name, its
    methods are for the scenario's own conditions."""

    def __init__(self, scenario: Scenario, patients: Cohort, replicates: Sequence[int]) -> None:
        self._scenario, self._patients = scenario, patients
        self._run_ins: dict[str, RunIn] = {}
        self._titrated: dict[str, Cohort] = {}
        self._lay_out(replicates)

    def in_replicates(self, replicates: Sequence[int]) -> "Batch":
        """It shares the titrations and run-ins of this one."""
        other = copy(self)
        other._lay_out(replicates)
        return other

    def with_arms(self, arms: dict[str, Arm]) -> "Batch":
        """Likewise, for other arms of the same scenario."""
        other = copy(self)
        other._scenario = self._scenario.model_copy(update={"arms": arms})
        return other

    def loop(
        self,
        name: str,
        variants: Sequence[Plugin] = (),
        conditions: Conditions | None = None,
        new_trace: Callable[..., Trace] = Trace,
    ) -> ClosedLoop:
        """With `variants` of the arm's controller, the lanes are repeated for each in turn. In
        other `conditions`, the arm still has its own therapy and run-in."""
        arm, copies = self._scenario.arms[name], len(variants) or 1
        conditions = conditions or arm.conditions(self._scenario)
        pasts = self.pasts_in(name) * copies
        alarm = _alarm(arm, conditions, len(pasts)) if arm.keys.detector else None
        streams, lanes = self._streams(copies), self.lanes_in(name, copies)
        return ClosedLoop(arm.stack, conditions, lanes, streams, pasts, alarm, variants, new_trace)

    def patients_in(self, arm: str | None = None) -> Cohort:
        """With the bodies and the therapy that they have there."""
        return self._run_in(arm).patients

    def lanes_in(self, arm: str | None = None, copies: int = 1) -> Cohort:
        lanes = self.patients_in(arm).take(np.tile(self._rows, copies))
        return lanes.in_runs(np.tile(self.replicates, copies), self._streams(copies))

    def pasts_in(self, arm: str | None = None) -> list[Past]:
        return self._run_in(arm).pasts(self._rows.tolist())

    def _lay_out(self, replicates: Sequence[int]) -> None:
        self._rows = np.repeat(np.arange(len(self._patients)), len(replicates))
        self.replicates = np.tile(replicates, len(self._patients))
        self.lanes = self._patients.take(self._rows)
        self.streams = Streams.named(
            self._scenario.seed, self.lanes.names, self.replicates.tolist()
        )

    def _streams(self, copies: int) -> Streams:
        return Streams(np.tile(self.streams.keys, copies))

    def _run_in(self, name: str | None) -> RunIn:
        scenario, arm = self._scenario, None if name is None else self._scenario.arms[name]
        before = scenario.run_in_conditions(arm.conditions(scenario) if arm else scenario)
        overrides = scenario.overrides_in(arm)
        if (key := repr((before, overrides))) not in self._run_ins:
            patients = prescribed(self._patients, overrides, partial(self._titrate, before))
            self._run_ins[key] = RunIn(before, patients, scenario.seed)
        return self._run_ins[key]

    def _titrate(self, before: Conditions, patients: Cohort) -> Cohort:
        """Once for all the arms whose clinic sees the same."""
        week = clinic_week(before)
        key = repr((week, [hash(column.tobytes()) for column in patients.values.values()]))
        if key not in self._titrated:
            self._titrated[key] = titrated(week, self._scenario.seed, patients)
        return self._titrated[key]

    def labels(self, arm: str) -> pd.DataFrame:
        columns = (arm, self.lanes.names, self.lanes.groups, self.replicates)
        return pd.DataFrame(dict(zip(LANE_COLUMNS, columns, strict=True)))


def _alarm(arm: Arm, conditions: Conditions, lanes: int) -> Alarm:
    detector, period_min = _train_on_strangers(arm, conditions), conditions.sensor.period_min
    listen, preparing = detector.listener(lanes), NightFeatures(arm.keys.alarm, lanes, period_min)

    def sounds(minute: int, hr_bpm: Floats, qtc_ms: Floats, cgm_mgdl: Floats) -> Bools:
        into_night_min = conditions.ecg.minutes_into_night(minute, conditions.start_min)[()]
        features = preparing.update(int(into_night_min), hr_bpm, qtc_ms)
        worn = hr_bpm.copy(), qtc_ms.copy(), cgm_mgdl.copy()
        return listen(Signals(period_min, into_night_min, *worn, features)) >= detector.threshold

    return Alarm(sounds, arm.keys.alarm.wake)


_trained: dict[tuple[object, ...], Trained] = {}


def _train_on_strangers(arm: Arm, conditions: Conditions) -> Trained:
    """Like a product off the shelf, an arm's detector has learned from other people's nights."""
    plugin, watching, period_min = arm.keys.detector, arm.keys.alarm, conditions.sensor.period_min
    assert plugin
    key = plugin.factory, plugin.identity, repr(watching), repr(conditions.ecg), period_min
    if key not in _trained:
        base = load_scenario(builtin_scenarios()["night-lows"]).resolved() | _TRAINING
        sensor = base["sensor"] | {"period": f"{period_min} min"}
        nights = load_scenario(
            base | {"ecg": conditions.ecg.model_dump(mode="json"), "sensor": sensor}
        )
        trace = Batch(nights, nights.patients, [0]).loop(next(iter(nights.arms))).run()
        signals = as_signals(trace.columns, trace.minutes, nights, watching)
        _trained[key] = Trained.on(plugin, signals, trace["plasma_mgdl"], watching)
    return _trained[key]
