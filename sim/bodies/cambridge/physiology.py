"""The Cambridge equations. Symbols are the papers'; `parameters.py` explains them.

Amounts are per kilogram, glucose is in mmol/L and insulin in mU/L. Food and insulin act on glucose
and not the other way, so each step solves the gut, then insulin, then glucose.
"""

from typing import NamedTuple

from base.kernels.arrays import inlined
from base.kernels.vectors import where
from sim.bodies.compartments import Pool, both_halfway, finish, halfway

MG_PER_MMOL = 180.16
MGDL_PER_MMOLL = MG_PER_MMOL / 10
_FASTEST_PER_MIN = 0.9  # only absurd overdoses reach it; beyond it a step would overshoot zero


class Parameters(NamedTuple):
    BW: float
    EGP0: float
    F01: float
    k12: float
    ka1: float
    ka2: float
    ka3: float
    SIT: float
    SID: float
    SIE: float
    VG: float
    VI: float
    ke: float
    tI: float
    tG: float
    AG: float
    Rth: float
    Rcl: float
    ks: float
    Ib: float  # plasma insulin on the basal rate
    head_start: float  # the share of a faster insulin that skips the first depot
    of_2004: float  # 1 for that paper's form of F


class Gut(NamedTuple):
    D1: float  # mmol/kg
    D2: float


class Insulin(NamedTuple):
    S1: float  # under the skin (mU/kg)
    S2: float
    I: float  # noqa: E741


class Action(NamedTuple):
    x1: float  # on transport (1/min)
    x2: float  # on disposal (1/min)
    x3: float  # on production


class Glucose(NamedTuple):
    Q1: float  # in plasma (mmol/kg)
    Q2: float  # in tissue (mmol/kg)
    Gs: float  # interstitial (mmol/L)
    Q1_trend: float  # in the step before (mmol/kg/min)


class Fluxes(NamedTuple):
    """What the day and glucagon change, in the middle of a step."""

    EGP: float  # mmol/kg/min
    F01: float


@inlined
def gut_halfway(x: Gut, eaten_g_min: float, per_min: float, p: Parameters, half_min: float) -> Gut:
    """`per_min` is 1 / tG, at the meal's speed."""
    D1 = halfway(x.D1, p.AG * (1000 / MG_PER_MMOL) * eaten_g_min * (1 / p.BW), per_min, half_min)
    return Gut(D1, halfway(x.D2, D1 * per_min, per_min, half_min))


@inlined
def insulin_halfway(x: Insulin, dosed_u_min: float, p: Parameters, half_min: float) -> Insulin:
    u = 1000 * dosed_u_min * (1 / p.BW)
    S1 = halfway(x.S1, (1 - p.head_start) * u, 1 / p.tI, half_min)
    S2 = halfway(x.S2, p.head_start * u + S1 * (1 / p.tI), 1 / p.tI, half_min)
    return Insulin(S1, S2, halfway(x.I, S2 * (1 / (p.tI * p.VI)), p.ke, half_min))


@inlined
def action_halfway(x: Action, insulin_mu_l: float, p: Parameters, half_min: float) -> Action:
    return Action(
        halfway(x.x1, p.ka1 * p.SIT * insulin_mu_l, p.ka1, half_min),
        halfway(x.x2, p.ka2 * p.SID * insulin_mu_l, p.ka2, half_min),
        halfway(x.x3, p.ka3 * p.SIE * insulin_mu_l, p.ka3, half_min),
    )


@inlined
def usual_fluxes(action: Action, p: Parameters) -> Fluxes:
    return Fluxes(p.EGP0 * max(1 - action.x3, 0.0), p.F01)


@inlined
def step_glucose(
    x: Glucose, UG: float, action: Action, fluxes: Fluxes, p: Parameters, half_min: float
) -> Glucose:
    """`UG`, the appearance from the gut, and `action` are those of the step's middle."""
    G = max(x.Q1 + half_min * x.Q1_trend, 0.0) * (1 / p.VG)
    R = p.Rcl * p.VG * max(G - p.Rth, 0.0)
    # F over Q1: F is (F01 / 0.85) G / (G + 1) in 2010, and F01 min(G / 4.5, 1) in 2004.
    F_per_min = fluxes.F01 / (p.VG * where(p.of_2004 > 0, max(G, 4.5), 0.85 * (G + 1)))
    x1, x2 = min(action.x1, _FASTEST_PER_MIN), min(action.x2, _FASTEST_PER_MIN)
    Q1, Q2 = both_halfway(
        Pool(x.Q1, fluxes.EGP + UG - R, across_per_min=x1, lost_per_min=F_per_min),
        Pool(x.Q2, inflow=0.0, across_per_min=p.k12, lost_per_min=x2),
        half_min,
    )
    Gs = halfway(x.Gs, p.ks * Q1 * (1 / p.VG), p.ks, half_min)
    return Glucose(
        finish(x.Q1, Q1), finish(x.Q2, Q2), finish(x.Gs, Gs), (Q1 - x.Q1) * (1 / half_min)
    )
