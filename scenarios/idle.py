"""Keys that are set, and have no effect because of another. They run, with a warning."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import numpy as np

from base.settings.brief import brief, dotted, leaves
from base.settings.validation import KeyPath
from scenarios.arms import Arm
from sim.behaviours.corrections import AWAKE_MIN
from sim.bodies.protocol import abilities
from sim.conditions import Conditions
from sim.devices.faults import AUTOMATION_KINDS
from sim.devices.pump import Pens
from sim.devices.sensors import FingerSticks
from sim.patients.cohort import Cohort
from sim.patients.habits import HABITS

Found = Iterator[tuple[KeyPath, str]]

_REPLACED = re.compile(r"replaces `((?:overrides|arms)\.[^`]+)`")
_PLAIN = Conditions.model_fields.keys() - {"model", "behaviours"}  # a twin's two hold its record


def idle_keys(scenario: Any, inherits: Callable[[KeyPath], bool] = lambda _: False) -> Found:
    """A key that the arms share is idle only if it is so in all of them."""
    arms: Mapping[str, Arm] = scenario.arms
    in_each = {name: dict(_in_an_arm(arm, scenario.lived(arm))) for name, arm in arms.items()}
    for name, found in in_each.items():
        base = getattr(arms[name].keys.swept_from, "arm", name)
        for path, cause in found.items():
            if inherits(path) and path[0] not in arms[name].keys.changes:
                continue
            if (
                all(path in each for each in in_each.values())
                and path[0] not in arms[name].keys.changes
            ):
                yield path, f"this has no effect: {cause}"
            elif path[0] in arms[name].keys.changes or _uses_no_settings(arms[name]):
                yield ("arms", base), f"`{dotted(path)}` has no effect in this arm: {cause}"
        if (arm := arms[name]).keys.detector and not (arm.keys.alarm.wake or _may_heed_alarms(arm)):
            yield (
                ("arms", base, "detector"),
                f"'{arm.controller.name}' does not heed an alarm, so without `alarm.wake` "
                "the detector is only scored",
            )
    yield from _exercise_options(scenario)
    if len(arms) == 1 and scenario.outcomes.non_inferiority:
        yield ("outcomes", "non_inferiority"), "this has no effect: there is only one arm"
    if all(_uses_no_settings(arm) and not arm.keys.layers for arm in arms.values()):
        for who, changes in scenario.overrides.items():
            for name in changes.keys() & {"basal", "CR"}:
                yield ("overrides", who, name), "this has no effect: no arm uses it"
    learns = any(
        arm.stack.traits.learns is not False or arm.stack.outsiders for arm in arms.values()
    )
    titrated = any(scenario.lived(arm).therapy == "titrated" for arm in arms.values())
    for key in brief(scenario.run_in):
        if key == "meals" and scenario.origin.scored_from_min is not None:
            yield ("run_in", key), "this has no effect: these patients bring their own past"
        elif not (learns or (titrated and key == "meals")):
            yield ("run_in", key), "this has no effect: no arm learns from the run-in"


def idle_habits(people: Cohort, worlds: Collection[Conditions]) -> Found:
    may_lapse = any(
        brief(c.lapses) or any(k.announced_min is None for k in c.meals) for c in worlds
    )
    for habit, key, acts in (
        ("rescue_shift", "rescue", any(c.rescue for c in worlds)),
        ("correction_shift", "corrections", any(c.corrections for c in worlds)),
        ("lapses_factor", "lapses", may_lapse),
    ):
        if not acts and np.any(people.habit(habit) != HABITS[habit].default):
            yield ("cohort", "file"), f"its `{habit}` has no effect without `{key}`"


def _exercise_options(scenario: Any) -> Found:
    """Built-in controllers begin the names of these options with `exercise_`."""
    for name, arm in scenario.arms.items():
        own = scenario.lived(arm)
        is_told = own.exercise or any(each.kind == "false-exercise" for each in own.mistakes)
        if arm.controller.is_ours and not is_told and all(b.is_ours for b in own.behaviours):
            base = getattr(arm.keys.swept_from, "arm", name)
            for key in brief(arm.controller.options):
                if key.startswith("exercise_"):
                    yield ("arms", base, key), "this has no effect: there is no `exercise`"


def _uses_no_settings(arm: Arm) -> bool:
    return "basal" in arm.stack.built_in.ignores


def _may_heed_alarms(arm: Arm) -> bool:
    return bool(arm.stack.built_in.heeds_alarms or arm.stack.outsiders)


def _in_an_arm(arm: Arm, own: Conditions) -> Found:
    stated = [path for path, _ in leaves(brief(own, _PLAIN))]
    for key, cause in _causes(arm, own):
        start = tuple(int(each) if each.isdecimal() else each for each in key.split("."))
        if any(path[: len(start)] == start for path in stated):
            yield start, cause


def _causes(arm: Arm, c: Conditions) -> Iterator[tuple[str, str]]:
    """Each key that would be idle here, were it set."""
    name, ours = (
        arm.controller.name,
        not (arm.stack.outsiders or any(not b.is_ours for b in c.behaviours)),
    )
    if not c.lapses.late_pct:
        yield "lapses.late_by", "`lapses.late` is 0"
    if not (c.meals or c.behaviours):
        yield "announced", "there are no meals"
    if not (c.lapses.late_pct or c.lapses.missed_pct):
        yield "people.lapses_sd", "there are no `lapses`"
    if c.meals and all(meal.counting_error is not None for meal in c.meals):
        yield "counting_error", "every meal has its own"
    if c.rescue and c.rescue.glucagon_ug:
        for key in ("carbs", "carbs_sd"):
            yield f"rescue.{key}", "`rescue.glucagon` takes its place"
    if isinstance(c.sensor, FingerSticks):
        if not c.sensor.times:
            for key in ("rescue.below", "rescue.below_sd"):
                yield key, "finger-sticks without `times` give no reading to act on"
        if not any(c.sleep or minute in AWAKE_MIN for minute in c.sensor.times):
            yield "corrections", "finger-sticks without `times` by day give no reading to act on"
    yield from _of_everyday_life(arm, c)
    if c.ecg.model == "none":
        for key in ("night_starts", "night_lasts"):
            yield f"ecg.{key}", "there is no ECG"
    if not getattr(c.pump, "late_pct", 1):
        yield "pump.late_by", "`pump.late` is 0"
    if ours and not (arm.stack.traits.needs_pens or arm.stack.built_in.runs_commands):
        for key in ("long_acting", "missed", "late", "late_by"):
            yield f"pump.{key}", f"'{name}' injects no long-acting insulin"
    for setting in arm.stack.built_in.ignores if ours else ():
        is_used = (setting == "correction_factor" and c.corrections) or (
            setting == "basal" and arm.keys.layers
        )
        if not is_used:
            but = ", apart from what it changes in the run-in" if arm.stack.traits.learns else ""
            yield f"profile.{setting}", f"'{name}' does not use it{but}"
        if not (is_used or arm.stack.traits.learns):
            yield f"therapy_error.{setting}", f"'{name}' does not use it"


def _of_everyday_life(arm: Arm, c: Conditions) -> Iterator[tuple[str, str]]:
    by_meter, on_pens = isinstance(c.sensor, FingerSticks), isinstance(c.pump, Pens)
    may_hear = arm.keys.alarm.wake or arm.stack.outsiders or arm.stack.built_in.runs_commands
    if not (c.rescue or c.corrections or c.behaviours or may_hear):
        yield "sleep", "without `rescue` or `corrections`, people do nothing that sleep would stop"
    if c.help and "glucagon" not in abilities(c.body):
        yield "help.glucagon", f"the model '{c.model.name}' has no glucagon"
    if by_meter:
        alarms = ("below", "above", *(() if may_hear else ("every",)))
        for key in (*(f"alarm_{each}" for each in alarms), *(() if may_hear else ("wakes",))):
            yield f"sleep.{key}", "finger-sticks have no alarm"
        for key in ("rescue.ahead", "corrections.ahead"):
            yield key, "finger-sticks show no trend"
        yield "wear.warm_up", "there is no CGM"
    is_by_hand = on_pens or arm.stack.traits.closes_the_loop is False
    for name, lacks in (
        ("gap", by_meter and "there is no CGM"),
        ("compression", by_meter and "there is no CGM"),
        ("set_failure", on_pens and "pens have no infusion set"),
        ("manual", is_by_hand and f"'{arm.controller.name}' has no automation"),
    ):
        if c.wear and lacks:
            yield from ((f"wear.{name}_{key}", lacks) for key in ("every", "lasts", "loss"))
        elif c.wear and not getattr(c.wear, f"{name}_every_min"):
            cause = f"`wear.{name}_every` is null"
            yield from ((f"wear.{name}_{key}", cause) for key in ("lasts", "loss"))
    for index, fault in enumerate(c.faults):
        if fault.kind in AUTOMATION_KINDS and is_by_hand and not on_pens:
            yield f"faults.{index}", f"'{arm.controller.name}' has no automation"
    varies = any(len(entries) > 1 for _, entries in c.daily_profile)
    if on_pens:
        yield "clock_error", "pens have no clock"
    elif not (varies or arm.stack.built_in.tells_the_time or arm.stack.outsiders):
        yield "clock_error", f"neither `profile` nor '{arm.controller.name}' goes by the hour"


def without_effect(scenario: Any) -> list[str]:
    """The scenario's own keys that no arm uses, which a description of the study leaves out."""
    shared = (path for path, _ in idle_keys(scenario) if path[0] != "arms")
    lived, given = (brief(each, _PLAIN) for each in (scenario.lived(), scenario))
    held = [key for key in given if lived.get(key) != given[key]]
    for name, arm in scenario.arms.items():
        lived, given = (brief(c, _PLAIN) for c in (scenario.lived(arm), arm.conditions(scenario)))
        held += (
            f"arms.{name}.{key}" for key in arm.keys.changes if lived.get(key) != given.get(key)
        )
    replaced = (key for each in scenario.warnings for key in _REPLACED.findall(each))
    return sorted({*map(dotted, shared), *held, *replaced})
