"""A wide family of invented bodies, on which the fitting of twins is developed.

Each person has equations of their own kind. Insulin clears a share of glucose, an amount, or
something between; it acts on the liver too, or not, and saturates or not; glucose has one or two
compartments, and returns by itself from hardly at all to within the hour.
"""

import numpy as np

from glycoloop import Equations, Inputs

Values = dict[str, np.ndarray]

_FASTING_MGDL, _BASAL_SHARE = 120.0, 0.45


class Family(Equations):
    def __init__(self, people: int = 24, seed: int = 0) -> None:
        self.people, self.seed = people, seed

    def patients(self) -> dict:
        chance = np.random.default_rng(self.seed)

        def around(typical: float, sd: float) -> np.ndarray:
            return typical * np.exp(sd * chance.normal(size=self.people).clip(-2, 2))

        def between(low: float, high: float, share_with: float = 1.0) -> np.ndarray:
            drawn = np.exp(chance.uniform(np.log(low), np.log(high), self.people))
            return drawn * (chance.random(self.people) < share_with)

        daily_u = around(40, 0.35)
        per_basal = around(4000, 0.35) * _BASAL_SHARE / 1440  # mg/dL a minute
        return {
            "name": [f"drawn#{k + 1}" for k in range(self.people)],
            "age": 40,
            "BW": daily_u / around(0.55, 0.15),
            "basal": _BASAL_SHARE * daily_u / 1440,
            "per_basal": per_basal,
            "per_g": per_basal * around(230, 0.2) / daily_u,
            "liver": between(0.15, 0.7, 0.7),
            "liver_limit": between(0.8, 10),
            "uptake_limit": between(5, 100),
            "half_mgdl": between(30, 3000),
            "returning": between(0.0007, 0.025),
            "kidney": between(0.001, 0.008, 0.5),
            "defence": between(0.005, 0.05, 0.5),
            "tissue": between(0.2, 1.2, 0.6),
            "tissue_min": between(10, 50),
            "skin_min": around(50, 0.3),
            "plasma_min": around(40, 0.4),
            "action_min": between(10, 70),
            "liver_min": between(20, 150),
            "gut_min": around(40, 0.3),
            "slow": between(0.2, 0.6, 0.6),
            "slow_min": between(60, 150),
        }

    def steady_state(self, p: Values, glucose_mgdl: np.ndarray) -> tuple:
        low, high = 0 * p["basal"], 0 * p["basal"] + 20
        for _ in range(60):
            level = (low + high) / 2
            rises = _rise(p, glucose_mgdl, level, level) > 0
            low, high = np.where(rises, level, low), np.where(rises, high, level)
        x = dict.fromkeys(("skin", "plasma", "acting", "at_liver"), level)
        x |= dict.fromkeys(("G", "Q", "sensed"), glucose_mgdl)
        return x | {"stomach": 0, "gut": 0, "late": 0}, level * p["basal"]

    def derivatives(self, x: Values, p: Values, inputs: Inputs) -> Values:
        passed_g, late_g = x["gut"] / p["gut_min"], x["late"] / p["slow_min"]
        exchanged = (x["Q"] - x["G"]) / p["tissue_min"]
        food = p["per_g"] * ((1 - p["slow"]) * passed_g + late_g)
        return {
            "skin": (inputs.insulin_u_min / p["basal"] - x["skin"]) / p["skin_min"],
            "plasma": (x["skin"] - x["plasma"]) / p["plasma_min"],
            "acting": (x["plasma"] - x["acting"]) / p["action_min"],
            "at_liver": (x["plasma"] - x["at_liver"]) / p["liver_min"],
            "stomach": inputs.carbs_g_min - x["stomach"] / p["gut_min"],
            "gut": x["stomach"] / p["gut_min"] - passed_g,
            "late": p["slow"] * passed_g - late_g,
            "G": _rise(p, x["G"], x["acting"], x["at_liver"]) + p["tissue"] * exchanged + food,
            "Q": -exchanged,
            "sensed": (x["G"] - x["sensed"]) / 8,
        }

    def glucose_mgdl(self, x: Values, p: Values) -> tuple:
        return x["G"], x["sensed"]


def _rise(p: Values, G: np.ndarray, acting: np.ndarray, at_liver: np.ndarray) -> np.ndarray:
    """In mg/dL a minute, without food. Insulin is in multiples of basal."""
    of_glucose = G / _FASTING_MGDL * (p["half_mgdl"] + _FASTING_MGDL) / (p["half_mgdl"] + G)
    uptake = acting * (p["uptake_limit"] + 1) / (p["uptake_limit"] + acting) * of_glucose
    held_back = p["liver_limit"] * -np.expm1((1 - at_liver) / p["liver_limit"])
    return (
        p["per_basal"] * ((1 - p["liver"]) * (1 - uptake) - p["liver"] * held_back)
        - p["returning"] * (G - _FASTING_MGDL)
        - p["kidney"] * np.maximum(G - 180, 0)
        + p["defence"] * np.maximum(70 - G, 0)
    )
