"""A search for the worst case in words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from base.settings.units import CLOCK, MINUTES_PER_DAY
from studies.outcomes.units import Units
from studies.results.evaluation import Evaluation
from studies.results.hazards import name

LIMITS = (
    "A search can miss a worse case, and a simulator's extremes are its least trustworthy part: "
    "take one as a lead to follow up."
)


def title(found: Evaluation) -> str:
    return f"The run that goes {'highest' if found.manifest['highest'] else 'lowest'}"


def answer(found: Evaluation, case: Any, units: Units) -> str:
    """`case` is a row of the scores."""
    start_min = found.manifest["cases"][case["arm"]]["start_min"]
    day, minute = divmod(start_min + case["minute"], MINUTES_PER_DAY)
    values = [f"{key} = {case[key]}" for key in found.manifest["ranges"] if pd.notna(case[key])]
    return (
        f"With {name(found, case['arm'])}, {case['patient']} reaches "
        f"{units.level(case['plasma_mgdl'])} {units.name} at {CLOCK.format(minute)} on day "
        f"{day + 1}{', with ' + ', '.join(values) if values else ''}."
    )


def notes(found: Evaluation, case: Any) -> Iterator[str]:
    removed = found.manifest["cases"][case["arm"]]["removed"]
    yield f"The search took {case['runs']:,} runs."
    yield f"Not needed for it: {'; '.join(removed)}." if removed else "Every part is needed for it."
