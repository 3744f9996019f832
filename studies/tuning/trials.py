"""Running variants of one arm on generated people, here or on workers."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from base.settings.sources import Sources
from scenarios.cohorts import Generated
from scenarios.document import Document
from scenarios.loader import validate
from scenarios.schema import Scenario
from sim.bodies.parameters import GROUPS
from studies.outcomes.scoring import LANE_COLUMNS, score
from studies.running.chunks import MOST_ROWS_OF_AN_ARM
from studies.running.workers import Pool
from studies.simulating.batch import Batch
from studies.tuning.space import variant

_SEED = 2**41  # added to the scenario's, so that no study is likely to have the same people or days
_MOST_KEPT = 8
_batches: dict[str, tuple[Scenario, Batch]] = {}


@dataclass(frozen=True)
class World:
    """A scenario with one arm, and twice as many generated people as are tuned on."""

    name: str
    resolved: dict[str, Any]
    sources: Sources
    rows_of_a_trial: float

    @classmethod
    def of(cls, scenario: Scenario, arm: str, patients: int, purpose: str = "tuning") -> "World":
        scenario.lived().require("generate", purpose)
        choice, resolved = scenario.cohort, scenario.resolved()
        named: str = choice.group if isinstance(choice, Generated) else "all"
        if isinstance(choice, tuple) and len(choice) == 1 and choice[0] in GROUPS:
            named = choice[0]
        overrides, own = scenario.arms[arm].overrides(scenario.overrides), resolved["arms"][arm]
        own.get("with", {}).pop("overrides", None)
        resolved |= {
            "seed": scenario.seed + _SEED,
            "cohort": {"generate": 2 * patients, "group": named},
            "overrides": {k: v for k, v in overrides.items() if k == "all" or k in GROUPS},
            "replicates": 1,
            "arms": {"arm": own},
        }
        period_min = scenario.arms[arm].conditions(scenario).sensor.period_min
        rows = patients * scenario.duration_min / period_min
        return cls(scenario.name, resolved, scenario.sources.anchored(), rows)


def run_trials(
    worlds: Sequence[World], trials: Sequence[dict[str, Any]], pool: Pool, *, unseen: bool = False
) -> list[pd.DataFrame]:
    """For each trial's options, a row per run: on the people to tune on, or on the `unseen`."""
    jobs = []
    for world in sorted(worlds, key=lambda each: -each.rows_of_a_trial):
        by_memory = len(trials) * world.rows_of_a_trial / MOST_ROWS_OF_AN_ARM
        parts = min(int(np.ceil(max(by_memory, pool.size / len(worlds)))), len(trials))
        for share in np.array_split(np.arange(len(trials)), parts):
            own = replace(world, sources=world.sources.sealed()) if pool.cluster else world
            jobs.append(partial(_run, own, {int(k): trials[k] for k in share}, unseen))
    tables = [table for _, table in sorted(pool.run(dict(enumerate(jobs))), key=lambda x: x[0])]
    by_trial = pd.concat(tables, ignore_index=True).groupby("arm")
    return [rows.reset_index(drop=True) for _, rows in by_trial]


def _run(world: World, trials: dict[int, dict[str, Any]], unseen: bool) -> pd.DataFrame:
    scenario, batch = _batch(world, unseen)
    variants = [variant(scenario.arms["arm"], values) for values in trials.values()]
    trace = batch.loop("arm", variants).run()
    labels = pd.concat([batch.labels("").assign(arm=trial) for trial in trials], ignore_index=True)
    views = score(trace, labels, scenario.outcomes)
    chosen = (views["signal"] == scenario.outcomes.signal) & (views["window"] == "all")
    return views.loc[chosen, [*LANE_COLUMNS, *scenario.outcomes.outcomes, "flagged"]].assign(
        scenario=world.name
    )


def _batch(world: World, unseen: bool) -> tuple[Scenario, Batch]:
    """Kept between generations, since the clinic and the run-in cost more than a trial does."""
    key = json.dumps([world.resolved, world.sources.identity, unseen])
    if key not in _batches:
        scenario = validate(Document("scenario", world.resolved), world.sources)
        half = np.array_split(np.arange(scenario.patient_count), 2)[unseen]
        if len(_batches) >= _MOST_KEPT:
            del _batches[next(iter(_batches))]
        _batches[key] = scenario, Batch(scenario, scenario.patients.take(half), [0])
    return _batches[key]
