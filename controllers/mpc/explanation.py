"""Why a controller dosed as it did."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Explanation:
    """One decision in one run."""

    minute: int
    basal_u_h: float
    bolus_u: float
    limit: str
    """What bound the dose: one of the keys of `REASONS`, or a limit of your own."""
    estimate_mgdl: float
    """The estimate of plasma glucose."""
    insulin_on_board_u: float
    """Above the basal rate."""
    carbs_on_board_g: float
    """Announced, and not yet absorbed."""
    hidden_carbs_g: float
    """Suspected from the readings, and not yet absorbed."""
    forecast: pd.DataFrame
    """By `minute`: plasma glucose `on_basal_mgdl`, `planned_mgdl` and `cautious_mgdl`, which
    include `predictor_offset_mgdl`; and `reading_mgdl`, the sensor's on basal."""
    plan: pd.DataFrame
    """Each move's `minute`, `duration_min` and `insulin_u`, basal included."""
    glucagon_ug: float = 0.0
    floor_mgdl: float = float("nan")
    """What the cautious forecast was to stay above at this moment."""
    curves: pd.DataFrame | None = None
    """From a controller that makes no forecast: the insulin that it would have asked for in this
    step, basal included, `at_glucose_u` for each `glucose_mgdl` and `at_on_board_u` for each
    `on_board_u`."""

    @property
    def reason(self) -> str:
        return REASONS.get(self.limit, f"The limit '{self.limit}' was reached.")


REASONS = {
    "none": "No limit was reached: the dose weighs distance from the target against effort.",
    "network": "No limit was reached: the dose is the network's.",
    "deep low": "The reading is deep in hypoglycaemia, so insulin is stopped.",
    "floor": "More insulin would have taken the cautious forecast too far below the floor.",
    "suspended": "Insulin is stopped: even so, the forecast falls short of the target or the "
    "floor, which exercise and recent lows raise.",
    "insulin on board": "The limit on insulin on board was reached.",
    "pump": "The pump's largest bolus was reached.",
    "no reading": "Without a trustworthy reading, nothing is given above basal except for meals.",
    "alarm": "The ECG detector signals hypoglycaemia, so insulin is stopped.",
    "layer": "A layer changed the dose that the controller had proposed.",
    "manual": "Automation was off, so the pump ran its schedule, and this dose was not given.",
    "fallback": "The optimiser failed, so a safe dose stands in.",
}
