"""What a scenario and its arms can ask of twins."""

from collections.abc import Iterator, Mapping

from base.errors import SettingError
from base.settings.validation import KeyPath
from controllers.recorded import Recorded
from scenarios.arms import Arm
from sim.conditions import TOLD_BY_THE_RECORD, Conditions
from sim.history import STEP_MIN


def require_fit_for_twins(shared: Conditions, arms: Mapping[str, Arm], *, has_twins: bool) -> None:
    if has_twins and shared.start_min % STEP_MIN:
        raise SettingError(f"a twin's rows are {STEP_MIN} minutes apart; start on one", "start")
    for name, arm in arms.items():
        if not has_twins:
            if arm.controller.factory is Recorded:
                raise SettingError("`recorded` needs `cohort: {twins: DIR}`", "arms", name)
            continue
        own = arm.conditions(shared)
        if own.insulin != "standard":
            raise SettingError("a twin knows only the insulin of its record", "arms", name)
        if getattr(arm.controller.options, "doses_glucagon", False) or (
            own.rescue and own.rescue.glucagon_ug
        ):
            raise SettingError("a record does not tell how a twin answers glucagon", "arms", name)


def idle_for_twins(shared: Conditions, arms: Mapping[str, Arm]) -> Iterator[tuple[KeyPath, str]]:
    def differing(one: Conditions, other: Conditions) -> str:
        names = (name for name in TOLD_BY_THE_RECORD if getattr(one, name) != getattr(other, name))
        return ", ".join(f"`{Conditions.model_fields[name].alias}`" for name in names)

    cause = "a twin has its own body, days and settings, so this has no effect"
    if keys := differing(shared, shared.for_twins()):
        yield ("cohort",), f"{cause}: {keys}"
    for name, arm in arms.items():
        if keys := differing(arm.conditions(shared), shared):
            yield ("arms", name), f"{cause}: {keys}"
