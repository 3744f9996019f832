"""A body that had no part in choosing how twins are fitted.

It has the form of Sturis's ultradian model without its pancreas: uptake and production are sigmoid
in insulin. Its values are near that model's and were not checked against the paper.
"""

import numpy as np

from glycoloop import Equations, Inputs

Values = dict[str, np.ndarray]

PEOPLE = 24
PLASMA_L, TISSUE_L, EXCHANGE_L_MIN, TISSUE_MIN = 3.0, 11.0, 0.2, 100.0


class Ultradian(Equations):
    def patients(self) -> dict:
        def around(typical: float, sd: float) -> np.ndarray:
            return typical * np.exp(sd * chance.normal(size=PEOPLE).clip(-2, 2))

        chance = np.random.default_rng(1991)
        p = {"BW": around(65, 0.1), "space_dl": around(130, 0.15), "plasma_min": around(6, 0.2)}
        p |= {"made": around(190, 0.08), "half_liver": around(26, 0.2), "half": around(80, 0.25)}
        p |= {"skin_min": around(55, 0.25), "gut_min": around(45, 0.25), "lag_min": around(12, 0.3)}
        return {"name": [f"ultradian#{k + 1}" for k in range(PEOPLE)], "age": 40, **p}

    def steady_state(self, p: Values, glucose_mgdl: np.ndarray) -> tuple:
        in_tissue = EXCHANGE_L_MIN / (EXCHANGE_L_MIN + TISSUE_L / TISSUE_MIN)
        low, high = 0 * p["BW"], 0 * p["BW"] + 300
        for _ in range(60):
            level = (low + high) / 2
            rises = _net_mg_min(p, glucose_mgdl, in_tissue * level, level) > 0
            low, high = np.where(rises, level, low), np.where(rises, high, level)
        rate = level * (PLASMA_L / p["plasma_min"] + in_tissue * TISSUE_L / TISSUE_MIN)
        x = dict.fromkeys(("plasma", "x1", "x2", "x3"), level) | {"s1": rate, "s2": rate}
        x |= {"tissue": in_tissue * level, "d1": 0, "d2": 0, "G": glucose_mgdl, "S": glucose_mgdl}
        return x, rate / 1000

    def derivatives(self, x: Values, p: Values, inputs: Inputs) -> Values:
        crossing = EXCHANGE_L_MIN * (x["plasma"] - x["tissue"])
        net_mg_min = _net_mg_min(p, x["G"], x["tissue"], x["x3"])
        return {
            "s1": (1000 * inputs.insulin_u_min - x["s1"]) / p["skin_min"],
            "s2": (x["s1"] - x["s2"]) / p["skin_min"],
            "plasma": (x["s2"] - crossing) / PLASMA_L - x["plasma"] / p["plasma_min"],
            "tissue": crossing / TISSUE_L - x["tissue"] / TISSUE_MIN,
            "x1": (x["plasma"] - x["x1"]) / p["lag_min"],
            "x2": (x["x1"] - x["x2"]) / p["lag_min"],
            "x3": (x["x2"] - x["x3"]) / p["lag_min"],
            "d1": (inputs.carbs_g_min - x["d1"]) / p["gut_min"],
            "d2": (x["d1"] - x["d2"]) / p["gut_min"],
            "G": (800 * x["d2"] + net_mg_min) / p["space_dl"],
            "S": (x["G"] - x["S"]) / 8,
        }

    def glucose_mgdl(self, x: Values, p: Values) -> tuple:
        return x["G"], x["S"]


def _net_mg_min(p: Values, G: np.ndarray, tissue: np.ndarray, at_liver: np.ndarray) -> np.ndarray:
    """Insulin is in mU/L."""
    made = p["made"] / (1 + np.exp(np.minimum(0.29 * (at_liver - p["half_liver"]), 50)))
    drive = (
        np.maximum(tissue, 0) * (1 + TISSUE_L / EXCHANGE_L_MIN / TISSUE_MIN) / p["half"]
    ) ** 1.77
    return made + 72 * np.expm1(-G / 14.4) - G / 100 * (40 + 900 * drive / (1 + drive))
