"""Where a later step of `sim.therapy`'s order replaces what the user stated in an earlier one."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from base.settings.brief import brief, dotted, leaves
from base.settings.validation import KeyPath
from scenarios.arms import Arm
from scenarios.sweeps import CONDITION_KEYS
from sim.bodies.parameters import GROUPS, THERAPY
from sim.conditions import Conditions
from sim.patients.cohort import Cohort
from sim.patients.overrides import Override
from sim.patients.tables import group_by_age, own_patients

Found = Iterator[tuple[KeyPath, str]]

_IN_THE_PROFILE = {"CR": "carb_ratio", "CF": "correction_factor", "basal": "basal"}
TARGETS = ("target", "range_from", "range_to")


def replacements(scenario: Any, cohort_file: str | None) -> Found:
    yield from _in_every_arm(scenario)
    for name, arm in scenario.arms.items():
        own, overrides = scenario.lived(arm), scenario.overrides_in(arm)
        yield from _by_the_profile(name, arm, own, overrides)
        if overrides:
            yield from _among_overrides(scenario.patients, overrides)
    if cohort_file and all(
        scenario.lived(arm).therapy == "titrated" for arm in scenario.arms.values()
    ):
        yield from _by_titration(scenario, cohort_file)


def _in_every_arm(scenario: Any) -> Found:
    """An arm is there to differ; but what no arm keeps was stated in vain."""
    arms: list[Arm] = list(scenario.arms.values())
    fields = [
        name for name, each in Conditions.model_fields.items() if each.alias in CONDITION_KEYS
    ]
    stated = brief(scenario, fields) | {"overrides": scenario.overrides}
    for key, value in stated.items():
        if not value or not all(key in (*a.keys.changes, *a.stack.traits.conditions) for a in arms):
            continue
        worlds = [
            arm.overrides(scenario.overrides)
            if key == "overrides"
            else brief(arm.conditions(scenario), fields).get(key)
            for arm in arms
        ]
        kept = {repr(leaf) for world in worlds for leaf in _named(world, key)}
        lost = [place for place, each in _named(value, key) if repr((place, each)) not in kept]
        swept = [path for arm in arms for path in getattr(arm.keys.swept_from, "values", ())]
        # An entry of a list has to be stated, so sweeping it replaces nothing.
        lost = [p for p in lost if not (dotted(p) in swept and any(isinstance(k, int) for k in p))]
        if lost:
            what = dotted(lost[0][:1] if isinstance(value, list) else lost[0]).removesuffix(
                ".model"
            )
            by = next((f"`sweep.{path}`" for path in swept if path.split(".")[0] == key), None)
            by = by or ("`with`" if any(key in a.keys.changes for a in arms) else "the controller")
            yield (key,), f"{by} replaces `{what}` in every arm, so it has no effect"


def _named(value: Any, key: str) -> Iterator[tuple[KeyPath, Any]]:
    """A device's bare name stands for its model."""
    is_a_device = key in ("sensor", "pump", "ecg", "model") and isinstance(value, str)
    return leaves({"model": value} if is_a_device else value, key)


def _by_the_profile(name: str, arm: Arm, own: Conditions, overrides: tuple[Override, ...]) -> Found:
    daily = own.daily_profile
    for who, parameter, *_ in overrides:
        entries = getattr(daily, key := _IN_THE_PROFILE.get(parameter, ""), ())
        if entries and not any(each.is_percent for each in entries):
            yield ("overrides", who), f"`profile.{key}` replaces `overrides.{who}.{parameter}`"
    swept = getattr(arm.keys.swept_from, "values", ())
    stated = [key for key in TARGETS if key in brief(arm.controller.options) or key in swept]
    if (
        daily.target
        and stated
        and arm.controller.is_ours
        and not arm.stack.traits.has_fixed_targets
    ):
        base = getattr(arm.keys.swept_from, "arm", name)
        key = f"sweep.{stated[0]}" if stated[0] in swept else f"arms.{base}.{stated[0]}"
        yield ("profile", "target"), f"`profile.target` replaces `{key}`"


def _among_overrides(patients: Cohort, overrides: tuple[Override, ...]) -> Found:
    rows = {each.who: patients.matching(each.who) for each in overrides}
    for index, (who, parameter, amount, is_percent) in enumerate(overrides):
        later = [
            each
            for each in overrides[index + 1 :]
            if each.parameter == parameter and not each.is_percent
        ]
        if not rows[who].any():
            yield ("overrides", who), f"nobody is among the {who}, so this has no effect"
        elif later and np.any([rows[each.who] for each in later], axis=0)[rows[who]].all():
            yield (
                ("overrides", who),
                f"`overrides.{later[-1].who}.{parameter}` replaces `overrides.{who}.{parameter}`",
            )
        elif parameter == "age" and not is_percent and who not in GROUPS:
            groups = set(np.array(patients.groups)[rows[who]]) - {group_by_age(amount)}
            if groups:
                yield ("overrides", who), f"the group stays '{min(groups)}', whatever the age"


def _by_titration(scenario: Any, cohort_file: str) -> Found:
    """A setting counts as the file's own unless the body's table has it too."""
    given, table = scenario.patients.as_it_came().values, own_patients(scenario.body).values
    header = scenario.sources.read(cohort_file)
    for name in THERAPY:
        is_a_column = name.lower().encode() in header[:2000].lower() or cohort_file.endswith("x")
        if is_a_column and not np.isin(given[name], table[name]).all():
            yield ("therapy",), f"`therapy: titrated` replaces the `{name}` of `cohort.file`"
