"""The built-in predictors."""

from predictors.forecasters.baselines import Arx, HoldLast
from predictors.forecasters.blend import Blend
from predictors.forecasters.elm import Elm
from predictors.forecasters.foresight import Foresight
from predictors.forecasters.habit import Habit
from predictors.forecasters.jump_nn import JumpNn
from predictors.forecasters.oracle import Oracle
from predictors.forecasters.wavelets.hdfwnn import Hdfwnn
from predictors.forecasters.wavelets.hdwnn import Hdwnn
from predictors.forecasters.wavelets.pca_wnn import PcaWnn

__all__ = [
    "Arx",
    "Blend",
    "Elm",
    "Foresight",
    "Habit",
    "Hdfwnn",
    "Hdwnn",
    "HoldLast",
    "JumpNn",
    "Oracle",
    "PcaWnn",
]
