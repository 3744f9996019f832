"""What every reader produces: entries in the order of their file, and notes on what was done."""

import re
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import field_validator

from base.errors import InputError, unknown
from base.files.tables import parse_number
from base.settings.model import Settings
from base.settings.units import MGDL_PER_MMOLL

MOST_BYTES = 256 * 2**20
ROLES = ("time", "date", "cgm", "carbs_g", "bolus_u", "long_acting_u", "basal_u", "basal_u_h")

_UNIT = re.compile(r"(?<=\d)\s*(mg/dl|mmol/l|g|u|iu|ie|ui|units?|u/h)$", re.IGNORECASE)
_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?", "nil"}
_BEYOND_RANGE = dict.fromkeys(("low", "lo", "0lo", "niedrig", "bas", "basse", "faible"), 40.0)
_BEYOND_RANGE |= dict.fromkeys(
    ("high", "hi", "0hi", "hoch", "haut", "haute", "élevé", "élevée"), 400.0
)


class Reading(Settings):
    """The options that settle what a file leaves open."""

    dates: Literal["day-first", "month-first"] | None = None
    units: Literal["mg/dL", "mmol/L"] | None = None
    timezone: str | None = None
    columns: dict[str, str] = {}  # noqa: RUF012  pydantic copies it

    @field_validator("units", mode="before")
    @classmethod
    def _any_case(cls, value: object) -> object:
        return {"mg/dl": "mg/dL", "mmol/l": "mmol/L"}.get(str(value).lower(), value)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        from zoneinfo import available_timezones

        if name is not None and name not in available_timezones():
            raise ValueError(
                unknown("time zone", name, sorted(available_timezones())).partition(" Expected")[0]
            )
        return name

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        columns = {"cgm" if role == "cgm_mgdl" else role: name for role, name in columns.items()}
        for role in columns.keys() - ROLES:
            raise ValueError(unknown("role", role, ROLES))
        return columns


@dataclass
class Notes:
    """What was read, dropped and assumed, for the user to check."""

    source: str
    lines: list[str] = field(default_factory=list)

    def add(self, text: str) -> None:
        self.lines.append(f"{self.source}: {text}")

    def count(self, verb: str, places: pd.Index, what: str) -> None:
        """`places` are line numbers."""
        if len(places):
            self.add(f"{verb} {len(places):,} {what} (first on line {places.min()})")

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.source}{f':{line}' if line else ''}: {problem}")


def is_blank(cells: pd.Series) -> pd.Series:
    return cells.str.lower().isin(_BLANKS)


def numbers(cells: pd.Series, header: str, notes: Notes) -> pd.Series:
    """The cells that are not blank, by line. A few that are no number are dropped; many are an
    error."""
    cells = cells[~is_blank(cells)]
    values = cells.map({text: parse_number(_UNIT.sub("", text)) for text in cells.unique()}).astype(
        float
    )
    wrong = cells[values.isna()]
    if len(wrong) > 0.1 * len(cells):
        raise notes.error(
            f"expected a number under '{header}', got '{wrong.iloc[0]}'", wrong.index[0]
        )
    notes.count("dropped", wrong.index, f"values under '{header}' that are no number")
    return values.dropna()


def glucose_mgdl(cells: pd.Series, header: str, units: str | None, notes: Notes) -> pd.Series:
    """The unit is `units`, or else the header's, or else the only one that the values fit."""
    beyond = cells.str.lower().map(_BEYOND_RANGE).dropna()
    values = numbers(cells.drop(beyond.index), header, notes)
    typical = values[values > 0].median()
    stated = units or (
        "mmol/L" if "mmol" in header.lower() else "mg/dL" if "mg" in header.lower() else None
    )
    fitting = "mmol/L" if typical < 34 else "mg/dL"
    if stated not in (None, fitting) and not np.isnan(typical):
        raise notes.error(
            f"'{header}' should be in {stated}, but its median is {typical:g}; "
            f"if the values are right, use --units {fitting}"
        )
    if stated is None:
        notes.add(f"assumed {fitting} from the size of the values")
    notes.count("read", beyond.index, "values of Low or High as 40 or 400 mg/dL")
    values *= MGDL_PER_MMOLL if fitting == "mmol/L" else 1
    return pd.concat([values, beyond.astype(float)]).sort_index()


def make_entries(times: pd.Series, values_by_kind: dict[str, pd.Series]) -> pd.DataFrame:
    """Columns `time`, `kind` and `value`, indexed by line. Values without a time are left out."""
    parts = [
        pd.DataFrame({"time": times.reindex(values.index), "kind": kind, "value": values})
        for kind, values in values_by_kind.items()
    ]
    return pd.concat(parts).dropna(subset="time").sort_index(kind="stable")
