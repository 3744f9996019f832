"""One job of the battery: some hazards of a day in every arm, and that day without them."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from base.files.digests import digest_of
from scenarios.hazards import HazardList
from sim.conditions import Conditions
from sim.patients.cohort import Cohort
from sim.trace import INJECTED, MANUAL, Trace
from studies.outcomes.severity import HIGH, LACK, LOW, NONE, harm, on_board_share, scores
from studies.results.evaluation import Files
from studies.results.hazards import OF_THE_PUMP, WITH, WITHOUT
from studies.safety.posting import Posted

_SHOWN = (
    "plasma_mgdl", "cgm_mgdl", "carbs_g", "announced_g", "rescue_g", "basal_u", "bolus_u",
    "exercise_pct", "sensor_fault", "pump_fault", "alarm", "glucagon_ug", INJECTED, MANUAL,
)  # fmt: skip
_ROUNDING_MGDL = 1e-6
_MEASURES = {NONE: "lbgi", HIGH: "max_mgdl", LACK: "dka_index_h", LOW: "lbgi"}  # the worst last


def run_pairs(
    posted: Posted,
    patients: Cohort,
    listed: HazardList,
    hazards: Sequence[str],
    pumps: dict[str, str],
) -> Files:
    """A row for each run, the traces of each cell's worst, and the files that plug-ins read."""
    scenario, batch = posted.opened(patients)
    day, tables, shown = listed.hazards[hazards[0]].day, [], []
    warm_up_min, of_the_pump = listed.warm_up_min(day), dict[tuple[str, str], Trace]()
    for arm in scenario.arms:  # the pumps come first
        usual, lanes = listed.world(scenario, scenario.arms[arm], day), batch.lanes_in(arm)
        without = batch.loop(arm, conditions=usual).run()
        calm = _scored(without, usual, lanes, warm_up_min).add_prefix("without_")
        for hazard in hazards:
            world = listed.world(scenario, scenario.arms[arm], day, hazard)
            trace = batch.loop(arm, conditions=world).run()
            alone = of_the_pump.setdefault((pumps[arm], hazard), trace)
            own = _scored(trace, world, lanes, warm_up_min, usual)
            named = {"hazard": hazard, "had_effect": _differs(trace, without)}
            tables.append(pd.concat([batch.labels(arm), own, calm], axis=1).assign(**named))
            lane = worst_of(own)
            cell = tables[-1].loc[lane, ["hazard", "arm", "patient", "replicate"]].to_dict()
            others = {WITHOUT: without} | ({} if alone is trace else {OF_THE_PUMP: alone})
            for role, each in ({WITH: trace} | others).items():
                shown.append(pd.DataFrame(cell | {"run": role} | shown_columns(each, lane)))
    read = {name: digest_of(Path(path)) for name, (path, _) in scenario.sources.opened().items()}
    return {
        "runs": pd.concat(tables, ignore_index=True).to_parquet(),
        "traces": pd.concat(shown, ignore_index=True).to_parquet(),
        "read": json.dumps(read).encode(),
    }


def worst_of(runs: pd.DataFrame) -> int:
    """The place of the run whose own harm is the most severe, and among those the largest."""

    def rank(run: Any) -> tuple[float, ...]:
        kind, level = harm(run.lbgi_score, run.dka_score, run.above_180_pct)
        return level, list(_MEASURES).index(kind), getattr(run, _MEASURES[kind]), run.max_mgdl

    ranks = list(map(rank, runs.itertuples()))
    return ranks.index(max(ranks))


def _differs(trace: Trace, without: Trace) -> Any:
    """A hazard may change the sensor's period, and so the rows."""
    one, other = trace["plasma_mgdl"], without["plasma_mgdl"]
    return one.shape != other.shape or (np.abs(one - other) > _ROUNDING_MGDL).any(axis=0)


def _scored(
    trace: Trace, world: Conditions, lanes: Cohort, from_min: int, usual: Conditions | None = None
) -> pd.DataFrame:
    """Insulin lack is judged by the `usual` basal rates, since a hazard may change the device's."""
    schedule, hours = (usual or world).schedule(lanes), trace.period_min / 60
    clock_min = (trace.start_min + trace.minutes).tolist()
    scheduled_u = hours * np.array([schedule.at(each).profile.basal_u_h for each in clock_min])
    given_u = trace["basal_u"] + trace["bolus_u"]
    share = on_board_share(given_u, scheduled_u, scheduled_u[0], trace.period_min, world.insulin)
    rows = trace.minutes >= from_min
    return pd.DataFrame(scores(trace["plasma_mgdl"][rows], share[rows], trace.period_min))


def shown_columns(trace: Trace, lane: int) -> dict[str, Any]:
    own = {name: trace[name][:, lane] if name in trace.columns else 0.0 for name in _SHOWN}
    return {"minute": trace.minutes, **own}
