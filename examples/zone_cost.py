"""Another cost for the MPC: `{controller: mpc, cost: "zone_cost.py:Zone"}`."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from glycoloop import Observation, Setup
from glycoloop.mpc import Outlook, Terms


class Zone:
    """Aims at the nearest edge of a zone, and minds a forecast below it more than one above."""

    def __init__(self, top_mgdl: float = 140, weight_below: float = 3) -> None:
        self.top_mgdl, self.weight_below = top_mgdl, weight_below

    def start(self, setup: Setup, model: Mapping[str, np.ndarray]) -> None:
        return None

    def cost(self, seen: Observation, outlook: Outlook, usual: Terms, state: None) -> Terms:
        ahead_mgdl, bottom_mgdl = outlook.on_basal_mgdl, usual.target_mgdl  # (points, lanes)
        return replace(
            usual,
            target_mgdl=np.clip(ahead_mgdl, bottom_mgdl, np.maximum(bottom_mgdl, self.top_mgdl)),
            weight=np.where(ahead_mgdl < bottom_mgdl, self.weight_below, 1),
        )
