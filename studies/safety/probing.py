"""Running one arm at points of some ranges, and keeping what came of each run."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from base.errors import InputError, SettingError
from base.kernels.arrays import Floats, Ints
from scenarios.arms import Arm
from scenarios.schema import Scenario
from scenarios.sweeping import Sweeping
from sim.patients.cohort import Cohort
from sim.trace import Trace
from studies.running.chunks import chunks_in_memory
from studies.running.workers import Pool
from studies.safety.posting import Posted
from studies.safety.ranges import Range

Values = Mapping[str, Any]


def arm_at(scenario: Scenario, name: str, values: Values) -> Arm:
    """As a sweep of single values would make it."""
    sweeping = Sweeping({key: [each] for key, each in values.items()}, scenario, scenario.overrides)
    try:
        (arm,) = sweeping.expand({name: scenario.arms[name]}).values()
        arm.stack.built_in.require_sense()
        return arm
    except SettingError as error:
        key = error.path[1] if error.path[:1] == ("sweep",) else ", ".join(values)
        raise InputError(f"{key}: {error}") from None


def extremes(trace: Trace, from_min: int, sign: int) -> tuple[Floats, Ints]:
    """For each lane, the lowest scored plasma glucose, or with a `sign` of -1 the highest; and
    its minute."""
    own_min = 0 if trace.scored_from_min is None else trace.scored_from_min
    counts = trace.minutes[:, None] >= np.maximum(from_min, own_min)
    signed = np.where(counts & ~np.isnan(trace["plasma_mgdl"]), sign * trace["plasma_mgdl"], np.inf)
    return sign * signed.min(axis=0), trace.minutes[signed.argmin(axis=0)]


@dataclass
class Probe:
    """A point that all these patients have met is not run again."""

    scenario: Scenario
    arm: str
    ranges: Sequence[Range]
    sign: int
    pool: Pool
    posted: Posted
    on_runs: Callable[[int], None]
    refusals: list[str] = field(default_factory=list)
    _tables: list[pd.DataFrame] = field(default_factory=list)
    _known: dict[tuple[Any, ...], dict[str, float]] = field(default_factory=dict)

    @property
    def runs(self) -> pd.DataFrame:
        return pd.concat(self._tables, ignore_index=True)

    def __call__(self, points: Floats, rows: Sequence[int]) -> Floats:
        patients, keys = self.scenario.patients.take(rows), [each.key for each in self.ranges]
        asked = [tuple(map(Range.at, self.ranges, point.tolist())) for point in points]
        new = [
            dict(zip(keys, each, strict=True))
            for each in dict.fromkeys(asked)
            if not self._known.setdefault(each, {}).keys() >= set(patients.names)
        ]
        for found in self._run(new, patients):
            if isinstance(found, str):
                self.refusals.append(found)
                continue
            own = self._known[tuple(found[keys].iloc[0].tolist())]
            own |= (self.sign * found["plasma_mgdl"]).groupby(found["patient"]).min().to_dict()
            self._tables.append(found)
            self.on_runs(len(found))
        return np.array(
            [[self._known[k].get(name, np.inf) for name in patients.names] for k in asked]
        )

    def _run(self, points: list[dict[str, Any]], patients: Cohort) -> list[pd.DataFrame | str]:
        most = max(map(len, chunks_in_memory(self.scenario)))
        chunks = np.array_split(np.arange(len(patients)), math.ceil(len(patients) / most))
        job = partial(_run_at, self.posted, self.arm, self.sign)
        jobs = [partial(job, patients.take(own), each) for own in chunks for each in points]
        done = dict(self.pool.run(dict(enumerate(jobs))))
        return [done[key] for key in range(len(jobs))]


def _run_at(
    posted: Posted, name: str, sign: int, patients: Cohort, values: Values
) -> pd.DataFrame | str:
    """A row for each run; or why these values cannot go together."""
    scenario, batch = posted.opened(patients)
    try:
        arm = arm_at(scenario, name, values)
    except InputError as error:
        return str(error)
    trace = batch.with_arms({name: arm}).loop(name).run()
    level_mgdl, minute = extremes(trace, scenario.outcomes.from_min, sign)
    own = pd.DataFrame({"plasma_mgdl": level_mgdl, "minute": minute})
    varied = pd.DataFrame([values] * len(own), dtype=object)
    return pd.concat([batch.labels(name), own, varied], axis=1)
