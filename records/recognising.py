"""Which format each file has, and which files are one person's."""

from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from base.errors import InputError, blaming
from base.settings.plugins import installed, plugin_named
from records.formats.plain import Plain
from records.parsing.entries import Reading
from records.parsing.files import Files, RecordFile, list_files, open_files
from records.parsing.headers import no_header

LAST_RESORT = "table"
_STREAMED = "jaeb"  # its tables are too long for the `rows` by which others are recognised
_GLOOKO_FOLDERS = ("insulin data", "manual data")


class Found(NamedTuple):
    file: RecordFile
    format_name: str
    format: Any

    @property
    def person(self) -> str | None:
        with blaming(f"format '{self.format_name}'"):
            return self.format.person(self.file) if hasattr(self.format, "person") else None


def formats(chosen: object) -> dict[str, Any]:
    """In the order in which they are asked: the chosen one, other packages', ours, any table."""
    points = installed("format")
    is_ours = {
        name: bool(point.dist and point.dist.name == "glycoloop") for name, point in points.items()
    }
    names = sorted(points, key=lambda name: (name == LAST_RESORT, name != _STREAMED, is_ours[name]))
    plugins = [
        plugin_named("format", each)
        for each in ([chosen] if chosen else []) + names * (chosen not in names)
    ]
    return {plugin.name: plugin.create() for plugin in plugins}


def recognise_all(files: Files, reading: Reading, lines: list[str]) -> list[Found]:
    """A file that was named must be a record. Others are left out, with a note in `lines`."""
    known, found, refusals = formats(reading.format), [], []
    listed = list_files(files)
    has_files_on_top = 1 in listed.values()
    for path, depth in listed.items():
        for file in open_files(path, reading, is_named=depth == 0):
            try:
                found.append(_recognise(file, known))
            except _NoRecord as refusal:
                if file.is_named:
                    raise InputError(*refusal.args) from None
                refusals.append(refusal)
                lines.append(
                    f"{file.notes.source}: skipped, since it is no record of a known format"
                )
                continue
            if depth > 1 and has_files_on_top and found[-1].format_name == LAST_RESORT:
                lines.append(
                    f"{found.pop().file.notes.source}: skipped, since it is a table in "
                    f"another folder"
                )
    found = [own for each in found for own in _split(each, lines)]
    if reading.person and not (found := [k for k in found if k.person == reading.person]):
        raise InputError(f"found nobody whose `PtID` is {reading.person}")
    if not found:
        raise (
            InputError(*refusals[0].args)
            if refusals
            else InputError("; ".join([f"{next(iter(listed))} holds no records", *lines[:3]]))
        )
    return found


def _split(found: Found, lines: list[str]) -> list[Found]:
    if not hasattr(found.format, "split"):
        return [found]
    with blaming(f"format '{found.format_name}' on {found.file.name}"):
        shares = [found._replace(file=each) for each in found.format.split(found.file)]
    lines += found.file.notes.lines
    return shares


class _NoRecord(Exception):
    pass


def _recognise(file: RecordFile, known: dict[str, Any]) -> Found:
    for name, each in known.items():
        with blaming(f"format '{name}' on {file.name}"):
            if each.recognise(file):
                return Found(file, name, each)
    if len(known) == 1 and LAST_RESORT not in known:
        refusal = file.notes.error(
            f"this is not of the format '{next(iter(known))}'; leave out --format"
        )
    elif file.kind == "json":
        if file.is_named:
            list(file.objects())  # a fault in its syntax is the better message
        refusal = file.notes.error(
            "this JSON holds no Nightscout entries, treatments or profile, and no Tidepool events"
        )
    elif file.kind == "xml":
        refusal = file.notes.error("this XML is neither Apple Health's nor OhioT1DM's")
    else:
        refusal = no_header(file.rows, file.options.columns, file.notes)
    raise _NoRecord(*refusal.args)


def by_person(found: list[Found]) -> dict[Path, list[Found]]:
    """Each under a path that can name them. A file is a person, unless it is part of an export, or
    its folder has a table without glucose."""
    homes = [_home(each) for each in found]
    shared = {
        home
        for home, each in zip(homes, found, strict=True)
        if isinstance(each.format, Plain) and not each.format.has_glucose(each.file)
    }
    groups: dict[tuple[object, ...], list[Found]] = {}
    for home, each in zip(homes, found, strict=True):
        spread, person = getattr(each.format, "spread_over_files", False), each.person
        if person and each.format_name in (
            "t1d-uom",
            "ohio",
            _STREAMED,
        ):  # their folders are by kind
            key: tuple[object, ...] = (person.replace("/", "-"), each.format_name)
        elif spread or home in shared or home == each.file.path:
            key = (home, None if home in shared and not person else person)
        else:
            key = (each.file.path, person)
        groups.setdefault(key, []).append(each)
    places = Counter(key[0] for key in groups)
    return {
        Path(str(place)) / str(person).replace("/", "-")
        if places[place] > 1
        else Path(str(place)): members
        for (place, person), members in groups.items()
    }


def _home(each: Found) -> Path:
    """A zip is an export of its own; other files belong to their folder."""
    if "/" in each.file.name:
        return each.file.path
    folder = each.file.path.resolve().parent
    return folder.parent if folder.name.lower() in _GLOOKO_FOLDERS else folder
