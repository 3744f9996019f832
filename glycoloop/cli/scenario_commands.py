"""The commands that help to write a scenario."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from base.errors import InputError, unknown
from glycoloop.cli.options import OverwriteFile, ScenarioName, refuse_to_replace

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
    problems = checked.warnings
    if any(arm.stack.outsiders for arm in checked.arms.values()):
        from studies.running.runner import cautions_of

        problems = cautions_of(checked, to_run=False)
    for problem in problems:
        print(f"warning: {problem}", file=sys.stderr)
    print(f"{scenario} is valid: {checked.describe_work()}")


@app.command()
def check_model(
    model: Annotated[str, typer.Argument(help="A built-in body, or file.py:Class.")],
    substeps: Annotated[int, typer.Option(help="Its steps per minute.")] = 1,
) -> None:
    """Run the physical checks on a body. The exit status is 1 if one fails."""
    from glycoloop.cli.terminal import print_table
    from studies.running import bodies

    checks = bodies.check_model(model, substeps)
    verdicts = {True: "passed", False: "FAILED", None: "not checked: it has no `flows`"}
    rows = (
        [name, verdicts[passed], "" if passed is None else f"{worst:.3g}", *rest]
        for name, passed, worst, *rest in checks.values
    )
    print_table(model, ["Check", "Result", "Worst", "Limit", "Patient"], rows, numeric=False)
    if checks["passed"].eq(False).any():
        raise typer.Exit(1)


@app.command()
def check_controller(
    controller: Annotated[
        str,
        typer.Argument(help="A built-in, file.py:Class, or a scenario's YAML file."),
    ],
    strict: Annotated[bool, typer.Option("--strict", help="Fail on a finding too.")] = False,
) -> None:
    """Run the battery on a controller. The exit status is 1 if a required check fails."""
    from glycoloop.cli.terminal import print_table
    from studies.checking import battery

    checks = battery.check_controller(controller)
    failed = checks["passed"].eq(False)
    checks["result"] = checks["passed"].map({True: "passed", False: "FINDING"}).fillna("n/a")
    checks.loc[failed & checks["is_required"], "result"] = "FAILED"
    for arm, rows in checks.groupby("arm", sort=False):
        cells = rows[["name", "result", "detail"]].values
        print_table(str(arm), ["Check", "Result", "Detail"], cells, numeric=False)
    if (failed & (checks["is_required"] | strict)).any():
        raise typer.Exit(1)


@app.command()
def cohort(
    scenario: ScenarioName,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    overwrite: OverwriteFile = False,
) -> None:
    """Write a scenario's patients, generated ones too, as a cohort file."""
    from base.files.writing import to_csv, write_output
    from glycoloop.cli.study_tables import print_match
    from studies.running import bodies
    from studies.running.matching.search import matched
    from studies.running.runner import read_scenario

    refuse_to_replace(out, [Path(scenario)])
    table = bodies.cohort(checked := matched(read_scenario(scenario)))
    print_match(checked.resolved())
    write_output(out, to_csv(table), overwrite, b"name,group,")
    print(f"Wrote {len(table):,} patient(s) to {out}. Use it as `cohort: {{file: {out.name}}}`.")


@app.command(name="list")
def list_(
    what: Annotated[
        str | None, typer.Argument(help="patients, parameters, scenarios or plug-ins; default: all")
    ] = None,
    model: Annotated[str, typer.Option(help="Whose patients and parameters.")] = "uva-padova-2008",
) -> None:
    """Show the patients and their parameters, the built-in scenarios and the plug-ins."""
    from glycoloop.cli.terminal import print_table

    listings: dict[str, Callable[[], tuple[list[str], Any]]] = {
        "patients": lambda: _patients(model),
        "parameters": lambda: _parameters(model),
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
    from controllers.oref0 import installing

    if name != "oref0":
        raise InputError(unknown("optional controller", name, ["oref0"]))
    print(f"oref0 {installing.VERSION} is in {installing.install()}")


def _patients(model: str) -> tuple[list[str], Any]:
    from studies.running.bodies import with_model

    scenario = with_model(model)
    headers = ["Name", "Basal U/h", "CR g/U", "CF mg/dL/U", "Daily U", "Weight kg", "Age"]
    rows = zip(scenario.patients.names, *scenario.profile(scenario.patients), strict=True)
    return headers, (
        [name, f"{basal:.2f}", *(f"{x:.1f}" for x in rest)] for name, basal, *rest in rows
    )


def _parameters(model: str) -> tuple[list[str], Any]:
    from sim.patients.rules import parameters_of
    from studies.running.bodies import with_model

    parameters = parameters_of(with_model(model).body)
    rows = ([name, p.unit, p.meaning, p.source] for name, p in parameters.items())
    return ["Name", "Unit", "Meaning", "Source"], rows


def _scenarios() -> tuple[list[str], Any]:
    from scenarios.catalogue import builtin_scenarios, headline

    return ["Name", "What it is"], ([name, headline(name)] for name in builtin_scenarios())


def _plugins() -> tuple[list[str], Any]:
    from base.settings.plugins import KINDS, installed, summary

    rows = ([kind, name, summary(kind, name)] for kind in KINDS for name in installed(kind))
    return ["Kind", "Name", "What it is"], rows
