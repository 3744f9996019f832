"""All commands. Each imports what it needs when it runs, to start quickly."""

from importlib.metadata import version
from typing import Annotated

import typer

from glycoloop.cli import (
    ecg_commands,
    evaluation_commands,
    learning_commands,
    paper_commands,
    safety_commands,
    scenario_commands,
    study_commands,
    trial_commands,
    twin_commands,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)
for _commands in (
    study_commands,
    paper_commands,
    evaluation_commands,
    learning_commands,
    trial_commands,
    safety_commands,
    twin_commands,
    ecg_commands,
    scenario_commands,
):
    app.add_typer(_commands.app)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"glycoloop {version('glycoloop')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """In-silico closed-loop studies of type 1 diabetes. For research, never for treatment."""
