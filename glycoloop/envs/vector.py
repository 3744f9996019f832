"""Many episodes in one batch."""

from collections.abc import Sequence
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from base.copying import Forkable
from base.errors import InputError
from base.kernels.arrays import Bools, Floats
from controllers.policy.relative import HISTORY_STEPS
from glycoloop.envs.episodes import Episodes, Group, Reward, risk_reward
from glycoloop.envs.rendering import METADATA, checked_mode, render
from scenarios.loader import Source


class GlucoseVectorEnv(Forkable, VectorEnv):
    """Lane i after `reset(seed=s)` is `GlucoseEnv` after `s + i`.

    A lane whose episode has ended is reset by the next step, with the options of its last reset.
    """

    metadata: ClassVar[dict[str, Any]] = METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}  # type: ignore[misc]

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Source = "starter",
        reward: Reward = risk_reward,
        terminate: bool = True,
        *,
        version: int = 0,
        history_steps: int = HISTORY_STEPS,
        max_episode_steps: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        self._episodes = Episodes(
            scenario, reward, terminate, version, history_steps, max_episode_steps
        )
        self.render_mode, self.action_limits = checked_mode(render_mode), self._episodes.limits
        self.num_envs = num_envs
        self.single_observation_space = self._episodes.observation_space
        self.single_action_space = self._episodes.action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._groups: list[Group] = []
        self._places: dict[int, tuple[Group, int]] = {}
        self._generators: dict[int, np.random.Generator] = {}
        self._options: dict[int, dict[str, Any]] = {}
        self._observations = np.zeros(
            (num_envs, *self._episodes.observation_space.shape), np.float32
        )
        self._ended = np.zeros(num_envs, dtype=bool)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """With `options["reset_mask"]`, only those lanes; the others go on."""
        options = dict(options or {})
        mask = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, dtype=bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool or not mask.any():
            raise InputError(
                f"reset_mask must be {self.num_envs} booleans, at least one of them true"
            )
        if not (self._places or mask.all()):
            raise gymnasium.error.ResetNeeded("the first reset must be of all lanes")
        if isinstance(seed, Sequence) and len(seed) != self.num_envs:
            raise InputError(f"expected one seed, or {self.num_envs}; got {len(seed)}")
        self._episodes.check(options)
        for slot in np.flatnonzero(mask).tolist():
            own = (
                seed[slot] if isinstance(seed, Sequence) else None if seed is None else seed + slot
            )
            if own is not None or slot not in self._generators:
                self._generators[slot] = seeding.np_random(own)[0]
            self._options[slot] = options
        for group in self._groups:
            group.running &= ~mask[group.slots]
        self._ended = self._ended & ~mask
        info = self._begin(mask)
        return self._observations.copy(), info

    def step(self, actions: np.ndarray) -> tuple[np.ndarray, Floats, Bools, Bools, dict[str, Any]]:
        if not self._places:
            raise gymnasium.error.ResetNeeded("call reset() first")
        count, actions = self.num_envs, np.asarray(actions)
        if actions.shape != (count, 2):
            raise InputError(f"expected actions shaped {(count, 2)}, got {actions.shape}")
        rewards, plasma_mgdl = np.zeros((2, count))
        terminated, truncated = np.zeros((2, count), dtype=bool)
        self._groups = [group for group in self._groups if group.running.any()]
        for group in self._groups:
            own, reward, failed, time_is_up, level_mgdl = self._episodes.step(
                group, actions[group.slots]
            )
            live, slots = group.running, group.slots[group.running]
            self._observations[slots], rewards[slots] = own[live], reward[live]
            plasma_mgdl[slots], terminated[slots], truncated[slots] = (
                level_mgdl[live],
                failed[live],
                time_is_up,
            )
            group.running = live & ~failed & (not time_is_up)
        info = self._begin(self._ended) if self._ended.any() else {"plasma_mgdl": 0.0}
        info |= {
            "plasma_mgdl": plasma_mgdl + info["plasma_mgdl"],
            "_plasma_mgdl": np.ones(count, dtype=bool),
        }
        self._ended = terminated | truncated
        if self.render_mode == "human":
            self.render()
        return self._observations.copy(), rewards, terminated, truncated, info

    def render(self) -> Any:
        frames = tuple(render(self.render_mode, *place) for place in self._places.values())
        return frames if self.render_mode in ("ansi", "rgb_array") else None

    def _begin(self, mask: Bools) -> dict[str, Any]:
        slots = np.flatnonzero(mask)
        generators, options = (
            [each[slot] for slot in slots.tolist()] for each in (self._generators, self._options)
        )
        group, self._observations[slots], begun = self._episodes.begin(slots, generators, options)  # type: ignore[arg-type]
        self._groups.append(group)
        self._places |= {slot: (group, lane) for lane, slot in enumerate(slots.tolist())}
        info: dict[str, Any] = {}
        for key, values in begun.items():
            info[key], info[f"_{key}"] = np.zeros(self.num_envs, dtype=values.dtype), mask.copy()
            info[key][slots] = values
        return info
