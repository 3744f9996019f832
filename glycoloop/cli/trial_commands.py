"""The command that sizes a clinical trial."""

from typing import Annotated, Any

import typer

from base.errors import InputError
from glycoloop.cli.options import Out, Overwrite, Resume, ScenarioName, Scheduler, Workers

app = typer.Typer()


@app.command()
def trial(
    scenario: ScenarioName,
    out: Out,
    design: Annotated[
        list[str] | None, typer.Option(help="`parallel` or `crossover`. Default: both.")
    ] = None,
    people: Annotated[
        list[str] | None,
        typer.Option(metavar="N[,N...]", help="In both arms together. Default: 8 to 192."),
    ] = None,
    arm: Annotated[list[str] | None, typer.Option(help="Repeat it. Default: all.")] = None,
    reference: Annotated[str | None, typer.Option(help="Default: the first arm.")] = None,
    primary: Annotated[str | None, typer.Option(help="Default: the scenario's.")] = None,
    dropout: Annotated[str, typer.Option(metavar="PERCENT", help="Who give no outcome.")] = "5%",
    drift: Annotated[
        float, typer.Option(metavar="SD", help="Added to each period's outcome, in its unit.")
    ] = 0.0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
) -> None:
    """Simulate a clinical trial many times, and give its power against its size."""
    from base.settings.units import PERCENT
    from glycoloop import _paged
    from glycoloop.cli.terminal import print_table, progress_bar, resumable
    from studies.outcomes.units import Units
    from studies.results import trial as said

    options: dict[str, Any] = {"arms": arm, "reference": reference, "primary": primary}
    options |= {"workers": workers, "scheduler": scheduler, "resume": resume, "drift": drift}
    if design:
        options["design"] = _listed(design)
    if people:
        if not all(each.isdecimal() for each in _listed(people)):
            raise InputError(f"--people takes whole numbers, such as 20,40; got '{people[-1]}'")
        options["people"] = list(map(int, _listed(people)))
    try:
        options["dropout_pct"] = PERCENT.parse(dropout)
    except ValueError as error:
        raise InputError(f"--dropout: {error}") from None
    with progress_bar("trial", "runs") as progress, resumable(out):
        found = _paged.trial(scenario, out, overwrite=overwrite, progress=progress, **options)
    print_table(
        f"{found.manifest['name']}: {said.title(found, Units())}",
        said.headers(found),
        said.rows(found),
    )
    print("", *said.answers(found, Units()), *said.notes(found, Units()), sep="\n")
    print(f"The figure is in {out / 'power.html'}")


def _listed(given: list[str]) -> list[str]:
    return [part.strip() for each in given for part in each.split(",")]
