"""The people on whom predictors are scored."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from base.errors import InputError
from records.grid import on_grid
from records.reader import read_people
from scenarios.catalogue import builtin_scenarios
from scenarios.schema import Scenario
from sim.history import History
from studies.running.chunks import chunks_in_memory
from studies.running.matching.search import matched
from studies.running.runner import read_scenario
from studies.simulating.batch import Batch
from studies.storage.manifest import MANIFEST


def read_subjects(source: Any, **reading: Any) -> tuple[dict[str, History], dict[str, Any]]:
    """Each subject's history, and what a manifest should say of where it came from."""
    if scenario := as_scenario(source):
        return simulate_subjects(scenario), {"name": scenario.name, "scenario": scenario.resolved()}
    if isinstance(source, pd.DataFrame):
        name = source.attrs.get("name", "record")
        return {name: on_grid(source)[0]}, {"name": name, "notes": source.attrs.get("notes", [])}
    histories, notes, files = {}, [], []
    for path, record in read_people(source, **reading):
        histories[path], _ = on_grid(record)
        notes += record.attrs["notes"]
        files += record.attrs["files"]
    subjects = dict(zip(subject_names(list(histories)), histories.values(), strict=True))
    return subjects, {
        "name": ", ".join(subjects)[:100],
        "files": files,
        "reading": {key: str(each) if key == "format" else each for key, each in reading.items()},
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
    return matched(read_scenario(source))


def subject_names(paths: list[Path]) -> list[str]:
    """The files' own names, or their whole paths where those would clash."""
    for names in ([path.stem for path in paths], [str(path) for path in paths]):
        if len(set(names)) == len(names):
            return names
    raise InputError("a file is listed twice")


def simulate_subjects(scenario: Scenario) -> dict[str, History]:
    """What each patient's device saw in the first arm and the first replicate."""
    subjects: dict[str, History] = {}
    for chunk in chunks_in_memory(scenario):
        batch = Batch(scenario, scenario.patients.take(chunk), [0])
        loop = batch.loop(next(iter(scenario.arms)))
        history = loop.simulation.record()
        loop.run()
        subjects |= {name: history.lane(lane) for lane, name in enumerate(batch.lanes.names)}
    return subjects
