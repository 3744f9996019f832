"""A cohort of twins: which of each person's days a run lives, and which are left to learn from."""

import json
from dataclasses import replace
from pathlib import PurePath
from typing import Literal

import numpy as np

from base.errors import InputError
from base.files.digests import is_as_written
from base.settings.model import Settings, unless_usual
from base.settings.sources import Sources
from base.settings.units import MINUTES_PER_DAY
from scenarios.plan import Plan
from scenarios.twin_cautions import cautions
from scenarios.twin_origin import TwinOrigin
from sim.bodies.parameters import Parameter, person
from sim.bodies.twin.twin import LEAST_DAYS, Twin, complete_days, lacks_boluses, stretches
from sim.history import STEP_MIN, STEPS_PER_DAY
from sim.patients.cohort import PRESCRIBED_BASAL, Cohort
from sim.patients.overrides import Override, overridden
from sim.patients.tables import group_by_age

TWIN_SETTINGS = {name: each for name, each in person("", "").items() if name != "Gb"} | {
    "basal": Parameter("U/h", 0.01, 35, "basal rate", "")
}


class Twins(Settings):
    """Real people's twins. Each lives its own recorded days."""

    twins: str
    """A folder that `glycoloop twin` wrote, relative to the scenario."""
    days: Literal["all", "complete"] = "all"
    """`all`, from the first midnight; or each twin's longest run of `complete` days, which have
    readings and all insulin."""
    lone_boluses: Literal["announced", "ignored"] = unless_usual("announced")
    """A bolus without a logged meal is `announced` to controllers as the food that it would cover,
    less a correction to 120 mg/dL, if that comes to 10 g."""


def read_twins(choice: Twins, plan: Plan, sources: Sources) -> Cohort:
    from sim.bodies.twin.file import from_bytes

    folder = PurePath(choice.twins)
    try:
        manifest = json.loads(sources.read((folder / "manifest.json").as_posix()))
        names = [(folder / "twins" / PurePath(each).name).as_posix() for each in manifest["twins"]]
    except (ValueError, LookupError, TypeError) as error:
        cause = f" ({error})" if isinstance(error, InputError) else ""
        raise InputError(
            f"{folder} holds no twins{cause}; make them with `glycoloop twin RECORD... --out DIR`"
        ) from error
    for name in names:
        digests = manifest.get("digests", {})
        if not is_as_written(digests, f"twins/{PurePath(name).name}", sources.read(name)):
            raise InputError(f"{name} is not the file that was written with its manifest")
    twins = tuple(_in_a_run(from_bytes(sources.read(name), name), choice, plan) for name in names)
    if not twins or len({twin.name for twin in twins}) < len(twins):
        raise InputError(f"{folder} is damaged: it lists no twin, or one twice")
    values = {name: np.array([twin.settings[name] for twin in twins]) for name in TWIN_SETTINGS}
    values[PRESCRIBED_BASAL] = values.pop("basal")
    origin, groups = (
        TwinOrigin(twins, tuple(cautions(twins, plan))),
        map(group_by_age, values["age"]),
    )
    return Cohort(tuple(twin.name for twin in twins), tuple(groups), values, origin)


def grouped_by_age(cohort: Cohort, overrides: tuple[Override, ...]) -> Cohort:
    """A record holds no age, so groups follow the ages given, before any other override acts."""
    ages = overridden(cohort, tuple(each for each in overrides if each.parameter == "age"))
    return replace(cohort, groups=tuple(map(group_by_age, ages.values["age"])))


def require_settings(cohort: Cohort) -> None:
    for name, each in TWIN_SETTINGS.items():
        column = cohort.values[name if name in cohort.values else PRESCRIBED_BASAL]
        for twin, value in zip(cohort.names, column, strict=True):
            if not each.low <= value <= each.high:
                raise InputError(
                    f"'{twin}' needs {name} from {each.low:g} to {each.high:g} {each.unit}"
                )


def _in_a_run(twin: Twin, choice: Twins, plan: Plan) -> Twin:
    # Earlier releases took days without boluses for whole.
    rows = twin.rows._replace(watched=twin.rows.watched * ~lacks_boluses(twin.rows.bolus_u))
    twin = replace(twin, rows=rows, announces_boluses=choice.lone_boluses == "announced")
    complete = complete_days(rows.watched, rows.basal_known)
    days = range(len(twin.rows.watched) // STEPS_PER_DAY + 1)
    if choice.days == "complete":
        days = max(stretches(complete), key=len, default=range(0))
    first_row = days.start * STEPS_PER_DAY + plan.shared.span.start_min // STEP_MIN
    end_row = first_row + -(-plan.shared.span.duration_min // STEP_MIN)
    # One row more, towards which glucose moves in the last minutes.
    lived = twin.during(first_row, min(end_row + 1, days.stop * STEPS_PER_DAY))

    def unscored(from_min: int) -> range:
        day = np.arange(len(complete))
        before = day < (first_row + from_min // STEP_MIN) // STEPS_PER_DAY
        after = day * STEPS_PER_DAY >= min(end_row, days.stop * STEPS_PER_DAY)
        return max(stretches(complete & (before | after)), key=len, default=range(0))

    from_min = plan.warm_up_min
    while plan.some_arm_learns and len(unscored(from_min)) < LEAST_DAYS:
        from_min += MINUTES_PER_DAY - (plan.shared.span.start_min + from_min) % MINUTES_PER_DAY
        if from_min >= plan.shared.span.duration_min:
            raise InputError(
                f"a controller that learns needs {LEAST_DAYS} complete days in a row on which it "
                f"is not scored, and the twin '{twin.name}' has none to spare; leave that arm "
                "out, or fit a longer record"
            )
    if not lived.rows.watched[from_min // STEP_MIN : end_row - first_row].any():
        raise InputError(f"the twin '{twin.name}' has no readings in the scored part of the run")
    spare = unscored(from_min)[: max(plan.learning_min // MINUTES_PER_DAY, 1)]
    past = twin.during(spare.start * STEPS_PER_DAY, spare.stop * STEPS_PER_DAY) if spare else None
    return replace(lived, scored_from_min=from_min, past=past)
