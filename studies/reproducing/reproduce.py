"""`reproduce`: one paper's tables and figures, beside the published ones."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from base.errors import InputError, unknown
from base.files.writing import anchored
from studies.reproducing import chan, isfahani, ling, zainuddin
from studies.results.evaluation import Evaluation, Files
from studies.running.evaluating import Evaluating
from studies.running.runner import Progress
from studies.storage.manifest import MANIFEST, new_manifest

PAPERS = {"isfahani": isfahani, "zainuddin": zainuddin, "ling": ling, "chan": chan}
PathLike = str | os.PathLike[str]


def reproduce_paper(
    paper: str,
    out: PathLike | None = None,
    *,
    records: PathLike | Sequence[PathLike] = (),
    overwrite: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
    page: Callable[[Evaluation], bytes] | None = None,
    **reading: Any,
) -> Evaluation:
    if paper not in PAPERS:
        raise InputError(unknown("paper", paper, PAPERS))
    given = [records] if isinstance(records, str | os.PathLike) else records
    paths = [Path(each).absolute() for each in given]
    for path in paths:
        if not path.exists():
            raise InputError(f"there is no file or folder {path}")
        if path.suffix.lower() in (".yaml", ".yml") or (path / MANIFEST).exists():
            raise InputError(f"{path} is a scenario or a result; name real people's files")
    if idle := [name for name in reading if not (paths and name in PAPERS[paper].READING)]:
        whose = f"the records of {paper}" if paths else "a run without records"
        raise InputError(f"the option `{idle[0]}` has no use for {whose}")

    def work(_: Evaluating) -> tuple[Evaluation, Files]:
        sharing = Evaluating(None, workers=workers, progress=progress)
        made, samples = PAPERS[paper].reproduce(paths, sharing, **reading)
        manifest = new_manifest("reproduce") | {"name": paper, "reproduction": made.model_dump()}
        found = Evaluation(manifest, made.numbers, samples)
        return found, {"report.html": page(found)} if page and out else {}

    return Evaluating(anchored(out), overwrite).run(work)
