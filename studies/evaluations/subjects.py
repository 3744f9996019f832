"""The people on whom predictors are scored."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from base.errors import InputError
from records.grid import on_grid
from records.reader import list_files, read_record
from scenarios.catalogue import builtin_scenarios
from scenarios.schema import Scenario
from sim.history import History
from studies.running.chunks import plan_chunks
from studies.running.runner import read_scenario
from studies.simulating.batch import Batch
from studies.storage.manifest import MANIFEST


def read_subjects(source: Any, **reading: Any) -> tuple[dict[str, History], dict[str, Any]]:
    """Each subject's history, and what a manifest should say of where it came from.

    A file is a subject, except that the JSON files of one folder are one person's Nightscout
    export.
    """
    if scenario := as_scenario(source):
        return simulate_subjects(scenario), {"name": scenario.name, "scenario": scenario.resolved()}
    if isinstance(source, pd.DataFrame):
        return {"record": on_grid(source)[0]}, {"name": "record"}
    people: dict[Path, list[Path]] = {}
    for path in list_files(source):
        people.setdefault(
            path.resolve().parent if path.suffix.lower() == ".json" else path, []
        ).append(path)
    subjects, notes = {}, []
    for name, paths in zip(subject_names(list(people)), people.values(), strict=True):
        record = read_record(paths, **reading)
        subjects[name], _ = on_grid(record)
        notes += record.attrs["notes"]
    files = [path.name for paths in people.values() for path in paths]
    return subjects, {
        "name": ", ".join(subjects)[:100],
        "files": files,
        "reading": reading,
        "notes": notes,
    }


def as_scenario(source: Any) -> Scenario | None:
    """The scenario that `source` names; None if it names files of real people."""
    if isinstance(source, list | tuple) and len(source) == 1:
        (source,) = source
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        built_in = str(source) in builtin_scenarios() and not path.is_file()
        misspelt = not path.exists() and not path.suffix
        if not (
            built_in
            or misspelt
            or path.suffix.lower() in (".yaml", ".yml")
            or (path / MANIFEST).exists()
        ):
            return None
    elif not isinstance(source, Mapping | Scenario):
        return None
    return read_scenario(source)


def subject_names(paths: list[Path]) -> list[str]:
    """The files' own names, or their whole paths where those would clash."""
    for names in ([path.stem for path in paths], [str(path) for path in paths]):
        if len(set(names)) == len(names):
            return names
    raise InputError("a file is listed twice")


def simulate_subjects(scenario: Scenario) -> dict[str, History]:
    """What each patient's device saw in the first arm and the first replicate."""
    subjects: dict[str, History] = {}
    for chunk in plan_chunks(scenario, workers=1):
        batch = Batch(scenario, scenario.patients.take(chunk), [0])
        loop = batch.loop(next(iter(scenario.arms)))
        history = loop.simulation.record()
        loop.run()
        subjects |= {name: history.lane(lane) for lane, name in enumerate(batch.lanes.names)}
    return subjects
