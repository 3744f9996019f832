"""The measured tables in the evidence's pages.

A table's mark names the function that yields its rows, and holds a checksum of what was written.
"""

import fcntl
import re
import zlib
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

from benchmarks.cells import Row
from benchmarks.machine import processor
from benchmarks.runs import ROOT, Runs

PAGES = ROOT / "docs" / "evidence"
TABLE = re.compile(
    r"^<!-- table (?P<name>[\w.]+) ?(?P<checksum>\w*) -->\n(?P<text>.*?)^<!-- end -->$",
    re.MULTILINE | re.DOTALL,
)
_TIMED = "speed."


def chosen(asked: list[str]) -> dict[str, Path]:
    """Each table's page, in the order asked. A name also stands for all that lie under it."""
    every = {
        each["name"]: page
        for page in sorted(PAGES.glob("*.md"))
        for each in TABLE.finditer(page.read_text(encoding="utf-8"))
    }
    found = {}
    for group in asked:
        own = {name: page for name, page in every.items() if f"{name}.".startswith(f"{group}.")}
        if not own:
            raise LookupError(f"no table is named {group}; --list names them all")
        found |= own
    return found or every


def checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"


def markdown(rows: Iterable[Row]) -> str:
    """A row may lack columns, and add some."""
    rows = list(rows)
    headers = list(dict.fromkeys(header for row in rows for header in row))
    lines = [headers, *([row.get(header, "") for header in headers] for row in rows)]
    first, *others = (f"| {' | '.join(cells)} |" for cells in lines)
    return "\n".join([first, "|---" * len(headers) + "|", *others])


def measured(name: str, runs: Runs) -> str:
    module, _, function = name.rpartition(".")
    table = markdown(getattr(import_module(f"benchmarks.{module}"), function)(runs))
    where = f", on {processor()}" if name.startswith(_TIMED) else ""
    return f"\n{table}\n\n*From `python -m benchmarks {name}`{where}.*\n"


def replace(page: Path, name: str, text: str) -> bool:
    """Whether that changed the page. Several commands may write to one page at once."""
    block = f"<!-- table {name} {checksum(text)} -->\n{text}<!-- end -->"
    with page.open("r+", encoding="utf-8") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        before = file.read()
        after = TABLE.sub(lambda each: block if each["name"] == name else each[0], before)
        file.seek(0)
        file.write(after)
        file.truncate()
    return after != before
