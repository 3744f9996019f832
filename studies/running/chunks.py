"""The unit of work: some patients, through every arm and replicate."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from base.kernels.arrays import Floats
from scenarios.schema import Scenario
from sim.patients.cohort import Cohort
from sim.trace import AMOUNTS, FORECASTS, LEVELS, PLANNED, PUMP_LOG, STATES, Trace
from studies.outcomes.scoring import score
from studies.results.provenance import Opened
from studies.running.effort import patient_s
from studies.simulating.batch import Batch
from studies.storage.sinks import Sink

# These bound a process's memory. Chunks are as wide as they allow, since a step costs much the same
# for ten lanes as for one.
MOST_ROWS_OF_AN_ARM = 2_200_000
_MOST_ROWS_SENT = 1_500_000  # by a Dask worker, over all arms
_MOST_LANES = 1024
_ROWS_A_PIECE = 2**17
_COLUMNS = (*LEVELS, *AMOUNTS, *STATES, *PUMP_LOG, *FORECASTS, "glucagon_ug")
_TYPES = dict.fromkeys(("sensor_fault", "pump_fault", "alarm"), bool) | dict.fromkeys(
    ("fallbacks", "wakings"), int
)


def plan_chunks(scenario: Scenario, workers: int, *, on_dask: bool = False) -> list[range]:
    """Runs of patients of about equal size: as few as memory allows, but enough for each worker."""
    rows = [
        scenario.duration_min / arm.conditions(scenario).sensor.period_min
        for arm in scenario.arms.values()
    ]
    lanes = min(_MOST_LANES, MOST_ROWS_OF_AN_ARM / max(rows))
    if scenario.traces and on_dask:
        lanes = min(lanes, _MOST_ROWS_SENT / sum(rows))
    patients = scenario.patient_count
    rounds = math.ceil(patients / max(1, lanes // scenario.replicates) / workers)
    count = min(patients, rounds * workers)
    return [range(patients * k // count, patients * (k + 1) // count) for k in range(count)]


def run_chunk(
    scenario: Scenario,
    patients: Cohort,
    sink: Sink,
    on_runs_done: Callable[[int], object] | None = None,
) -> tuple[pd.DataFrame, Any, Opened]:
    """The outcomes, what `sink` makes of any traces, and the files that plug-ins have read.

    For `on_runs_done`, an arm counts by its share of the likely time.
    """
    batch = Batch(scenario, patients, range(scenario.replicates))
    outcomes: list[pd.DataFrame] = []
    so_far_s = np.cumsum([patient_s(scenario, arm) for arm in scenario.arms.values()])
    runs = len(batch.lanes) * len(scenario.arms)
    counted = np.diff(np.rint(runs * so_far_s / so_far_s[-1]), prepend=0)

    def run_arm(arm: str) -> tuple[Trace, pd.DataFrame]:
        trace, labels = batch.loop(arm).run(), batch.labels(arm)
        outcomes.append(score(trace, labels, scenario.outcomes))
        if on_runs_done:
            on_runs_done(int(counted[len(outcomes) - 1]))
        return trace, labels

    traces = None
    if scenario.traces:
        # Lazily, so that one arm's trace is let go before the next runs.
        traces = sink(piece for arm in scenario.arms for piece in _pieces(*run_arm(arm)))
    else:
        for arm in scenario.arms:
            run_arm(arm)
    return pd.concat(outcomes, ignore_index=True), traces, scenario.sources.opened()


def _pieces(trace: Trace, labels: pd.DataFrame) -> Iterator[pa.Table]:
    step = math.ceil(_ROWS_A_PIECE / len(trace.minutes))
    for first in range(0, len(labels), step):
        yield trace_table(trace, labels, slice(first, first + step))


def trace_table(trace: Trace, labels: pd.DataFrame, lanes: slice = slice(None)) -> pa.Table:
    labels = labels.iloc[lanes]
    lane_of_row = np.repeat(np.arange(len(labels)), len(trace.minutes))
    keys = {
        name: pa.array(labels[name]).take(lane_of_row) for name in ("arm", "patient", "replicate")
    }
    values = {
        name: _lane_by_lane(column[:, lanes], _TYPES.get(name, float))
        for name, column in trace.columns.items()
    }
    unknown = pa.nulls(len(lane_of_row), pa.float64())
    absent = {name: values[same] for name, same in PUMP_LOG.items()}
    absent |= dict.fromkeys((PLANNED, *FORECASTS), unknown)
    absent["glucagon_ug"] = np.zeros(len(lane_of_row))
    values = absent | values
    ordered = {name: values[name] for name in _COLUMNS}
    return pa.table(keys | {"minute": np.tile(trace.minutes, len(labels))} | ordered)


def _lane_by_lane(column: Floats, kind: type) -> np.ndarray:
    """Many columns are all zeros, and seeing that is quicker than turning them."""
    if column[-1].any() or column.any():
        return column.T.astype(kind, order="C").ravel()
    return np.zeros(column.size, kind)
