"""The commands that take a study into a paper."""

from pathlib import Path
from typing import Annotated

import typer

from base.errors import InputError
from glycoloop.cli.options import OutFile, Overwrite, OverwriteFile, StudyFolder

app = typer.Typer()

_Units = Annotated[str, typer.Option(help="mg/dL or mmol/L.")]
_Signal = Annotated[str | None, typer.Option(help="plasma or cgm. Default: the scenario's.")]
_Window = Annotated[str, typer.Option(help="all, day, night, or one of the scenario's.")]


@app.command()
def report(folder: StudyFolder, out: OutFile, overwrite: OverwriteFile = False) -> None:
    """Write a study's comparison as one self-contained HTML file."""
    from base.files.writing import write_output
    from dashboard.report import HEAD, render_report
    from studies.results.store import load_study

    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"the report is a web page: end {out} in .html")
    write_output(out, render_report(load_study(folder)).encode(), overwrite, HEAD.encode())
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
) -> None:
    """Write the consensus outcomes by arm and age group, with paired differences."""
    from studies.paper import table as paper
    from studies.results.store import load_study

    study = load_study(folder)
    paper.table(
        study, out, units=units, signal=signal, window=window, methods=methods, overwrite=overwrite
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
    group: Annotated[str | None, typer.Option(help="adults, adolescents or children.")] = None,
    width: Annotated[int, typer.Option(min=200, max=5000, metavar="PIXELS")] = 800,
    overwrite: Overwrite = False,
) -> None:
    """Save one of a study's figures. It needs the extra `figures`, and Chrome or Chromium."""
    from base.files.writing import write_output
    from dashboard import notebook
    from dashboard.images import render_image
    from studies.results.store import load_study

    if out.exists() and not overwrite:
        raise InputError(f"{out} exists; choose another name, or --overwrite")
    drawn = notebook.figure(
        load_study(folder), kind, units=units, signal=signal, window=window, group=group
    )
    write_output(out, render_image(drawn, out, width))
    print(f"Wrote {out}")
