"""What every reader produces: entries in the order of their file, and notes on what was done."""

import re
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, field_validator

from base.errors import InputError, unknown
from base.files.tables import parse_number, simplify
from base.settings.model import Settings
from base.settings.units import MGDL_PER_MMOLL, Number

MOST_BYTES = 256 * 2**20
ROLES = ("time", "date", "cgm", "carbs_g", "bolus_u", "long_acting_u", "basal_u", "basal_u_h")

TOTALS = {
    "total_basal_u": ["basal_u"],
    "total_bolus_u": ["bolus_u"],
    "total_u": ["basal_u", "bolus_u"],
}
"""The kinds of entry that give a device's own sum for a day, and what each adds up."""

_UNIT = re.compile(r"(?<=\d)\s*(mg/dl|mmol/l|g|u|iu|ie|ui|units?|u/h)$", re.IGNORECASE)
_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?", "nil"}
_BEYOND_RANGE = {
    40.0: (
        r"(nivel |livello "
        r")?(low|0?lo|niedrig|bas|basse|faible|bajo|baixo|basso|laag|lagt?|lavt?)"
    ),
    400.0: r"(nivel |livello )?(high|0?hi|hoch|haute?|elevee?|alto|hoog|hogt?|hoyt?)",
}
_LONG_ACTING = re.compile(
    r"long|lang|lent[ae]|prolong|slow|basal|intermedi|^l$|glargin|lantus|toujeo|basaglar|abasaglar|semglee|"
    r"degludec|tresiba|detemir|levemir|nph|isophan|protaphan|insulatard|(humulin|novolin) "
    r"[ni]$|icodec|awiqli"
)
_RAPID = re.compile(
    r"rapid|fast|short|schnell|kurz|snel|bolus|meal|food|corr|normal|standard|regular|extended|square|dual|"
    r"combo|auto|smb|^r$|lispro|log$|aspart|"
    r"fiasp|lyumjev|liprolog|apidra|glulisin|afrezza|trurapi|(humulin|novolin) "
    r"r$"
)
_MOST_NAMED = 12
_GRAMS_PER_UNIT = {"be": 12.0, "ke": 10.0, "khe": 10.0}


class Reading(Settings):
    """The options that settle what a file leaves open."""

    dates: Literal["day-first", "month-first"] | None = None
    units: Literal["mg/dL", "mmol/L"] | None = None
    timezone: str | None = None
    columns: dict[str, str] = {}  # noqa: RUF012  pydantic copies it
    serving_g: Annotated[Number, Field(gt=0, le=50)] | None = None
    format: Any = None
    person: Annotated[str | None, BeforeValidator(lambda given: given and str(given))] = None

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
    date_order: str | None = None
    """The order in which this file's dates were found to be."""

    def add(self, text: str) -> None:
        self.lines.append(f"{self.source}: {text}")

    def warn(self, text: str) -> None:
        self.add(f"WARNING: {text}")

    def count(self, verb: str, places: pd.Index, what: str) -> None:
        """`places` are line numbers."""
        if len(places):
            self.add(f"{verb} {len(places):,} {what} (first on line {places.min()})")

    def name_each(self, verb: str, kinds: pd.Series, amounts_u: pd.Series | None = None) -> None:
        """Rows of kinds that the reader does not know. Insulin among them is a warning."""
        counts = kinds.value_counts()
        for kind, count in counts.iloc[:_MOST_NAMED].items():
            said = f"{verb} {count:,} row(s) of the unknown kind '{str(kind)[:60]}'"
            if amounts_u is not None and (held_u := amounts_u[kinds.index[kinds == kind]].sum()):
                self.warn(f"{said}, with {held_u:g} U of insulin")
            else:
                self.add(said)
        if rest := counts.iloc[_MOST_NAMED:].sum():
            self.add(f"{verb} {rest:,} more row(s) of {len(counts) - _MOST_NAMED:,} unknown kinds")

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
    words = [text for text in cells.unique() if text[-1:].isalpha()]
    levels = {
        text: level
        for text in words
        for level, word in _BEYOND_RANGE.items()
        if re.fullmatch(word, simplify(text))
    }
    beyond = cells.map(levels).dropna()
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
    if stated is None and len(values):
        notes.add(f"assumed {fitting} from the size of the values")
    notes.count("read", beyond.index, "values of Low or High as 40 or 400 mg/dL")
    values *= MGDL_PER_MMOLL if fitting == "mmol/L" else 1
    return pd.concat([values, beyond.astype(float)]).sort_index()


def carbs_g(cells: pd.Series, header: str, serving_g: float | None, notes: Notes) -> pd.Series:
    """In grams, from the unit that the header names."""
    values, words = numbers(cells, header, notes), simplify(header).split()
    known_g = next((_GRAMS_PER_UNIT[word] for word in words if word in _GRAMS_PER_UNIT), None)
    in_servings = any(
        re.match("serving|por[tcz]i|exchange|racion|broteinh|unit|cp$", word) for word in words
    )
    if not (values.any() and (known_g or in_servings or serving_g)) or {
        "g",
        "gram",
        "grams",
        "gramm",
    } & set(words):
        return values
    if not (unit_g := serving_g or known_g):
        raise notes.error(
            f"'{header}' is not in grams; say how many one holds, as with --serving 10"
        )
    notes.add(f"took each unit of '{header}' as {unit_g:g} g")
    return unit_g * values


def is_long_acting(name: object) -> bool | None:
    """By a kind or brand of insulin. None if that does not tell, as for a premix."""
    plain = simplify(str(name))
    if re.search(r"mix|\d\d \d\d|ryzodeg", plain):
        return None
    return True if _LONG_ACTING.search(plain) else False if _RAPID.search(plain) else None


def split_by_insulin(doses_u: pd.Series, names: pd.Series, notes: Notes) -> dict[str, pd.Series]:
    """Boluses and long-acting doses. A dose whose insulin has no name is a bolus."""
    names = names.reindex(doses_u.index).fillna("")
    kinds = names.map({name: is_long_acting(name) if name else False for name in names.unique()})
    unclear = kinds.isna() & (doses_u != 0)
    if unclear.any():
        notes.warn(
            f"left out {doses_u[unclear].sum():g} U of an insulin such as "
            f"'{names[unclear].iloc[0]}', which is not known as "
            "rapid or long-acting; write `rapid` or `long` in its place"
        )
    return {"bolus_u": doses_u[kinds.eq(False)], "long_acting_u": doses_u[kinds.eq(True)]}


def make_entries(
    times: pd.Series, values_by_kind: dict[str, pd.Series], minutes: pd.Series | float = np.nan
) -> pd.DataFrame:
    """Columns `time`, `kind`, `value` and `minutes`, by line. What has no time is left out."""
    parts = [
        pd.DataFrame(
            {"time": times.reindex(values.index), "kind": kind, "value": values.astype(float)}
        ).assign(
            minutes=minutes.reindex(values.index) if isinstance(minutes, pd.Series) else minutes
        )
        for kind, values in values_by_kind.items()
    ]
    return join_entries(parts)


def join_entries(parts: list[pd.DataFrame]) -> pd.DataFrame:
    if not (parts := [part for part in parts if len(part)]):
        return pd.DataFrame({"time": pd.to_datetime([]), "kind": "", "value": 0.0, "minutes": 0.0})
    return pd.concat(parts).dropna(subset="time").sort_index(kind="stable")
