"""A brief look at a study's own controllers, before the study runs."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from base.apart import apart
from base.errors import FAILURES, PluginError
from base.settings.units import MINUTES_PER_DAY
from controllers.program.processes import ProgramError
from scenarios.contradictions import needs_a_pump
from scenarios.schema import Scenario
from sim.devices.daily_profile import DailyProfile
from sim.devices.faults import AUTOMATION_KINDS
from sim.devices.pump import Pens
from sim.life.meals import Meal
from sim.trace import INJECTED
from studies.checking.bench import ROUNDING, Bench, steady_at

_LEAST_MIN, _AFTER_A_MEAL_MIN = 480, 90
_TURN_MIN = 425  # no likely schedule repeats after this
_MOST_TRIAL_S, _MOST_S = 5.0, 120.0

Look = Callable[[Bench], str]


def first_look(scenario: Scenario, warm: Callable[[], None], *, to_run: bool = True) -> list[str]:
    """The warnings. Unless the study is `to_run`, no program is started and no batch compared.

    It looks from a copy of this process, so that what a plug-in keeps in its module or class is
    untouched when the study starts. `warm` first loads what both will need.
    """
    if not (looks := list(_looks(scenario, to_run))):
        return []
    warm()
    found = apart(partial(_look, scenario, looks), _MOST_S)
    if isinstance(found, PluginError):
        raise found
    return found or []


def _looks(scenario: Scenario, to_run: bool) -> Iterator[tuple[str, Look]]:
    """Arms that differ only in their options are taken to be alike."""
    known = set()
    for name, arm in scenario.arms.items():
        stack, own = arm.stack, scenario.lived(arm)
        runs_commands = stack.built_in.runs_commands
        if not (to_run if runs_commands else stack.outsiders):
            continue
        daily = own.daily_profile
        varies = max(map(len, (daily.basal, daily.carb_ratio, daily.correction_factor))) > 1
        on_pens, is_foreign = (
            isinstance(own.pump, Pens),
            runs_commands or not stack.controller.is_ours,
        )
        may_stop = not on_pens and (
            (own.wear and own.wear.manual_every_min)
            or any(each.kind in AUTOMATION_KINDS for each in own.faults)
        )
        wanted: dict[Look, object] = {
            _shares_state: to_run and scenario.patient_count * scenario.replicates > 1,
            _ignores_the_schedule: varies and not on_pens and is_foreign,
            _steers_on_pens: on_pens and not stack.traits.closes_the_loop,
            _gives_basal_twice: on_pens and is_foreign,
            _may_not_be_automation: may_stop and stack.traits.closes_the_loop is None,
        }
        code = getattr(stack.built_in, "command", None), *(each.factory for each in stack.outsiders)
        for look, is_wanted in wanted.items():
            if is_wanted and (key := (look, code if look is _shares_state else name)) not in known:
                known.add(key)
                yield name, look


def _look(scenario: Scenario, looks: list[tuple[str, Look]]) -> list[str] | PluginError:
    rows, found = range(min(scenario.patient_count, 2)), []
    patients, replicates = scenario.patients.take(rows), range(1 if rows[1:] else 2)
    for arm, look in looks:
        try:
            if problem := look(Bench(scenario, arm, patients, replicates)):
                found.append(scenario.caution(("arms", arm), problem))
        except FAILURES as error:
            # The study reports a failure in its own time, but would wait again for a hung program.
            if look is _shares_state and isinstance(error.__cause__, ProgramError):
                return PluginError(str(error))
    return found


def _shares_state(bench: Bench) -> str:
    """On the study's own first hours, until some time after its first meal."""
    span = bench.conditions.span
    meals_min = (minute for meal in bench.conditions.meals for minute in meal.minutes(span)[:1])
    until_min = min(min(meals_min, default=0) + _AFTER_A_MEAL_MIN, MINUTES_PER_DAY)
    together = bench.run(until_min=max(until_min, _LEAST_MIN), most_s=_MOST_TRIAL_S)
    for row in range(len(bench.lanes)):
        try:
            off, where = bench.difference(
                together, row, bench.run([row], until_min=together.last_min), 0
            )
        except PluginError as error:
            off, where = np.inf, f"it fails ({error})"
        if off > ROUNDING:
            return (
                f"with '{bench.stack.name}' a patient alone gives another result than in a batch: "
                f"{where}. Its numbers depend on who shares a batch, as when state is kept in a "
                "module, a class or a C library, or chance is not seeded. "
                "`glycoloop check-controller` tells more"
            )
    return ""


def _ignores_the_schedule(bench: Bench) -> str:
    """Over a day of the same readings and meals, with the same settings at later hours."""
    daily = bench.conditions.daily_profile
    meals = tuple(Meal.model_validate({"at": f"{h}:00", "carbs": "20 g"}) for h in range(24))
    day = partial(bench.dictated, MINUTES_PER_DAY, steady_at(190), meals=meals, announced=0)
    first, second = (bench.run([0], day(daily_profile=each)) for each in (daily, _turned(daily)))
    if np.abs(first.orders - second.orders).max() > ROUNDING:
        return ""
    return (
        f"'{bench.stack.controller.name}' doses alike whatever the hours of `profile`, which other "
        "arms follow; `setup.profile` has the day's means, and `setup.profile_at(seen.minute)` "
        "the settings in force"
    )


def _turned(daily: DailyProfile) -> DailyProfile:
    def turned(entries: tuple) -> tuple:
        return tuple(
            sorted(
                each._replace(from_min=(each.from_min + _TURN_MIN) % MINUTES_PER_DAY)
                for each in entries
            )
        )

    names = "basal", "carb_ratio", "correction_factor"
    return daily.model_copy(update={name: turned(getattr(daily, name)) for name in names})


def _steers_on_pens(bench: Bench) -> str:
    return needs_a_pump(bench.stack.name) if bench.steers_basal() else ""


def _may_not_be_automation(bench: Bench) -> str:
    if bench.steers_basal():
        return ""
    return (
        f"'{bench.stack.name}' is taken for automation, so the pump's schedule stands in for it "
        "while that is off, but its basal does not seem to follow the readings. Say which it is, "
        "with `traits = glycoloop.Traits(closes_the_loop=False)` or `True`"
    )


def _gives_basal_twice(bench: Bench) -> str:
    day = bench.run([0], bench.dictated(MINUTES_PER_DAY + 60, steady_at(130)))
    if not (INJECTED in day.trace.columns and day.rates_u_h.all()):
        return ""
    return (
        f"'{bench.stack.name}' injects long-acting insulin and also orders a basal rate, so it "
        "gets both; on pens, order a rate of 0"
    )
