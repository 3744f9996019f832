"""`twin`, with the pages that only the dashboard can draw."""

import os
from typing import Any

from studies.results.evaluation import Evaluation
from studies.twins.making import Records, make_twins


def twin(records: Records, out: str | os.PathLike[str] | None = None, **options: Any) -> Evaluation:
    """Make a digital twin of each person, for a scenario's `cohort: {twins: DIR}`.

    `records` are files or folders, one record, or records by name. The options are `workers`,
    `scheduler`, `overwrite`, `resume`, `progress`, and those of `read_record`. In the result,
    `scores` has a row per twin, `tests` its parameters and `samples` its days. It is no advice on
    dosing.
    """
    from dashboard.twin_report import twin_pages  # Dash is slow to import

    return make_twins(records, out, pages=None if out is None else twin_pages, **options)
