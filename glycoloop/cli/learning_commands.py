"""The commands that learn from the simulator, and the one that compares along dials."""

from pathlib import Path
from typing import Annotated, Any

import typer

from base.errors import InputError
from glycoloop.cli.options import Out, Overwrite, Resume, ScenarioName, Scheduler, Workers

app = typer.Typer()

Scenarios = Annotated[
    list[str] | None,
    typer.Argument(metavar="[SCENARIO]...", help="In place of worlds that are drawn at random."),
]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="Of the worlds and their people.")]


@app.command()
def frontier(
    scenario: ScenarioName,
    out: Out,
    arm: Annotated[list[str] | None, typer.Option(help="Repeat it. Default: all.")] = None,
    reference: Annotated[str | None, typer.Option(help="Default: the first arm.")] = None,
    dial: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ARM:OPTION[=STEP]",
            help="Such as `mine:target=-6`, for one notch towards bold. Default: the controller's.",
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
) -> None:
    """Run each arm from careful to bold, and compare time in range at equal time below 70."""
    from glycoloop._paged import frontier as trace
    from glycoloop.cli.terminal import print_table, progress_bar, resumable
    from studies.results import frontier as said
    from studies.tuning.frontier import dials_from

    dials = dials_from(dial or ())
    running: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "resume": resume}
    with progress_bar("frontier", "runs") as progress, resumable(out):
        found = trace(
            scenario,
            out,
            arms=arm,
            reference=reference,
            dials=dials,
            overwrite=overwrite,
            progress=progress,
            **running,
        )
    curves = found.scores.groupby("arm", sort=False)
    cells = {
        said.name(found, name): {
            k.dial: f"{k.tir_pct:.1f}/{k.below_70_pct:.2f}" for k in rows.itertuples()
        }
        for name, rows in curves
    }
    notches = sorted(found.scores["dial"].unique())
    print_table(
        f"{found.manifest['name']}: % in range / % below 70 mg/dL, by notch",
        ["Arm", *(f"{each:+}" for each in notches)],
        ([name, *(own.get(each, "") for each in notches)] for name, own in cells.items()),
    )
    if len(found.tests):
        print_table("Time in range at equal time below 70 mg/dL", said.HEADERS, said.rows(found))
    print(
        said.answer(found),
        *said.notes(found),
        f"The curves are in {out / 'frontier.html'}",
        sep="\n",
    )


@app.command()
def dataset(
    out: Out,
    scenarios: Scenarios = None,
    arm: Annotated[list[str] | None, typer.Option(help="Repeat it. Default: the first.")] = None,
    worlds: Annotated[int, typer.Option(min=0, metavar="N", help="To draw at random.")] = 0,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
) -> None:
    """Write what devices saw, with the true futures on basal, as Parquet."""
    from glycoloop.cli.terminal import progress_bar, resumable
    from studies.learning import dataset as writing

    with progress_bar("dataset", "parts") as progress, resumable(out):
        writing.dataset(
            scenarios or [],
            out,
            arms=arm or (),
            worlds=worlds,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            resume=resume,
            progress=progress,
        )
    print(f"Read it with pandas.read_parquet({str(out / 'samples')!r})")


@app.command()
def train(
    name: Annotated[str, typer.Argument(help="`learned`, a predictor's name, or file.py:Class.")],
    out: Annotated[Path, typer.Option(metavar="MODEL.npz", help="The model to write.")],
    scenarios: Scenarios = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Of the training; repeat it.")
    ] = None,
    worlds: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="To meet. A predictor meets more later.")
    ] = None,
    people: Annotated[int | None, typer.Option(min=3, metavar="N", help="In each world.")] = None,
    rounds: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="All but the first have it in the loop.")
    ] = None,
    in_loop: Annotated[
        str | None, typer.Option(metavar="NAME", help="Another predictor, to dose in later rounds.")
    ] = None,
    seed: Seed = 0,
    keep: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the runs, for another training.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
) -> None:
    """Train a predictor or `learned` in the simulator, and score it on other people."""
    from glycoloop.cli.terminal import number, print_table, progress_bar, resumable
    from scenarios.document import parse_yaml
    from studies.learning import training

    options = {}
    for key, has_value, value in (each.partition("=") for each in option or ()):
        if not has_value:
            raise InputError(f"--option takes NAME=VALUE; got '{key}'")
        options[key.strip()] = parse_yaml(value, "--option").data
    with progress_bar("train", "worlds and rounds") as progress, resumable(out):
        card = training.train(
            options | {"model": name},
            out,
            scenarios or [],
            worlds=worlds,
            people=people,
            rounds=rounds,
            in_loop=in_loop,
            seed=seed,
            keep=keep,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            resume=resume,
            progress=progress,
        )
    if "arm" in card:
        print_table(
            "Time (%) by plasma glucose, in people that it has not met",
            ["Arm", "In range", "Below 70", "Below 54", "Above 180"],
            ([arm, *(f"{k:.2f}" for k in rest)] for arm, *rest in card.itertuples(index=False)),
        )
        print(f"As an arm: {{controller: {name}, trained_on: {out}}}")
        return
    print_table(
        "RMSE (mg/dL) against the true future on basal, on people that it has not met",
        ["Minutes ahead", name, "The MPC's model", "A constant", "Truth under its low (%)"],
        ([minutes, *map(number, rest)] for minutes, *rest in card.itertuples(index=False)),
    )
    print("It dosed in those runs, so compare it with the columns beside it, not with another's.")
    print(
        f"As an arm: {{controller: mpc, predictor: {name}, trained_on: {out}, led_by: predictor}}"
    )
