"""The UVa/Padova equations (Dalla Man, Rizza and Cobelli 2007; Kovatchev et al. 2009).

Symbols are those of the papers; `parameters.py` gives each its meaning and unit. Food and insulin
act on glucose and not the other way, so each step solves the gut, then insulin, then glucose.
"""

from typing import NamedTuple

from base.kernels.arrays import inlined
from sim.bodies.compartments import Pool, both_halfway, finish, halfway

PMOL_PER_U = 6000.0
ABSORBED_FRACTION = 0.9  # f
BRAIN_UPTAKE_MG_KG_MIN = 1.0  # Fsnc
RENAL_RATE_PER_MIN = 0.0005  # ke1
RENAL_THRESHOLD_MG_KG = 339.0  # ke2
_MOST_UPTAKE_PER_MIN = 1.0  # only absurd overdoses reach it; beyond it a step would overshoot zero


class Parameters(NamedTuple):
    BW: float
    Vg: float
    k1: float
    k2: float
    ksc: float
    Vm0: float
    Vmx: float
    Km0: float
    p2u: float
    kp1: float
    kp2: float
    kp3: float
    ki: float
    Ib: float
    Vi: float
    m1: float
    m2: float
    m30: float
    m4: float
    kd: float
    ka1: float
    ka2: float


class Insulin(NamedTuple):
    Isc1: float  # subcutaneous, non-monomeric (pmol/kg)
    Isc2: float  # subcutaneous, monomeric (pmol/kg)
    Ip: float  # in plasma (pmol/kg)
    Il: float  # in the liver (pmol/kg)
    X: float  # action on uptake, above basal (pmol/L)
    I1: float  # signal to the liver, first delay (pmol/L)
    XL: float  # action on the liver (pmol/L)


class Glucose(NamedTuple):
    Gp: float  # in plasma (mg/kg)
    Gt: float  # in tissue (mg/kg)
    Gs: float  # subcutaneous (mg/kg)
    Gp_trend: float  # in the step before (mg/kg/min)
    Gt_trend: float


class Fluxes(NamedTuple):
    """What extensions of the model change, in the middle of a step."""

    production: float  # EGP (mg/kg/min)
    capacity: float  # Vm, the most that tissue can take up (mg/kg/min)
    half_saturation: float  # Km (mg/kg)


@inlined
def insulin_halfway(x: Insulin, dosed_u_min: float, p: Parameters, half_min: float) -> Insulin:
    Isc1 = halfway(x.Isc1, PMOL_PER_U * dosed_u_min * (1 / p.BW), p.ka1 + p.kd, half_min)
    Isc2 = halfway(x.Isc2, p.kd * Isc1, p.ka2, half_min)
    Ip, Il = both_halfway(
        Pool(x.Ip, inflow=p.ka1 * Isc1 + p.ka2 * Isc2, across_per_min=p.m2, lost_per_min=p.m4),
        Pool(x.Il, inflow=0.0, across_per_min=p.m1, lost_per_min=p.m30),
        half_min,
    )
    insulin_pmol_l = Ip * (1 / p.Vi)
    X = halfway(x.X, p.p2u * (insulin_pmol_l - p.Ib), p.p2u, half_min)
    I1 = halfway(x.I1, p.ki * insulin_pmol_l, p.ki, half_min)
    XL = halfway(x.XL, p.ki * I1, p.ki, half_min)
    return Insulin(Isc1, Isc2, Ip, Il, X, I1, XL)


@inlined
def finish_insulin(x: Insulin, middle: Insulin) -> Insulin:
    return Insulin(
        finish(x.Isc1, middle.Isc1),
        finish(x.Isc2, middle.Isc2),
        finish(x.Ip, middle.Ip),
        finish(x.Il, middle.Il),
        2 * middle.X - x.X,
        finish(x.I1, middle.I1),
        finish(x.XL, middle.XL),
    )


@inlined
def foreseen(x: Glucose, half_min: float) -> tuple[float, float]:
    """Gp and Gt in the middle of the coming step, for the rates that depend on them."""
    return max(x.Gp + half_min * x.Gp_trend, 0.0), max(x.Gt + half_min * x.Gt_trend, 0.0)


@inlined
def usual_fluxes(x: Glucose, insulin: Insulin, p: Parameters, half_min: float) -> Fluxes:
    Gp, _ = foreseen(x, half_min)
    return Fluxes(p.kp1 - p.kp2 * Gp - p.kp3 * insulin.XL, p.Vm0 + p.Vmx * insulin.X, p.Km0)


@inlined
def step_glucose(
    x: Glucose, absorbed_mg_min: float, fluxes: Fluxes, p: Parameters, half_min: float
) -> Glucose:
    Gp, Gt = foreseen(x, half_min)
    appearance = ABSORBED_FRACTION * absorbed_mg_min * (1 / p.BW)
    excretion = RENAL_RATE_PER_MIN * max(Gp - RENAL_THRESHOLD_MG_KG, 0.0)
    gained = max(fluxes.production, 0.0) + appearance - BRAIN_UPTAKE_MG_KG_MIN - excretion
    uptake_per_min = min(fluxes.capacity / (fluxes.half_saturation + Gt), _MOST_UPTAKE_PER_MIN)
    Gp, Gt = both_halfway(
        Pool(x.Gp, inflow=gained, across_per_min=p.k1, lost_per_min=0.0),
        Pool(x.Gt, inflow=0.0, across_per_min=p.k2, lost_per_min=uptake_per_min),
        half_min,
    )
    Gs = halfway(x.Gs, p.ksc * Gp, p.ksc, half_min)
    return Glucose(
        Gp=finish(x.Gp, Gp),
        Gt=finish(x.Gt, Gt),
        Gs=finish(x.Gs, Gs),
        Gp_trend=(Gp - x.Gp) / half_min,
        Gt_trend=(Gt - x.Gt) / half_min,
    )
