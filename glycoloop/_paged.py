"""The functions whose results come with a page, which only the dashboard can draw."""

import os
from typing import Any

from scenarios.loader import Source
from studies.reproducing.reproduce import reproduce_paper
from studies.results.evaluation import Evaluation
from studies.safety.battery import run_hazards
from studies.safety.worst_case import find_worst_case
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


def hazards(
    scenario: Source, out: str | os.PathLike[str] | None = None, **options: Any
) -> Evaluation:
    """Take a scenario's arms and cohort, and the pump alone, through a battery of hazards.

    The options are `hazard_list` (a YAML file), `only` (hazards or their kinds), `arms`, and those
    of `run`. In the result, `scores` holds each run, `tests` the verdict on each hazard in each
    arm, and `samples` the traces of the worst runs.
    """
    return run_hazards(scenario, out, page=_page, **options)


def worst_case(
    scenario: Source, out: str | os.PathLike[str] | None = None, **options: Any
) -> Evaluation:
    """Search ranges and the cohort for each arm's lowest run, and make a short scenario of it.

    The options are `vary`, such as `{"meals.0.carbs": "20 g..120 g"}`, `arms`, `highest`, `runs`,
    and those of `run` but `resume`. In the result, `scores` holds each arm's worst case, `tests`
    every run of the search, `samples` the traces, and `manifest["cases"]` the scenarios.
    """
    return find_worst_case(scenario, out, page=_page, **options)


def reproduce(paper: str, out: str | os.PathLike[str] | None = None, **options: Any) -> Evaluation:
    """Make the tables and figures of `isfahani`, `zainuddin`, `ling` or `chan` again.

    The options are `records`, which stand in for the paper's own patients, `workers`, `overwrite`,
    `progress`, and those of `read_record`. In the result, `scores` holds each number of each table,
    and `samples` each subject's or run's own.
    """
    return reproduce_paper(paper, out, page=_page, **options)


def _page(found: Evaluation) -> bytes:
    from dashboard.report import evaluation_page  # Dash is slow to import

    return evaluation_page(found)
