"""The commands that take a study into a paper."""

from pathlib import Path
from typing import Annotated, Any

import typer

from base.errors import InputError
from glycoloop.cli.options import (
    Columns,
    Dates,
    FormatName,
    OutFile,
    Overwrite,
    OverwriteFile,
    Serving,
    StudyFolder,
    Zone,
    reading_options,
)

app = typer.Typer()

_Units = Annotated[str, typer.Option(help="mg/dL or mmol/L.")]
_Signal = Annotated[str | None, typer.Option(help="plasma or cgm. Default: the scenario's.")]
_Window = Annotated[str, typer.Option(help="all, day, night, or one of the scenario's.")]
_Reference = Annotated[str | None, typer.Option(metavar="ARM", help="Default: the first arm.")]
_Primary = Annotated[
    str | None, typer.Option(metavar="OUTCOME", help="To judge on. Default: the scenario's.")
]
_Group = Annotated[str | None, typer.Option(help="adults, adolescents or children.")]


@app.command()
def show(
    folder: StudyFolder,
    units: _Units = "mg/dL",
    signal: _Signal = None,
    window: _Window = "all",
    group: _Group = None,
    reference: _Reference = None,
    primary: _Primary = None,
) -> None:
    """Print a stored study's comparison, as its run did or in another view."""
    from glycoloop.cli.study_tables import print_study
    from studies.results.comparison import Comparison
    from studies.results.store import load_study

    judging = {"reference": reference, "primary": primary, "group": group, "signal": signal}
    print_study(Comparison(load_study(folder), units=units, window=window, **judging))


@app.command()
def report(
    folder: Annotated[
        list[Path],
        typer.Argument(metavar="DIR | RECORD...", help="A study's folder, or one person's files."),
    ],
    out: OutFile,
    units: Annotated[str, typer.Option(help="To show: mg/dL or mmol/L.")] = "mg/dL",
    days: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Only a record's last days.")
    ] = None,
    overwrite: OverwriteFile = False,
    dates: Dates = None,
    timezone: Zone = None,
    columns: Columns = None,
    serving: Serving = None,
    format_name: FormatName = None,
    signal: _Signal = None,
    window: _Window = "all",
    group: _Group = None,
    reference: _Reference = None,
    primary: _Primary = None,
) -> None:
    """Write a study's comparison, or a real person's AGP, as one self-contained HTML file."""
    from base.files.writing import write_output
    from dashboard.report import HEAD, render_record, render_report
    from studies.results.record import Record
    from studies.results.store import load_study
    from studies.storage.folder import UNFINISHED
    from studies.storage.manifest import MANIFEST

    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"the report is a web page: end {out} in .html")
    reading = reading_options(dates, None, timezone, columns, serving, format_name)
    judging = {"reference": reference, "primary": primary, "group": group, "signal": signal}
    for path in folder:
        if not path.exists():
            raise InputError(f"{path} holds no study or record: it is no folder or file")
    if not any((path / mark).exists() for path in folder for mark in (MANIFEST, UNFINISHED)):
        if any(judging.values()) or window != "all":
            raise InputError(
                "a record's report takes none of the options that choose a study's view"
            )
        record = Record.read(folder, **reading)
        page = render_record(record, units, days)
        print(*record.notes, sep="\n")
    elif len(folder) > 1 or reading or days:
        raise InputError("a study's report takes one folder, and none of the options for records")
    else:
        page = render_report(load_study(folder[0]), units, window=window, **judging)
    write_output(out, page.encode(), overwrite, HEAD.encode())
    print(f"Wrote {out}")


@app.command()
def table(
    folder: StudyFolder,
    out: Annotated[Path, typer.Option(metavar="FILE", help="NAME.csv, NAME.md or NAME.tex.")],
    units: _Units = "mg/dL",
    signal: _Signal = None,
    window: _Window = "all",
    methods: Annotated[
        bool, typer.Option("--methods", help="Add a paragraph of methods, with its sources.")
    ] = False,
    overwrite: OverwriteFile = False,
    group: _Group = None,
    reference: _Reference = None,
    primary: _Primary = None,
) -> None:
    """Write the consensus outcomes by arm and age group, with paired differences."""
    from studies.paper import table as paper
    from studies.results.store import load_study

    study = load_study(folder)
    judging = {"reference": reference, "primary": primary, "group": group, "signal": signal}
    paper.table(
        study, out, units=units, window=window, methods=methods, overwrite=overwrite, **judging
    )
    print(f"Wrote {out}")


@app.command()
def figure(
    folder: StudyFolder,
    out: Annotated[Path, typer.Option(metavar="FILE", help="NAME.svg, NAME.pdf or NAME.png.")],
    kind: Annotated[
        str,
        typer.Argument(
            help=(
                "ranges, differences, hypo-hyper, heat-map, profiles, cvga, events, forecasts, "
                "sweep, or a patient."
            )
        ),
    ] = "ranges",
    units: _Units = "mg/dL",
    signal: _Signal = None,
    window: _Window = "all",
    group: _Group = None,
    width: Annotated[int, typer.Option(min=200, max=5000, metavar="PIXELS")] = 800,
    overwrite: Overwrite = False,
    reference: _Reference = None,
    primary: _Primary = None,
    caption: Annotated[bool, typer.Option(help="Name the study and view under it.")] = True,
) -> None:
    """Save one of a study's figures. It needs the extra `figures`, and Chrome or Chromium."""
    from base.files.writing import write_output
    from dashboard import notebook
    from dashboard.images import render_image
    from studies.results.comparison import Comparison
    from studies.results.store import load_study

    if out.exists() and not overwrite:
        raise InputError(f"{out} exists; choose another name, or --overwrite")
    study = load_study(folder)
    view: dict[str, Any] = {"reference": reference, "primary": primary, "group": group}
    view |= {"window": window, "signal": signal, "units": units}
    drawn = notebook.figure(study, kind, averages=False, **view)
    if caption:
        whose = {"patient": kind, "replicate": "0"} if kind in study.patients else {}
        drawn = notebook.captioned(drawn, Comparison(study, **view).named | whose, width)
    write_output(out, render_image(drawn, out, width))
    print(f"Wrote {out}")
