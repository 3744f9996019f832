"""What the network would have asked for, had glucose or insulin on board been otherwise."""

from typing import Any

import numpy as np
import pandas as pd

from base.kernels.arrays import Floats
from base.kernels.blocks import Blocks
from controllers.learned.limits import LIMITS, share_on_board
from controllers.learned.memory import AVERAGING, NEAR_LOW_MGDL, Cues, remember
from controllers.learned.network import Thinking
from controllers.learned.running import Running
from controllers.mpc.explanation import Explanation
from predictors.compartmental.model import Model
from sim.protocol import Dose, Observation

_LEVELS_MGDL = np.arange(40.0, 401, 5)
_ON_BOARD_SHARES = np.linspace(-0.05, 0.4, len(_LEVELS_MGDL))  # of daily insulin


def explain(seen: Observation, running: Running, dose: Dose) -> Explanation:
    watched, acting = running.watch.watched, running.watch.acting[:, 0]
    on_board_u = float(watched["injected_u"][0] + watched["circulating_u"][0])
    now = _widened(running.recent[-1])
    cues = Cues(*now.news)
    on_boards_u, by_glucose = _ON_BOARD_SHARES * now.usual_u[-1], _widened(running.remembered)
    levels_mgdl = _LEVELS_MGDL - cues.raised_mgdl
    by_glucose[:2] = levels_mgdl, np.minimum(levels_mgdl, NEAR_LOW_MGDL)
    by_insulin = _after_a_dose(running, on_boards_u - on_board_u)
    thinking = Thinking(running.policy, _widened(running.fixed))
    curves = {
        "glucose_mgdl": _LEVELS_MGDL,
        "at_glucose_u": thinking.wanted_u(by_glucose, now.given, now.usual_u),
        "on_board_u": on_boards_u,
        "at_on_board_u": thinking.wanted_u(by_insulin, now.given, now.usual_u),
    }
    return Explanation(
        minute=seen.minute,
        basal_u_h=float(np.ravel(dose.basal_u_h)[0]),
        bolus_u=float(np.ravel(dose.bolus_u)[0]),
        limit=LIMITS[acting.argmax()] if acting.any() else "network",
        estimate_mgdl=float(cues.reading_mgdl[0]),
        insulin_on_board_u=on_board_u,
        carbs_on_board_g=float(watched["eaten_g"][0] + watched["digesting_g"][0]),
        hidden_carbs_g=np.nan,
        forecast=pd.DataFrame(),
        plan=pd.DataFrame(),
        curves=pd.DataFrame(curves),
    )


def _after_a_dose(running: Running, more_on_board_u: Floats) -> Floats:
    """The inputs now, with the same readings, had the earliest recent dose been otherwise."""
    first, *later = map(_widened, running.recent)
    first.news[Cues._fields.index("extra_u")] += more_on_board_u / share_on_board(len(later))
    own = {name: each[0] for name, each in running.people.models.items()}
    memory, models = first.before, Blocks(Model, len(more_on_board_u), own).array
    for each in (first, *later):
        memory, remembered = remember(memory, each.news, models, AVERAGING)
    return remembered


def _widened(own: Any) -> Any:
    """The first lane, once for each point of a curve."""
    if isinstance(own, tuple):
        return type(own)(*map(_widened, own))
    return own[..., :1].repeat(len(_LEVELS_MGDL), axis=-1)
