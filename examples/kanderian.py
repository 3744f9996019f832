"""Your own body: the Medtronic virtual patient (Kanderian et al. 2009), with its ten subjects.

    glycoloop check-model examples/kanderian.py:Kanderian
    model: kanderian.py:Kanderian        in a scenario beside this file

The table is second-hand, from KeAWang/differentiable_t1d. It has no ages, and the sensor's lag is
theirs. Subjects 2, 5 and 9 stay below 200 mg/dL without insulin, so they tell nothing of
occlusions.
"""

import numpy as np

from glycoloop import Equations, Inputs

Values = dict[str, np.ndarray]

COLUMNS = "BW TDI CI t1 t2 VG p2 EGP GEZI SI breakfast_tm lunch_tm dinner_tm"
SUBJECTS = [
    (89, 50, 2010, 49, 47, 253, 0.0106, 1.33, 2.2e-3, 8.11e-4, 47, 52, 24),
    (63, 43, 1281, 41, 10, 261, 0.0116, 0.6, 4.38e-3, 0.964e-4, 107, 84, 231),
    (65, 30, 909, 71, 70, 199, 0.0233, 1.07, 3.5e-3, 4.63e-4, 60, 79, 76),
    (116, 65, 1813, 91, 70, 337, 0.00814, 0.98, 1.64e-5, 3.77e-4, 45, 30, 65),
    (64, 42, 1535, 46, 46, 188, 0.00963, 0.6, 4.33e-3, 2.05e-4, 39, 37, 35),
    (51, 21, 588, 68, 30, 104, 0.00915, 0.603, 1.01e-3, 4.12e-4, 27, 62, 68),
    (77, 40, 1806, 60, 60, 263, 0.0101, 1.11, 2.3e-3, 8.16e-4, 32, 34, 25),
    (65, 30, 540, 95, 37, 137, 0.0103, 1.3, 1e-8, 3.68e-4, 27, 73, 72),
    (100, 50, 875, 131, 21, 193, 0.0103, 1.27, 6.39e-3, 2.56e-4, 46, 46, 58),
    (64, 34, 1309, 53, 53, 204, 0.0102, 0.611, 1.04e-3, 6.03e-4, 31, 57, 83),
]
SENSOR_LAG_MIN = 10


def meal_min(p: Values, minute: int) -> np.ndarray:
    hour = minute // 60 % 24
    return p["breakfast_tm" if 4 <= hour < 11 else "lunch_tm" if 11 <= hour < 17 else "dinner_tm"]


class Kanderian(Equations):
    def patients(self) -> dict:
        """Without `CR` and `CF` a meal test finds them; without `Gb`, fasting is at 120 mg/dL."""
        names = [f"subject#{k + 1}" for k in range(len(SUBJECTS))]
        table = dict(zip(COLUMNS.split(), np.transpose(SUBJECTS), strict=True))
        return {"name": names, "age": 40, **table}

    def steady_state(self, p: Values, glucose_mgdl: np.ndarray) -> tuple:
        E = np.maximum(p["EGP"] / glucose_mgdl - p["GEZI"], 0)
        Ip = E / p["SI"]
        x = {"Is": Ip, "Ip": Ip, "E": E, "D1": 0, "D2": 0, "G": glucose_mgdl, "Gs": glucose_mgdl}
        return x, 1e-6 * p["CI"] * Ip

    def derivatives(self, x: Values, p: Values, inputs: Inputs) -> Values:
        tm = meal_min(p, inputs.minute)
        return {
            "Is": (1e6 * inputs.insulin_u_min / p["CI"] - x["Is"]) / p["t1"],
            "Ip": (x["Is"] - x["Ip"]) / p["t2"],
            "E": p["p2"] * (p["SI"] * x["Ip"] - x["E"]),
            "D1": inputs.carbs_g_min - x["D1"] / tm,
            "D2": (x["D1"] - x["D2"]) / tm,
            "G": p["EGP"] - (p["GEZI"] + x["E"]) * x["G"] + 1000 * x["D2"] / (tm * p["VG"]),
            "Gs": (x["G"] - x["Gs"]) / SENSOR_LAG_MIN,
        }

    def glucose_mgdl(self, x: Values, p: Values) -> tuple:
        return x["G"], x["Gs"]

    def flows(self, x: Values, p: Values, inputs: Inputs) -> tuple:
        return x["D2"] / meal_min(p, inputs.minute), 1e-6 * p["CI"] * x["Ip"]
