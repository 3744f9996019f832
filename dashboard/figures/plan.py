"""The days that a scenario plans, before anything is run."""

from collections.abc import Iterator

from base.settings.model import Timed
from base.settings.units import CLOCK, MINUTES_PER_DAY
from dashboard.style import INK, MUTED, Figure, axis, chart
from sim.conditions import Conditions

MOST_DAYS = 7
_MOST_ROWS = 200  # of each list
_SPANS = {"exercise": "#0072b2", "illness": "#cc79a7", "faults": "#e69f00", "mistakes": "#d55e00"}
_A_MOMENT_MIN = 15  # as it is drawn


def planned_days(scenario: Conditions) -> Figure:
    """A row a day. Whiskers show how far a meal's time varies, and a hollow one may not happen."""
    end_min = min(scenario.start_min + scenario.duration_min, MOST_DAYS * MINUTES_PER_DAY)
    days = -(-end_min // MINUTES_PER_DAY)

    def starts(event: Timed) -> list[int]:
        minutes = event.minutes(scenario.span)[:MOST_DAYS]
        return [at for minute in minutes if (at := minute + scenario.start_min) < end_min]

    def bars(first_min: int, last_min: int, offset: float) -> Iterator[tuple[float | None, ...]]:
        for day in range(days):
            ends = [min(max(at / 60 - 24 * day, 0), 24) for at in (first_min, last_min)]
            if ends[0] < ends[1]:
                yield from [(ends[0], day + offset), (ends[1], day + offset), (None, None)]

    def stroke(points: list[tuple[float | None, ...]], colour: str, width: int) -> Figure:
        place = {"x": [x for x, _ in points], "y": [y for _, y in points]}
        return place | {"mode": "lines", "line": {"color": colour, "width": width}}

    run = stroke(list(bars(scenario.start_min, end_min, 0)), "#dfe4ea", 3)
    traces = [run | {"showlegend": False, "hoverinfo": "skip"}]
    for place, (key, colour) in enumerate(_SPANS.items()):
        for index, event in enumerate(getattr(scenario, key)[:_MOST_ROWS]):
            length_min = event.duration_min or _A_MOMENT_MIN
            spans = ((at, min(at + length_min, end_min)) for at in starts(event))
            points = [point for span in spans for point in bars(*span, 0.13 + 0.09 * place)]
            named = {"name": key, "legendgroup": key, "showlegend": index == 0}
            lasting = f", {length_min} min" if event.duration_min else ""
            hover = f"{getattr(event, 'kind', key)}{lasting}<extra></extra>"
            traces.append(stroke(points, colour, 5) | named | {"hovertemplate": hover})
    for meal in scenario.meals[:_MOST_ROWS]:
        hours = [at % MINUTES_PER_DAY / 60 for at in starts(meal)]
        sd_h, later_h = meal.at_sd_min / 60, meal.at_within_min / 60
        whiskers = {"type": "constant", "value": sd_h + later_h, "valueminus": sd_h, "width": 0}
        told = "" if meal.announced_min is not None else ", unannounced"
        traces.append(
            {
                "x": hours,
                "y": [at // MINUTES_PER_DAY for at in starts(meal)],
                "mode": "markers+text",
                "text": meal.carbs.format(),
                "textposition": "top center",
                "textfont": {"size": 10},
                "cliponaxis": False,
                "marker": {
                    "color": INK,
                    "size": 9,
                    "symbol": "triangle-up" + ("-open" if meal.chance_pct < 100 else ""),
                },
                "error_x": whiskers | {"symmetric": False, "color": MUTED},
                "hovertemplate": f"{CLOCK.format(meal.at_min)}{told}<extra></extra>",
                "showlegend": False,
            }
        )
    rows = {"tickvals": list(range(days)), "ticktext": [f"Day {day + 1} " for day in range(days)]}
    return chart(
        traces,
        80 + 40 * days,
        xaxis=axis("Time of day (h)", range=[0, 24], dtick=3),
        yaxis=rows | {"range": [days - 0.5, -0.6], "showgrid": False},
    )
