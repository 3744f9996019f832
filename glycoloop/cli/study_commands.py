"""The commands that run a study and show it."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from base.errors import InputError
from glycoloop.cli.options import Out, OutFile, Overwrite, Port, ScenarioName, StudyFolder, Workers

app = typer.Typer()


@app.command()
def demo(out: Out = Path("results/demo"), port: Port = 8050, overwrite: Overwrite = False) -> None:
    """Run the built-in comparison, then serve the dashboard."""
    from joblib import cpu_count

    # Resuming reuses an earlier demo, finished or not.
    run("demo", out, workers=min(cpu_count(), 8), overwrite=overwrite, resume=not overwrite)
    dashboard(out, port)


@app.command()
def run(
    scenario: ScenarioName,
    out: Out,
    workers: Workers = 1,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on Dask.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Finish a stopped run.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Run every arm of a scenario over its cohort, and compare the arms."""
    from glycoloop.cli.study_tables import print_study
    from glycoloop.cli.terminal import progress_bar
    from studies.running import runner
    from studies.storage.folder import UNFINISHED

    checked = runner.read_scenario(scenario)
    with progress_bar(checked.name, "runs") as progress:
        try:
            if workers > 1:
                _compile_physiology()
            study = runner.run(
                checked,
                out,
                workers=workers,
                scheduler=scheduler,
                overwrite=overwrite,
                resume=resume,
                progress=progress,
            )
        except (KeyboardInterrupt, OSError) as error:
            kept = " Finished work is kept: add --resume." if (out / UNFINISHED).exists() else ""
            cause = "interrupted" if isinstance(error, KeyboardInterrupt) else error
            print(f"error: {cause}.{kept}", file=sys.stderr)
            raise typer.Exit(1) from None
    print_study(study)
    print(f"The study is in {out}")


@app.command()
def dashboard(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Results, or a folder of them.")
    ] = Path("results"),
    port: Port = 8050,
    host: Annotated[
        str, typer.Option(help="The address to listen on. There is no login.")
    ] = "127.0.0.1",
) -> None:
    """Explore results, and run scenarios, in the browser."""
    from dashboard.server import serve

    if folder.is_file() or not (folder.exists() or folder == Path("results")):
        raise InputError(f"there is no folder {folder}")
    serve(folder, host, port)


@app.command()
def report(folder: StudyFolder, out: OutFile) -> None:
    """Write a study's comparison as one self-contained HTML file."""
    from base.files.writing import write_output
    from dashboard.report import render_report
    from studies.results.store import load_study

    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"the report is a web page: end {out} in .html")
    write_output(out, render_report(load_study(folder)).encode())
    print(f"Wrote {out}")


def _compile_physiology() -> None:
    """Workers compile out of sight. Doing the first kernel here shows whether they will have to."""
    import numpy as np

    from sim.bodies.uva_padova.body import UvaPadova2008
    from sim.patients.tables import own_patients

    body = UvaPadova2008()
    body.start(own_patients(body).take([0]).values, None, 1).advance(np.zeros((1, 1)))
