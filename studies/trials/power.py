"""`trial`: each arm against the reference, in trials of several sizes."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from base.errors import InputError, StudyWarning, unknown
from base.files.writing import anchored, to_csv
from scenarios.document import Document
from scenarios.loader import Source, validate
from scenarios.outcomes import OF_WHOLE_RUNS, judged_outcome
from scenarios.schema import Scenario
from scenarios.sweeps import Sweeps
from scenarios.writing import stated
from sim.devices.sensors import FingerSticks
from studies.outcomes.comparison import LEAST_ACTIVE_PCT, independent
from studies.results.evaluation import Evaluation, Files
from studies.results.study import Study
from studies.running.evaluating import Evaluating
from studies.running.matching.search import matched, resolved_with_its_people
from studies.running.runner import read_scenario
from studies.storage.manifest import new_manifest
from studies.trials.enrolling import DESIGNS, Periods, Protocol, in_other_cohorts, simulated

_LEAST_REPLICATES, _FEWEST, _MOST, _FEW_PATIENTS = 4, 4, 5000, 20
_TRIALS, _COHORTS, _TRIALS_IN_A_COHORT = 10_000, 60, 400
_USUAL_SIZES = (8, 12, 16, 24, 32, 48, 64, 96, 128, 192)


def simulate_trials(
    scenario: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    design: str | Sequence[str] = DESIGNS,
    people: int | Sequence[int] = _USUAL_SIZES,
    arms: Sequence[str] | None = None,
    reference: str | None = None,
    primary: str | None = None,
    dropout_pct: float = 5.0,
    drift: float = 0.0,
    page: Callable[[Evaluation], bytes] | None = None,
    **running: Any,
) -> Evaluation:
    whole, plans = read_scenario(scenario), _plans(design, people, dropout_pct, drift)
    pairs, outcome = _pairs(whole, arms, reference), _outcome(whole, primary)
    if whole.origin.scored_from_min is not None:
        raise InputError("twins live their recorded days again, and a trial needs other days")

    def work(evaluating: Evaluating) -> tuple[Evaluation, Files]:
        ready = matched(whole, evaluating.workers, evaluating.scheduler)
        study = evaluating.study(_in_periods(ready, {*pairs, *pairs.values()}))
        found = _powers(study, pairs, outcome, plans)
        found.manifest["stated"] = stated(whole)
        files = {"power.csv": to_csv(found.scores)}
        return found, files | ({"power.html": page(found)} if page and out else {})

    running.setdefault("workers", None)
    return Evaluating(anchored(out), **running).run(work)


def _plans(design: Any, people: Any, dropout_pct: float, drift: float) -> list[Protocol]:
    designs, sizes = (
        list(k) if np.iterable(k) and not isinstance(k, str) else [k] for k in (design, people)
    )
    for each in designs or [""]:
        if each not in DESIGNS:
            raise InputError(unknown("design", each, DESIGNS))
    if not (sizes and all(isinstance(k, Integral) and _FEWEST <= int(k) <= _MOST for k in sizes)):
        raise InputError(f"a trial has {_FEWEST} to {_MOST:,} people in all; got {people!r}")
    if not (isinstance(dropout_pct, Real) and 0 <= dropout_pct < 100):
        raise InputError(f"dropout is a percentage from 0 to under 100; got {dropout_pct!r}")
    if not (isinstance(drift, Real) and 0 <= drift < np.inf):
        raise InputError(f"drift is an SD from 0, in the outcome's unit; got {drift!r}")
    return [
        Protocol(each, int(size), float(dropout_pct), float(drift))
        for each in dict.fromkeys(designs)
        for size in sorted(set(sizes))
    ]


def _pairs(whole: Scenario, arms: Sequence[str] | None, reference: str | None) -> dict[str, str]:
    """Each treated arm, with its control."""
    sweeps = Sweeps.of({name: arm.describe() for name, arm in whole.arms.items()})
    asked = [arms] if isinstance(arms, str) else list(arms or ())
    for name in filter(None, [*asked, reference]):
        if name not in (*sweeps, *sweeps.bases):
            raise InputError(unknown("arm", name, whole.arms))
    pairs = {
        arm: control
        for arm, control in sweeps.references(reference).items()
        if not asked or {arm, sweeps[arm].base} & set(asked)
    }
    if not pairs:
        raise InputError(
            "a trial needs an arm besides the reference, which is the first by default"
        )
    return pairs


def _outcome(whole: Scenario, primary: str | None) -> str:
    try:
        outcome = judged_outcome(primary or whole.outcomes.primary, whole.outcomes.outcomes)
    except ValueError as error:
        raise InputError(str(error)) from None
    if outcome in OF_WHOLE_RUNS:
        raise InputError(f"`{outcome}` is of plasma glucose, and a trial has only the sensor")
    if outcome == "severe_events" and not any(whole.lived(k).help for k in whole.arms.values()):
        raise InputError("`severe_events` needs the scenario key `help`")
    return outcome


def _in_periods(scenario: Scenario, names: set[str]) -> Scenario:
    """Each replicate is a period's days. Whoever is on finger-sticks wears a blinded CGM."""
    resolved, arms = resolved_with_its_people(scenario), {}
    for name, arm in scenario.arms.items():
        if name in names:
            arms[name], sensor = resolved["arms"][name], arm.conditions(scenario).sensor
            if isinstance(sensor, FingerSticks):
                blinded = {"sensor": sensor.model_dump(mode="json") | {"blinded_cgm": True}}
                arms[name]["with"] = arms[name].get("with", {}) | blinded
    changed = resolved | {
        "arms": arms,
        "traces": False,
        "replicates": max(scenario.replicates, _LEAST_REPLICATES),
        "outcomes": resolved["outcomes"] | {"signal": "cgm"},
    }
    return validate(Document(f"the trial of {scenario.name}", changed), scenario.sources)


