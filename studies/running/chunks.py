"""The unit of work: some patients, through some arms in every replicate."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, pairwise, starmap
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
from studies.running.effort import arm_s, chunk_s
from studies.simulating.batch import Batch
from studies.storage.manifest import Chunk
from studies.storage.sinks import Sink
from studies.storage.spool import LEAST_HELD_MIN, SpooledTrace
from studies.storage.traces import pieces

# Chunks are as wide as these allow, since Python's part of a step is the same for any width. They
# count the rows of all lanes.
MOST_ROWS_OF_AN_ARM = 2_200_000  # in memory
_MOST_ROWS_SPOOLED = 24_000_000  # some 3 GB of temporary file
_MOST_ROWS_SENT = 1_500_000  # by a Dask worker, over all arms


def plan_chunks(scenario: Scenario, workers: int, *, on_dask: bool = False) -> list[Chunk]:
    """As few as can be, but enough for each worker."""
    lanes = _most_lanes(scenario)
    if scenario.traces and on_dask:
        lanes = min(lanes, _MOST_ROWS_SENT / sum(_rows(scenario, scenario.duration_min)))
    every_arm, everyone = range(len(scenario.arms)), range(scenario.patient_count)
    by_patients = [Chunk(each, every_arm) for each in _shared_out(scenario, lanes, workers)]
    # What a user's own code costs is not known, and only patients share any cost out evenly.
    if scenario.sources.has_any or len(_shared_out(scenario, lanes, 1)) > 1:
        return by_patients
    by_arms = [Chunk(everyone, each) for each in _runs_of_arms(scenario, workers)]
    return min(by_patients, by_arms, key=lambda plan: max(chunk_s(scenario, k) for k in plan))


def _runs_of_arms(scenario: Scenario, count: int) -> list[range]:
    """Of about equal work. They follow one another, which keeps a study's rows in order."""
    each_s = np.array([arm_s(scenario, k, scenario.patient_count) for k in scenario.arms.values()])
    shares = (np.cumsum(each_s) - each_s / 2) * count // each_s.sum()
    edges = [0, *(np.flatnonzero(np.diff(shares)) + 1).tolist(), len(each_s)]
    return list(starmap(range, pairwise(edges)))


def chunks_in_memory(scenario: Scenario) -> list[range]:
    """Likewise, for one who needs an arm's whole trace at once."""
    lanes = MOST_ROWS_OF_AN_ARM / max(_rows(scenario, scenario.duration_min))
    return _shared_out(scenario, min(lanes, _most_lanes(scenario)), 1)


def _shared_out(scenario: Scenario, most_lanes: float, workers: int) -> list[range]:
    patients = scenario.patient_count
    rounds = math.ceil(patients / max(1, most_lanes // scenario.replicates) / workers)
    count = min(patients, rounds * workers)
    return [range(patients * k // count, patients * (k + 1) // count) for k in range(count)]


def _rows(scenario: Scenario, span_min: int) -> list[float]:
    return [span_min / arm.conditions(scenario).sensor.period_min for arm in scenario.arms.values()]


def _most_lanes(scenario: Scenario) -> float:
    return min(
        *(arm.stack.built_in.most_lanes for arm in scenario.arms.values()),
        MOST_ROWS_OF_AN_ARM / max(_rows(scenario, min(scenario.duration_min, LEAST_HELD_MIN))),
        _MOST_ROWS_SPOOLED / max(_rows(scenario, scenario.duration_min)),
    )


def _new_trace(lanes: int, duration_min: int, period_min: int, start_min: int) -> Trace:
    fits = lanes * duration_min / period_min <= MOST_ROWS_OF_AN_ARM
    kind = Trace if fits else partial(SpooledTrace, MOST_ROWS_OF_AN_ARM // 3)
    return kind(lanes, duration_min, period_min, start_min)


def run_chunk(
    scenario: Scenario,
    patients: Cohort,
    sink: Sink,
    on_runs_done: Callable[[int], object] | None = None,
    arms: range | None = None,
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
    names = [name for k, name in enumerate(scenario.arms) if arms is None or k in arms]
    so_far_s = np.cumsum([arm_s(scenario, scenario.arms[name], len(patients)) for name in names])
    runs = len(patients) * scenario.replicates * len(names)
    counted = np.diff(np.rint(runs * so_far_s / so_far_s[-1]), prepend=0)

    def scored_parts() -> Iterator[tuple[Trace, pd.DataFrame]]:
        """Lazily, so that one trace is let go before the next is made."""
        for arm, count in zip(names, counted, strict=True):
            for batch in batches:
                labels = batch.labels(arm)
                for lanes, part in batch.loop(arm, new_trace=_new_trace).run().parts():
                    outcomes.append(score(part, labels[lanes], scenario.outcomes))
                    yield part, labels[lanes]
                    del part
            if on_runs_done:
                on_runs_done(int(count))

    traces = None
    if scenario.traces:
        traces = sink(chain.from_iterable(starmap(pieces, scored_parts())))
    else:
        deque(scored_parts(), maxlen=0)
    return pd.concat(outcomes, ignore_index=True), traces, scenario.sources.opened()


def read_resolved(resolved: dict[str, Any], sources: Sources) -> Scenario:
    """For a job that brings its patients, so that a worker need not build the cohort again."""
    cohort = "all" if "file" in resolved["cohort"] else resolved["cohort"]
    bare: dict[str, Any] = resolved | {"cohort": cohort, "files": []}
    return validate(Document("scenario", bare), sources, with_patients=False)
