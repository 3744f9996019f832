"""The parameters and starting state that follow from a patient's free parameters."""

from collections.abc import Mapping

import numpy as np

from base.kernels.arrays import Floats
from sim.bodies.uva_padova.extensions import R2, RISK_FLOOR_MGDL
from sim.bodies.uva_padova.physiology import (
    BRAIN_UPTAKE_MG_KG_MIN,
    PMOL_PER_U,
    RENAL_RATE_PER_MIN,
    RENAL_THRESHOLD_MG_KG,
)

HEPATIC_EXTRACTION = 0.6  # HEb
COUNTER_REGULATION_MGDL = 120.0  # the 2013 terms start at Gb, which that model has near 120


def derive_parameters(free: Mapping[str, Floats]) -> dict[str, Floats]:
    """Add the parameters that make (Gb, Ib) a steady state, and the basal rate that holds it."""
    p = dict(free)
    Gpb = p["Gb"] * p["Vg"]
    basal_uptake = p["EGPb"] - BRAIN_UPTAKE_MG_KG_MIN - _excretion(Gpb)
    p["Gtb"] = (p["k1"] * Gpb - basal_uptake) / p["k2"]
    p["Vm0"] = basal_uptake * (p["Km0"] + p["Gtb"]) / p["Gtb"]
    p["kp1"] = p["EGPb"] + p["kp2"] * Gpb + p["kp3"] * p["Ib"]
    p["m2"] = 2.5 * p["m4"]
    p["m30"] = p["m1"] * HEPATIC_EXTRACTION / (1 - HEPATIC_EXTRACTION)
    p["basal_u_h"] = 60 * _infusion_pmol_kg_min(p, p["Ib"]) * p["BW"] / PMOL_PER_U
    p["Gth"] = np.minimum(p["Gb"], COUNTER_REGULATION_MGDL)
    return p


def initial_state(p: Mapping[str, Floats], glucose_mgdl: float | None) -> dict[str, Floats]:
    """The fasting steady state: at Gb, or at `glucose_mgdl` with the insulin that holds it."""
    if glucose_mgdl is None:
        Gp, Gt, insulin_pmol_l = p["Gb"] * p["Vg"], p["Gtb"], p["Ib"]
    else:
        Gp = glucose_mgdl * p["Vg"]
        insulin_pmol_l = _insulin_that_holds(p, Gp)
        Gt = _settled_tissue_glucose(p, Gp, insulin_pmol_l)
    secretion = _static_secretion(p, Gp, insulin_pmol_l)
    Ip = insulin_pmol_l * p["Vi"]
    Isc1 = _infusion_pmol_kg_min(p, insulin_pmol_l) / (p["kd"] + p["ka1"])
    return {
        "Gp": Gp,
        "Gt": Gt,
        "Gs": Gp,
        "Isc1": Isc1,
        "Isc2": p["kd"] * Isc1 / p["ka2"],
        "Ip": Ip,
        "Il": p["m2"] * Ip / (p["m1"] + p["m30"]),
        "X": insulin_pmol_l - p["Ib"],
        "I1": insulin_pmol_l,
        "XL": insulin_pmol_l,
        "SRs": secretion,
        "H": secretion / p["n"],
        "XH": secretion / p["n"],
    }


def fasting_slope(p: Mapping[str, Floats], Gp: Floats, insulin_pmol_l: Floats) -> Floats:
    """Gp' (mg/kg/min) with no food, once tissue glucose and insulin action have settled."""
    by_glucagon = p["xi"] * _static_secretion(p, Gp, insulin_pmol_l) / p["n"]
    production = np.maximum(p["kp1"] - p["kp2"] * Gp - p["kp3"] * insulin_pmol_l + by_glucagon, 0)
    to_tissue = p["k1"] * Gp - p["k2"] * _settled_tissue_glucose(p, Gp, insulin_pmol_l)
    return production - BRAIN_UPTAKE_MG_KG_MIN - _excretion(Gp) - to_tissue


def _static_secretion(p: Mapping[str, Floats], Gp: Floats, insulin_pmol_l: Floats) -> Floats:
    shortfall_mgdl = np.maximum(p["Gth"] - Gp / p["Vg"], 0)
    return p["sigma"] * shortfall_mgdl / (1 + np.maximum(insulin_pmol_l - p["Ib"], 0))


def _excretion(Gp: Floats) -> Floats:
    return RENAL_RATE_PER_MIN * np.maximum(Gp - RENAL_THRESHOLD_MG_KG, 0)


def _infusion_pmol_kg_min(p: Mapping[str, Floats], insulin_pmol_l: Floats) -> Floats:
    return insulin_pmol_l * p["Vi"] * (p["m4"] + p["m2"] * HEPATIC_EXTRACTION)


def _settled_tissue_glucose(p: Mapping[str, Floats], Gp: Floats, insulin_pmol_l: Floats) -> Floats:
    """The positive root of Gt' = 0."""
    X = insulin_pmol_l - p["Ib"]
    gap = np.log(np.clip(Gp / p["Vg"], RISK_FLOOR_MGDL, p["Gth"])) ** R2 - np.log(p["Gth"]) ** R2
    Vm = p["Vm0"] + p["Vmx"] * (X + np.maximum(X, 0) * p["r1"] * 10 * gap**2)
    linear = Vm + p["k2"] * p["Km0"] - p["k1"] * Gp
    return (np.sqrt(linear**2 + 4 * p["k2"] * p["k1"] * Gp * p["Km0"]) - linear) / (2 * p["k2"])


def _insulin_that_holds(p: Mapping[str, Floats], Gp: Floats) -> Floats:
    """By bisection; zero where glucose would sink from Gp even without insulin."""
    low, high = np.zeros_like(Gp), 50 * p["Ib"]
    for _ in range(60):
        middle = (low + high) / 2
        rises = fasting_slope(p, Gp, middle) > 0
        low, high = np.where(rises, middle, low), np.where(rises, high, middle)
    return low
