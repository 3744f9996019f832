"""`frontier`: each arm along its dial from careful to bold, and the arms at equal lows."""

import json
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from base.errors import InputError, StudyWarning, unknown
from base.files.writing import anchored, to_csv
from scenarios.arms import Arm
from scenarios.document import Document
from scenarios.loader import Source, load_scenario, validate
from scenarios.replacements import TARGETS
from scenarios.schema import Scenario
from scenarios.sweeps import SWEPT, Sweeps
from scenarios.writing import stated
from studies.outcomes.comparison import independent, patient_means
from studies.outcomes.curves import Curve, at_equal_lows
from studies.results.evaluation import Evaluation, Files
from studies.results.study import Study
from studies.running.evaluating import Evaluating
from studies.running.matching.search import matched, resolved_with_its_people
from studies.storage.manifest import new_manifest
from studies.tuning.space import moved, numeric_options, variant, with_options

Dial = Mapping[str, float | None] | str

NOTCHES = range(-4, 4)
_SHOWN = ["tir_pct", "below_70_pct", "below_54_pct", "above_180_pct", "mean_mgdl", "rescue_g_day"]


class _Notch(NamedTuple):
    arm: str
    dial: int
    values: dict[str, Any]

    @property
    def name(self) -> str:
        return f"{self.arm} at {self.dial:+}"


def trace_frontier(
    scenario: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    arms: list[str] | None = None,
    reference: str | None = None,
    dials: Mapping[str, Dial] | None = None,
    page: Callable[[Evaluation], bytes] | None = None,
    **running: Any,
) -> Evaluation:
    whole = load_scenario(scenario)
    for name in [*(arms or ()), *(dials or ())]:
        if name not in whole.arms:
            raise InputError(unknown("arm", name, whole.arms))
    asked = [*arms, reference] if arms else list(whole.arms)
    chosen = {name: whole.arms[name] for name in asked if name in whole.arms}
    sweeps = Sweeps.of({name: arm.describe() for name, arm in chosen.items()})
    if reference and reference not in (*sweeps, *sweeps.bases):
        raise InputError(unknown("arm", reference, whole.arms))
    turned = {name: _dial_of(name, arm, (dials or {}).get(name)) for name, arm in chosen.items()}
    for name, arm in chosen.items():
        is_given = (
            arm.conditions(whole).daily_profile.target and not arm.stack.traits.has_fixed_targets
        )
        if is_given and (idle := [key for key in turned[name] if key in TARGETS]):
            raise InputError(
                f"the dial of '{name}' is `{idle[0]}`, which `profile.target` replaces; "
                f"remove that, or name another option with --dial {name}:OPTION=STEP"
            )
    notches = [each for name in chosen for each in _notches(name, chosen[name], turned[name])]
    cautions = [
        f"'{name}' has no dial, so it is one point; name an option with --dial {name}:OPTION"
        for name, dial in turned.items()
        if not dial
    ]
    for each in cautions:
        warnings.warn(each, StudyWarning, stacklevel=3)

    def work(evaluating: Evaluating) -> tuple[Evaluation, Files]:
        ready = matched(whole, evaluating.workers, evaluating.scheduler)
        study = evaluating.study(_along(ready, notches))
        found = _compared(study, notches, sweeps.references(reference), cautions)
        found.manifest["stated"] = stated(whole)
        files = {"frontier.csv": to_csv(found.scores), "differences.csv": to_csv(found.tests)}
        return found, files | ({"frontier.html": page(found)} if page and out else {})

    running.setdefault("workers", None)
    return Evaluating(anchored(out), **running).run(work)


def dials_from(texts: Iterable[str]) -> dict[str, dict[str, float | None]]:
    """Each is ARM:OPTION or ARM:OPTION=STEP."""
    dials: dict[str, dict[str, float | None]] = {}
    for each in texts:
        name, _, turned = each.rpartition(":")
        option, has_step, step = turned.partition("=")
        try:
            dials.setdefault(name, {})[option.strip()] = float(step) if has_step else None
        except ValueError:
            name = ""
        if not name:
            raise InputError(f"--dial takes ARM:OPTION, or ARM:OPTION=NUMBER; got '{each}'")
    return dials


