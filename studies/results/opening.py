"""Opening whatever a results folder holds."""

import os
from pathlib import Path
from typing import Any

from studies.results.evaluation import load_evaluation
from studies.results.store import load_study
from studies.storage.folder import EVALUATIONS, open_manifest


def load(folder: str | os.PathLike[str]) -> Any:
    """A `Study` if `run` wrote the folder, and otherwise an `Evaluation`. No plug-in is run."""
    kind = open_manifest(Path(folder), "study", *EVALUATIONS)["kind"]
    return load_study(folder) if kind == "study" else load_evaluation(Path(folder))
