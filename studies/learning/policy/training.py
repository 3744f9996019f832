"""Rounds in which the policy lives in some worlds, and learns from its latest days."""

import io
import zipfile
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from base.errors import InputError
from base.files.writing import write_whole
from base.kernels.arrays import Floats, one_thread
from base.settings.validation import explain
from controllers.learned import saving
from controllers.learned.circumstances import fixed_inputs
from controllers.learned.network import Policy
from studies.learning.course import Course
from studies.learning.policy import exam
from studies.learning.policy.recipe import Recipe
from studies.learning.policy.visiting import ARM, LONGEST_MIN, Visit, meet, read_met, visit

_KEPT_ROUNDS = 10  # the days of so many are learned from
_SHARE_WITH_A_TARGET, _TARGETS_MGDL = 0.1, (95, 165)
_FIRST_ROUND_TIMES = 3  # it is larger, to show the range of each input

Weights = list[np.ndarray]


class PolicyTraining:
    """While one round is learned from, the next is lived, with the weights from before."""

    worlds, people, rounds = 240, 64, 220

    def __init__(self, options: Mapping[str, Any]) -> None:
        try:
            self._recipe = Recipe.model_validate(options)
        except ValidationError as failure:
            path, problem = explain(failure)[0]
            raise InputError(f"the option '{path[0]}' of training: {problem}") from None
        self.identity = repr(self._recipe)
        if not (find_spec("jax") and find_spec("optax")):
            raise InputError(f"training '{saving.NAME}' needs: pip install 'glycoloop[train]'")

    def run(self, course: Course) -> tuple[bytes, pd.DataFrame]:
        course.steps = course.worlds + course.rounds + course.exam_worlds
        worlds = [_world(course, number) for number in range(course.worlds)]
        jobs = {
            course.path(world, own.identity): partial(meet, world, own) for world, own in worlds
        }
        met, count = course.once(jobs, read_met), self._recipe.visits

        def live(turn: int, policy: Policy) -> list[Visit]:
            visits = {}
            last = (turn + _FIRST_ROUND_TIMES) * count
            for number in range(last - count if turn else 0, last):
                place = number % course.worlds
                visits[number] = partial(visit, *worlds[place], met[place], policy, number)
            found = dict(course.pool.run(visits))
            return [found[number] for number in visits]

        untrained = self._recipe.untrained(np.random.default_rng(course.seed))
        dials_pct = np.linspace(0, 100, course.people)
        fixed = np.hstack([fixed_inputs(people.acquaintance, dials_pct) for _, people in met])
        with one_thread():
            trained = self._descend(course, untrained, live, fixed, [k.name for k in jobs])
        content = saving.to_bytes(trained)
        return content, exam.report_card(course, content, saving.to_bytes(untrained))

    def _descend(
        self,
        course: Course,
        untrained: Policy,
        live: Callable[[int, Policy], list[Visit]],
        fixed: Floats,
        met: list[str],
    ) -> Policy:
        from studies.learning.policy.descent import Descent
        from studies.learning.policy.replaying import some_days

        recipe, path = self._recipe, course.path(met, self._recipe, course.rounds, course.seed)
        lived = deque([live(0, untrained)], _KEPT_ROUNDS)
        descent = Descent(
            untrained.network, lived[0], fixed, recipe.rate, course.rounds * recipe.steps
        )
        done, latest = 0, [descent.weights]  # after each of the last rounds
        if zipfile.is_zipfile(path):
            done, latest, descent.state = _read(path.read_bytes())
        first = done - len(latest) + 1
        if done < course.rounds:
            lived.extend(
                live(turn, descent.policy(latest[turn - 1 - first]))
                for turn in range(max(done - _KEPT_ROUNDS + 1, 1), done + 1)
            )
        course.count(done)
        with ThreadPoolExecutor(1) as beside:
            for turn in range(done, course.rounds):
                rng = np.random.default_rng([course.seed, turn])
                visits = [each for own in lived for each in own]
                days = (some_days(visits, recipe.days, rng) for _ in range(recipe.steps))
                learning = beside.submit(descent.learn, days)
                if turn + 1 < course.rounds:
                    lived.append(live(turn + 1, descent.policy(latest[-1])))
                latest = [*latest[-_KEPT_ROUNDS:], learning.result()]
                write_whole(path, _written(turn + 1, latest, descent.state))
                course.count(1)
        return descent.policy(latest[-1])


def _world(course: Course, number: int) -> tuple[dict[str, Any], Any]:
    world, sources = course.world(number)
    if not course.scenarios:
        world = world | {"duration": f"{LONGEST_MIN} min"}
        rng = np.random.default_rng([course.seed, number, 3])
        if rng.random() < _SHARE_WITH_A_TARGET:
            world["profile"] = {"target": f"{rng.integers(*_TARGETS_MGDL)} mg/dL"}
    return world | {"arms": {ARM: {"controller": saving.NAME} | course.conditions(number)}}, sources


def _written(done: int, latest: list[Weights], state: Weights) -> bytes:
    arrays: dict[str, Any] = {f"state {k}": each for k, each in enumerate(state)}
    arrays |= {f"latest {k}": np.array(each) for k, each in enumerate(zip(*latest, strict=True))}
    np.savez(written := io.BytesIO(), done=done, **arrays)
    return written.getvalue()


def _read(content: bytes) -> tuple[int, list[Weights], Weights]:
    with np.load(io.BytesIO(content)) as stored:
        latest, state = (
            [stored[k] for k in stored if k.startswith(s)] for s in ("latest", "state")
        )
        return int(stored["done"]), [list(each) for each in zip(*latest, strict=True)], state
