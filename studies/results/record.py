"""A real person's record with the account of its import, and its folder."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from base.errors import InputError
from base.files.writing import to_csv, write_whole
from base.settings.units import MINUTES_PER_DAY
from records.parsing.files import Files, list_files
from records.reader import read_record
from studies.results.ambulatory import Agp
from studies.storage.folder import claim, open_manifest, publish, require_as_written
from studies.storage.manifest import new_manifest

KIND = "record"
_OF_ANY_EXPORT = r"(?i)mg|dl|mgdl|mmol|export|data|glucose|cgm|insulin|carbs"


@dataclass(frozen=True, eq=False)
class Record:
    name: str
    table: pd.DataFrame
    """As from `read_record`."""
    notes: list[str]

    @classmethod
    def read(cls, files: Files, **reading: Any) -> "Record":
        table = read_record(files, **reading)
        name = _named_after([path.stem for path in list_files(files)])
        return cls(name[:100], table, table.attrs["notes"])

    def to_work_on(self, name: str) -> pd.DataFrame:
        """Its table, which hands a name and the account on to what is made from it."""
        table = self.table.copy(deep=False)
        table.attrs = {"name": name, "notes": self.notes}
        return table

    @cached_property
    def first_midnight(self) -> pd.Timestamp:
        return self.table.dropna(subset="cgm_mgdl")["time"].iloc[0].normalize()

    def date_of(self, day: int) -> pd.Timestamp:
        return self.first_midnight + pd.Timedelta(days=day)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """With `minute`, since the first midnight, and a pump's rate up to the next row."""
        table = self.table.assign(long_acting_u=self.table.get("long_acting_u", float("nan")))
        minutes = (table["time"] - self.first_midnight).dt.total_seconds() / 60
        injected_u = table["long_acting_u"].fillna(0)
        pumped_u = (table["basal_u"] - injected_u).where(
            table["long_acting_u"].isna() | (table["basal_u"] > injected_u)
        )
        return table.assign(minute=minutes, basal_u_h=pumped_u * 60 / -minutes.diff(-1))

    def agp(self, last_days: int | None = None) -> Agp:
        """Of the whole record, or of so many calendar days up to that of its last reading."""
        readings = self.rows.set_index("minute")["cgm_mgdl"].dropna()
        if last_days:
            days = readings.index // MINUTES_PER_DAY
            readings = readings[days > days[-1] - last_days]
        return Agp.of(readings)


def _named_after(stems: list[str]) -> str:
    """The words that all the files' names share, as a person's name would be; or else all names."""
    first, *others = (re.findall(r"[^\W_]+", stem) for stem in stems)
    shared = [
        word
        for word in first
        if all(word in each for each in others) and not re.fullmatch(_OF_ANY_EXPORT, word)
    ]
    return " ".join(shared) if others and shared else " + ".join(dict.fromkeys(stems))


def table_file(folder: Path, name: str) -> Path:
    return folder / f"{re.sub(r'[^0-9A-Za-z_-]+', '-', name).strip('-') or KIND}.csv"


def store_record(record: Record, folder: Path) -> None:
    """The readings, food, insulin and notes are kept, and not the files that they came from."""
    with claim(folder) as ready:
        write_whole(table_file(ready, record.name), to_csv(record.table))
        publish(ready, folder, new_manifest(KIND) | {"name": record.name, "notes": record.notes})


def load_record(folder: Path) -> Record:
    manifest = open_manifest(folder, KIND)
    try:
        name, notes = manifest["name"], manifest["notes"]
    except KeyError as error:
        raise InputError(f"the record in {folder} is damaged: it has no {error}") from None
    # It is not imported again: that would judge its readings twice.
    path = require_as_written(folder, manifest, table_file(folder, name).name)
    try:
        table = pd.read_csv(path)
        times = pd.to_datetime(table.pop("time"), format="ISO8601").dt.as_unit("us")
        return Record(name, pd.concat([times, table.astype(float)], axis=1), notes)
    except (OSError, LookupError, ValueError) as error:
        raise InputError(f"the record in {folder} is damaged: {error}") from error
