"""`table`: a study's consensus outcomes as CSV, Markdown or LaTeX."""

import os
from pathlib import Path

import pandas as pd

from base.errors import InputError
from base.files.writing import to_csv, write_output
from studies.paper import markup
from studies.paper.consensus import consensus, sheets
from studies.paper.methods import methods as describe_methods
from studies.results.comparison import Comparison
from studies.results.study import Study

_WRITERS = {".md": markup.markdown, ".tex": markup.latex}


def table(
    study: Study,
    out: str | os.PathLike[str] | None = None,
    *,
    units: str = "mg/dL",
    signal: str | None = None,
    window: str = "all",
    methods: bool = False,
    overwrite: bool = False,
    group: str | None = None,
    reference: str | None = None,
    primary: str | None = None,
) -> pd.DataFrame:
    """The consensus outcomes by age group and arm. `out` ends in `.csv`, `.md` or `.tex`; the last
    two can end with a paragraph of `methods`."""
    if not isinstance(study, Study):
        raise InputError("a table needs a Study: use glycoloop.run or glycoloop.load")
    judging = {"reference": reference, "primary": primary, "group": group, "signal": signal}
    view = Comparison(study, units=units, window=window, **judging)
    if view.runs["tir_pct"].isna().all():
        raise InputError(f"this study has no glucose values in the window '{window}'")
    if out is None:
        return consensus(view)
    numbers = consensus(view)
    kind = Path(out).suffix.lower()
    if kind == ".csv" and not methods:
        write_output(Path(out), to_csv(numbers), overwrite, b"group,arm,outcome,label,unit,")
    elif kind in _WRITERS:
        paragraphs = describe_methods(view) if methods else []
        text = _WRITERS[kind](list(sheets(view)), paragraphs)
        write_output(Path(out), text.encode(), overwrite, markup.MARK.encode())
    else:
        endings = ".md or .tex; a CSV cannot hold the methods" if methods else ".csv, .md or .tex"
        raise InputError(f"cannot write {out}: its name must end in {endings}")
    return numbers
