"""The fasting steady state at a given glucose."""

import numpy as np

from base.kernels.arrays import Floats
from sim.bodies.cambridge.physiology import MGDL_PER_MMOLL
from sim.bodies.protocol import Values


def surplus_without_insulin(p: Values, glucose_mgdl: Floats | float, *, of_2004: bool) -> Floats:
    """EGP0 - F - R, in mmol/kg/min: what insulin has to deal with."""
    G = glucose_mgdl / MGDL_PER_MMOLL
    F = p["F01"] * (np.minimum(G / 4.5, 1) if of_2004 else G / (0.85 * (G + 1)))
    return p["EGP0"] - F - p["Rcl"] * p["VG"] * np.maximum(G - p["Rth"], 0)


def insulin_that_holds(p: Values, glucose_mgdl: Floats, *, of_2004: bool) -> Floats:
    """The positive root of (surplus - EGP0 SIE I) (k12 + SID I) = Q1 SIT SID I^2, in mU/L.

    Zero where glucose would sink even without insulin.
    """
    surplus = np.maximum(surplus_without_insulin(p, glucose_mgdl, of_2004=of_2004), 0)
    by_liver, Q1 = p["EGP0"] * p["SIE"], p["VG"] * glucose_mgdl / MGDL_PER_MMOLL
    a, b = (by_liver + Q1 * p["SIT"]) * p["SID"], by_liver * p["k12"] - surplus * p["SID"]
    return 2 * surplus * p["k12"] / (b + np.sqrt(b * b + 4 * a * surplus * p["k12"]))


def infusion_mu_kg_min(p: Values, insulin_mu_l: Floats) -> Floats:
    return p["ke"] * p["VI"] * insulin_mu_l


def initial_state(p: Values, glucose_mgdl: Floats, *, of_2004: bool) -> dict[str, Floats]:
    insulin_mu_l = insulin_that_holds(p, glucose_mgdl, of_2004=of_2004)
    x1, x2, x3 = (p[name] * insulin_mu_l for name in ("SIT", "SID", "SIE"))
    G, S2 = glucose_mgdl / MGDL_PER_MMOLL, infusion_mu_kg_min(p, insulin_mu_l) * p["tI"]
    return {
        "S1": (1 - p.get("head_start", 0)) * S2,
        "S2": S2,
        "I": insulin_mu_l,
        "x1": x1,
        "x2": x2,
        "x3": x3,
        "Q1": G * p["VG"],
        "Q2": x1 * G * p["VG"] / (p["k12"] + x2),
        "Gs": G,
    }
