"""The commands that run a study and show it."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from glycoloop.cli.options import Out, Overwrite, Port, ScenarioName, Workers

app = typer.Typer()


@app.command()
def demo(out: Out = Path("results/demo"), port: Port = 8050, overwrite: Overwrite = False) -> None:
    """Run the built-in comparison, then serve the dashboard."""
    from joblib import cpu_count

    # Resuming reuses an earlier demo, finished or not.
    run("demo", out, min(cpu_count(), 8), overwrite=overwrite, resume=not overwrite)
    dashboard(out, port)


@app.command()
def run(
    scenario: ScenarioName,
    out: Out,
    workers: Workers = 1,
    resume: Annotated[bool, typer.Option("--resume", help="Finish a stopped run.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Run every arm of a scenario over its cohort, and compare the arms."""
    from glycoloop.cli.study_tables import print_study
    from glycoloop.cli.terminal import progress_bar
    from studies import runner
    from studies.folder import UNFINISHED

    checked = runner.read_scenario(scenario)
    with progress_bar(checked.name, "runs") as progress:
        try:
            study = runner.run(
                checked, out, workers=workers, overwrite=overwrite, resume=resume, progress=progress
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
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A study.")] = Path("results"),
    port: Port = 8050,
) -> None:
    """Explore results in the browser."""
    from dashboard.server import serve

    serve(folder, port)
