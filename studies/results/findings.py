"""A verdict in words."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from studies.results import verdict

_NAMED_ARMS, _HEADLINE_CHARACTERS = 12, 70


class Finding(NamedTuple):
    condition: str
    names: dict[str, str]
    """The arms, best first and any oracle last, named without the condition that they share."""
    headline: str
    basis: str
    did_worse: dict[str, list[str]]


def listed(given: Iterable[str]) -> str:
    names = list(given)
    if len(names) > _NAMED_ARMS:
        names = [*names[: _NAMED_ARMS - 1], f"{len(names) - _NAMED_ARMS + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def briefly(names: list[str], kind: str = "arms") -> str:
    """For where the names follow in full."""
    fits = len(listed(names)) <= _HEADLINE_CHARACTERS or len(names) == 1
    return listed(names) if fits else f"{len(names)} {kind}"


def find(view: Any, condition: str, arms: list[str]) -> Finding:
    """`view` is a `Comparison`."""
    sweeps, rivals = view.study.sweeps, [arm for arm in arms if arm not in view.study.oracles]
    means = view.means[view.means["arm"].isin(rivals or arms)]
    judged = verdict.judge(means, view.primary, view.scoring.outcomes)
    ranked = dict.fromkeys([*judged.means.index, *arms])
    names = {arm: sweeps[arm].name_in_its_world if condition else arm for arm in ranked}
    marked = {arm: name + view.name(arm).removeprefix(arm) for arm, name in names.items()}
    references = {arm: other for arm, other in view.references.items() if arm in arms}
    where, judged_names = f" with {condition}" if condition else "", {k: marked[k] for k in rivals}
    if len(rivals) < min(len(arms), 2):
        said = f"No verdict{where}", "Fewer than two arms could be a device."
    else:
        said = _headline(view, judged, judged_names, where), _basis(view, judged, judged_names)
    return Finding(condition, marked, *said, verdict.did_worse(view.means, references))


def dangers(view: Any) -> Iterator[tuple[str, str]]:
    """Each unsafe arm, and why it is."""
    units = view.units
    for arm, row in view.safety[view.safety["unsafe"]].iterrows():
        causes = (
            f"{row[name]:.1f}% of runs {view.left_the_range} (limit {limit_pct:g}%)"
            if name == "flagged_pct"
            else f"{units.written(name, row[name])}% of the time {units.label(name).lower()} "
            f"{units.name} (limit {limit_pct:g}%)"
            for name, limit_pct in verdict.UNSAFE_PCT.items()
            if row[name] > limit_pct
        )
        yield view.name(arm) if arm in view.study.oracles else arm, "; ".join(causes)


def _headline(view: Any, judged: verdict.Verdict, names: dict[str, str], where: str) -> str:
    best, leaders = judged.leaders[0], [names[arm] for arm in judged.leaders]
    if view.patients < 2:
        return f"No verdict from one patient{where}"
    if judged.means.count() < 2:
        return f"No verdict{where}"
    if any(arm in view.few_readings for arm in names) and view.primary != "sensor_active_pct":
        lacking = [names[arm] for arm in names if arm in view.few_readings]
        return f"No verdict{where}: too few readings in {briefly(lacking)}"
    if len(leaders) > 1:
        some = f" between {briefly(leaders, 'leading arms')}" if len(leaders) < len(names) else ""
        return f"No clear difference{some}{where}"
    if view.safety.loc[best, "unsafe"]:
        return f"{names[best]} is ahead{where}, but is unsafe"
    return f"{names[best]} did best{where}"


def _basis(view: Any, judged: verdict.Verdict, names: dict[str, str]) -> str:
    (best, *tied), behind = judged.leaders, list(judged.means.index.drop(judged.leaders))
    if judged.means.count() < 2:
        return "Fewer than two arms have a value for it."
    if view.patients < 2:
        return "The differences are this patient's alone, and no test applies to them."
    if any(arm in view.few_readings for arm in names) and view.primary != "sensor_active_pct":
        return "What an arm's sensor missed is not in its numbers; plasma glucose has it all."
    if not tied:
        return (
            f"Its {view.level(best, view.primary)} against {view.level(behind[0], view.primary)} "
            f"for the next best, {names[behind[0]]}, is beyond what chance would explain."
        )
    said = f"{listed(names[arm] for arm in judged.leaders)} cannot be told apart"
    if judged.too_few == tied:
        said += ": too few patients differ for a test"
    elif judged.too_few:
        few = listed(names[arm] for arm in judged.too_few)
        said += f"; between {names[best]} and {few}, too few patients differ for a test"
    said += "."
    if behind:
        said += f" {names[best]} is clearly ahead of {listed(names[arm] for arm in behind)}."
    return said
