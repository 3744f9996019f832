"""What both environments are made of."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from base.chance.streams import Streams
from base.errors import InputError, unknown
from base.kernels.arrays import Bools, Floats, Ints
from controllers.policy.absolute import action_limits
from controllers.policy.controller import VERSIONS, Interface
from scenarios.loader import Source, load_scenario
from sim.engine import Simulation
from sim.protocol import Observation
from sim.risk import risk
from studies.outcomes.scoring import CREDIBLE_MGDL
from studies.running.matching.search import matched
from studies.simulating.batch import Batch

Reward = Callable[[Floats, Observation], Floats]
"""From plasma glucose and the device's observation, each per lane, to a reward per lane."""


def risk_reward(plasma_mgdl: Floats, seen: Observation) -> Floats:
    """1 less a hundredth of Kovatchev's risk. It is never negative, so ending early never pays."""
    return np.maximum(1.0 - 0.01 * risk(plasma_mgdl), 0.0)


@dataclass
class Group:
    """Episodes that began at the same step, and so share a clock."""

    simulation: Simulation
    interface: Interface
    slots: Ints
    running: Bools

    @property
    def plasma_mgdl(self) -> Floats:
        return self.simulation.trace.row("plasma_mgdl", self.simulation.minute).copy()

    def observe(self) -> tuple[Observation, np.ndarray]:
        seen = self.simulation.advance()
        assert seen
        return seen, self.interface.observe(
            seen, self.simulation.schedule.at(seen.minute_of_day).profile
        )


class Episodes:
    def __init__(
        self,
        scenario: Source,
        reward: Reward,
        terminate: bool,
        version: int,
        history_steps: int,
        max_episode_steps: int | None,
    ) -> None:
        self._scenario = checked = matched(load_scenario(scenario, needs_arms=False))
        for name, steps in (
            ("history_steps", history_steps),
            ("max_episode_steps", max_episode_steps),
        ):
            if steps is not None and not (isinstance(steps, int) and steps >= 1):
                raise InputError(f"{name} must be a whole number from 1, got {steps!r}")
        self._reward, self._history_steps, self._interface = (
            reward,
            history_steps,
            VERSIONS[version],
        )
        self._lowest_mgdl, self._highest_mgdl = map(
            float, CREDIBLE_MGDL if terminate else (0, np.inf)
        )
        period_min = checked.sensor.period_min
        self._last_min = min(checked.duration_min, (max_episode_steps or np.inf) * period_min)
        # One step longer, so that the last action has an observation to answer it.
        longer = {"duration_min": checked.duration_min + period_min}
        self._conditions = checked.model_copy(
            update=longer | {"ecg": checked.ecg.model_copy(update={"model": "none"})}
        )
        self._patients = Batch(checked, checked.patients, [0]).patients_in()
        self._has_gaps = checked.origin.scored_from_min is not None
        self.limits = action_limits(checked.pump.limits())
        self.observation_space = Box(*self._new_interface(1).observations)
        self.action_space = Box(*self._interface.actions, (2,), dtype=np.float32)

    def check(self, options: Mapping[str, Any]) -> None:
        for key in options.keys() - {"patient", "replicate"}:
            raise InputError(unknown("reset option", key, ("patient", "replicate")))
        if "patient" in options and options["patient"] not in self._patients.names:
            raise InputError(unknown("patient", options["patient"], self._patients.names))

    def begin(
        self,
        slots: Ints,
        generators: Sequence[np.random.Generator],
        options: Sequence[Mapping[str, Any]],
    ) -> tuple[Group, np.ndarray, dict[str, Any]]:
        """With a generator and options for each slot."""
        patients = self._patients
        rows, replicates = np.array(
            [each.integers((len(patients), 2**31)) for each in generators]
        ).T
        for lane, own in enumerate(options):
            if "patient" in own:
                rows[lane] = patients.names.index(own["patient"])
            replicates[lane] = own.get("replicate", replicates[lane])
        lanes = patients.take(rows)
        streams = Streams.named(self._scenario.seed, lanes.names, replicates.tolist())
        lanes = lanes.in_runs(replicates, streams)
        simulation = Simulation(self._conditions, lanes, streams, self._scenario.sensor.period_min)
        interface, running = self._new_interface(len(slots)), np.ones(len(slots), dtype=bool)
        group = Group(simulation, interface, slots, running)
        _, observations = group.observe()
        info = {"patient": np.array(lanes.names, dtype=object), "replicate": replicates}
        return group, observations, info | {"plasma_mgdl": group.plasma_mgdl}

    def step(
        self, group: Group, actions: np.ndarray
    ) -> tuple[np.ndarray, Floats, Bools, bool, Floats]:
        """Observations, rewards, terminations, whether time is up, and plasma glucose."""
        if actions.shape != (len(group.slots), 2) or np.count_nonzero(actions != actions):
            low, high = self._interface.actions
            raise InputError(
                f"an action is two numbers from {low:g} to {high:g}, basal and bolus; got {actions}"
            )
        group.simulation.order(group.interface.dose(actions))
        (seen, observations), plasma_mgdl = group.observe(), group.plasma_mgdl
        failed = (plasma_mgdl < self._lowest_mgdl) | (plasma_mgdl > self._highest_mgdl)
        rewards = np.asarray(self._reward(plasma_mgdl, seen), dtype=float)
        if self._has_gaps:
            rewards = np.where(np.isnan(plasma_mgdl), 0.0, rewards)
        return observations, rewards, failed, bool(seen.minute >= self._last_min), plasma_mgdl

    def _new_interface(self, lanes: int) -> Interface:
        return self._interface(lanes, self._scenario.pump.limits(), self._history_steps)
