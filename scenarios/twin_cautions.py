"""What a scenario and its arms cannot ask of twins, and what they ask in vain."""

from collections.abc import Iterator

from base.errors import SettingError
from base.settings.units import MINUTES_PER_DAY
from base.settings.validation import KeyPath
from scenarios.plan import Plan
from sim.bodies.twin.body import TwinBody
from sim.bodies.twin.twin import Twin
from sim.conditions import Conditions
from sim.history import STEP_MIN

DOUBTFUL = "these twins are doubtful, and so are their outcomes"
_NOTABLE_SHARE = 0.1


def require_fit_for_twins(plan: Plan) -> None:
    if plan.shared.start_min % STEP_MIN:
        raise SettingError(f"a twin's rows are {STEP_MIN} minutes apart; start on one", "start")
    for name, arm in plan.arms.items():
        own = arm.conditions(plan.shared).beside_a_record()
        needed = [ability for ability, *_ in own.needed_abilities()]
        if arm.stack.traits.doses_glucagon:
            needed.append("glucagon")
        if needed:
            raise SettingError(TwinBody.lacks[needed[0]], "arms", name)


def cautions(twins: tuple[Twin, ...], plan: Plan) -> Iterator[tuple[KeyPath, str]]:
    yield from ((("cohort",), problem) for problem in _of_the_records(twins, plan))
    shared, cause = plan.shared, "a twin has its own body, days and settings, so this has no effect"
    if keys := _idle(shared, shared.beside_a_record()):
        yield ("cohort",), f"{cause}: {keys}"
    for name, arm in plan.arms.items():
        if keys := _idle(arm.conditions(shared), shared):
            yield ("arms", name), f"{cause}: {keys}"


def _idle(own: Conditions, other: Conditions) -> str:
    """The keys and behaviours in which `own` differs from `other` in what a record holds."""
    held = (name for name, role in Conditions.roles().items() if role.in_record)
    keys = [name for name in held if getattr(own, name) != getattr(other, name)]
    kept = (*own.beside_a_record().behaviours, *other.behaviours)
    return ", ".join(
        [f"`{Conditions.model_fields[name].alias}`" for name in keys]
        + [f"'{each.name}', which is `in_record`" for each in own.behaviours if each not in kept]
    )


def _of_the_records(twins: tuple[Twin, ...], plan: Plan) -> Iterator[str]:
    rows = -(-plan.shared.duration_min // STEP_MIN)
    found: dict[str, list[str]] = {}
    for twin in twins:
        watched, known = twin.rows.watched[:rows], twin.rows.basal_known[:rows]
        if twin.doubts:
            found.setdefault(DOUBTFUL, []).append(f"{twin.name} ({twin.doubts})")
        if twin.scored_from_min > plan.warm_up_min:
            found.setdefault(
                "an arm may learn, and these twins have no days to spare, so their first days are "
                "left out of every arm's outcomes",
                [],
            ).append(f"{twin.name} ({twin.scored_from_min / MINUTES_PER_DAY:.3g} d)")
        if (share := 1 - watched.sum() / rows) > _NOTABLE_SHARE:
            found.setdefault(
                "much of the run has no record, and is left out of the outcomes", []
            ).append(f"{twin.name} ({share:.0%})")
        if (share := (watched * (1 - known)).sum() / watched.sum()) > _NOTABLE_SHARE:
            found.setdefault(
                "basal insulin was often not recorded, and the usual rate stands in. If a pump "
                "was adjusting it, that flatters other closed loops; `days: complete` avoids it",
                [],
            ).append(f"{twin.name} ({share:.0%})")
    for problem, names in found.items():
        more = f" and {len(names) - 5} more" if len(names) > 5 else ""
        yield f"{problem}: {', '.join(names[:5])}{more}"
