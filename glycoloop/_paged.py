"""The functions whose results come with a page, which only the dashboard can draw."""

import os
from typing import Any

from scenarios.loader import Source
from studies.results.evaluation import Evaluation
from studies.trials.power import simulate_trials
from studies.tuning.frontier import trace_frontier


def frontier(
    scenario: Source, out: str | os.PathLike[str] | None = None, **options: Any
) -> Evaluation:
    """Run each arm along its dial from careful to bold, and compare the arms at equal lows.

    The options are `arms`, `reference`, `dials` (by arm, as `Traits.dial`), and those of `run`. In
    the result, `scores` holds the curves, `tests` the differences and `samples` each patient.
    """
    return trace_frontier(scenario, out, page=_page, **options)


def trial(
    scenario: Source, out: str | os.PathLike[str] | None = None, **options: Any
) -> Evaluation:
    """Simulate a clinical trial of each arm against the reference, many times and at several sizes.

    The options are `design`, `people`, `arms`, `reference`, `primary`, `dropout_pct`, `drift`, and
    those of `run`. In the result, `scores` holds the powers, `tests` the true differences and
    `samples` each period's outcome.
    """
    return simulate_trials(scenario, out, page=_page, **options)


def _page(found: Evaluation) -> bytes:
    from dashboard.report import render_evaluation  # Dash is slow to import

    return render_evaluation(found).encode()
