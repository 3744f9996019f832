"""Running candidates on a scenario's first arm, here or on workers."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from base.settings.sources import Sources
from base.settings.units import MINUTES_PER_DAY
from scenarios.baseline import MGDL_AT_NO_HBA1C, MGDL_PER_HBA1C_PCT
from scenarios.schema import Scenario
from sim.patients.cohort import Cohort
from studies.outcomes.scoring import score
from studies.running.chunks import MOST_ROWS_OF_AN_ARM, read_resolved
from studies.running.matching.bodies import joined
from studies.running.workers import Pool
from studies.simulating.batch import Batch

MOST_DAYS = 28


@dataclass(frozen=True)
class FirstArm:
    scenario: Scenario
    pool: Pool

    def prescribed(self, people: Cohort) -> Cohort:
        """After the clinic and any overrides, which no habit changes."""
        return joined(self._shared_out(_prescribe, people, math.inf))

    def measured(self, people: Cohort) -> pd.DataFrame:
        """A row for each, in the first replicate. They come `prescribed`."""
        arm = next(iter(self.scenario.arms.values()))
        rows = _length_min(self.scenario) / arm.conditions(self.scenario).sensor.period_min
        most = min(MOST_ROWS_OF_AN_ARM / rows, arm.stack.built_in.most_lanes)
        return pd.concat(self._shared_out(_measure, people, most), ignore_index=True)

    def _shared_out(self, work: Any, people: Cohort, most_lanes: float) -> list[Any]:
        pool, resolved = self.pool, self.scenario.resolved()
        resolved["arms"] = dict([next(iter(resolved["arms"].items()))])
        sources = self.scenario.sources
        sources = sources if pool.is_this_process else pool.to_send(sources)
        count = pool.size * max(math.ceil(len(people) / most_lanes / pool.size), 1)
        parts = np.array_split(np.arange(len(people)), min(count, len(people)))
        jobs = {
            k: partial(work, resolved, sources, people.take(own)) for k, own in enumerate(parts)
        }
        found = dict(pool.run(jobs))
        return [found[place] for place in jobs]


def _length_min(scenario: Scenario) -> int:
    return min(scenario.duration_min, scenario.outcomes.from_min + MOST_DAYS * MINUTES_PER_DAY)


def _prescribe(resolved: dict[str, Any], sources: Sources, people: Cohort) -> Cohort:
    scenario = read_resolved(resolved, sources)
    found = Batch(scenario, people, [0]).patients_in(next(iter(scenario.arms)))
    return replace(found, before_overrides=None)


def _measure(resolved: dict[str, Any], sources: Sources, people: Cohort) -> pd.DataFrame:
    ((name, arm),), done = resolved["arms"].items(), {"therapy": "table", "overrides": {}}
    changes = {key: each for key, each in arm.get("with", {}).items() if key not in done}
    whole = read_resolved(resolved | done | {"arms": {name: arm | {"with": changes}}}, sources)
    scenario = whole.model_copy(update={"duration_min": _length_min(whole)})
    batch, scoring = Batch(scenario, people, [0]), scenario.outcomes
    views = score(batch.loop(name).run(), batch.labels(name), scoring)
    own = views[(views["signal"] == scoring.signal) & (views["window"] == "all")]
    return own.assign(
        hba1c_pct=(own["mean_mgdl"] - MGDL_AT_NO_HBA1C) / MGDL_PER_HBA1C_PCT,
        age=people.values["age"],
        weight=people.values["BW"],
        daily_insulin=own["insulin_u_day"],
        daily_insulin_by_weight=own["insulin_u_day"] / people.values["BW"],
    )
