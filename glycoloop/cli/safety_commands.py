"""The commands that show what a controller does when things go wrong."""

from pathlib import Path
from typing import Annotated, Any

import typer

from glycoloop.cli.options import Out, Overwrite, Resume, ScenarioName, Scheduler, Workers

app = typer.Typer()
Arms = Annotated[list[str] | None, typer.Option("--arm", help="Repeat it. Default: all.")]


def _print_the_list(asked: bool) -> None:
    if asked:
        from scenarios.hazards import HazardList

        print(HazardList.read().text, end="")
        raise typer.Exit


@app.command()
def hazards(
    scenario: ScenarioName,
    out: Out,
    hazard_list: Annotated[
        Path | None, typer.Option("--list", metavar="FILE", help="Hazards of your own, as YAML.")
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A hazard or a kind. Repeat it.")
    ] = None,
    arms: Arms = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
    _: Annotated[
        bool,
        typer.Option(
            "--print-list", help="Print the built-in list.", callback=_print_the_list, is_eager=True
        ),
    ] = False,
) -> None:
    """Take a scenario's arms and cohort through a battery of hazards, and write a report."""
    from glycoloop import _paged
    from glycoloop.cli.terminal import print_table, progress_bar, resumable
    from studies.outcomes.units import Units
    from studies.results import hazards as said

    options: dict[str, Any] = {"hazard_list": hazard_list, "only": only, "arms": arms}
    options |= {"workers": workers, "scheduler": scheduler, "resume": resume}
    with progress_bar("hazards", "parts") as progress, resumable(out):
        found = _paged.hazards(scenario, out, overwrite=overwrite, progress=progress, **options)
    if worse := [row for _cell, row in said.worse_rows(found, Units())]:
        print_table("Worse than the pump alone", said.worse_headers(Units()), worse)
    print(f"\n{found.manifest['name']}: {said.scope(found)}", *said.answers(found), sep="\n")
    print(said.NO_CLAIM, f"The report is in {out / 'report.html'}", sep="\n")


@app.command("worst-case")
def worst_case(
    scenario: ScenarioName,
    out: Out,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=LOW..HIGH", help="Such as meals.0.carbs=20g..120g. Repeat it."),
    ] = None,
    arms: Arms = None,
    highest: Annotated[bool, typer.Option("--highest", help="In place of the lowest.")] = False,
    runs: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="For each arm. Default: by the keys and cohort."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Search ranges and the cohort for the run that goes lowest, and write it as a scenario."""
    from glycoloop import _paged
    from glycoloop.cli.terminal import progress_bar
    from studies.outcomes.units import Units
    from studies.results import worst_case as said
    from studies.safety.varying import ranges_from

    ranges = ranges_from(vary or ())
    options: dict[str, Any] = {"vary": ranges, "arms": arms, "highest": highest, "runs": runs}
    options |= {"workers": workers, "scheduler": scheduler, "overwrite": overwrite}
    with progress_bar("worst-case", "runs") as progress:
        found = _paged.worst_case(scenario, out, progress=progress, **options)
    for case in found.scores.to_dict("records"):
        print("", said.answer(found, case, Units()), *said.notes(found, case), sep="\n")
        print(f"Its scenario is {out / case['file']}")
    print("", said.LIMITS, f"The report is in {out / 'report.html'}", sep="\n")
