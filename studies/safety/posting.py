"""A scenario that goes along with many small jobs, and is made ready once in each process."""

from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from base.settings.sources import Sources
from scenarios.schema import Scenario
from sim.patients.cohort import Cohort
from studies.running.chunks import read_resolved
from studies.running.warming import compiling_jobs
from studies.running.workers import Pool
from studies.simulating.batch import Batch

_latest: dict[tuple[object, ...], tuple[Scenario, Batch]] = {}


@dataclass(frozen=True)
class Posted:
    _token: str
    _resolved: dict[str, Any]
    _sources: Sources

    @classmethod
    def of(cls, scenario: Scenario, pool: Pool) -> "Posted":
        if pool.is_this_process:
            return cls(uuid4().hex, scenario.resolved(), scenario.sources)
        if not pool.cluster:
            list(pool.run(compiling_jobs(scenario)))
        return cls(uuid4().hex, scenario.resolved(), pool.to_send(scenario.sources))

    def opened(self, patients: Cohort) -> tuple[Scenario, Batch]:
        """The last one is kept, since the clinic and the run-in cost more than a job does."""
        key = self._token, patients.names
        if (found := _latest.get(key)) is None:
            scenario = read_resolved(self._resolved, self._sources)
            _latest.clear()
            found = _latest[key] = scenario, Batch(scenario, patients, range(scenario.replicates))
        return found
