"""What a matched cohort was asked for, and what it reached."""

from collections.abc import Mapping
from typing import Any

from scenarios.baseline import Baseline

HEADERS = ["Figure", "Asked", "Reached"]


def rows(scenario: Mapping[str, Any]) -> list[list[str]]:
    """From a resolved scenario. There are none unless its cohort was matched."""
    cohort = scenario["cohort"]
    if not (isinstance(cohort, Mapping) and "matched" in cohort):
        return []
    targets = Baseline.model_validate(cohort["match"]).targets
    return [
        [each.label, each.written(each.value), each.written(value)]
        for each, value in zip(targets, cohort["matched"]["reached"], strict=True)
    ]


def title(scenario: Mapping[str, Any]) -> str:
    signal = {"plasma": "plasma glucose", "cgm": "sensor readings"}[scenario["outcomes"]["signal"]]
    return f"The cohort as it was matched, on {signal} in its first run"
