"""The unit of work: some patients, through every arm and replicate."""

import math
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from base.settings.sources import Sources
from scenarios.document import Document
from scenarios.loader import validate
from scenarios.schema import Scenario
from sim.patients.cohort import Cohort
from sim.trace import Trace
from studies.outcomes.scoring import score
from studies.results.provenance import Opened
from studies.running.effort import patient_s
from studies.simulating.batch import Batch
from studies.storage.sinks import Sink
from studies.storage.traces import pieces

# These bound a process's memory. Chunks are as wide as they allow, since a step costs much the same
# for ten lanes as for one.
MOST_ROWS_OF_AN_ARM = 2_200_000
_MOST_PLAIN_ROWS = 5_100_000
_MOST_ROWS_SENT = 1_500_000  # by a Dask worker, over all arms


def plan_chunks(scenario: Scenario, workers: int, *, on_dask: bool = False) -> list[range]:
    """Runs of patients of about equal size: as few as memory allows, but enough for each worker."""
    lanes = _most_lanes(scenario)
    if scenario.traces and on_dask:
        lanes = min(lanes, _MOST_ROWS_SENT / sum(_rows(scenario)))
    patients = scenario.patient_count
    rounds = math.ceil(patients / max(1, lanes // scenario.replicates) / workers)
    count = min(patients, rounds * workers)
    return [range(patients * k // count, patients * (k + 1) // count) for k in range(count)]


def _rows(scenario: Scenario) -> list[float]:
    periods_min = (arm.conditions(scenario).sensor.period_min for arm in scenario.arms.values())
    return [scenario.duration_min / each for each in periods_min]


def _most_lanes(scenario: Scenario) -> float:
    most_rows = _MOST_PLAIN_ROWS if _is_plain(scenario) else MOST_ROWS_OF_AN_ARM
    most_lanes = min(arm.stack.built_in.most_lanes for arm in scenario.arms.values())
    return min(most_lanes, most_rows / max(_rows(scenario)))


def _is_plain(scenario: Scenario) -> bool:
    """Without forecasts, faults, exercise and alarms, half of a trace's columns take no memory."""
    if scenario.outcomes.windows:
        return False
    worlds = map(scenario.lived, scenario.arms.values())
    busy = ("faults", "mistakes", "wear", "exercise", "rescue", "help", "sleep", "behaviours")
    return not any(getattr(c, key) for c in worlds for key in busy) and all(
        not (arm.stack.built_in.keeps_notes or arm.keys.layers or arm.keys.detector)
        for arm in scenario.arms.values()
    )


def run_chunk(
    scenario: Scenario,
    patients: Cohort,
    sink: Sink,
    on_runs_done: Callable[[int], object] | None = None,
) -> tuple[pd.DataFrame, Any, Opened]:
    """The outcomes, what `sink` makes of any traces, and the files that plug-ins have read.

    For `on_runs_done`, an arm counts by its share of the likely time.
    """
    # One patient's replicates may be more than memory allows at once.
    shares = math.ceil(scenario.replicates / max(_most_lanes(scenario), 1))
    first, *later = np.array_split(np.arange(scenario.replicates), shares)
    batches = [batch := Batch(scenario, patients, first.tolist())]
    batches += [batch.in_replicates(each.tolist()) for each in later]
    outcomes: list[pd.DataFrame] = []
    so_far_s = np.cumsum([patient_s(scenario, arm) for arm in scenario.arms.values()])
    runs = len(patients) * scenario.replicates * len(scenario.arms)
    counted = np.diff(np.rint(runs * so_far_s / so_far_s[-1]), prepend=0)

    def run_one(arm: str, batch: Batch) -> tuple[Trace, pd.DataFrame]:
        trace, labels = batch.loop(arm).run(), batch.labels(arm)
        outcomes.append(score(trace, labels, scenario.outcomes))
        if on_runs_done and batch is batches[-1]:
            on_runs_done(int(counted[len(outcomes) // len(batches) - 1]))
        return trace, labels

    traces, each_run = None, product(scenario.arms, batches)
    if scenario.traces:
        # Lazily, so that one arm's trace is let go before the next runs.
        traces = sink(piece for own in each_run for piece in pieces(*run_one(*own)))
    else:
        for own in each_run:
            run_one(*own)
    return pd.concat(outcomes, ignore_index=True), traces, scenario.sources.opened()


def read_resolved(resolved: dict[str, Any], sources: Sources) -> Scenario:
    """For a job that brings its patients, so that a worker need not build the cohort again."""
    cohort = "all" if "file" in resolved["cohort"] else resolved["cohort"]
    bare: dict[str, Any] = resolved | {"cohort": cohort, "files": []}
    return validate(Document("scenario", bare), sources, with_patients=False)
