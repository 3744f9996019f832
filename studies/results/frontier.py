"""A frontier's differences in words."""

from collections.abc import Iterator

import pandas as pd

from studies.results.evaluation import Evaluation
from studies.results.wording import ABOUT_ORACLES, SEES_THE_FUTURE

HEADERS = [
    "Arm",
    "Against",
    "Below 70 (%)",
    "In range (%)",
    "Against's (%)",
    "Difference [95% interval]",
]


def name(found: Evaluation, arm: str) -> str:
    return arm + SEES_THE_FUTURE if arm in found.manifest["oracles"] else arm


def rows(found: Evaluation) -> Iterator[list[str]]:
    for row in found.tests.to_dict("records"):
        interval = "" if pd.isna(row["low"]) else f" [{row['low']:+z.1f}, {row['high']:+z.1f}]"
        yield [
            name(found, row["arm"]),
            name(found, row["reference"]),
            f"{'' if row['equal'] else 'at most '}{row['below_70_pct']:.2f}",
            f"{row['tir_pct']:.1f}",
            f"{row['reference_tir_pct']:.1f}",
            f"{row['estimate']:+z.1f}{interval}",
        ]


def notes(found: Evaluation) -> Iterator[str]:
    yield (
        f"Means of {found.samples['patient'].nunique()} patient(s), without average patients, on "
        f"{'plasma' if found.manifest['signal'] == 'plasma' else 'sensor'} glucose. Intervals come "
        "from resampling the patients, and need five of them."
    )
    if len(found.tests) and not found.tests["equal"].all():
        yield "'At most': one curve never has so many lows, and its best point stands in."
    if found.manifest["oracles"]:
        yield ABOUT_ORACLES
