"""A body that had no part in choosing how twins are fitted: Bergman's minimal model.

It has ReplayBG's form and typical values (Cappon et al. 2023), without the delays and the term for
lows.
"""

import numpy as np

from glycoloop import Equations, Inputs

Values = dict[str, np.ndarray]

PEOPLE = 24
VG_DL_KG, VI_L_KG, KE, ABSORBED = 1.45, 0.135, 0.127, 0.9


class Bergman(Equations):
    def patients(self) -> dict:
        def around(typical: float, sd: float) -> np.ndarray:
            return typical * np.exp(sd * chance.normal(size=PEOPLE).clip(-2, 2))

        chance = np.random.default_rng(2023)
        p = {"BW": around(72, 0.15), "SG": around(0.0224, 0.4), "basal": around(0.2, 0.2)}
        p |= {"ka2": around(0.0137, 0.3), "kd": around(0.03, 0.3), "kabs": around(0.015, 0.3)}
        # Without any insulin, glucose would have no steady state if SI were larger.
        most_si = 0.9 * p["SG"] * KE * VI_L_KG / p["basal"]
        p |= {"SI": np.minimum(around(1.1e-3, 0.4), most_si), "kempt": around(0.14, 0.3)}
        return {"name": [f"minimal#{k + 1}" for k in range(PEOPLE)], "age": 40, "Gb": 120, **p}

    def steady_state(self, p: Values, glucose_mgdl: np.ndarray) -> tuple:
        X = p["SG"] * (p["Gb"] - glucose_mgdl) / glucose_mgdl
        u = np.maximum(p["basal"] + X * VI_L_KG * KE / p["SI"], 0)
        x = {"A1": 0, "A2": 0, "A3": 0, "S1": u / p["kd"], "S2": u / p["ka2"], "P": u / KE}
        acting = p["SI"] * u / KE / VI_L_KG
        return x | {"X": acting, "G": glucose_mgdl, "IG": glucose_mgdl}, u * p["BW"] / 1000

    def derivatives(self, x: Values, p: Values, inputs: Inputs) -> Values:
        above_basal = x["X"] - p["SI"] * p["basal"] / KE / VI_L_KG
        food = ABSORBED * p["kabs"] * x["A3"] / VG_DL_KG
        return {
            "A1": 1000 * inputs.carbs_g_min / p["BW"] - p["kempt"] * x["A1"],
            "A2": p["kempt"] * (x["A1"] - x["A2"]),
            "A3": p["kempt"] * x["A2"] - p["kabs"] * x["A3"],
            "S1": 1000 * inputs.insulin_u_min / p["BW"] - p["kd"] * x["S1"],
            "S2": p["kd"] * x["S1"] - p["ka2"] * x["S2"],
            "P": p["ka2"] * x["S2"] - KE * x["P"],
            "X": 0.0121 * (p["SI"] * x["P"] / VI_L_KG - x["X"]),
            "G": p["SG"] * (p["Gb"] - x["G"]) - above_basal * x["G"] + food,
            "IG": (x["G"] - x["IG"]) / 7,
        }

    def glucose_mgdl(self, x: Values, p: Values) -> tuple:
        return x["G"], x["IG"]
