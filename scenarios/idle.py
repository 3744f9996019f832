"""Keys that are set, and have no effect because of another. They run, with a warning."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from base.settings.brief import brief, dotted, leaves
from base.settings.validation import KeyPath
from scenarios.arms import Arm
from sim.behaviours.corrections import AWAKE_MIN
from sim.conditions import Conditions
from sim.devices.sensors import FingerSticks

Found = Iterator[tuple[KeyPath, str]]

_REPLACED = re.compile(r"replaces `((?:overrides|arms)\.[^`]+)`")
_PLAIN = Conditions.model_fields.keys() - {"model", "behaviours"}  # a twin's two hold its record


def idle_keys(scenario: Any) -> Found:
    """A key that the arms share is idle only if it is so in all of them."""
    arms: Mapping[str, Arm] = scenario.arms
    in_each = {name: dict(_in_an_arm(arm, scenario.lived(arm))) for name, arm in arms.items()}
    for name, found in in_each.items():
        base = getattr(arms[name].keys.swept_from, "arm", name)
        for path, cause in found.items():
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


def _exercise_options(scenario: Any) -> Found:
    """Built-in controllers begin the names of these options with `exercise_`."""
    for name, arm in scenario.arms.items():
        own = scenario.lived(arm)
        if arm.controller.is_ours and not own.exercise and all(b.is_ours for b in own.behaviours):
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
        start = tuple(key.split("."))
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
            yield "rescue.below", "finger-sticks without `times` give no reading to act on"
        if not any(minute in AWAKE_MIN for minute in c.sensor.times):
            yield "corrections", "finger-sticks without `times` by day give no reading to act on"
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