def _dial_of(name: str, arm: Arm, given: Dial | None) -> dict[str, float | None]:
    numbers, dial = numeric_options(arm.controller), given or arm.stack.traits.dial
    if not isinstance(dial, str | Mapping):
        dial = "dial" if "dial" in numbers else {}
    keys = {key: each.alias for key, each in type(arm.controller.options).model_fields.items()}
    steps = {dial: None} if isinstance(dial, str) else dial
    found = {keys.get(option) or option: step for option, step in steps.items()}
    for option, step in found.items():
        if option not in numbers:
            raise InputError(f"the dial of '{name}': {unknown('numeric option', option, numbers)}")
        if not (step is None or (isinstance(step, int | float) and abs(step) < float("inf"))):
            raise InputError(f"the dial of '{name}': expected a number as the step of '{option}'")
        if len({moved(numbers[option], step, each) for each in NOTCHES}) == 1:
            raise InputError(f"the dial of '{name}' does not move '{option}'; give it a step")
    return found


def _notches(name: str, arm: Arm, dial: dict[str, float | None]) -> Iterator[_Notch]:
    """Without those that the controller refuses: its dial ends there."""
    numbers = numeric_options(arm.controller)
    for notch in NOTCHES if dial else [0]:
        values = {
            k: moved(numbers[k], step, notch) if notch else numbers[k] for k, step in dial.items()
        }
        try:
            variant(arm, values)
        except InputError:
            continue
        yield _Notch(name, notch, values)


def _along(scenario: Scenario, notches: list[_Notch]) -> Scenario:
    resolved = resolved_with_its_people(scenario)
    arms = {each.name: with_options(resolved["arms"][each.arm], each.values) for each in notches}
    for each in arms.values():
        each.pop(SWEPT, None)
    changed = resolved | {"arms": arms, "traces": False}
    return validate(Document(f"the frontier of {scenario.name}", changed), scenario.sources)


def _compared(
    study: Study, notches: list[_Notch], references: dict[str, str], cautions: list[str]
) -> Evaluation:
    labels = pd.DataFrame(
        [(each.arm, each.dial, json.dumps(each.values)) for each in notches],
        [each.name for each in notches],
        ["arm", "dial", "options"],
    )
    labels["oracle"] = labels.index.isin(study.oracles)
    means = patient_means(independent(study.select())).set_index("arm")
    people = labels.join(means[["patient", *_SHOWN]]).reset_index(drop=True)
    if people["tir_pct"].isna().any():
        raise InputError("some runs have no scored glucose, so they have no place on a curve")
    scores = labels.join(means[_SHOWN].groupby("arm").mean()).reset_index(drop=True)
    curves = {}
    for arm, rows in people.groupby("arm", sort=False):
        tir, lows = (rows.pivot(index="dial", columns="patient", values=k) for k in _SHOWN[:2])
        curves[arm] = Curve(tir.to_numpy(), lows.to_numpy(), list(tir.index).index(0))
    for arm, curve in curves.items():
        if len(curve.tir_pct) > 1 and scores.loc[scores["arm"] == arm, "mean_mgdl"].nunique() == 1:
            cautions = [*cautions, f"the dial of '{arm}' changes nothing here, so it has no curve"]
            warnings.warn(cautions[-1], StudyWarning, stacklevel=2)
    oracles = list(scores.loc[scores["oracle"], "arm"].unique())
    tests = [
        {"arm": arm, "reference": other}
        | at_equal_lows(curves[arm], curves[other])
        | {"oracle": arm in oracles or other in oracles}
        for arm, other in references.items()
    ]
    manifest = new_manifest("frontier") | {
        "name": study.name,
        "signal": study.scoring.signal,
        "oracles": oracles,
        "warnings": [*cautions, *study.warnings],
    }
    first = ["arm", "dial", *_SHOWN, "options", "oracle"]
    return Evaluation(manifest, scores[first], people, pd.DataFrame(tests))
