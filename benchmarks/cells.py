"""Figures as the cells of a table: one quantity to a cell."""

from collections.abc import Iterable, Iterator, Mapping

import pandas as pd

Row = dict[str, str]
Rows = Iterator[Row]
Columns = Mapping[str, tuple[str, int]]
"""By a figure's own name: its header, and its decimal places."""

IN_RANGE = {"tir_pct": ("in range (%)", 1)}
RANGES = IN_RANGE | {"below_70_pct": ("below 70 (%)", 2), "below_54_pct": ("below 54 (%)", 2)}
UNDER_40 = {"under_40_runs_pct": ("runs under 40 mg/dL (%)", 1)}


def number(value: float, places: int, sign: str = "") -> str:
    return "" if pd.isna(value) else f"{value:{sign}z,.{places}f}"


def cells(figures: Mapping[str, float] | pd.Series, columns: Columns, lead: str = "") -> Row:
    return {lead + header: number(figures[k], places) for k, (header, places) in columns.items()}


def interval(estimate: float, low: float, high: float, places: int = 1, sign: str = "+") -> str:
    ends = "" if pd.isna(low) else f" [{number(low, places)}, {number(high, places)}]"
    return number(estimate, places, sign) + ends


def difference(row: pd.Series, places: int = 1) -> str:
    return interval(row["estimate"], row["low"], row["high"], places)


def span(values: Iterable[float], places: int) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(number(ordered[end], places) for end in (0, -1)))
