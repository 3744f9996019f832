"""The result of scoring predictors or detectors, and its folder."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from base.errors import InputError
from base.files.writing import to_csv, write_whole
from studies.storage.folder import EVALUATIONS, open_manifest, publish, require_as_written

_TABLES = ("scores", "tests", "samples")


@dataclass(frozen=True, repr=False, eq=False)
class Evaluation:
    """A result that is no study, as of `forecast`, `diary`, `detect` or `tune`."""

    manifest: dict[str, Any]
    scores: pd.DataFrame
    """As in `scores.csv`."""
    samples: pd.DataFrame
    """Every scored forecast or alarm, beside the truth."""
    tests: pd.DataFrame = field(default_factory=pd.DataFrame)
    """As in `tests.csv`: whether the methods differ."""

    def __repr__(self) -> str:
        return f"<Evaluation: {self.manifest['kind']} on {self.manifest['name']!r}>"


Files = dict[str, bytes]


def write_evaluation(evaluation: Evaluation, files: Files, ready: Path, folder: Path) -> None:
    for name in _TABLES:
        table = getattr(evaluation, name)
        files[f"{name}.parquet"] = table.to_parquet(index=False)
        if name != "samples" and len(table.columns):
            files[f"{name}.csv"] = to_csv(table)
    for name, content in files.items():
        (ready / name).parent.mkdir(parents=True, exist_ok=True)
        write_whole(ready / name, content)
    publish(ready, folder, evaluation.manifest)


def load_evaluation(folder: Path) -> Evaluation:
    manifest = open_manifest(folder, *EVALUATIONS)
    try:
        paths = {name: require_as_written(folder, manifest, f"{name}.parquet") for name in _TABLES}
        tables = {name: pd.read_parquet(path) for name, path in paths.items()}
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"the results in {folder} are damaged: {error}") from error
    return Evaluation(manifest, **tables)
