"""The unit of work: some patients, through every arm and replicate."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from scenarios.schema import Scenario
from sim.cohort import Cohort
from sim.trace import Trace
from studies.batch import Batch
from studies.outcomes import score

_MOST_ROWS = 1_200_000  # of trace, over all arms; this bounds a process's memory
_MOST_LANES = 1024
_TYPES = dict.fromkeys(("sensor_fault", "pump_fault", "alarm"), bool) | dict.fromkeys(
    ("fallbacks", "wakings"), int
)


@dataclass(frozen=True)
class ChunkResult:
    outcomes: pd.DataFrame
    traces: pa.Table | None


def plan_chunks(scenario: Scenario, workers: int) -> list[range]:
    """Runs of patients of about equal size: as few as memory allows, but enough for each worker."""
    rows = sum(
        scenario.duration_min / arm.conditions(scenario).sensor.period_min
        for arm in scenario.arms.values()
    )
    lanes = min(_MOST_LANES, _MOST_ROWS / rows)
    patients = scenario.patient_count
    rounds = math.ceil(patients / max(1, lanes // scenario.replicates) / workers)
    count = min(patients, rounds * workers)
    return [range(patients * k // count, patients * (k + 1) // count) for k in range(count)]


def run_chunk(
    scenario: Scenario, patients: Cohort, on_runs_done: Callable[[int], None] | None = None
) -> ChunkResult:
    batch = Batch(scenario, patients, range(scenario.replicates))
    outcomes, traces = [], []
    for arm in scenario.arms:
        trace, labels = batch.loop(arm).run(), batch.labels(arm)
        outcomes.append(score(trace, labels))
        if scenario.traces:
            traces.append(trace_table(trace, labels))
        if on_runs_done:
            on_runs_done(len(labels))
    joined = _by_patient(traces, len(patients)) if traces else None
    return ChunkResult(pd.concat(outcomes, ignore_index=True), joined)


def trace_table(trace: Trace, labels: pd.DataFrame) -> pa.Table:
    lane_of_row = np.repeat(np.arange(len(labels)), len(trace.minutes))
    keys = {
        name: pa.array(labels[name]).take(lane_of_row) for name in ("arm", "patient", "replicate")
    }
    values = {
        name: column.T.astype(_TYPES.get(name, float), order="C").ravel()
        for name, column in trace.columns.items()
    }
    return pa.table(keys | {"minute": np.tile(trace.minutes, len(labels))} | values)


def _by_patient(arms: list[pa.Table], patients: int) -> pa.Table:
    """With patients outermost, a study's rows are in the same order however it was cut up."""
    shares = [(table, len(table) // patients) for table in arms]
    return pa.concat_tables(
        table.slice(patient * rows, rows) for patient in range(patients) for table, rows in shares
    )
