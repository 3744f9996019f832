"""Train Stable-Baselines3's PPO, with its defaults, on `Glucose-v1`; then score it as an arm.

    pip install stable-baselines3 ".[gym]"
    python examples/train_ppo.py [MINUTES]

It learns on generated adults, and is scored on the built-in ones, beside two yardsticks.
"""

import sys
import time
from typing import ClassVar

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import glycoloop
from glycoloop.envs import GlucoseEnv

WORLD = {
    "duration": "2 d",
    "sensor": "dexcom-g6",
    "meals": [
        {"at": at, "at_sd": "40 min", "carbs": carbs, "carbs_sd": "25%"}
        for at, carbs in (("07:30", "55 g"), ("12:30", "75 g"), ("19:00", "75 g"))
    ],
    "counting_error": {"bias": "-10%", "sd": "25%"},
    "lapses": {"missed": "20%"},
}


class Still(glycoloop.Policy):
    """The action (0, 0), which is the person's profile."""

    environment_version = 1

    def act(self, observations: np.ndarray) -> np.ndarray:
        return np.zeros((len(observations), 2))


class Trained(Still):
    model: ClassVar[PPO]

    def act(self, observations: np.ndarray) -> np.ndarray:
        return self.model.predict(observations, deterministic=True)[0]


if __name__ == "__main__":
    torch.set_num_threads(1)
    school = WORLD | {"cohort": {"generate": 100, "group": "adults"}}
    envs = make_vec_env(lambda: GlucoseEnv(school, version=1), n_envs=4, seed=0)
    Trained.model = PPO("MlpPolicy", envs, seed=0)
    until = time.monotonic() + 60 * float(sys.argv[1] if sys.argv[1:] else 8)
    while time.monotonic() < until:
        Trained.model.learn(8192, reset_num_timesteps=False)
    arms = {"profile": Still, "basal-bolus": "basal-bolus", "ppo": Trained}
    study = glycoloop.run(WORLD | {"cohort": "adults", "replicates": 8, "seed": 1, "arms": arms})
    print(f"After {Trained.model.num_timesteps:,} steps:")
    print(study.summary()[["tir_pct", "below_70_pct", "flagged"]].round(1))