def _powers(study: Study, pairs: dict[str, str], outcome: str, plans: list[Protocol]) -> Evaluation:
    runs, scoring = independent(study.select()), study.scoring
    runs = runs.assign(value=runs[outcome].where(runs["sensor_active_pct"] >= LEAST_ACTIVE_PCT))
    tables = {
        arm: rows.pivot(index="patient", columns="replicate", values="value").to_numpy(dtype=float)
        for arm, rows in runs.groupby("arm")
    }
    for arm, table in tables.items():
        if np.isnan(table).all():
            raise InputError(f"no run of '{arm}' has `{outcome}` and enough readings to judge by")
    better, margin = scoring.outcomes[outcome].better, scoring.non_inferiority.get(outcome)
    rows, effects = [], []
    for arm, control in pairs.items():
        periods = Periods(tables[arm], tables[control])
        names = {
            "arm": arm,
            "reference": control,
            "oracle": bool({arm, control} & {*study.oracles}),
        }
        rows += [
            _power(periods, plan, better, margin, study.scenario["seed"]) | names for plan in plans
        ]
        effects.append(names | _effect(periods))
    for each in (cautions := list(_cautions(runs))):
        warnings.warn(each, StudyWarning, stacklevel=2)
    about = scoring.outcomes[outcome]
    manifest = new_manifest("trial") | {
        "name": study.name,
        "outcome": {
            "name": outcome,
            "label": about.label.format(*about.levels_mgdl),
            "unit": about.unit,
        },
        "margin": margin,
        "period_min": study.duration_min - scoring.from_min,
        "dropout_pct": plans[0].dropout_pct,
        "drift": plans[0].drift,
        "trials": _TRIALS,
        "oracles": list(study.oracles),
        "warnings": [*cautions, *study.warnings],
    }
    samples = runs[["arm", "patient", "replicate", outcome, "sensor_active_pct"]]
    return Evaluation(
        manifest, pd.DataFrame(rows), samples.reset_index(drop=True), pd.DataFrame(effects)
    )


def _power(
    periods: Periods, plan: Protocol, better: int, margin: float | None, seed: int
) -> dict[str, Any]:
    """Each row has chances of its own, so asking for another size changes no other."""
    rng = np.random.default_rng([seed, DESIGNS.index(plan.design), plan.people])
    found = simulated(periods, plan, _TRIALS, rng)

    def power_in(other: Periods) -> float:
        return float(simulated(other, plan, _TRIALS_IN_A_COHORT, rng).is_significant.mean())

    power = found.is_significant.mean()
    low, high = np.percentile(in_other_cohorts(periods, power_in, _COHORTS, rng), [5, 95])
    worst = found.low if better > 0 else -found.high
    return {
        "design": plan.design,
        "people": plan.people,
        "power": power,
        "power_low": min(low, power),
        "power_high": max(high, power),
        "better": np.mean(worst > 0),
        **({"non_inferior": np.mean(worst > -margin)} if margin else {}),
    }


def _effect(periods: Periods) -> dict[str, float]:
    treated, control = (pd.DataFrame(each) for each in periods)
    return {
        "patients": len(control),
        "reference_mean": control.mean(axis=1).mean(),
        "difference": (treated.mean(axis=1) - control.mean(axis=1)).mean(),
        "sd_between_people": control.std().mean(),
        "sd_between_periods": np.sqrt(control.var(axis=1).mean()),
    }


def _cautions(runs: pd.DataFrame) -> Iterator[str]:
    if (patients := runs["patient"].nunique()) < _FEW_PATIENTS:
        yield (
            f"the trials enrol the same {patients} patient(s) again and again, so the power is a "
            "rough one; use `cohort: {generate: 100}` or more"
        )
    if runs.groupby(["arm", "patient"])["value"].nunique().max() == 1:
        yield (
            "nobody's outcome differs from one period to the next, as real ones do, so the power "
            "is too high; let the days vary, as with `like: free-living`"
        )
    if lost := int(runs["value"].isna().sum()):
        yield (
            f"{lost} of {len(runs)} periods have under {LEAST_ACTIVE_PCT}% of their readings, or "
            "no such outcome; whoever meets one drops out"
        )
