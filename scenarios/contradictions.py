"""Settings that are each valid, but together can hardly be meant. They run, with a warning."""

from collections.abc import Iterator, Mapping
from typing import Any

from base.settings.model import Span, events_in
from base.settings.units import CLOCK, GLUCOSE, MINUTES_PER_DAY
from base.settings.validation import KeyPath
from controllers.composing.stack import Stack
from scenarios.arms import Arm
from scenarios.scoring import Scoring
from sim.behaviours.erring import AT_MEALS
from sim.conditions import Conditions
from sim.devices.faults import PUMP_KINDS
from sim.devices.pump import Pens
from sim.devices.sensors import FingerSticks
from sim.life.meals import CountingError, Lapses
from sim.life.occasions import Occasion

Found = Iterator[tuple[KeyPath, str]]

_EVENTS = ("meals", "exercise", "illness", "faults", "mistakes")
# A controller's levels that are meant to lie under its target, and those meant to lie over it.
_UNDER_TARGET = {"floor_mgdl": "floor", "suspend_below_mgdl": "suspend_below"}
_OVER_TARGET = {"exercise_target_mgdl": "exercise_target", "exercise_range_mgdl": "exercise_range"}


def contradictions(
    shared: Conditions, arms: Mapping[str, Arm], worlds: Mapping[str, Conditions], scoring: Scoring
) -> Found:
    yield from in_the_world(shared)
    yield from _empty_windows(shared, scoring)
    known = set(in_the_world(shared))
    for name, arm in arms.items():
        own = worlds[name]
        changed = [each for each in in_the_world(own) if each not in known]
        yield from ((("arms", name, "with", *path), problem) for path, problem in changed)
        for path, problem in (*_of_the_controller(arm, own), *_levels(arm.controller.options, own)):
            yield ("arms", name, *path), problem
        yield from _idle_faults(name, own, shared)
    scored_by_meter = {_by_meter(own) and not own.has_a_blinded_cgm for own in worlds.values()}
    if scoring.signal == "cgm" and len(scored_by_meter) > 1:
        yield (
            ("outcomes", "signal"),
            "some arms are scored on a few finger-sticks, others on a CGM; `blinded_cgm: true` "
            "gives those a CGM that nobody sees",
        )


def _by_meter(own: Conditions) -> bool:
    return isinstance(own.sensor, FingerSticks)


def _never(value: object, span: Span, *path: str) -> Found:
    for place, event in events_in(value, *path):
        if not event.minutes(span):
            hours = f"{CLOCK.format(span.start_min)} to {CLOCK.format(sum(span) % MINUTES_PER_DAY)}"
            yield (
                place,
                f"this never happens: it is at {CLOCK.format(event.at_min)}, and the run "
                f"lasts from {hours}",
            )


def in_the_world(c: Conditions) -> Found:
    for key in _EVENTS:
        yield from _never(getattr(c, key), c.span, key)
    if c.meals and (c.announced is None or all(meal.announced_min is None for meal in c.meals)):
        for key, idle in (("lapses", Lapses()), ("counting_error", CountingError())):
            if getattr(c, key) != idle:
                yield (key,), "no meal is announced, so this acts on the run-in alone"
        if isinstance(c.announced, int):
            yield ("announced",), "this has no effect: every meal has `announced: false`"
    yield from _idle_mistakes(c)
    if c.corrections and c.corrections.target_mgdl > c.corrections.above_mgdl:
        yield ("corrections", "target"), "it lies over `above`, so highs under it get no insulin"
    if c.corrections and c.rescue and c.rescue.below_mgdl > c.corrections.above_mgdl:
        yield (
            ("rescue", "below"),
            "it lies over `corrections.above`, so people eat and correct at once",
        )


def _idle_mistakes(c: Conditions) -> Found:
    def reach(event: Occasion, after_min: int, for_min: int) -> Iterator[tuple[int, int]]:
        """The first and the last minute that it can touch, each time."""
        for minute in event.minutes(c.span):
            first, last = (minute + after_min + k * event.at_sd_min for k in (-3, 3))
            yield max(first, 0), max(last + event.at_within_min + for_min, 0)

    at_meals = {k: each for k, each in enumerate(c.mistakes) if each.kind in AT_MEALS}
    if c.behaviours or not at_meals:
        return
    told = [reach(each, 0, 0) for each in c.mistakes if each.kind == "false-entry"]
    for meal in c.meals:
        delay_min = meal.announced_min if isinstance(c.announced, str) else c.announced
        if meal.announced_min is not None and delay_min is not None:
            late_min = c.lapses.late_by_min - min(delay_min, 0) if c.lapses.late_pct else 0
            told.append(reach(meal, delay_min, late_min))
    entries = [each for own in told for each in own]
    for index, mistake in at_meals.items():
        spans = list(reach(mistake, 0, (mistake.duration_min or 0) - 1))
        if spans and not any(a <= last and first <= b for a, b in spans for first, last in entries):
            yield ("mistakes", index), "this has no effect: no meal is announced within it"


