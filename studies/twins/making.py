"""`twin`: from people's records to a folder of twins."""

import json
import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from base.errors import InputError, StudyWarning
from base.files.writing import anchored, to_csv
from records.parsing.files import Files as Paths
from records.reader import read_people
from sim.bodies.twin import file
from sim.bodies.twin.twin import LEAST_DAYS, NO_ADVICE, complete_days, stretches
from sim.history import STEPS_PER_DAY
from studies.evaluations.subjects import subject_names
from studies.results.evaluation import Evaluation, Files
from studies.running.evaluating import Evaluating, table_from
from studies.running.runner import Progress
from studies.storage.manifest import new_manifest
from studies.twins.days import Days, lay_out
from studies.twins.person import Made, make_twin

Records: TypeAlias = Paths | pd.DataFrame | Mapping[str, pd.DataFrame]
SCENARIO = "compare.yaml"
_FIT_S_A_DAY = 0.1
_COMPARISON = """\
# {note}
name: {name}
cohort: {{twins: ., days: complete}}
duration: {days} d
replicates: 10  # the best fit, then draws from its uncertainty
sensor: dexcom-g6
rescue: true
ecg: none
arms:
  recorded: {{controller: recorded}}
  control-iq-style: {{controller: control-iq-style}}
  loop: {{controller: loop}}
"""
_LEARNING_ARM = "  mpc: {controller: mpc}\n"
_WITHOUT_IT = (
    f"compare.yaml leaves out the MPC, which learns from {LEAST_DAYS} complete days in a row "
    "besides those that are scored; these twins have too few: {}"
)


def make_twins(
    records: Records,
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    pages: Callable[[Evaluation], Files] | None = None,
    **reading: Any,
) -> Evaluation:
    """Those who cannot have a twin are left out with a warning, unless nobody can."""
    out = anchored(out)

    def work(evaluating: Evaluating) -> tuple[Evaluation, Files]:
        notes: list[str] = []
        people, refused = _people(records, reading, notes)
        parts = evaluating.finish(
            lambda _: [partial(_fit, *person) for person in people.items()],
            [list(people), *(column for days in people.values() for column in days)],
            _FIT_S_A_DAY * sum(len(days.cgm_mgdl) for days in people.values()) / STEPS_PER_DAY,
        )
        result, files = _gathered(list(map(_as_made, parts)), notes, refused)
        return result, files | (pages(result) if pages else {})

    result = Evaluating(out, overwrite, resume, workers, scheduler, progress).run(work)
    for problem in result.manifest["refused"]:
        warnings.warn(problem, StudyWarning, stacklevel=3)
    return result


def _fit(name: str, days: Days) -> Files:
    twin, scores, *tables = make_twin(name, days)
    named = zip(Made._fields[2:], tables, strict=True)
    files = {"twin": file.to_bytes(twin), "scores": json.dumps(scores).encode()}
    return files | {part: table.to_parquet() for part, table in named}


def _as_made(files: Files) -> Made:
    twin, scores, *tables = (files[part] for part in Made._fields)
    return Made(file.from_bytes(twin, "a new twin"), json.loads(scores), *map(table_from, tables))


def _people(
    records: Records, reading: dict[str, Any], notes: list[str]
) -> tuple[dict[str, Days], list[str]]:
    def each_record() -> Iterator[tuple[Path, pd.DataFrame]]:
        if isinstance(records, pd.DataFrame):
            yield Path("record"), records
        elif isinstance(records, Mapping):
            yield from ((Path(name), record) for name, record in records.items())
        else:
            yield from read_people(records, **reading)

    laid_out, refused = {}, []
    for path, record in each_record():
        try:
            laid_out[path] = lay_out(record)
            notes += record.attrs.get("notes", [])
        except InputError as error:
            refused.append(f"{path.name} cannot have a twin: {error}")
    if not laid_out:
        raise InputError("\n".join(refused) or "there is no record")
    names = map(str, laid_out) if isinstance(records, Mapping) else subject_names(list(laid_out))
    return dict(zip(names, laid_out.values(), strict=True)), refused


def _gathered(made: list[Made], notes: list[str], refused: list[str]) -> tuple[Evaluation, Files]:
    names = [each.twin.name for each in made]
    stems = [
        re.sub(r"[^\w-]+", "_", f"{k + 1:03}-{name}", flags=re.A)[:80]
        for k, name in enumerate(names)
    ]

    def joined(part: str) -> pd.DataFrame:
        tables = {each.twin.name: getattr(each, part) for each in made}
        return pd.concat(tables, names=["twin"]).reset_index("twin").reset_index(drop=True)

    left_out, lengths = joined("left_out").astype(str), _longest_stretches(made)
    short = [name for name, days in lengths.items() if days <= LEAST_DAYS]
    scenario = _comparison(lengths)
    if short:
        notes = [*notes, _WITHOUT_IT.format(", ".join(short))]
    else:
        scenario += _LEARNING_ARM
    manifest = new_manifest("twin") | {
        "name": ", ".join(names)[:100],
        "note": NO_ADVICE,
        "twins": [f"{stem}.parquet" for stem in stems],
        "left_out": left_out.to_dict("records"),
        "notes": notes,
        "refused": refused,
    }
    files = {
        f"twins/{stem}.parquet": file.to_bytes(each.twin)
        for stem, each in zip(stems, made, strict=True)
    }
    files |= {SCENARIO: scenario.encode(), "left-out.csv": to_csv(left_out)}
    scores = pd.DataFrame([each.scores for each in made]).assign(note=NO_ADVICE)
    return Evaluation(manifest, scores, joined("rows"), joined("parameters")), files


def _longest_stretches(made: list[Made]) -> dict[str, int]:
    """Each twin's most complete days in a row."""
    return {
        twin.name: max(map(len, stretches(complete_days(twin.rows.watched, twin.rows.basal_known))))
        for twin, *_ in made
    }


def _comparison(lengths: dict[str, int]) -> str:
    """A scenario that these twins can run as it is."""
    first, *others = lengths
    whose = f"Twins of {len(lengths)} people" if others else f"Twin of {first}"
    name = json.dumps(whose[:100], ensure_ascii=False)
    return _COMPARISON.format(note=NO_ADVICE, name=name, days=min(max(lengths.values()), 14))
