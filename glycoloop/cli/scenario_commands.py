"""The commands that help to write a scenario."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from base.errors import InputError, unknown
from glycoloop.cli.options import ScenarioName

app = typer.Typer()


@app.command()
def new(
    file: Annotated[Path, typer.Argument(help="The file to write.")] = Path("scenario.yaml"),
    like: Annotated[str, typer.Option(help="The built-in scenario to start from.")] = "starter",
) -> None:
    """Write a commented scenario to start from."""
    from scenarios.catalogue import builtin_scenarios

    if like not in builtin_scenarios():
        raise InputError(unknown("scenario", like, builtin_scenarios()))
    text = builtin_scenarios()[like].read_text(encoding="utf-8")
    try:
        with file.open("x", encoding="utf-8") as written:
            written.write(text)
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from error
    print(f"Wrote {file}. Edit it, then: glycoloop run {file} --out results/{file.stem}")


@app.command()
def check(scenario: ScenarioName) -> None:
    """Validate a scenario, and say how much work it is."""
    from scenarios.loader import load_scenario

    checked = load_scenario(scenario)
    print(f"{scenario} is valid: {checked.describe_work()}")


@app.command(name="list")
def list_(
    what: Annotated[
        str | None, typer.Argument(help="patients, parameters, scenarios or plug-ins; default: all")
    ] = None,
) -> None:
    """Show the patients and their parameters, the built-in scenarios and the plug-ins."""
    from glycoloop.cli.terminal import print_table

    listings = {
        "patients": _patients,
        "parameters": _parameters,
        "scenarios": _scenarios,
        "plug-ins": _plugins,
    }
    what = "plug-ins" if what == "plugins" else what
    if what is not None and what not in listings:
        raise InputError(unknown("list", what, listings))
    for name in [what] if what else listings:
        headers, rows = listings[name]()
        print_table(name.capitalize(), headers, rows, numeric=name == "patients")


@app.command()
def schema() -> None:
    """Print the JSON Schema of scenario files, for editors."""
    from scenarios.reference import json_schema

    print(json.dumps(json_schema(), indent=2))


@app.command()
def install(name: Annotated[str, typer.Argument(help="Only `oref0`.")]) -> None:
    """Install an optional controller."""
    from controllers.oref0 import process

    if name != "oref0":
        raise InputError(unknown("optional controller", name, ["oref0"]))
    print(f"oref0 {process.VERSION} is in {process.install()}")


def _patients() -> tuple[list[str], Any]:
    from sim.patients.cohort import builtin_cohort

    cohort = builtin_cohort()
    headers = ["Name", "Basal U/h", "CR g/U", "CF mg/dL/U", "Daily U", "Weight kg", "Age"]
    rows = zip(cohort.names, *cohort.profile(), strict=True)
    return headers, (
        [name, f"{basal:.2f}", *(f"{x:.1f}" for x in rest)] for name, basal, *rest in rows
    )


def _parameters() -> tuple[list[str], Any]:
    from sim.bodies.uva_padova.parameters import PARAMETERS

    rows = ([name, p.unit, p.meaning, p.source] for name, p in PARAMETERS.items())
    return ["Name", "Unit", "Meaning", "Source"], rows


def _scenarios() -> tuple[list[str], Any]:
    from scenarios.catalogue import builtin_scenarios, headline

    return ["Name", "What it is"], ([name, headline(name)] for name in builtin_scenarios())


def _plugins() -> tuple[list[str], Any]:
    from base.settings.plugins import KINDS, installed, summary

    rows = ([kind, name, summary(kind, name)] for kind in KINDS for name in installed(kind))
    return ["Kind", "Name", "What it is"], rows
