"""Gymnasium environments on the same engine as `run`. Importing this module registers them.

env = gymnasium.make("glycoloop.envs:Glucose-v1", scenario="three-day-diet")
envs = gymnasium.make_vec("glycoloop.envs:Glucose-v1", num_envs=1024, scenario="three-day-diet")
"""

import gymnasium

from controllers.policy.absolute import OBSERVED
from controllers.policy.controller import VERSIONS
from glycoloop.envs.episodes import Reward, risk_reward
from glycoloop.envs.single import GlucoseEnv
from glycoloop.envs.vector import GlucoseVectorEnv

__all__ = ["OBSERVED", "GlucoseEnv", "GlucoseVectorEnv", "Reward", "risk_reward"]

for _version in range(len(VERSIONS)):
    gymnasium.register(
        f"Glucose-v{_version}",
        entry_point="glycoloop.envs:GlucoseEnv",
        vector_entry_point="glycoloop.envs:GlucoseVectorEnv",
        kwargs={"version": _version},
    )
