"""One episode at a time."""

from typing import Any

import gymnasium
import numpy as np

from base.copying import Forkable
from controllers.policy.relative import HISTORY_STEPS
from glycoloop.envs.episodes import Episodes, Group, Reward, risk_reward
from glycoloop.envs.rendering import METADATA, checked_mode, render
from scenarios.loader import Source


class GlucoseEnv(Forkable, gymnasium.Env[np.ndarray, np.ndarray]):
    """One patient, drawn at each reset from the scenario's cohort. A step is one sensor period.

    An episode is truncated at the scenario's duration, and with `terminate` ends when plasma
    glucose leaves 40 to 600 mg/dL. `reset(options={"patient": ..., "replicate": ...})` picks a run.
    """

    metadata = METADATA

    def __init__(
        self,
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
        self._group: Group | None = None
        self.observation_space = self._episodes.observation_space
        self.action_space = self._episodes.action_space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self._episodes.check(options or {})
        self._group, observations, info = self._episodes.begin(
            np.arange(1), [self.np_random], [options or {}]
        )
        return observations[0], {key: values.item() for key, values in info.items()}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if self._group is None or not self._group.running[0]:
            raise gymnasium.error.ResetNeeded("the episode has not begun, or is over: call reset()")
        observations, rewards, failed, truncated, plasma_mgdl = self._episodes.step(
            self._group, np.asarray(action)[None]
        )
        self._group.running[0] = not truncated
        if self.render_mode == "human":
            self.render()
        info = {"plasma_mgdl": plasma_mgdl.item()}
        return observations[0], rewards.item(), failed.item(), truncated, info

    def render(self) -> Any:
        return self._group and render(self.render_mode, self._group, 0)
