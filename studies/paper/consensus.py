"""The consensus outcomes by age group and arm, as numbers and as the cells of a table."""

from typing import Any, NamedTuple

import pandas as pd

from scenarios.sweeps import by_condition
from sim.bodies.parameters import GROUPS
from studies.outcomes.comparison import independent, patient_means
from studies.outcomes.scoring import CREDIBLE_MGDL
from studies.outcomes.units import Units
from studies.results.study import Study
from studies.results.views import reference_name

_CONSENSUS = [
    "tir_pct", "titr_pct", "below_70_pct", "below_54_pct", "above_180_pct", "above_250_pct",
    "mean_mgdl", "cv_pct", "gmi_pct", "insulin_u_day",
]  # fmt: skip
_IF_ANY = ("rescue_g_day", "glucagon_ug_day")
_SKEWED = ("below_70_pct", "below_54_pct", "above_250_pct", *_IF_ANY)
_COMPARED = [
    "reference",
    "estimate",
    "low",
    "high",
    "p",
    "p_holm",
    "too_few",
    "margin",
    "non_inferior",
    "patients_needed",
]
_IN_UNITS = ["mean", "sd", "median", "q1", "q3", "estimate", "low", "high"]
_ARMS_ACROSS = 4
TOO_FEW = "\N{DAGGER}"


class Sheet(NamedTuple):
    """One table as plain text. A row whose label is indented belongs to the one above."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    notes: str


def consensus(study: Study, units: Units, **view: Any) -> pd.DataFrame:
    """A row per group, arm and outcome. Average patients are left out throughout."""
    runs, scoring = independent(study.select(**view)), study.scoring
    asked = [scoring.primary, *_CONSENSUS, *scoring.non_inferiority]
    names = list(dict.fromkeys(asked + [name for name in _IF_ANY if runs[name].any()]))
    present = {plural: group for plural, group in GROUPS.items() if group in set(runs["group"])}
    groups = {"all": None} | present if len(present) > 1 else present
    parts = []
    for title, group in groups.items():
        own = runs if group is None else runs[runs["group"] == group]
        long = patient_means(own).melt(["arm"], names, "outcome")
        by_cell = long.groupby(["arm", "outcome"], sort=False)["value"]
        cells = by_cell.agg(patients="count", mean="mean", sd="std", median="median")
        cells = cells.assign(q1=by_cell.quantile(0.25), q3=by_cell.quantile(0.75))
        compared = study.compare(**view, group=group).set_index(["arm", "outcome"])[_COMPARED]
        cells = cells.join(compared).reset_index()
        flagged = cells["arm"].map(own.groupby("arm")["flagged"].sum())
        parts.append(cells.assign(group=title, flagged_runs=flagged))
    table = pd.concat(parts, ignore_index=True)
    table[_IN_UNITS] = (
        table[_IN_UNITS].astype(float).mul(table["outcome"].map(units.factor), axis=0)
    )
    table = table.assign(
        label=table["outcome"].map(units.label), unit=table["outcome"].map(units.unit)
    )
    first = ["group", "arm", "outcome", "label", "unit"]
    return study.with_swept_values(table[[*first, *table.columns.drop(first)]])


def sheets(study: Study, table: pd.DataFrame, units: Units, **view: Any) -> list[Sheet]:
    """One for each group and swept condition, and more where the arms do not fit side by side."""
    signal = {"plasma": "plasma", "cgm": "sensor"}[view.get("signal") or study.scoring.signal]
    window = "" if view.get("window", "all") == "all" else f", in the window {view['window']}"
    found = []
    for group, rows in table.groupby("group", sort=False):
        who = f"{'all patients' if group == 'all' else group} (n = {rows['patients'].max():,})"
        for arms in by_condition(study.arms).values():
            for first in range(0, len(arms), _ARMS_ACROSS):
                shown = arms[first : first + _ARMS_ACROSS]
                own = rows[rows["arm"].isin(shown)]
                lines = [
                    line
                    for name, cells in own.groupby("outcome", sort=False)
                    for line in _lines(str(name), cells, units)
                ]
                lines.append(
                    [
                        "Flagged runs",
                        *(f"{n:,}" for n in own.groupby("arm", sort=False)["flagged_runs"].first()),
                    ]
                )
                caption = f"{study.name}: outcomes on {signal} glucose in {who}{window}."
                found.append(Sheet(caption, ["", *shown], lines, _notes(study, own, units)))
    return found


def _lines(name: str, cells: pd.DataFrame, units: Units) -> list[list[str]]:
    decimals = 2 if name in ("below_70_pct", "below_54_pct") or units.factor(name) != 1 else 1

    def number(value: float, sign: str = "") -> str:
        return "n/a" if pd.isna(value) else f"{value:{sign}z.{decimals}f}"

    def level(cell: Any) -> str:
        if cell.patients == 1:
            return number(cell.mean)
        if name in _SKEWED:
            return f"{number(cell.median)} [{number(cell.q1)}, {number(cell.q3)}]"
        return f"{number(cell.mean)} ({number(cell.sd)})"

    def difference(cell: Any) -> str:
        interval = f" [{number(cell.low)}, {number(cell.high)}]{TOO_FEW * bool(cell.too_few)}"
        return number(cell.estimate, "+") + interval * pd.notna(cell.low)

    rows = list(cells.itertuples())
    below: dict[str, Any] = {"  difference": difference} if cells["reference"].notna().any() else {}
    if cells["p_holm"].notna().any():
        below["  p"] = lambda cell: (
            "<0.001" if cell.p_holm < 0.001 else f"{cell.p_holm:.3f}".replace("nan", "n/a")
        )
    if cells["margin"].notna().any():
        label = f"  non-inferior by {cells['margin'].max():g}"
        below[label] = lambda cell: "yes" if cell.non_inferior else "not shown"
    return [
        [units.titled(name), *map(level, rows)],
        *(
            [label, *("" if pd.isna(cell.reference) else write(cell) for cell in rows)]
            for label, write in below.items()
        ),
    ]


def _notes(study: Study, cells: pd.DataFrame, units: Units) -> str:
    low, high = map(units.level, CREDIBLE_MGDL)
    several = cells["patients"].max() > 1
    what = "Mean (SD) or median [quartiles] over patients" if several else "One patient's means"
    notes = [
        f"{what}. Glucose is in {units.name}; in range is "
        f"{units.level(70)} to {units.level(180)}, and in tight range {units.level(70)} to "
        f"{units.level(140)}."
    ]
    if cells["reference"].notna().any() and not several:
        notes.append(f"Differences are from {reference_name(study.arms)}.")
    elif cells["reference"].notna().any():
        notes.append(
            f"Differences from {reference_name(study.arms)} are paired means [95% interval]. "
            f"The p value "
            f"is that of the primary outcome, {units.label(study.scoring.primary).lower()}, "
            f"corrected for the number of comparisons."
        )
    if several and cells["too_few"].eq(True).any():
        notes.append(
            f"{TOO_FEW} Too few patients differ between the arms for this interval to be trusted"
            + (", or to show non-inferiority" if cells["margin"].notna().any() else "")
            + "."
        )
    if left_out := len(study.patients) - independent(study.views)["patient"].nunique():
        notes.append(f"Average patients ({left_out}), made from the others, are left out.")
    notes.append(f"A flagged run left {low} to {high} {units.name}, and counts in full.")
    return " ".join([*notes, *study.wording.caveats])
