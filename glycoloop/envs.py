"""Gymnasium environments on the same engine as `run`. Importing this module registers them.

env = gymnasium.make("glycoloop.envs:Glucose-v0", scenario="three-day-diet")
envs = gymnasium.make_vec("glycoloop.envs:Glucose-v0", num_envs=1024, scenario="three-day-diet")
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from base.chance.streams import Streams
from base.errors import InputError, unknown
from base.kernels.arrays import Bools, Floats, Ints
from controllers.policy import OBSERVED, action_limits, dose_of, observation_vectors
from scenarios.loader import Source, load_scenario
from sim.engine import Simulation
from sim.protocol import Observation, Profile
from sim.risk import risk
from studies.outcomes.scoring import CREDIBLE_MGDL
from studies.simulating.clinic import prescribe

Reward = Callable[[Floats, Observation], Floats]
"""From plasma glucose and the device's observation, each per lane, to a reward per lane."""


def risk_reward(plasma_mgdl: Floats, seen: Observation) -> Floats:
    """1 less a hundredth of Kovatchev's risk. It is never negative, so ending early never pays."""
    return np.maximum(1.0 - 0.01 * risk(plasma_mgdl), 0.0)


@dataclass
class _Group:
    """Episodes that began at the same step, and so share a clock."""

    simulation: Simulation
    profile: Profile
    slots: Ints
    running: Bools


class _Episodes:
    """What both environments are made of."""

    def __init__(self, scenario: Source, reward: Reward, terminate: bool) -> None:
        self._scenario = checked = load_scenario(scenario, needs_arms=False)
        self._reward = reward
        self._lowest_mgdl, self._highest_mgdl = map(
            float, CREDIBLE_MGDL if terminate else (0, np.inf)
        )
        # One step longer, so that the last action has an observation to answer it.
        longer = {"duration_min": checked.duration_min + checked.sensor.period_min}
        self._conditions = checked.model_copy(
            update=longer | {"ecg": checked.ecg.model_copy(update={"model": "none"})}
        )
        self._patients = prescribe(
            checked.run_in_conditions(checked), checked.patients, checked.seed
        )
        self.limits = action_limits(checked.pump.limits())
        self.observation_space = Box(0, np.array(list(OBSERVED.values()), dtype=np.float32))
        self.action_space = Box(0, 1, (2,), dtype=np.float32)

    def begin(
        self, slots: Ints, generators: Sequence[np.random.Generator], options: dict[str, Any] | None
    ) -> tuple[_Group, np.ndarray, dict[str, Any]]:
        patients, options = self._patients, options or {}
        for key in options.keys() - {"patient", "replicate"}:
            raise InputError(unknown("reset option", key, ("patient", "replicate")))
        rows, replicates = np.array(
            [each.integers((len(patients), 2**31)) for each in generators]
        ).T
        if "patient" in options:
            if options["patient"] not in patients.names:
                raise InputError(unknown("patient", options["patient"], patients.names))
            rows[:] = patients.names.index(options["patient"])
        replicates[:] = options.get("replicate", replicates)
        lanes = patients.take(rows)
        streams = Streams.named(self._scenario.seed, lanes.names, replicates.tolist())
        simulation = Simulation(self._conditions, lanes, streams, self._scenario.sensor.period_min)
        group = _Group(
            simulation, self._conditions.profile(lanes), slots, np.ones(len(slots), dtype=bool)
        )
        seen = simulation.advance()
        assert seen
        info = {"patient": np.array(lanes.names, dtype=object), "replicate": replicates}
        return (
            group,
            observation_vectors(seen, group.profile),
            info | {"plasma_mgdl": self._plasma(simulation)},
        )

    def step(
        self, group: _Group, actions: np.ndarray
    ) -> tuple[np.ndarray, Floats, Bools, bool, Floats]:
        """Observations, rewards, terminations, whether time is up, and plasma glucose."""
        if actions.shape != (len(group.slots), 2) or np.count_nonzero(actions != actions):
            raise InputError(
                f"an action is two numbers from 0 to 1, basal and bolus; got {actions}"
            )
        group.simulation.order(dose_of(actions, self.limits))
        seen = group.simulation.advance()
        assert seen
        plasma_mgdl = self._plasma(group.simulation)
        failed = (plasma_mgdl < self._lowest_mgdl) | (plasma_mgdl > self._highest_mgdl)
        time_is_up = seen.minute >= self._scenario.duration_min
        rewards = np.asarray(self._reward(plasma_mgdl, seen), dtype=float)
        return observation_vectors(seen, group.profile), rewards, failed, time_is_up, plasma_mgdl

    @staticmethod
    def _plasma(simulation: Simulation) -> Floats:
        return simulation.trace.row("plasma_mgdl", simulation.minute).copy()


class GlucoseEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """One patient, drawn at each reset from the scenario's cohort. A step is one sensor period.

    An episode is truncated at the scenario's duration, and with `terminate` ends when plasma
    glucose
    leaves 40 to 600 mg/dL. `reset(options={"patient": ..., "replicate": ...})` picks a given run.
    """

    def __init__(
        self, scenario: Source = "starter", reward: Reward = risk_reward, terminate: bool = True
    ) -> None:
        self._episodes = _Episodes(scenario, reward, terminate)
        self._group: _Group | None = None
        self.observation_space = self._episodes.observation_space
        self.action_space = self._episodes.action_space
        self.action_limits = self._episodes.limits

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self._group, observations, info = self._episodes.begin(
            np.arange(1), [self.np_random], options
        )
        return observations[0], {key: values.item() for key, values in info.items()}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if self._group is None:
            raise gymnasium.error.ResetNeeded("the episode has not begun, or is over: call reset()")
        observations, rewards, failed, truncated, plasma_mgdl = self._episodes.step(
            self._group, np.asarray(action)[None]
        )
        if truncated:
            self._group = None
        return (
            observations[0],
            rewards.item(),
            failed.item(),
            truncated,
            {"plasma_mgdl": plasma_mgdl.item()},
        )


class GlucoseVectorEnv(VectorEnv):
    """Many episodes in one batch. Lane i after `reset(seed=s)` is `GlucoseEnv` after `s + i`.

    A lane whose episode has ended is reset by the next step.
    """

    metadata: ClassVar[dict[str, Any]] = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # type: ignore[misc]

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Source = "starter",
        reward: Reward = risk_reward,
        terminate: bool = True,
    ) -> None:
        self._episodes = _Episodes(scenario, reward, terminate)
        self._groups: list[_Group] = []
        self._generators: list[np.random.Generator] = []
        self._ended = np.zeros(num_envs, dtype=bool)
        self.num_envs = num_envs
        self.single_observation_space = self._episodes.observation_space
        self.single_action_space = self._episodes.action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.action_limits = self._episodes.limits

    def reset(
        self, *, seed: int | Sequence[int] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        if seed is not None or not self._generators:
            seeds = (
                seed
                if isinstance(seed, Sequence)
                else [None if seed is None else seed + i for i in range(self.num_envs)]
            )
            self._generators = [seeding.np_random(each)[0] for each in seeds]
        group, observations, info = self._episodes.begin(
            np.arange(self.num_envs), self._generators, options
        )
        self._groups, self._ended[:] = [group], False
        return observations, info | {f"_{key}": np.ones(self.num_envs, dtype=bool) for key in info}

    def step(self, actions: np.ndarray) -> tuple[np.ndarray, Floats, Bools, Bools, dict[str, Any]]:
        if not self._generators:
            raise gymnasium.error.ResetNeeded("call reset() first")
        count, actions = self.num_envs, np.asarray(actions)
        if actions.shape != (count, 2):
            raise InputError(f"expected actions shaped {(count, 2)}, got {actions.shape}")
        observations = np.empty((count, len(OBSERVED)), dtype=np.float32)
        (rewards, plasma_mgdl), (terminated, truncated) = (
            np.zeros((2, count)),
            np.zeros((2, count), dtype=bool),
        )
        info: dict[str, Any] = {
            "plasma_mgdl": plasma_mgdl,
            "_plasma_mgdl": np.ones(count, dtype=bool),
        }
        for group in self._groups:
            own, reward, failed, time_is_up, level_mgdl = self._episodes.step(
                group, actions[group.slots]
            )
            live, slots = group.running, group.slots[group.running]
            observations[slots], rewards[slots], plasma_mgdl[slots] = (
                own[live],
                reward[live],
                level_mgdl[live],
            )
            terminated[slots], truncated[slots] = failed[live], time_is_up
            group.running = live & ~failed & (not time_is_up)
        self._groups = [group for group in self._groups if group.running.any()]
        if len(slots := np.flatnonzero(self._ended)):
            group, observations[slots], begun = self._episodes.begin(
                slots, [self._generators[i] for i in slots], None
            )
            self._groups.append(group)
            plasma_mgdl[slots] = begun.pop("plasma_mgdl")
            for key, values in begun.items():
                info[key], info[f"_{key}"] = np.zeros(count, dtype=values.dtype), self._ended
                info[key][slots] = values
        self._ended = terminated | truncated
        return observations, rewards, terminated, truncated, info


gymnasium.register(
    "Glucose-v0",
    entry_point="glycoloop.envs:GlucoseEnv",
    vector_entry_point="glycoloop.envs:GlucoseVectorEnv",
)
