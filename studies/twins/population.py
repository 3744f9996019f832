"""What is believed of a person before their record is seen.

The values are our own. They were chosen on generated people of three bodies and of a wide family of
invented ones. Tissue may be large and slow: glucose that merely moves there would otherwise pass
for glucose that returns by itself, and insulin's lasting effect would come out too small.
"""

from base.estimation.beliefs import Belief

_CARB_MGDL_U_G = 306.0  # over daily insulin: 7.7 mg/dL for a gram at 40 U a day


def physiology_beliefs(daily_u: float) -> dict[str, Belief]:
    return {
        "insulin_mgdl_day": Belief(4200, 0.6),
        "glucose_exponent": Belief(0.72, 1.1, "logit"),
        "settling": Belief(0.36, 0.8),
        "late_share": Belief(0.35, 1.0, "logit"),
        "absorption_min": Belief(45, 0.4),
        "action_min": Belief(25, 0.6),
        "late_min": Belief(140, 0.9),
        "tissue_share": Belief(0.9, 1.2),
        "tissue_min": Belief(70, 1.3),
        "carb_mgdl_g": Belief(_CARB_MGDL_U_G / daily_u, 0.6),
    }


LIFE_BELIEFS = {
    "gut_min": Belief(33, 0.6),
    "slow_share": Belief(0.6, 1.0, "logit"),
    "slow_min": Belief(90, 0.6),
    "counted_exponent": Belief(0.55, 0.8, "logit"),
    "production": Belief(0, 0.3, "plain"),
    **{f"production_{wave}": Belief(0, 0.1, "plain") for wave in ("sin", "cos", "sin2", "cos2")},
    **{f"strength_{wave}": Belief(0, 0.15, "plain") for wave in ("sin", "cos")},
    **{f"gut_{wave}": Belief(0, 0.3, "plain") for wave in ("sin", "cos")},
    "other_food_min": Belief(28, 0.4),
    "counting_sd": Belief(0.18, 0.5),
    "absorption_sd": Belief(0.1, 1.0),
    "day_food_sd_mgdl": Belief(10, 1.0),
    "night_food_sd_mgdl": Belief(1, 1.0),
    "drift_sd": Belief(0.013, 1.0),
    "drift_min": Belief(400, 0.7),
    "strength_sd": Belief(0.05, 1.0),
    "strength_min": Belief(500, 0.7),
    "error_sd_mgdl": Belief(3, 0.5),
    "error_memory": Belief(0.75, 0.7, "logit"),
    "error_trend_memory": Belief(0.55, 0.7, "logit"),
    "haste_sd": Belief(0.5, 1.0),
    "slow_sd": Belief(0.1, 1.0),
    "own_sd_mgdl": Belief(0.3, 1.0),
}
