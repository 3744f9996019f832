"""The one way in for records: from files of any known format to one checked table."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from base.errors import InputError, PluginError, StudyWarning, blaming, unknown
from base.files.tables import simplify
from base.settings.validation import checked
from records.formats.plain import Plain
from records.joining.account import give_account
from records.joining.cleaning import POSSIBLE
from records.joining.clock import Part
from records.joining.record import NoReadings, join
from records.parsing.entries import Notes, Reading
from records.parsing.files import Files
from records.parsing.table import SEARCHED_ROWS
from records.parsing.times import AmbiguousDates
from records.recognising import LAST_RESORT, Found, by_person, recognise_all


def read_record(files: Files, **options: Any) -> pd.DataFrame:
    """Read one person's record from files, folders, zips and workbooks of any known format.

    The columns are `time`, `cgm_mgdl`, `carbs_g`, `bolus_u` and `basal_u`; a blank is not a zero.
    `attrs["notes"]` lists what was read, dropped and assumed. The options `dates`, `units`,
    `timezone`, `columns` and `serving` settle what a file leaves open; `format` names a reader,
    and `person` one of a trial's people.
    """
    reading, lines = checked(Reading, options), list[str]()
    return _record(recognise_all(files, reading, lines), reading, lines)


def read_people(files: Files, **options: Any) -> Iterator[tuple[Path, pd.DataFrame]]:
    """The same for several people: a path that names each, and their record."""
    reading, lines = checked(Reading, options), list[str]()
    yield from _each(recognise_all(files, reading, lines), reading, lines)


def read_trial(files: Files, **options: Any) -> Iterator[tuple[str | None, pd.DataFrame]]:
    """For `import`: one record without a name, or one for each person in a trial's tables."""
    reading, lines = checked(Reading, options), list[str]()
    found = recognise_all(files, reading, lines)
    if len({each.person for each in found if each.file.share}) < 2:
        yield None, _record(found, reading, lines)
    else:
        yield from ((path.name, record) for path, record in _each(found, reading, lines))


def _each(
    found: list[Found], reading: Reading, lines: list[str]
) -> Iterator[tuple[Path, pd.DataFrame]]:
    """A trial has some people with doses and no readings. They are left out, with a note."""
    people = by_person(found)
    found.clear()
    for path in list(people):
        own = people.pop(path)
        try:
            record = _record(own, reading, lines, path.name)
        except NoReadings:
            if not own[0].file.share:
                raise
            warnings.warn(
                f"{path.name} has no readings, and is left out", StudyWarning, stacklevel=2
            )
            continue
        yield path, record
        lines = []


def _record(
    found: list[Found], reading: Reading, lines: list[str], whose: str = "all files"
) -> pd.DataFrame:
    notes = Notes(found[0].file.name if len(found) == 1 else whose)
    _require_one_name(found)
    _require_the_columns(found, reading)
    parts = [Part(entries, own) for entries, own in _read(found) if len(entries)]
    record = join(
        parts, reading.timezone, notes if len(found) == 1 else Notes(_listed(found), notes.lines)
    )
    names = list(dict.fromkeys(each.format_name for each in found))
    notes.add(f"format: {', '.join(names)}")
    give_account(record, notes)
    own_lines = (line for each in found for line in each.file.notes.lines)
    record.attrs["notes"] = list(dict.fromkeys([*lines, *own_lines, *notes.lines]))
    record.attrs["files"] = list(dict.fromkeys(each.file.name for each in found))
    return record


def _listed(found: list[Found]) -> str:
    names = list(dict.fromkeys(each.file.path.name for each in found))
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more"


def _require_one_name(found: list[Found]) -> None:
    if len(people := {each.person for each in found if each.file.share}) > 1:
        raise InputError(
            f"{_listed(found)} holds {len(people):,} people, such as {min(map(str, people))}; "
            "choose one with `person=`, or write them all with `glycoloop import`"
        )
    first: dict[str, tuple[str, Found]] = {}
    for each in found:
        if (person := each.person) and first.setdefault(each.format_name, (person, each))[
            0
        ] != person:
            other = first[each.format_name][1].file.notes.source
            raise InputError(
                f"{other} and {each.file.notes.source} look like different people: they "
                f"carry different names or numbers. Import each person alone"
            )


def _require_the_columns(found: list[Found], reading: Reading) -> None:
    """Each name that the user gave is in some table."""
    tables = [each.file for each in found if isinstance(each.format, Plain)]
    names = [
        cell
        for file in tables
        for row in file.rows[:SEARCHED_ROWS]
        for cell in row.cells
        if cell[:1].isalpha()
    ]
    if reading.columns and not tables:
        found[0].file.notes.add(
            f"--columns is not needed for this format; to use it, add --format {LAST_RESORT}"
        )
    for name in reading.columns.values() if tables else ():
        if simplify(name) not in {
            simplify(cell)
            for file in tables
            for row in file.rows[:SEARCHED_ROWS]
            for cell in row.cells
        }:
            raise tables[0].notes.error(unknown("column", name, dict.fromkeys(names)))


def _read(found: list[Found]) -> Iterator[Part]:
    together: dict[str, list[Found]] = {}
    waiting: list[tuple[Found, AmbiguousDates]] = []
    for each in found:
        if hasattr(each.format, "read_together"):
            together.setdefault(each.format_name, []).append(each)
            continue
        try:
            yield _entries(each, each.file)
        except AmbiguousDates as error:
            waiting.append((each, error))
        except InputError as error:
            # A workbook's smaller sheets are often summaries.
            others = (other.file.rows for other in found if other.file.name == each.file.name)
            if each.format_name != LAST_RESORT or len(each.file.rows) >= max(map(len, others)):
                raise
            each.file.notes.warn(f"left out: {error}")
    orders = {each.file.notes.date_order for each in found} - {None}
    for each, ambiguity in waiting:
        if len(orders) != 1:
            raise InputError(*ambiguity.args)
        (order,) = orders
        each.file.options = each.file.options.model_copy(update={"dates": order})
        each.file.notes.add(
            f"read dates {str(order).replace('-', ' ')}, as in the person's other files"
        )
        yield _entries(each, each.file)
    for group in together.values():
        yield _entries(group[0], [each.file for each in group])


def _entries(found: Found, files: Any) -> Part:
    who = f"format '{found.format_name}' on {found.file.name}"
    with blaming(who):
        entries = (found.format.read_together if isinstance(files, list) else found.format.read)(
            files
        )
        if not (isinstance(entries, pd.DataFrame) and {"time", "kind", "value"} <= set(entries)):
            raise PluginError("expected a DataFrame with the columns time, kind and value")
        for kind in set(entries["kind"].unique()) - POSSIBLE.keys():
            raise PluginError(unknown("kind", kind, POSSIBLE))
        entries = entries.assign(
            time=pd.to_datetime(entries["time"]),
            value=entries["value"].astype(float),
            minutes=entries.get("minutes", float("nan")),
        )
    return Part(
        entries.dropna(subset="time").astype({"minutes": float, "kind": str}), found.file.notes
    )
