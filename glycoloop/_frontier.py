"""`frontier`, with the page that only the dashboard can draw."""

import os
from typing import Any

from scenarios.loader import Source
from studies.results.evaluation import Evaluation
from studies.tuning.frontier import trace_frontier


def frontier(
    scenario: Source, out: str | os.PathLike[str] | None = None, **options: Any
) -> Evaluation:
    """Run each arm along its dial from careful to bold, and compare the arms at equal lows.

    The options are `arms`, `reference`, `dials` (by arm, as `Traits.dial`), and those of `run`. In
    the result, `scores` holds the curves, `tests` the differences and `samples` each patient.
    """
    return trace_frontier(scenario, out, page=_page, **options)


def _page(found: Evaluation) -> bytes:
    from dashboard.report import render_frontier  # Dash is slow to import

    return render_frontier(found).encode()
