"""What programs can rely on, as lists of facts. Run at a release, it prints `surface.json`."""

import inspect
import json
import subprocess
import sys
import tempfile
from importlib.metadata import distribution
from pathlib import Path

import gymnasium
import typer

import glycoloop
import glycoloop.envs
from dashboard import tabs
from dashboard.app import create_app
from glycoloop.cli.commands import app
from scenarios.catalogue import builtin_scenarios
from scenarios.reference import markdown


def call_facts(function):
    """A new required parameter changes the first fact; a new optional one only adds a fact."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return []
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    facts = [f"requires({', '.join(p.name for p in named if p.default is p.empty)})"]
    facts += [p.name if p.kind == p.KEYWORD_ONLY else f"{k}:{p.name}" for k, p in enumerate(named)]
    return facts + ["**"] * any(p.kind == p.VAR_KEYWORD for p in parameters)


def exports():
    found = {}
    objects = {name: getattr(glycoloop, name) for name in glycoloop.__all__}
    for name in ("GlucoseEnv", "GlucoseVectorEnv", "risk_reward"):
        objects[f"envs.{name}"] = getattr(glycoloop.envs, name)
    for name, value in objects.items():
        members = {**getattr(value, "__annotations__", {}), **vars(value)}
        public = [key for key in members if key[0] != "_"] if inspect.isclass(value) else []
        found[name] = call_facts(value) + [f".{key}" for key in public]
        for key in public:
            if inspect.isroutine(getattr(value, key, None)):
                found[f"{name}.{key}"] = call_facts(getattr(value, key))
    return found


def commands():
    group = typer.main.get_command(app)
    return {
        name: [
            f"requires({', '.join(p.opts[0] for p in command.params if p.required)})",
            *(flag for p in command.params for flag in p.opts),
        ]
        for name, command in {"glycoloop": group, **group.commands}.items()
    }


def scenario_keys():
    """Each section of the reference, with the first cell of each row of its table."""
    sections = [part.splitlines() for part in markdown().split("\n## ")[1:]]
    return {
        title: [line.split("`")[1] for line in lines if line.startswith("| `")]
        for title, *lines in sections
    }


def choices():
    """Every word that the schema offers as a value: models, kinds of fault and so on."""
    words = set()

    def note(node):
        words.update(map(str, node["enum"] if isinstance(node.get("enum"), list) else []))
        words.update([node["const"]] if isinstance(node.get("const"), str) else [])

    printed = subprocess.check_output([sys.executable, "-m", "glycoloop", "schema"])
    json.loads(printed, object_hook=lambda node: note(node) or node)
    return sorted(words)


def names():
    found = {
        "scenarios": list(builtin_scenarios()),
        "patients": list(glycoloop.Session({"duration": "5 min"}).lanes["patient"]),
        "values": choices(),
        "environments": [name for name in gymnasium.registry if name.startswith("Glucose")],
    }
    for point in distribution("glycoloop").entry_points:
        found.setdefault(point.group, []).append(point.name)
    return found


def columns():
    few = {"cohort": ["adult#001", "adult#002", "adult#003"], "arms": {"a": "pid", "b": "pid"}}
    study = glycoloop.run(few | {"duration": "2 d", "sensor": "breton-2008"})
    record = study.trace("adult#001").query("arm == 'a'")
    results = {
        "forecast": glycoloop.forecast(study.scenario, "hold-last,arx"),
        "detect": glycoloop.detect("nocturnal-hypo", "lmr"),
        "diary": glycoloop.diary(
            {"duration": "32 d", "cohort": ["adult#001"], "arms": {"a": "pen"}}
            | {"sensor": {"model": "finger-stick", "times": ["07:30", "12:30"]}}
        ),
    }
    tables = {name: getattr(study, name) for name in ("outcomes", "views", "comparison", "traces")}
    tables |= {
        f"{kind} {name}": getattr(result, name)
        for kind, result in results.items()
        for name in ("scores", "tests", "samples")
    }
    tables["summary"], tables["beats"] = study.summary(), study.ecg("adult#001").beats()
    tables["predict"] = glycoloop.Forecaster.fit("hold-last", record).predict(record)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "r.csv").write_text("time,cgm_mgdl\n2024-01-01 10:00,100\n")
        tables["record"] = glycoloop.read_record(Path(folder, "r.csv"))
    return {name: list(table.columns) for name, table in tables.items()}


def dashboard_routes():
    rules = create_app(Path("nowhere")).server.url_map.iter_rules()
    return {"pages": list(tabs.TABS), "other": [r.rule for r in rules if "download" in r.rule]}


PARTS = (exports, commands, scenario_keys, names, columns, dashboard_routes)

if __name__ == "__main__":
    blocks = [
        f' "{part.__name__}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(facts)}" for key, facts in part().items())
        + "\n }"
        for part in PARTS
    ]
    print("{\n" + ",\n".join(blocks) + "\n}")
