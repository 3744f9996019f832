"""From a scenario whose cohort has a `match` to one that has its people."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from base.errors import InputError, blaming
from base.files.writing import to_csv
from base.kernels.arrays import Floats, Ints, one_thread
from base.settings.sources import stored_name
from scenarios.baseline import MATCHED_FILE, Matched, Target
from scenarios.cohort_file import as_table
from scenarios.cohorts import Generated
from scenarios.schema import Scenario
from sim.patients.cohort import Cohort
from studies.running.matching.bodies import bodies_for
from studies.running.matching.choosing import chosen, statistics, tilted
from studies.running.matching.drawing import Habits, as_columns
from studies.running.matching.trying import FirstArm
from studies.running.workers import Pool, open_pool

_SPARE_SHARE, _SPARE = 0.5, 50  # bodies beyond those that are wanted
_ROUNDS, _TRIED_IN_A_ROUND, _LAST_TRIES = 4, 500, 4  # the last for each body
_WORK_S = 30.0


def matched(
    scenario: Scenario, workers: int | None = None, scheduler: str | None = None
) -> Scenario:
    """Any other scenario is returned as it is."""
    if not scenario.awaits_matching:
        return scenario
    next(iter(scenario.arms.values())).stack.built_in.require_installation()
    with open_pool(workers, scheduler, 0 if scenario.sources.classes else _WORK_S) as pool:
        people, reached = _search(scenario, pool)
    content = to_csv(as_table(people))
    scenario.sources.files[name := stored_name(MATCHED_FILE, content)] = content
    return scenario.with_match(Matched(file=name, reached=tuple(reached.round(4))))


def resolved_with_its_people(scenario: Scenario) -> dict[str, Any]:
    """To make another study from. Its first arm may differ, so it must claim no match."""
    choice, resolved = scenario.cohort, scenario.resolved()
    if isinstance(choice, Generated) and choice.matched:
        resolved["cohort"] = {"file": choice.matched.file}
    return resolved


def _search(scenario: Scenario, pool: Pool) -> tuple[Cohort, Floats]:
    choice, arm = scenario.cohort, FirstArm(scenario, pool)
    assert isinstance(choice, Generated) and choice.match
    targets, seed = choice.match.targets, choice.seed_in(scenario.seed)
    # Habits hardly move daily insulin, so that takes more bodies to choose from.
    spare = _SPARE_SHARE * (3 if choice.match.daily_insulin else 1) * choice.generate
    count, rng = choice.generate + math.ceil(spare) + _SPARE, np.random.default_rng(seed)
    with blaming(f"model '{scenario.model.name}'"):
        bodies = bodies_for(targets, scenario.body, count, choice.groups, seed)
    prescribed, habits = arm.prescribed(bodies), Habits.at_first()

    def tried(body_of: Ints, drawn: Floats) -> Floats:
        table = arm.measured(_with(prescribed.take(body_of), drawn))
        measured = table[[each.measure for each in targets]].to_numpy(dtype=float)
        if np.isnan(measured).any():
            raise _refusal(scenario, "some runs of the first arm have no glucose to match")
        return measured

    for _ in range(_ROUNDS):
        body_of = np.resize(rng.permutation(count), _TRIED_IN_A_ROUND)
        measured = tried(body_of, drawn := habits.draw(len(body_of), rng))
        with one_thread():
            habits = Habits.like(drawn, tilted(measured, targets))
    body_of = np.resize(np.arange(count), max(_LAST_TRIES * count, _TRIED_IN_A_ROUND))
    measured = tried(body_of, drawn := habits.draw(len(body_of), rng))
    with one_thread():
        rows = chosen(measured, body_of, targets, choice.generate, rng)
    _require_close(scenario, targets, reached := statistics(measured[rows], targets))
    return _with(bodies.take(body_of[rows]), drawn[rows]), reached


def _with(people: Cohort, drawn: Floats) -> Cohort:
    return replace(people, values={**people.values, **as_columns(drawn)})


def _require_close(scenario: Scenario, targets: Sequence[Target], reached: Floats) -> None:
    missed = [
        f"`{each.key}.{each.statistic}` came to {each.written(value)}, and not within "
        f"{each.written(each.tolerance)} of {each.written(each.value)}"
        for each, value in zip(targets, reached, strict=True)
        if not abs(value - each.value) <= each.tolerance
    ]
    if missed:
        raise _refusal(
            scenario,
            f"no plausible people match this on the arm '{next(iter(scenario.arms))}': "
            f"{'; '.join(missed)}. Check the table and the group, leave a figure out, or give the "
            "scenario a life more like theirs, such as `like: free-living`",
        )


def _refusal(scenario: Scenario, problem: str) -> InputError:
    return InputError(scenario.caution(("cohort", "match"), problem))
