"""The runs behind the tables. They are kept, so that tables share them and a stop loses little."""

import hashlib
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

import glycoloop
from benchmarks.cells import difference
from studies.results.comparison import Comparison
from studies.results.evaluation import Evaluation
from studies.storage.folder import is_finished

ROOT = Path(__file__).parent.parent
PICTURES = ROOT / "docs"


class MissingError(Exception):
    """A table needs something that this machine lacks."""


def usual_folder(root: Path = ROOT) -> Path:
    """It is named after the source, so that no run outlives the code that made it."""
    digest = hashlib.sha256()
    for top in sorted(root.iterdir()):
        if top.name in ("benchmarks", "examples") or (top / "__init__.py").exists():
            for file in sorted(top.rglob("*")):
                name = file.relative_to(root)
                if file.is_file() and not any(k.startswith((".", "__pyc")) for k in name.parts):
                    digest.update(name.as_posix().encode() + file.read_bytes())
    return root / "results" / "evidence" / digest.hexdigest()[:12]


@dataclass(frozen=True)
class Runs:
    folder: Path
    data: Path | None = None

    def study(self, label: str, scenario: Any) -> glycoloop.Study:
        return glycoloop.run(scenario, self.folder / label, resume=True)

    def compared(self, label: str, scenario: Any, reference: str | None = None) -> Comparison:
        return Comparison(self.study(label, scenario), reference=reference)

    def kept(
        self, label: str, command: Callable[..., Evaluation], *given: Any, **options: Any
    ) -> Evaluation:
        if is_finished(out := self.folder / label):
            return glycoloop.load(out)
        return command(*given, out=out, overwrite=True, **options)

    def scratch(self, label: str) -> Path:
        """An empty folder, for what is made anew each time."""
        shutil.rmtree(place := self.folder.absolute() / "scratch" / label, ignore_errors=True)
        place.mkdir(parents=True)
        return place

    def files(self, pattern: str) -> list[Path]:
        """Of the public data sets."""
        if not (found := sorted(self.data.absolute().glob(pattern)) if self.data else []):
            raise MissingError(f"it needs --data FOLDER, with {pattern} in it")
        return found


def paired(view: Comparison, arm: str, outcome: str) -> pd.Series:
    return view.differences.set_index(["arm", "outcome"]).loc[(arm, outcome)]


def against(view: Comparison, arm: str, outcome: str = "tir_pct", places: int = 1) -> str:
    """An arm's paired difference as a cell. That of the reference is blank."""
    is_reference = arm in view.references.values()
    return "" if is_reference else difference(paired(view, arm, outcome), places)
