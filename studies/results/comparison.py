"""One view of a study, with its numbers, notes and verdict: all that a person reads.

Average patients are made from the others, so they are left out of every mean, difference and count.
Figures of single patients still show them.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scenarios.outcomes import OF_WHOLE_RUNS
from sim.bodies.parameters import GROUPS
from studies.outcomes.comparison import (
    LEAST_ACTIVE_PCT,
    arm_means,
    compare,
    few_readings,
    independent,
    patient_means,
)
from studies.outcomes.rates import PER_YEAR, rates
from studies.outcomes.scoring import CREDIBLE_MGDL
from studies.outcomes.units import Units
from studies.results import findings
from studies.results.study import Study
from studies.results.verdict import over_replicates, safety
from studies.results.wording import ABOUT_ORACLES, SEES_THE_FUTURE

FEW_READINGS = "\N{DOUBLE DAGGER}"
TOO_FEW = "Too few patients differ between the arms for this interval to be trusted."
_PLURALS = {group: plural for plural, group in GROUPS.items()}
_COUNTED = ("hypo_events", "hypo_54_events", "extended_hypo_events")
_IF_ANY = ("rescue_g_day", "glucagon_ug_day", *OF_WHOLE_RUNS)


class Difference(NamedTuple):
    estimate: str
    interval: str
    """In brackets; empty if there is none."""
    too_few: bool
    helps: int
    """1 if it clearly helps, and -1 if it clearly harms."""

    def text(self, too_few_mark: str = "*") -> str:
        return f"{self.estimate} {self.interval}".strip() + (too_few_mark if self.too_few else "")


def difference_of(row: pd.Series, outcome: str, units: Units) -> Difference:
    """From a row of `compare`. Where nobody has an event, only its rate has an interval."""
    estimate, low, high = (units.written(outcome, row[k], "+") for k in ("estimate", "low", "high"))
    is_a_count = outcome.endswith("_events") or outcome in OF_WHOLE_RUNS
    if pd.isna(row["low"]) or (is_a_count and row["low"] == row["high"] == 0):
        return Difference(estimate, "", False, 0)
    clear = row["low"] * row["high"] > 0 and not row["too_few"]
    helps = int(np.sign(row["estimate"])) * units.outcomes[outcome].better * clear
    unsure = bool(row["too_few"] and row["independent"] > 1)
    return Difference(estimate, f"[{low}, {high}]", unsure, helps)


class Comparison:
    def __init__(
        self,
        study: Study,
        *,
        reference: str | None = None,
        primary: str | None = None,
        group: str | None = None,
        window: str = "all",
        signal: str | None = None,
        units: str = "mg/dL",
    ) -> None:
        self.study, self.reference, self.window = study, reference, window
        self.signal = signal or study.scoring.signal
        self.group = None if group in (None, "all") else GROUPS.get(group or "", group)
        self.references, self.scoring = study.judging(reference, primary)
        self.primary = self.scoring.primary
        # Amounts are over the days of the run, which need not hold as many nights.
        is_daily = window == "all" or study.scores_whole_days
        shown = replace(
            Units.named(units, window if is_daily else "own"), outcomes=self.scoring.outcomes
        )
        self.everybody = study.select(**self.selection)
        """A row per run, with the average patients."""
        self.runs = independent(self.everybody)
        self.patients = self.runs["patient"].nunique()
        self.units = shown.telling_apart(self.primary, self.summary[self.primary])

    @property
    def selection(self) -> dict[str, Any]:
        """The keywords of `Study.select`."""
        return {"signal": self.signal, "window": self.window, "group": self.group}

    def of_group(self, group: str | None) -> "Comparison":
        chosen: dict[str, Any] = self.selection | {"group": group, "units": self.units.name}
        return Comparison(self.study, reference=self.reference, primary=self.primary, **chosen)

    @property
    def reference_name(self) -> str:
        name = self.study.sweeps.reference_name(self.reference)
        return name + SEES_THE_FUTURE if name in self.study.oracles else name

    @property
    def scope(self) -> str:
        plural = _PLURALS.get(self.group or "", "")
        return (
            f"on {'plasma' if self.signal == 'plasma' else 'sensor'} glucose"
            + (f" in {plural}" if plural else "")
            + ("" if self.window == "all" else f", in the window {self.window}")
        )

    @property
    def named(self) -> dict[str, str]:
        """What a figure or table must say of this view, to stand alone."""
        return {
            "study": self.study.name,
            "reference": self.reference_name,
            "primary": self.units.column(self.primary),
            "group": _PLURALS.get(self.group or "", self.group or "all"),
            "window": self.window,
            "signal": self.signal,
            "units": self.units.name,
        }

    @cached_property
    def means(self) -> pd.DataFrame:
        """By arm and patient."""
        return patient_means(self.runs)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """By arm."""
        return arm_means(self.runs)

    @cached_property
    def differences(self) -> pd.DataFrame:
        return compare(
            self.runs, self.references, self.scoring, with_power=False, oracles=self.study.oracles
        )

    @cached_property
    def safety(self) -> pd.DataFrame:
        """Over all hours, on plasma glucose: no filter is to hide a danger."""
        return safety(self.on_plasma["all"])

    @cached_property
    def on_plasma(self) -> dict[str, pd.DataFrame]:
        """The runs on that signal: in this window, and in `all` hours."""
        return {
            window: independent(self.study.select(signal="plasma", group=self.group, window=window))
            for window in dict.fromkeys(("all", self.window))
        }

    @cached_property
    def rates(self) -> pd.DataFrame:
        return rates(self.runs).set_index(["arm", "outcome"])

    @property
    def counted(self) -> list[str]:
        """The outcomes that are given as rates. Severe lows are known only with `help`."""
        severe = ["severe_events"] if self.summary["severe_events"].notna().any() else []
        return [*_COUNTED, *severe, *OF_WHOLE_RUNS]

    @cached_property
    def few_readings(self) -> pd.Series:
        """On the sensor's signal: the arms that had too few, and in how many patients."""
        patients = few_readings(self.runs)
        return patients[(patients > 0) & (self.signal == "cgm")]

    @cached_property
    def findings(self) -> list[findings.Finding]:
        """One for each swept condition."""
        groups = self.study.sweeps.by_condition().items() if len(self.study.arms) > 1 else ()
        return [findings.find(self, condition, arms) for condition, arms in groups]

    @cached_property
    def _cells(self) -> pd.DataFrame:
        return over_replicates(self.runs, self.differences).set_index(["arm", "outcome"])

    def outcomes(self, usual: tuple[str, ...]) -> list[str]:
        """A table's usual ones that are worth showing, with those that the view asks for."""
        summary, own = self.summary, [f"{name}_pct" for name in self.scoring.ranges]
        shown = [name for name in usual if name not in _IF_ANY or summary[name].any()]
        has_gaps = self.signal == "cgm" and summary["sensor_active_pct"].notna().any()
        asked = [*own, *(["sensor_active_pct"] if has_gaps else []), *self.scoring.non_inferiority]
        first = [] if self.primary in (*shown, *asked) else [self.primary]
        return list(dict.fromkeys([*first, *shown, *asked]))

    def name(self, arm: str) -> str:
        name = arm + SEES_THE_FUTURE if arm in self.study.oracles else arm
        return f"{name} {FEW_READINGS}" if arm in self.few_readings else name

    def level(self, arm: str, outcome: str) -> str:
        return self.units.written(outcome, self.summary.loc[arm, outcome])

    def difference(self, arm: str, outcome: str) -> Difference:
        return difference_of(self._cells.loc[(arm, outcome)], outcome, self.units)

    def p_holm(self, arm: str) -> float:
        """Of the primary outcome, corrected for the number of comparisons."""
        return self._cells.loc[(arm, self.primary), "p_holm"]

    def p(self, arm: str) -> str:
        p = self.p_holm(arm)
        return "n/a" if pd.isna(p) else "<0.001" if p < 0.001 else f"{p:.3f}"

    def margin(self, outcome: str) -> str:
        unit = self.units.unit(outcome).replace("%", "point(s)")
        margin = self.scoring.non_inferiority[outcome] * self.units.factor(outcome)
        return f"{margin:.3g} {unit}".strip()

    def is_non_inferior(self, arm: str, outcome: str) -> bool:
        return bool(self._cells.loc[(arm, outcome), "non_inferior"]) and not self._is_blind(arm)

    def _is_blind(self, arm: str) -> bool:
        return arm in self.few_readings or self.references[arm] in self.few_readings

    def non_inferiority(self, arms: list[str]) -> Iterator[str]:
        for outcome in self.scoring.non_inferiority:
            for arm in (each for each in arms if each in self.references):
                doubt = "" if self.is_non_inferior(arm, outcome) else "not shown to be "
                cause = ": too few patients differ" if self.difference(arm, outcome).too_few else ""
                cause = ": too few readings" if self._is_blind(arm) else cause
                yield (
                    f"{self.name(arm)}: {doubt}non-inferior in '{self.units.label(outcome)}', "
                    f"by a margin of {self.margin(outcome)}{cause}."
                )

    def rate_title(self, outcome: str) -> str:
        unit = PER_YEAR if outcome.endswith("_events") else "%"
        return f"{self.units.label(outcome)} ({unit})"

    def rate(self, arm: str, outcome: str) -> str:
        row = self.rates.loc[(arm, outcome)]
        if pd.isna(row["rate"]):
            return "n/a"
        return "{rate:.1f} [{low:.1f}, {high:.1f}]".format(**row)

    @property
    def about_rates(self) -> str:
        return (
            "Rates have exact 95% intervals, which take events and runs to be independent. A "
            f"level 2 hypo is 15 minutes below {self.units.level(54)} {self.units.name}."
            + ("" if self.window == "all" else " Events count in the window in which they begin.")
        )

    @property
    def left_the_range(self) -> str:
        return "left {} to {} {}".format(*map(self.units.level, CREDIBLE_MGDL), self.units.name)

    @property
    def about_averages(self) -> str:
        left_out = self.everybody["patient"].nunique() - self.patients
        return (
            f"Average patients ({left_out}), made from the others, are left out."
            if left_out
            else ""
        )

    def about_readings(self, arms: list[str]) -> str:
        marked = [
            f"{arm}, in {count} of {self.patients} patient(s), with a mean of "
            f"{self.level(arm, 'sensor_active_pct')}%"
            for arm, count in self.few_readings.items()
            if arm in arms
        ]
        if not marked:
            return ""
        return (
            f"{FEW_READINGS} The sensor was active under {LEAST_ACTIVE_PCT}% of the time, which is "
            f"too little to judge by: {'; '.join(marked)}."
        )

    def notes(self, arms: list[str]) -> list[str]:
        """Those that go with any table of these arms."""
        oracles = ABOUT_ORACLES if set(arms) & set(self.study.oracles) else ""
        own = oracles, self.about_readings(arms), self.about_averages
        return [*filter(None, own), *self.study.wording.caveats]
