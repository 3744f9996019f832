"""A controller that is started anew during a run, as after a crash."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from base.settings.units import MINUTES_PER_DAY
from sim.protocol import Dose, Observation, Setup


@dataclass
class Life:
    """The controller's minute 0 is the run's `since_min`."""

    setup: Setup
    waiting_min: list[int]
    controller: Any
    state: Any
    since_min: int = 0


class Restarting:
    """It keeps its settings and what it has learned from the run-in, and nothing else."""

    def __init__(self, first: Any, make: Callable[[], Any], restarts_min: Iterable[int]) -> None:
        self._first, self._make, self._restarts_min = first, make, sorted(restarts_min)
        self.traits = first.traits

    def start(self, setup: Setup) -> Life:
        return Life(setup, self._restarts_min, self._first, self._first.start(setup))

    def decide(self, seen: Observation, life: Life) -> Dose:
        if seen.due is None and life.waiting_min and life.waiting_min[0] <= seen.minute:
            self._restart(seen, life)
        return life.controller.decide(_as_it_sees(seen, life), life.state)

    def explain(self, seen: Observation, life: Life, dose: Dose) -> Any:
        why = life.controller.explain(_as_it_sees(seen, life), life.state, dose)
        if not hasattr(why, "plan"):
            return why  # no Explanation, as the caller will say
        tables = {
            name: table.assign(minute=table["minute"] + life.since_min)
            for name in ("forecast", "plan")
            if "minute" in (table := getattr(why, name))
        }
        return replace(why, minute=seen.minute, **tables)

    def _restart(self, seen: Observation, life: Life) -> None:
        setup, asked = life.setup, life.setup._requests
        asked.end()
        life.waiting_min = [each for each in life.waiting_min if each > seen.minute]
        life.controller, life.since_min = self._make(), seen.minute
        left_min = setup.duration_min - seen.minute
        life.state = life.controller.start(
            replace(setup, start_min=seen.minute_of_day, duration_min=left_min)
        )
        asked.regimens.clear()  # the earlier days' injections are under the skin already


def _as_it_sees(seen: Observation, life: Life) -> Observation:
    if not life.since_min:
        return seen
    start_min = (seen.start_min + life.since_min) % MINUTES_PER_DAY
    own = replace(seen, minute=seen.minute - life.since_min, start_min=start_min)
    if own.minute:
        return own
    return replace(own, basal_u=np.zeros_like(own.basal_u), bolus_u=np.zeros_like(own.bolus_u))
