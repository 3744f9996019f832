"""`tune`: CMA-ES over an arm's options, then one look at people that it has not met."""

import json
import os
import warnings
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from base.errors import InputError, StudyWarning, unknown
from base.estimation.strategy import cma_es
from base.files.writing import anchored, write_whole
from base.settings.units import PERCENT
from scenarios.arms import Arm
from scenarios.loader import Source, load_scenarios
from scenarios.outcomes import Outcome, judged_outcome
from scenarios.schema import Scenario
from scenarios.sweeps import SWEPT
from scenarios.writing import stated
from studies.outcomes.comparison import arm_means, compare
from studies.results.evaluation import Evaluation, load_evaluation, write_evaluation
from studies.results.writing import keep_plan, require_same_run
from studies.running.effort import patient_s
from studies.running.workers import Pool, open_pool
from studies.storage.folder import claim, is_finished, not_as_written, read_if_whole
from studies.storage.manifest import MANIFEST, new_manifest, read_manifest
from studies.tuning.space import Axis, Ranges, lay_out, numeric_options, variant, with_options
from studies.tuning.trials import World, run_trials

Objective = str | Callable[[pd.DataFrame], float]

_GENERATION = 16  # trials: the search's centre, and the rest drawn around it
_REPORTED = ["tir_pct", "below_70_pct", "below_54_pct"]


