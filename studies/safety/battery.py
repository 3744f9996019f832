"""`hazards`: a scenario's arms and cohort, through every hazard of a list."""

import json
import math
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from base.errors import InputError, SettingError, StudyWarning, unknown
from base.files.writing import anchored, to_csv
from base.settings.brief import brief
from scenarios.hazards import HazardList, left_out
from scenarios.loader import Source
from scenarios.schema import Scenario
from studies.outcomes.severity import steady_level_h
from studies.results.evaluation import Evaluation, Files
from studies.running.effort import shared_s
from studies.running.evaluating import Evaluating, table_from
from studies.running.matching.search import matched
from studies.running.runner import cautions_of, read_scenario
from studies.running.workers import Pool
from studies.safety.arms import chosen_arms, with_arms, with_the_pump_alone
from studies.safety.cells import cells_of
from studies.safety.identity import identity, sha256
from studies.safety.pairs import run_pairs
from studies.safety.posting import Posted

_HAZARDS_OF_A_JOB, _MOST_LANES, _RUN_S = 6, 256, 0.04
_FIRST = ["hazard", "arm", "patient", "min_mgdl", "lbgi", "dka_index_h", "severity"]


def run_hazards(
    scenario: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    hazard_list: str | os.PathLike[str] | None = None,
    only: str | Sequence[str] | None = None,
    arms: str | Sequence[str] | None = None,
    page: Callable[[Evaluation], bytes] | None = None,
    **running: Any,
) -> Evaluation:
    folder, listed = anchored(out), HazardList.read(Path(hazard_list) if hazard_list else None)
    whole, asked = read_scenario(scenario), _asked_for(listed, only)
    if whole.origin.scored_from_min is not None:
        raise InputError("twins live their recorded days, and a hazard needs a day of its own")
    chosen, pumps = with_the_pump_alone(whole, chosen_arms(whole, arms))
    hazards, cautions = _possible(with_arms(whole, chosen), listed, asked)
    for each in (cautions := [*_of_the_scenario(whole), *cautions]):
        warnings.warn(each, StudyWarning, stacklevel=3)

    def work(evaluating: Evaluating) -> tuple[Evaluation, Files]:
        ready = with_arms(matched(whole, evaluating.workers, evaluating.scheduler), chosen)
        manifest = identity("hazards", ready) | _described(ready, listed, hazards, pumps)
        inputs = ready.resolved(), manifest["tested"], listed.text, hazards
        work_s = shared_s(ready) + _RUN_S * len(hazards) * len(chosen)
        jobs_for = partial(_jobs, ready, listed, hazards, pumps)
        parts = evaluating.finish(jobs_for, inputs, 0 if ready.sources.classes else work_s)
        for file, digest in (k for each in parts for k in json.loads(each["read"]).items()):
            if manifest["tested"].setdefault(file, digest) != digest:
                raise InputError(f"{file} changed during the battery; start again with --overwrite")
        found = _joined(ready, parts, manifest | {"warnings": cautions})
        files = {"hazards.csv": to_csv(found.scores), "verdicts.csv": to_csv(found.tests)}
        files["hazards.yaml"] = listed.text.encode()
        return found, files | ({"report.html": page(found)} if page and out else {})

    running.setdefault("workers", None)
    return Evaluating(folder, **running).run(work)


def _asked_for(listed: HazardList, only: str | Sequence[str] | None) -> list[str]:
    wanted, known = [only] if isinstance(only, str) else list(only or ()), listed.hazards
    kinds = dict.fromkeys(each.kind for each in known.values())
    for name in wanted:
        if name not in (*known, *kinds):
            raise InputError(unknown("hazard or kind", name, [*kinds, *known]))
    return [name for name, each in known.items() if not wanted or {name, each.kind} & {*wanted}]


def _possible(
    scenario: Scenario, listed: HazardList, asked: list[str]
) -> tuple[list[str], list[str]]:
    """The hazards that this body can have, and the warnings. A mistake in the list shows here."""
    cautions, lacking = list(_of_the_arms(scenario)), dict[str, str]()
    for arm in scenario.arms.values():
        for name in asked:
            day = listed.hazards[name].day
            calm, world = (listed.world(scenario, arm, day, each) for each in (None, name))
            cautions += listed.cautions(world, name)
            try:
                calm.require_abilities()
                world.require_abilities()
            except SettingError as error:
                lacking[name] = f"the hazard '{name}' is left out: {error}"
    if len(lacking) == len(asked):
        raise InputError("; ".join(lacking.values()))
    return [k for k in asked if k not in lacking], [*dict.fromkeys(cautions), *lacking.values()]


