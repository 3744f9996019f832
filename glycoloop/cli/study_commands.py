"""The commands that run a study and show it."""

from pathlib import Path
from typing import Annotated

import typer

from base.errors import InputError
from glycoloop.cli.options import Out, Overwrite, Port, Resume, ScenarioName, Scheduler, Workers

app = typer.Typer()


@app.command()
def demo(out: Out = Path("results/demo"), port: Port = 8050, overwrite: Overwrite = False) -> None:
    """Run the built-in comparison, then serve the dashboard."""
    # Resuming reuses an earlier demo, finished or not.
    run("demo", out, overwrite=overwrite, resume=not overwrite)
    dashboard(out, port)


@app.command()
def run(
    scenario: ScenarioName,
    out: Out,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
) -> None:
    """Run every arm of a scenario over its cohort, and compare the arms."""
    from glycoloop.cli.study_tables import print_study
    from glycoloop.cli.terminal import progress_bar, resumable
    from studies.results.comparison import Comparison
    from studies.running import runner
    from studies.running.warming import must_compile

    folder = out.absolute()  # a plug-in may change the working folder
    checked = runner.read_scenario(scenario, folder if resume else None)
    compiles = not scheduler and must_compile(checked)
    if checked.awaits_matching:
        typer.echo("First finding people who match the table, in about a minute per 100.", err=True)
    with progress_bar(checked.name, "runs", compiles=compiles) as progress, resumable(folder):
        study = runner.run(
            checked,
            folder,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            resume=resume,
            progress=progress,
        )
    print_study(Comparison(study))
    print(f"The study is in {out}")


@app.command()
def tune(
    scenarios: Annotated[
        list[str], typer.Argument(metavar="SCENARIO...", help="One, or several that have the arm.")
    ],
    out: Out,
    arm: Annotated[
        str | None,
        typer.Option(help="Default: the first with your own controller, or else the last."),
    ] = None,
    option: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=LOW..HIGH]",
            help="Such as `target=90 mg/dL..140 mg/dL`; repeat it. Default: all numbers.",
        ),
    ] = None,
    objective: Annotated[str, typer.Option(help="An outcome, such as `tir` or `gri`.")] = "tir",
    most_below_70: Annotated[str, typer.Option(help="The limit on time below 70 mg/dL.")] = "2%",
    trials: Annotated[int, typer.Option(min=1, metavar="N", help="How many settings to try.")] = 96,
    patients: Annotated[
        int, typer.Option(min=3, metavar="N", help="To tune on; as many others are scored.")
    ] = 60,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
) -> None:
    """Search an arm's options on generated patients, and score the best once on others."""
    from glycoloop.cli.study_tables import print_tuning
    from glycoloop.cli.terminal import progress_bar, resumable
    from studies.tuning import search, space

    ranges = space.ranges_from(option or ())
    with progress_bar("tune", "trials") as progress, resumable(out):
        tuned = search.tune(
            scenarios,
            out,
            arm=arm,
            options=ranges,
            objective=objective,
            most_below_70=most_below_70,
            trials=trials,
            patients=patients,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            resume=resume,
            progress=progress,
        )
    print_tuning(tuned)
    print(f"Paste this under `arms:`; it is also in {out / 'arm.yaml'}\n\n{search.as_yaml(tuned)}")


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
    """Explore results and real records, and run scenarios, in the browser."""
    from dashboard.server import serve

    if folder.is_file() or not (folder.exists() or folder == Path("results")):
        raise InputError(f"there is no folder {folder}")
    serve(folder, host, port)
