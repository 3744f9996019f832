"""What a tuning found, in words."""

import json
from collections.abc import Iterator

import pandas as pd

from scenarios.outcomes import judged_outcome
from studies.outcomes.units import Units
from studies.results.comparison import difference_of
from studies.results.evaluation import Evaluation

_USUAL = ("tir_pct", "below_70_pct", "below_54_pct", "above_180_pct", "gri")


def objective(tuned: Evaluation, units: Units) -> str | None:
    """The outcome that was tuned; None for a user's own function or range."""
    try:
        return judged_outcome(tuned.manifest["scenario"]["objective"], units.outcomes)
    except ValueError:
        return None


def outcomes(tuned: Evaluation, units: Units) -> list[str]:
    return list(dict.fromkeys(filter(None, [objective(tuned, units), *_USUAL])))


def answers(tuned: Evaluation, units: Units) -> Iterator[str]:
    """For each scenario: what became of the objective, on patients that the search had not met."""
    outcome = objective(tuned, units) or "tir_pct"
    for name, scores in tuned.scores.groupby("scenario", sort=False):
        before, after = (units.written(outcome, each) for each in scores[outcome])
        row = tuned.tests.query("scenario == @name and outcome == @outcome").iloc[0]
        change = {1: "a clear gain", -1: "a clear loss", 0: "no clear change"}
        yield (
            f"In {name}, tuning takes '{units.titled(outcome)}' of {tuned.manifest['name']} from "
            f"{before} to {after}, which is {change[difference_of(row, outcome, units).helps]}."
        )


def rule(tuned: Evaluation, units: Units) -> str:
    return units.translated(
        "A trial is within the limit if its mean time below 70 mg/dL, plus two standard errors, is "
        f"at most {tuned.manifest['scenario']['most_below_70_pct']:g}%. Of those, the one with the "
        "best objective wins; if there is none, the one that comes nearest."
    )


def why_each_lost(tuned: Evaluation, units: Units) -> pd.Series:
    tried, limit_pct = tuned.samples, tuned.manifest["scenario"]["most_below_70_pct"]

    def why(trial: pd.Series) -> str:
        if trial["chosen"]:
            return "It won."
        if pd.isna(trial["over_limit_pct"]):
            return "The controller refused these options."
        if trial["over_limit_pct"] > 0:
            return units.translated(
                f"Its {trial['below_70_pct']:.2f}% below 70 mg/dL comes to "
                f"{limit_pct + trial['over_limit_pct']:.2f}% with two standard errors, which is "
                "over the limit."
            )
        return "It is within the limit, but its objective is no better."

    return tried.apply(why, axis=1)


def in_units(option: str, value: object, units: Units) -> tuple[str, float]:
    """An option's name with its unit, and its number."""
    number, _, unit = str(value).partition(" ")
    shown = unit.replace("mg/dL", units.name)
    return f"{option} ({shown})" if unit else option, float(number) * (
        units.per_mgdl if unit.startswith("mg/dL") else 1
    )


def trials_shown(tuned: Evaluation, units: Units) -> pd.DataFrame:
    """With the objective in its own sign, and a column for each option."""
    tried, outcome = tuned.samples, objective(tuned, units)
    own = {outcome: tried["merit"] * units.outcomes[outcome].better} if outcome else {}
    options = [
        dict(in_units(key, value, units) for key, value in json.loads(text).items())
        for text in tried["options"]
    ]
    return (
        tried.drop(columns="options")
        .assign(**own, why=why_each_lost(tuned, units))
        .join(pd.DataFrame(options))
    )


def cautions(tuned: Evaluation) -> Iterator[str]:
    limit_pct = tuned.manifest["scenario"]["most_below_70_pct"]
    for row in tuned.tests.query("outcome == 'tir_pct' and high < 0").to_dict("records"):
        yield f"In {row['scenario']} it costs {-row['estimate']:.1f} points of time in range."
    if tuned.samples["chosen"].iloc[0]:
        yield "No trial was better than the arm as it was, so nothing has changed."
    if tuned.samples.loc[tuned.samples["chosen"], "over_limit_pct"].item() > 0:
        yield f"No trial was safely within {limit_pct:g}% below 70 mg/dL; this one came nearest."
    if (lows_pct := tuned.scores.query("arm == 'tuned'")["below_70_pct"].mean()) > limit_pct:
        yield f"On these patients it has {lows_pct:.1f}% below 70 mg/dL, which is over the limit."