def _of_the_scenario(whole: Scenario) -> Iterator[str]:
    """Its `announced` acts on the days' meals, whatever it does to its own."""
    about_its_meals = whole.caution(("announced",), "this has no effect")
    yield from (each for each in cautions_of(whole) if not each.startswith(about_its_meals))
    for key in brief(whole, ["faults", "mistakes", "clock_error_min"]):
        yield whole.caution((key,), "no hazard's day has this; put it in a list of your own")


def _of_the_arms(scenario: Scenario) -> Iterator[str]:
    for name, arm in scenario.arms.items():
        if keys := left_out(scenario, arm):
            yield (
                f"the arm '{name}' lives the hazards' days without its own "
                f"{', '.join(f'`{key}`' for key in keys)}"
            )


def _described(
    scenario: Scenario, listed: HazardList, hazards: list[str], pumps: dict[str, str]
) -> dict[str, Any]:
    own, days = {name: listed.hazards[name] for name in hazards}, {}
    for day in dict.fromkeys(each.day for each in own.values()):
        world = listed.world(scenario, next(iter(scenario.arms.values())), day)
        days[day] = {
            "start_min": world.start_min,
            "scored_h": (world.duration_min - listed.warm_up_min(day)) / 60,
        }
    insulins = dict.fromkeys(arm.conditions(scenario).insulin for arm in scenario.arms.values())
    return {
        "arms": list(scenario.arms),
        "pump_alone": pumps,
        "hazards": {name: each.model_dump(mode="json") for name, each in own.items()},
        "days": days,
        "list_digest": sha256(listed.text.encode()),
        "steady_level_h": {insulin: steady_level_h(insulin) for insulin in insulins},
    }


def _jobs(
    scenario: Scenario, listed: HazardList, hazards: list[str], pumps: dict[str, str], pool: Pool
) -> list[Callable[[], Files]]:
    """They are the same for any pool, so that any can resume."""
    most = min(_MOST_LANES, *(arm.stack.built_in.most_lanes for arm in scenario.arms.values()))
    people = scenario.patient_count
    chunks = min(math.ceil(people / max(most // scenario.replicates, 1)), people)
    by_day: dict[str, list[str]] = {}
    for name in hazards:
        by_day.setdefault(listed.hazards[name].day, []).append(name)
    posted, plain = Posted.of(scenario, pool), HazardList(listed.source, listed.text)
    return [
        partial(run_pairs, posted, patients, plain, some.tolist(), pumps)
        for patients in map(scenario.patients.take, np.array_split(np.arange(people), chunks))
        for own in by_day.values()
        for some in np.array_split(np.array(own), math.ceil(len(own) / _HAZARDS_OF_A_JOB))
    ]


def _joined(scenario: Scenario, parts: list[Files], manifest: dict[str, Any]) -> Evaluation:
    runs, traces = (
        pd.concat([table_from(each[name]) for each in parts], ignore_index=True)
        for name in ("runs", "traces")
    )
    orders = {"hazard": manifest["hazards"], "arm": scenario.arms}
    runs = runs.sort_values(
        list(orders),
        key=lambda column: pd.Index(list(orders[str(column.name)])).get_indexer(column),
        ignore_index=True,
    )
    runs = runs[[*_FIRST, *runs.columns.drop(_FIRST)]]
    runs["oracle"] = runs["arm"].isin(manifest["oracles"])
    cells = cells_of(runs, manifest["pump_alone"])
    worst = cells[["hazard", "arm", "worst_patient", "worst_replicate"]]
    shown = traces.merge(worst.rename(columns=lambda name: name.removeprefix("worst_")))
    acts = cells.groupby("hazard", sort=False)["had_effect"].any()
    if idle := ", ".join(acts.index[~acts]):
        manifest["warnings"].append(problem := f"these hazards changed no run in any arm: {idle}")
        warnings.warn(problem, StudyWarning, stacklevel=2)
    return Evaluation(manifest, runs, shown, cells)
