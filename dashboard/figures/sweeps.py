"""Outcomes as curves over a swept value."""

from typing import Any

import pandas as pd

from base.settings.units import split_quantity
from dashboard.style import INK, MUTED, axis, chart, marker, plain
from scenarios.sweeps import Sweeps
from studies.outcomes.units import Units

_DASHES = ("solid", "6px,4px", "2px,2px", "8px,3px,2px,3px", "2px,6px", "12px,3px")


def curves(
    summary: pd.DataFrame, sweeps: Sweeps, setting: str, primary: str, units: Units
) -> dict[str, Any]:
    """A curve joins the arms that differ in `setting` alone; an arm without it is a level line.

    The points keep their arms' colours, so the curves are told apart by their dashes.
    """
    arms, lines = list(summary.index), dict[str, dict[str, str | None]]()
    for arm in arms:
        base, values = sweeps[arm]
        others = [f"{path}={value}" for path, value in values.items() if path != setting]
        lines.setdefault(", ".join([base, *others]), {})[arm] = values.get(setting)
    places = _places([value for line in lines.values() for value in line.values() if value])
    outcomes = [primary, "tir_pct" if primary == "below_70_pct" else "below_70_pct"]
    traces = []
    for outcome, y in zip(outcomes, ("y", "y2"), strict=True):
        levels = summary[outcome] * units.factor(outcome)
        for index, (name, line) in enumerate(lines.items()):
            points = sorted(
                (x, arm)
                for arm, value in line.items()
                for x in ([places[value]] if value else places.values())
            )
            group = {"yaxis": y, "legendgroup": name, "hovertemplate": "%{y:.1f}"}
            look = {
                "color": (INK, MUTED)[index // len(_DASHES) % 2],
                "width": 1.3,
                "dash": _DASHES[index % len(_DASHES)],
            }
            curve = {"x": [x for x, _ in points], "y": [levels[arm] for _, arm in points]}
            named = {"name": plain(name), "showlegend": y == "y"}
            traces.append(group | curve | named | {"mode": "lines", "line": look})
            traces += [
                group
                | {"x": [x], "y": [levels[arm]], "name": plain(arm), "showlegend": False}
                | {"mode": "markers", "marker": marker(arms.index(arm), 10)}
                for x, arm in points
                if line[arm]
            ]
    ticks = {"tickvals": list(places.values()), "ticktext": [plain(value) for value in places]}
    return chart(
        traces,
        400 + 10 * len(lines),
        xaxis=axis(plain(setting), anchor="y2", **ticks),
        yaxis=axis(units.titled(outcomes[0]), domain=[0.45, 1]),
        yaxis2=axis(units.titled(outcomes[1]), domain=[0, 0.38], rangemode="tozero"),
        showlegend=True,
    )


def _places(values: list[str]) -> dict[str, float]:
    """To scale if all are numbers in one unit, and otherwise evenly in the sweep's order."""
    parsed = {value: split_quantity(value) for value in values}
    numbers = {value: parts for value, parts in parsed.items() if parts}
    if len(numbers) == len(parsed) and len({unit for n, unit in numbers.values() if n}) <= 1:
        return {value: number for value, (number, _) in numbers.items()}
    return {value: index for index, value in enumerate(parsed)}
