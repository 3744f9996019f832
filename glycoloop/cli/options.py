"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from sim.errors import InputError

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A YAML file or the name of a built-in scenario.")
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Workers = Annotated[int, typer.Option(min=1, metavar="N", help="Processes on this machine.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results.")]
Port = Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")]
OutFile = Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")]
StudyFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A study's folder.")]


def refuse_to_replace(out: Path, inputs: list[Path]) -> None:
    if any(out.resolve() == path.resolve() for path in inputs):
        raise InputError(f"{out} is an input; choose another name for the output")
