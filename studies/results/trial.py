"""The power of simulated trials, in words."""

from collections.abc import Iterator

import pandas as pd

from base.settings.units import MINUTES_PER_DAY
from studies.outcomes.units import Units
from studies.results.evaluation import Evaluation
from studies.results.wording import ABOUT_ORACLES, SEES_THE_FUTURE

ENOUGH = 0.8
_DCLP3_SD = 8.2  # of time in range about its regression on the baseline, in the control arm


def name(found: Evaluation, arm: str) -> str:
    return arm + SEES_THE_FUTURE if arm in found.manifest["oracles"] else arm


def title(found: Evaluation, units: Units) -> str:
    outcome = found.manifest["outcome"]
    label = units.label(outcome["name"]) if outcome["name"] in units.outcomes else outcome["label"]
    return f"Power to find a difference in '{label.lower()}'"


def headers(found: Evaluation) -> list[str]:
    own = ["Arm", "Against", "Design", "People", "Power (%)", "In other cohorts (%)"]
    return [*own, "Non-inferior (%)"] if found.manifest["margin"] else own


def rows(found: Evaluation) -> Iterator[list[str]]:
    for row in found.scores.to_dict("records"):
        yield [
            name(found, row["arm"]),
            name(found, row["reference"]),
            row["design"],
            str(row["people"]),
            f"{100 * row['power']:.0f}",
            f"{100 * row['power_low']:.0f} to {100 * row['power_high']:.0f}",
            *([f"{100 * row['non_inferior']:.0f}"] if "non_inferior" in row else []),
        ]


def answers(found: Evaluation, units: Units) -> Iterator[str]:
    """For each arm: what there is to find, and the smallest of the sizes that would find it.
    The arm whose trials have the most power comes first, and any oracle last."""
    unit = found.manifest["outcome"]["unit"].replace("%", "points").replace("mg/dL", units.name)
    factor = units.factor(found.manifest["outcome"]["name"])
    power = found.scores.groupby("arm")["power"].mean()
    for effect in sorted(
        found.tests.to_dict("records"),
        key=lambda each: (each["arm"] in found.manifest["oracles"], -power[each["arm"]]),
    ):
        own = found.scores[found.scores["arm"] == effect["arm"]]
        sizes = "; ".join(_size(str(design), k) for design, k in own.groupby("design", sort=False))
        yield (
            f"{name(found, effect['arm'])} differs from {name(found, effect['reference'])} by "
            f"{factor * effect['difference']:+z.2f} {unit}".rstrip()
            + f". For {ENOUGH:.0%} power, {sizes}."
        )


def _size(design: str, own: pd.DataFrame) -> str:
    enough = own.loc[own["power"] >= ENOUGH, "people"]
    if enough.empty:
        return f"a {design} trial needs more than {own['people'].max()} people"
    return f"a {design} trial of {enough.min()} people is enough"


def notes(found: Evaluation, units: Units) -> Iterator[str]:
    m, first = found.manifest, found.tests.iloc[0]
    k = units.factor(m["outcome"]["name"])
    yield (
        f"Each figure is of {m['trials']:,} trials that enrol from {first['patients']} patient(s), "
        f"with periods of {m['period_min'] / MINUTES_PER_DAY:.4g} d on the sensor, "
        f"{m['dropout_pct']:g}% dropout, and a two-sided test at 5%. People are those in both arms "
        "together. The range holds nine in ten cohorts that are resampled from this one."
    )
    drift = f", and a drift with an SD of {k * m['drift']:g} was added" if m["drift"] else ""
    real = (
        f" Over DCLP3's six months, real controls strayed from their baselines by {_DCLP3_SD} "
        "points, so give a long trial some drift."
        if m["outcome"]["name"] == "tir_pct" and not m["drift"]
        else ""
    )
    yield (
        f"On the reference, the SD between people is {k * first['sd_between_people']:.2f}, and "
        f"that between one person's periods {k * first['sd_between_periods']:.2f}{drift}.{real}"
    )
    if m["oracles"]:
        yield ABOUT_ORACLES
