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
    "The other (%)",
    "Difference [95% interval]",
]


def name(found: Evaluation, arm: str) -> str:
    return arm + SEES_THE_FUTURE if arm in found.manifest["oracles"] else arm


def answer(found: Evaluation) -> str:
    """The largest gain at equal lows that a device could have."""
    rivals = _best_first(found).query("not oracle") if len(found.tests) else found.tests
    if rivals.empty:
        return "No two arms that could be a device are compared."
    best = rivals.iloc[0]
    gain, arm, other = best["estimate"], best["arm"], best["reference"]
    (ahead, behind), sign = ((arm, other), 1) if gain >= 0 else ((other, arm), -1)
    where = (
        "At equal lows" if best["equal"] else f"With at most {best['below_70_pct']:.2f}% of lows"
    )
    said = f"{where}, {ahead} keeps {abs(gain):.1f} points more time in range than {behind}"
    said += "" if len(rivals) == 1 else ", the largest gain" if sign > 0 else ", the next best"
    if pd.isna(best["low"]):
        return f"{said}, in too few patients for an interval."
    low, high = sorted((sign * best["low"], sign * best["high"]))
    doubt = "" if low > 0 else ", which is no clear difference"
    return f"{said} (95% interval: {low:z.1f} to {high:z.1f}){doubt}."


def _best_first(found: Evaluation) -> pd.DataFrame:
    tests = found.tests
    return (
        tests.sort_values(["oracle", "estimate"], ascending=[True, False]) if len(tests) else tests
    )


def rows(found: Evaluation) -> Iterator[list[str]]:
    for row in _best_first(found).to_dict("records"):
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
