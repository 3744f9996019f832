"""The consensus outcomes by age group and arm, as numbers and as the cells of a table."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from scenarios.outcomes import OF_WHOLE_RUNS
from sim.bodies.parameters import GROUPS
from studies.results.comparison import TOO_FEW, Comparison

_CONSENSUS = (
    "tir_pct", "titr_pct", "below_70_pct", "below_54_pct", "above_180_pct", "above_250_pct",
    "mean_mgdl", "cv_pct", "gmi_pct", "insulin_u_day", "rescue_g_day", "glucagon_ug_day",
)  # fmt: skip
_SKEWED = ("below_70_pct", "below_54_pct", "above_250_pct", "rescue_g_day", "glucagon_ug_day")
_COMPARED = [
    "reference", "estimate", "low", "high", "p", "p_holm", "too_few", "margin", "non_inferior",
    "patients_needed", "patients_needed_is",
]  # fmt: skip
_IN_UNITS = ["mean", "sd", "median", "q1", "q3", "estimate", "low", "high", "margin"]
_RATES = {"rate": "rate", "low": "rate_low", "high": "rate_high", "unit": "rate_unit"}
_ARMS_ACROSS = 4
TOO_FEW_MARK = "\N{DAGGER}"


class Sheet(NamedTuple):
    """One table as plain text. A row whose label is indented belongs to the one above."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    notes: str


def by_group(view: Comparison) -> dict[str, Comparison]:
    present = {name: group for name, group in GROUPS.items() if group in set(view.runs["group"])}
    groups = {name: view.of_group(group) for name, group in present.items()}
    return {"all": view} | groups if len(groups) > 1 else groups


def consensus(whole: Comparison) -> pd.DataFrame:
    """A row per group, arm and outcome."""
    names, parts = list(dict.fromkeys([*_outcomes(whole), *whole.counted])), []
    for title, view in by_group(whole).items():
        compared = view.study.compare(view.reference, primary=view.primary, **view.selection)
        cells = _spread(view, names).join(compared.set_index(["arm", "outcome"])[_COMPARED])
        cells = cells.join(view.rates[list(_RATES)].rename(columns=_RATES)).reset_index()
        flagged, few = cells["arm"].map(view.summary["flagged"]), view.few_readings.index
        parts.append(
            cells.assign(group=title, flagged_runs=flagged, few_readings=cells["arm"].isin(few))
        )
    table, units = pd.concat(parts, ignore_index=True), whole.units
    table[_IN_UNITS] = (
        table[_IN_UNITS].astype(float).mul(table["outcome"].map(units.factor), axis=0)
    )
    table = table.assign(
        label=table["outcome"].map(units.label), unit=table["outcome"].map(units.unit)
    )
    first = ["group", "arm", "outcome", "label", "unit"]
    return whole.study.with_swept_values(table[[*first, *table.columns.drop(first)]])


def sheets(whole: Comparison) -> Iterator[Sheet]:
    """One for each group and swept condition, and more where the arms do not fit side by side."""
    names = _outcomes(whole)
    for view in by_group(whole).values():
        spread = _spread(view, names)
        scope = (
            view.scope if view.group else view.scope.replace("glucose", "glucose in all patients")
        )
        caption = f"{view.study.name}: outcomes {scope} (n = {view.patients:,})."
        for group in view.study.sweeps.by_condition().values():
            for first in range(0, len(group), _ARMS_ACROSS):
                arms = group[first : first + _ARMS_ACROSS]
                lines = [line for name in names for line in _lines(view, arms, name, spread)]
                lines += (line for name in view.counted for line in _counted(view, arms, name))
                if len(set(view.references.values())) > 1:
                    lines.append(["Against", *(view.references.get(arm, "") for arm in arms)])
                yield Sheet(caption, ["", *map(view.name, arms)], lines, _notes(view, arms, lines))


def _outcomes(view: Comparison) -> list[str]:
    return list(dict.fromkeys([view.primary, *view.outcomes(_CONSENSUS)]))


def _spread(view: Comparison, names: list[str]) -> pd.DataFrame:
    long = view.means.melt(["arm"], names, "outcome")
    by_cell = long.groupby(["arm", "outcome"], sort=False)["value"]
    cells = by_cell.agg(patients="count", sd="std", median="median")
    cells.insert(1, "mean", [view.summary.loc[cell] for cell in cells.index])
    return cells.assign(q1=by_cell.quantile(0.25), q3=by_cell.quantile(0.75))


def _lines(
    view: Comparison, arms: list[str], name: str, spread: pd.DataFrame
) -> Iterator[list[str]]:
    def of(arm: str, column: str) -> str:
        return view.units.written(name, spread.loc[(arm, name), column])

    sd = "" if view.patients == 1 else " ({})"
    yield [view.units.titled(name), *(view.level(a, name) + sd.format(of(a, "sd")) for a in arms)]
    if name in _SKEWED and view.patients > 1:
        yield ["  median", *(f"{of(a, 'median')} [{of(a, 'q1')}, {of(a, 'q3')}]" for a in arms)]
    yield from _compared(view, arms, name)


def _counted(view: Comparison, arms: list[str], name: str) -> Iterator[list[str]]:
    yield [view.rate_title(name), *(view.rate(arm, name) for arm in arms)]
    if name in OF_WHOLE_RUNS and name not in _outcomes(view) and view.summary[name].any():
        yield from _compared(view, arms, name)


def _compared(view: Comparison, arms: list[str], name: str) -> Iterator[list[str]]:
    below = {"  difference": lambda arm: view.difference(arm, name).text(TOO_FEW_MARK)}
    if name == view.primary and view.patients > 1:
        below["  p"] = view.p
    if name in view.scoring.non_inferiority:
        label = f"  non-inferior by {view.margin(name)}"
        below[label] = lambda arm: "yes" if view.is_non_inferior(arm, name) else "not shown"
    for label, write in below.items() if view.references.keys() & arms else ():
        yield [label, *(write(arm) if arm in view.references else "" for arm in arms)]


def _notes(view: Comparison, arms: list[str], lines: list[list[str]]) -> str:
    units, several = view.units, view.patients > 1
    what = "Mean (SD) and median [quartiles] over patients" if several else "One patient's means"
    notes = [
        f"{what}. Glucose is in {units.name}; in range is {units.level(70)} to {units.level(180)}, "
        f"and in tight range {units.level(70)} to {units.level(140)}."
    ]
    if view.references and several:
        notes.append(
            f"Differences from {view.reference_name} are paired means [95% interval]. The p value "
            f"is that of the primary outcome, {units.label(view.primary).lower()}, corrected for "
            "the number of comparisons."
        )
    elif view.references:
        notes.append(
            f"Differences are from {view.reference_name}; any brackets hold their range over the "
            "replicates."
        )
    if any(TOO_FEW_MARK in cell for line in lines for cell in line):
        notes.append(f"{TOO_FEW_MARK} {TOO_FEW}")
    in_full = f"A run that {view.left_the_range} counts in full."
    marked = [*arms, *(view.references.get(arm, arm) for arm in arms)]
    return " ".join([*notes, view.about_rates, in_full, *view.notes(marked)])