def tune(
    scenario: Source | Sequence[Source],
    out: str | os.PathLike[str] | None = None,
    *,
    arm: str | None = None,
    options: Ranges | None = None,
    objective: Objective = "tir_pct",
    most_below_70: str = "2%",
    trials: int = 96,
    patients: int = 60,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Evaluation:
    """Search the `options` of an `arm` (by default the last) in one scenario, or in several.

    `objective` is an outcome, or a function of a trial's runs that is to be large. Trials whose
    mean time below 70 mg/dL, plus two standard errors, is within `most_below_70` come first.
    `scores` and `tests` are on unseen people, `samples` holds the trials, and `manifest["arm"]` is
    the tuned
    arm.
    """
    folder = anchored(out)
    scenarios = load_scenarios(scenario)
    name = _chosen_arm(scenarios, arm)
    own = scenarios[0].arms[name]
    if own.stack.built_in.sees_the_future:
        warnings.warn(
            f"'{name}' sees the future, which no device can have", StudyWarning, stacklevel=2
        )
    if min(trials, patients) < 1 or patients < 3:
        raise InputError("tuning needs at least 1 trial and 3 patients")
    if resume and (overwrite or out is None):
        raise InputError("resume needs the folder of the stopped run, and excludes overwrite")
    if len({each.name for each in scenarios}) < len(scenarios):
        raise InputError("the scenarios need different names")
    try:
        limit_pct = PERCENT.parse(most_below_70)
    except ValueError as error:
        raise InputError(f"the limit on lows: {error}") from None
    axes, worlds = lay_out(own, options), [World.of(each, name, patients) for each in scenarios]
    manifest = new_manifest("tune") | {
        "name": name,
        "stated": stated(scenarios[0]),
        "scenario": {world.name: world.resolved for world in worlds}
        | {
            "options": {axis.name: [axis.at(0), axis.at(1)] for axis in axes},
            "objective": getattr(objective, "__name__", objective),
            "most_below_70_pct": limit_pct,
            "trials": trials,
            "patients": patients,
        },
        "sources": {name: digest for s in scenarios for name, digest in s.sources.stored().items()},
    }
    manifest = json.loads(json.dumps(manifest))
    merit = _merit(objective, scenarios[0].outcomes.outcomes)
    claimed = claim(folder, overwrite=overwrite, resume=resume) if folder else nullcontext()
    each_s = sum(
        patient_s(s, s.arms[name]) / s.replicates for s in scenarios if not s.sources.classes
    )
    with claimed as place, open_pool(workers, scheduler, trials * patients * each_s) as pool:
        if folder and place:
            if resume and is_finished(folder):
                require_same_run(read_manifest(folder / MANIFEST), manifest, folder)
                if not not_as_written(folder):
                    return load_evaluation(folder)
            keep_plan(place, manifest)
        search = _Search(own, axes, worlds, pool, merit, limit_pct, place)
        result = search.scored(search.run(trials, progress or (lambda *_: None)), manifest)
        if folder and place:
            write_evaluation(
                result, {"arm.yaml": as_yaml(result).encode()}, place / "ready", folder
            )
    return result


def as_yaml(tuned: Evaluation) -> str:
    """The tuned arm, to paste under `arms:`."""
    lines = [f"{json.dumps(tuned.manifest['name'] + '-tuned', ensure_ascii=False)}:"]
    lines += [
        f"  {k}: {json.dumps(v, ensure_ascii=False)}" for k, v in tuned.manifest["arm"].items()
    ]
    return "".join(f"  {line}\n" for line in lines)


def _chosen_arm(scenarios: list[Scenario], name: str | None) -> str:
    if not scenarios:
        raise InputError("tuning needs a scenario")
    arms = scenarios[0].arms
    numbers = {key: numeric_options(each.controller) for key, each in arms.items()}
    tunable = [key for key in arms if any("." not in each for each in numbers[key])] or list(arms)
    own_code = [key for key in tunable if ".py:" in arms[key].controller.name]
    name = name or (own_code[0] if own_code else tunable[-1])
    for each in scenarios:
        if name not in each.arms:
            raise InputError(f"{each.name}: {unknown('arm', name, each.arms)}")
        if each.arms[name].controller.identity != arms[name].controller.identity:
            raise InputError(f"the arm '{name}' has another controller or options in {each.name}")
    return name


def _merit(objective: Objective, outcomes: dict[str, Outcome]) -> Callable[[pd.DataFrame], float]:
    if callable(objective):
        return objective
    try:
        name = judged_outcome(objective, outcomes)
    except ValueError as error:
        raise InputError(f"the objective: {error}") from None
    return lambda runs: outcomes[name].better * runs[name].mean()


@dataclass
class _Search:
    arm: Arm
    axes: list[Axis]
    worlds: list[World]
    pool: Pool
    merit: Callable[[pd.DataFrame], float]
    limit_pct: float
    place: Path | None

    def run(self, budget: int, progress: Callable[[int, int], None]) -> pd.DataFrame:
        """The search is seeded, so a resumed one asks again for the trials that it has stored."""
        first = {axis.name: numeric_options(self.arm.controller)[axis.name] for axis in self.axes}
        # CMA-ES wants two dimensions; a second one that nothing reads does no harm.
        start = [axis.place_of(first[axis.name]) for axis in self.axes] + [0.5] * (len(first) == 1)
        step, rng = 0.3 / len(start) ** 0.3, np.random.default_rng(0)
        strategy = cma_es(start, step, [0, 1], _GENERATION - 1, rng)
        tables = []
        for done in range(0, budget, _GENERATION):
            progress(done, budget)
            drawn = strategy.ask()
            centre = self._values(strategy.result.xfavorite) if done else first
            asked = [centre, *map(self._values, drawn)][: budget - done]
            tables.append(self._generation(done, asked))
            if len(asked) == _GENERATION:
                strategy.tell(drawn, np.argsort(_best_first(tables[-1][1:])).tolist())
        progress(budget, budget)
        return pd.concat(tables, ignore_index=True)

    def scored(self, trials: pd.DataFrame, manifest: dict[str, Any]) -> Evaluation:
        chosen = int(_best_first(trials)[0])
        best = json.loads(trials["options"][chosen])
        runs = run_trials(self.worlds, [{}, best], self.pool, unseen=True)
        both = pd.concat([runs[0].assign(arm="before"), runs[1].assign(arm="tuned")])
        by_world = both.groupby("scenario", sort=False)
        scores = pd.concat({name: arm_means(rows) for name, rows in by_world}, names=["scenario"])
        tests = pd.concat(compare(rows, "before").assign(scenario=name) for name, rows in by_world)
        usual = type(self.arm.controller.options).model_construct().model_dump(mode="json")
        for key in self.arm.controller.options.own_defaults:
            del usual[key]
        described = {
            k: v for k, v in self.arm.describe().items() if k != SWEPT and usual.get(k, ...) != v
        }
        return Evaluation(
            manifest | {"arm": with_options(described, best)},
            scores.reset_index(),
            trials.assign(chosen=trials.index == chosen),
            tests.reset_index(drop=True),
        )

    def _values(self, places: Sequence[float]) -> dict[str, Any]:
        return {axis.name: axis.at(place) for axis, place in zip(self.axes, places, strict=False)}

    def _generation(self, first: int, asked: list[dict[str, Any]]) -> pd.DataFrame:
        stored = self.place and self.place / f"trials-{first:06}.parquet"
        if stored and (kept := read_if_whole(stored)) is not None:
            return kept
        allowed = [index for index, values in enumerate(asked) if self._allows(values)]
        runs = run_trials(self.worlds, [asked[k] for k in allowed], self.pool) if allowed else []
        rows = [
            [self.merit(each), *each[_REPORTED].mean(), each["below_70_pct"].sem()] for each in runs
        ]
        table = pd.DataFrame(rows, allowed, ["merit", *_REPORTED, "below_70_se"], float).reindex(
            range(len(asked))
        )
        table.insert(0, "options", [json.dumps(values) for values in asked])
        # Lows fall on few people, and a search that stops right at the limit passes it on others.
        table["over_limit_pct"] = (
            table["below_70_pct"] + 2 * table["below_70_se"] - self.limit_pct
        ).clip(lower=0)
        if stored:
            write_whole(stored, table.to_parquet(index=False))
        return table

    def _allows(self, values: dict[str, Any]) -> bool:
        try:
            variant(self.arm, values)
        except InputError:
            return False
        return True


def _best_first(trials: pd.DataFrame) -> np.ndarray:
    """Options that the controller refused come last."""
    return np.lexsort((-trials["merit"].fillna(-np.inf), trials["over_limit_pct"].fillna(np.inf)))
