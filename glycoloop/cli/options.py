"""Arguments that several commands share."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from base.errors import InputError

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A YAML file or the name of a built-in scenario.")
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Workers = Annotated[
    int | None,
    typer.Option(
        min=1, metavar="N", help="Processes. Default: the cores, if the work is worth it."
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results.")]
OverwriteFile = Annotated[bool, typer.Option("--overwrite", help="Replace a file of another kind.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on Dask.")]
Resume = Annotated[bool, typer.Option("--resume", help="Finish a stopped run.")]
Port = Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")]
OutFile = Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")]
StudyFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A study's folder.")]


def refuse_to_replace(out: Path, inputs: Iterable[Path]) -> None:
    if any(out.resolve() == path.resolve() for path in inputs):
        raise InputError(f"{out} is an input; choose another name for the output")


_READING = "Reading records"
Dates = Annotated[
    str | None, typer.Option(help="day-first or month-first.", rich_help_panel=_READING)
]
Units = Annotated[str | None, typer.Option(help="mg/dL or mmol/L.", rich_help_panel=_READING)]
Zone = Annotated[str | None, typer.Option(help="Such as Europe/Berlin.", rich_help_panel=_READING)]
Serving = Annotated[
    float | None,
    typer.Option(
        metavar="GRAMS", help="For meals that are not in grams.", rich_help_panel=_READING
    ),
]
FormatName = Annotated[
    str | None,
    typer.Option(
        "--format",
        help="A reader's name, or file.py:Class. Default: recognised.",
        rich_help_panel=_READING,
    ),
]
Columns = Annotated[
    str | None,
    typer.Option(
        metavar="ROLE=NAME,...", help="Such as time=When,cgm=Sugar.", rich_help_panel=_READING
    ),
]


def reading_options(
    dates: str | None,
    units: str | None,
    timezone: str | None,
    columns: str | None,
    serving: float | None = None,
    format_name: str | None = None,
) -> dict[str, Any]:
    pairs = (
        [part.partition("=") for part in re.split(r",\s*(?=\w+\s*=)", columns)] if columns else []
    )
    if not all(name for *_, name in pairs):
        raise InputError(f"--columns takes ROLE=NAME, separated by commas; got '{columns}'")
    mapping = {role.strip(): name.strip() for role, _, name in pairs}
    given: dict[str, Any] = {
        "dates": dates,
        "units": units,
        "timezone": timezone,
        "columns": mapping,
    }
    given |= {"serving": serving, "format": format_name}
    return {key: value for key, value in given.items() if value or value == 0}
