"""New patients: the spreads of the McGill simulator, with weight and insulin need by age."""

from collections.abc import Sequence

import numpy as np

from base.kernels.arrays import Bools, Floats
from sim.bodies.cambridge.steady_state import (
    infusion_mu_kg_min,
    insulin_that_holds,
    surplus_without_insulin,
)
from sim.bodies.parameters import WEIGHT_KG_AT_AGE
from sim.bodies.protocol import Values

# The median, and the SD of the logarithm.
_LOG_NORMAL = {
    "Gb": (130, 0.06),
    "EGP0": (0.017, 0.2),
    "F01": (0.011, 0.1),
    "k12": (0.05, 0.4),
    "ka1": (0.0035, 0.4),
    "ka2": (0.055, 0.4),
    "ka3": (0.025, 0.4),
    "SIT": (18e-4, 0.4),
    "SID": (5e-4, 0.4),
    "SIE": (190e-4, 0.4),
    "VG": (0.16, 0.05),
    "VI": (0.12, 0.05),
    "ke": (0.14, 0.2),
    "tI": (1 / 0.018, 0.2),
    "tG": (40, 0.2),
    "Rcl": (0.01, 0.2),
}
_FIXED = {"AG": 0.8, "Rth": 11.0, "ks": 1 / 12}
_CORRELATED_WITH_SID = {"SIT": 0.75, "SIE": 0.25}  # Resalat et al. 2019
_AGES_YEARS = {"adolescent": (13, 20), "adult": (20, 65), "child": (6, 13)}
_WEIGHT_SD = 0.15
_SENSITIVITY = {"adolescent": 0.75, "adult": 1.0, "child": 1.0}  # puberty makes for resistance
_DAILY_U_KG = {"adolescent": (0.7, 1.2), "adult": (0.4, 0.9), "child": (0.5, 1.0)}
_BASAL_SHARE = (0.3, 0.65)


class CambridgePopulation:
    draws = len(_LOG_NORMAL) + 2

    def draw(self, normal: Floats, groups: Sequence[str]) -> dict[str, Floats]:
        from scipy.special import ndtr

        z = dict(zip([*_LOG_NORMAL, "age", "BW"], normal, strict=True))
        for name, r in _CORRELATED_WITH_SID.items():
            z[name] = r * z["SID"] + np.sqrt(1 - r * r) * z[name]
        p = {name: median * np.exp(sd * z[name]) for name, (median, sd) in _LOG_NORMAL.items()}
        for name in ("SIT", "SID", "SIE"):
            p[name] *= [_SENSITIVITY[group] for group in groups]
        youngest, oldest = np.transpose([_AGES_YEARS[group] for group in groups])
        p["age"] = np.floor(youngest + (oldest - youngest) * ndtr(z["age"]))
        usual_kg = np.interp(p["age"], list(WEIGHT_KG_AT_AGE), list(WEIGHT_KG_AT_AGE.values()))
        p["BW"] = usual_kg * np.exp(_WEIGHT_SD * z["BW"])
        return p | {name: np.full(len(groups), value) for name, value in _FIXED.items()}

    def is_diabetic(self, p: Values) -> Bools:
        return surplus_without_insulin(p, 300, of_2004=False) > 0

    def has_plausible_therapy(self, p: Values, groups: Sequence[str]) -> Bools:
        least, most = np.transpose([_DAILY_U_KG[group] for group in groups])
        daily_u_kg = p["TDI"] / p["BW"]
        basal_u_kg = 1.44 * infusion_mu_kg_min(p, insulin_that_holds(p, p["Gb"], of_2004=False))
        share = basal_u_kg / daily_u_kg
        return (
            (least <= daily_u_kg)
            & (daily_u_kg <= most)
            & (_BASAL_SHARE[0] <= share)
            & (share <= _BASAL_SHARE[1])
        )