def _idle_faults(arm: str, own: Conditions, shared: Conditions) -> Found:
    place = ("faults",) if own.faults == shared.faults else ("arms", arm, "with", "faults")
    for index, fault in enumerate(own.faults):
        of_pump = fault.kind in PUMP_KINDS
        if isinstance(own.pump, Pens) if of_pump else _by_meter(own):
            lacks = "is on pens and has no pump" if of_pump else "has no CGM"
            yield (*place, index), f"`{fault.kind}` has no effect in the arm '{arm}', which {lacks}"


def _of_the_controller(arm: Arm, own: Conditions) -> Found:
    stack, traits = arm.stack, arm.stack.traits
    yield from _never(stack.controller.options, own.span)
    yield from (((key,), problem) for key, problem in stack.built_in.idle_options(own))
    if traits.closes_the_loop:
        if isinstance(own.pump, Pens) and not Stack(stack.controller).traits.closes_the_loop:
            yield ("layers",), "no layer can withhold long-acting insulin; this arm is on pens"
        elif isinstance(own.pump, Pens):
            yield (), needs_a_pump(stack.name)
        if _by_meter(own):
            yield (
                (),
                f"'{stack.name}' needs a CGM; with `sensor: finger-stick` it is blind "
                f"most of the day",
            )
    if own.daily_profile.target and traits.has_fixed_targets:
        yield (), f"'{stack.name}' has fixed targets, and ignores `profile.target`"
    if len(own.daily_profile.basal) > 1 and isinstance(own.pump, Pens):
        yield (), "a long-acting injection cannot follow `profile.basal`; this arm is on pens"


def needs_a_pump(controller: str) -> str:
    return (
        f"'{controller}' changes basal every few minutes, which needs a pump; "
        f"this arm has `pump: pens`"
    )


def _levels(options: Any, own: Conditions) -> Found:
    usual_mgdl = getattr(options, "target_mgdl", getattr(options, "range_from_mgdl", None))
    if not isinstance(usual_mgdl, int | float):
        return
    targets_mgdl = [entry.amount for entry in own.daily_profile.target] or [usual_mgdl]
    lowest_mgdl, target = (
        min(targets_mgdl),
        f"the target, {GLUCOSE.format(round(min(targets_mgdl)))}",
    )
    levels = {name: value for name, value in options if isinstance(value, int | float)}
    for name, key in _UNDER_TARGET.items():
        if levels.get(name, 0) > lowest_mgdl:
            yield (
                (key,),
                f"`{key}` lies over {target}, so insulin is withheld before that is reached",
            )
    for name, key in _OVER_TARGET.items():
        if levels.get(name, lowest_mgdl) < lowest_mgdl:
            yield (key,), f"`{key}` lies under {target}, so exercise brings more insulin"
    if own.rescue and own.rescue.below_mgdl >= lowest_mgdl:
        yield (), f"`rescue.below` is not under {target}, so people eat whenever that is reached"


def _empty_windows(c: Conditions, scoring: Scoring) -> Found:
    first_min, last_min = c.start_min + scoring.from_min, sum(c.span) - 1
    days = range(first_min // MINUTES_PER_DAY + 1, last_min // MINUTES_PER_DAY + 2)
    for name, window in scoring.windows.items():
        if window.days and not set(window.days) & set(days):
            cause = "none of its days is scored"
        elif window.after_meals_min and not (c.meals or c.behaviours):
            cause = "there are no meals"
        elif (
            window.from_min is not None
            and window.to_min is not None
            and (
                (first_min - window.from_min) % MINUTES_PER_DAY
                >= (window.to_min - window.from_min) % MINUTES_PER_DAY
                and first_min + (window.from_min - first_min) % MINUTES_PER_DAY > last_min
            )
        ):
            cause = "its hours lie outside the scored part of the run"
        else:
            continue
        yield ("outcomes", "windows", name), f"this window is empty: {cause}"
