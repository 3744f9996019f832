"""A wide family of invented bodies, so that what is trained does not know two physiologies only.

Each person has equations of their own kind. Insulin clears a share of glucose, an amount, or
something between; it acts on the liver too, or not; its effect saturates, or steepens first;
glucose has one or two compartments, and returns by itself from hardly at all to within the hour.
"""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from base.kernels.arrays import Floats, inlined, kernel
from sim.bodies.protocol import EATING_G_MIN, Audit, Values

_BASAL_SHARE, _VOLUME_DL_KG = 0.45, 1.7
_EMPTY_MGDL = 20.0  # below this a fall fades, so that glucose stays positive
_STATES = ("skin", "plasma", "acting", "at_liver", "stomach", "gut", "late", "G", "Q", "sensed")
_SKIN, _PLASMA, _ACTING, _AT_LIVER, _STOMACH, _GUT, _LATE, _G, _Q, _SENSED = range(len(_STATES))


class _Parameters(NamedTuple):
    """Each is an array of lanes. Insulin is counted in multiples of basal."""

    Gb: Floats
    basal: Floats  # U/min
    per_basal: Floats  # mg/dL a minute
    per_g: Floats
    liver: Floats
    liver_limit: Floats
    liver_reserve: Floats  # how far its production can rise as insulin runs out
    uptake_limit: Floats
    steepening: Floats
    half_mgdl: Floats
    returning: Floats
    kidney: Floats
    defence: Floats
    tissue: Floats
    tissue_min: Floats
    skin_min: Floats
    plasma_min: Floats
    action_min: Floats
    liver_min: Floats
    gut_min: Floats
    slow: Floats
    slow_min: Floats
    sensor_min: Floats
    potency: Floats
    responsiveness: Floats
    dawn_mgdl_min: Floats


class Invented:
    abilities: ClassVar[tuple[str, ...]] = ("needs", "gut")

    def __init__(self, people: int = 24, seed: int = 0) -> None:
        self.people, self.seed = people, seed

    def patients(self) -> dict[str, Any]:
        chance = np.random.default_rng(self.seed)

        def around(typical: float, sd: float) -> Floats:
            return typical * np.exp(sd * chance.normal(size=self.people).clip(-2, 2))

        def between(low: float, high: float, share_with: float = 1.0) -> Floats:
            drawn = np.exp(chance.uniform(np.log(low), np.log(high), self.people))
            return drawn * (chance.random(self.people) < share_with)

        daily_u = around(40, 0.35)
        per_basal = around(4000, 0.55) * _BASAL_SHARE / 1440  # mg/dL a minute
        per_g = around(330, 0.3) / daily_u * np.sqrt(per_basal / 1.25)
        return {
            "name": [f"drawn#{k + 1}" for k in range(self.people)],
            "age": 40,
            "BW": daily_u / around(0.55, 0.22),
            "Gb": between(105, 145),
            "basal": _BASAL_SHARE * daily_u / 1440,
            "per_basal": per_basal,
            "per_g": per_g,
            "liver": between(0.15, 0.85, 0.65),
            "liver_limit": between(0.4, 10),
            "liver_reserve": between(0.4, 10),
            "uptake_limit": between(5, 300),
            "steepening": between(0.05, 0.6, 0.35),
            "half_mgdl": between(30, 10_000),
            "returning": between(0.0005, 0.035),
            "kidney": between(0.001, 0.008, 0.5),
            "defence": between(0.005, 0.05, 0.4),
            "tissue": between(0.2, 1.2, 0.45),
            "tissue_min": between(10, 50),
            "skin_min": around(55, 0.35),
            "plasma_min": between(7, 75),
            "action_min": between(10, 110),
            "liver_min": between(20, 150),
            "gut_min": around(42, 0.4),
            "slow": between(0.2, 0.6, 0.5),
            "slow_min": between(60, 150),
            "sensor_min": between(5, 14),
        }

    def basal_u_h(self, p: Values) -> Floats:
        return 60 * p["basal"] * _level_that_holds(_parameters(p), np.array(p["Gb"], dtype=float))

    def start(self, p: Values, glucose_mgdl: float | None, substeps: int) -> "_Lanes":
        level_mgdl = 0 * p["Gb"] + (p["Gb"] if glucose_mgdl is None else glucose_mgdl)
        return _Lanes(_parameters(p), level_mgdl, substeps)


def _parameters(p: Values) -> _Parameters:
    usual: dict[str, Any] = {"potency": 1, "responsiveness": 1, "dawn_mgdl_min": 0, **p}
    return _Parameters._make(np.zeros(len(p["BW"])) + usual[k] for k in _Parameters._fields)


class _Lanes:
    def __init__(self, p: _Parameters, glucose_mgdl: Floats, substeps: int) -> None:
        self._p, self._gut_min, self._substeps = p, p.gut_min, substeps
        self._x = np.zeros((len(glucose_mgdl), len(_STATES)))
        self._x[:, : _AT_LIVER + 1] = _level_that_holds(p, glucose_mgdl)[:, None]
        self._x[:, _G:] = glucose_mgdl[:, None]
        self._plate_g, self._paced_g = np.zeros((2, len(glucose_mgdl)))

    @property
    def plasma_mgdl(self) -> Floats:
        return self._x[:, _G].copy()

    @property
    def subcutaneous_mgdl(self) -> Floats:
        return self._x[:, _SENSED].copy()

    @property
    def heart_load(self) -> tuple[Floats, Floats]:
        return 1000 * self._x[:, _GUT], np.zeros(len(self._x))

    def feel(self, potency: Floats, responsiveness: Floats, dawn_mg_kg_min: Floats) -> None:
        felt = np.broadcast_arrays(potency, responsiveness, dawn_mg_kg_min, self._plate_g)
        self._p = self._p._replace(
            potency=1.0 * felt[0],
            responsiveness=1.0 * felt[1],
            dawn_mgdl_min=felt[2] / _VOLUME_DL_KG,
        )

    def pace_gut(self, speed: Floats) -> None:
        self._p = self._p._replace(gut_min=self._gut_min / speed)

    def serve(self, carbs_g: Floats, *, within_the_minute: bool = False) -> None:
        (self._paced_g if within_the_minute else self._plate_g)[:] += carbs_g

    def advance(self, insulin_u: Floats) -> Floats:
        given_u = np.ascontiguousarray(insulin_u)
        return _advance(self._x, self._p, given_u, self._plate_g, self._paced_g, self._substeps)

    def audit(self) -> Audit:
        return Audit(dict(zip(_STATES, self._x.T, strict=True)), None, None)


@kernel
def _level_that_holds(p: _Parameters, glucose_mgdl: Floats) -> Floats:
    levels = np.empty(len(glucose_mgdl))
    for k in range(len(levels)):
        low, high = 0.0, 20.0
        for _ in range(60):
            levels[k] = (low + high) / 2
            rises = _rise(p, k, glucose_mgdl[k], levels[k], levels[k]) > 0
            low, high = (levels[k], high) if rises else (low, levels[k])
    return levels


@kernel
def _advance(
    states: Floats, p: _Parameters, insulin_u: Floats, plate_g: Floats, paced_g: Floats, parts: int
) -> Floats:
    """By the classical Runge-Kutta method."""
    plasma_mgdl, slope = np.empty(insulin_u.shape), np.empty(len(_STATES))
    trial, change = np.empty(len(_STATES)), np.empty(len(_STATES))
    for k in range(len(states)):
        x = states[k]
        for minute in range(len(insulin_u)):
            bite_g = min(plate_g[k], EATING_G_MIN)
            eaten_g, plate_g[k], paced_g[k] = bite_g + paced_g[k], plate_g[k] - bite_g, 0.0
            for _ in range(parts):
                for place in range(len(x)):
                    trial[place], change[place] = x[place], 0.0
                for weight, reach in ((1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)):
                    _slope(trial, p, k, insulin_u[minute, k], eaten_g, slope)
                    for place in range(len(x)):
                        change[place] += weight * slope[place]
                        trial[place] = x[place] + reach / parts * slope[place]
                for place in range(len(x)):
                    x[place] += change[place] / (6 * parts)
            plasma_mgdl[minute, k] = x[_G]
    return plasma_mgdl


@inlined
def _slope(x: Floats, p: _Parameters, k: int, given_u: float, eaten_g: float, out: Floats) -> None:
    emptied_g, passed_g = x[_STOMACH] / p.gut_min[k], x[_GUT] / p.gut_min[k]
    late_g, exchanged = x[_LATE] / p.slow_min[k], (x[_Q] - x[_G]) / p.tissue_min[k]
    food = p.per_g[k] * ((1 - p.slow[k]) * passed_g + late_g)
    out[_SKIN] = (given_u / p.basal[k] - x[_SKIN]) / p.skin_min[k]
    out[_PLASMA] = (x[_SKIN] - x[_PLASMA]) / p.plasma_min[k]
    felt = p.potency[k] * max(1 + p.responsiveness[k] * (x[_PLASMA] - 1), 0.0)
    out[_ACTING] = (felt - x[_ACTING]) / p.action_min[k]
    out[_AT_LIVER] = (felt - x[_AT_LIVER]) / p.liver_min[k]
    out[_STOMACH], out[_GUT] = eaten_g - emptied_g, emptied_g - passed_g
    out[_LATE] = p.slow[k] * passed_g - late_g
    out[_G] = _rise(p, k, x[_G], x[_ACTING], x[_AT_LIVER]) + p.tissue[k] * exchanged + food
    out[_Q], out[_SENSED] = -exchanged, (x[_G] - x[_SENSED]) / p.sensor_min[k]


@inlined
def _rise(p: _Parameters, k: int, G: float, acting: float, at_liver: float) -> float:
    """In mg/dL a minute, without food."""
    of_glucose = G / p.Gb[k] * (p.half_mgdl[k] + p.Gb[k]) / (p.half_mgdl[k] + G)
    drive = acting * (1 + p.steepening[k] * (acting - 1))
    uptake = drive * (p.uptake_limit[k] + 1) / (p.uptake_limit[k] + drive) * of_glucose
    limit = p.liver_limit[k] if at_liver > 1 else p.liver_reserve[k]
    held_back = (at_liver - 1) / np.sqrt(1 + ((at_liver - 1) / limit) ** 2)
    rise = (
        p.per_basal[k] * ((1 - p.liver[k]) * (1 - uptake) - p.liver[k] * held_back)
        - p.returning[k] * (G - p.Gb[k])
        - p.kidney[k] * max(G - 180, 0.0)
        + p.defence[k] * max(70 - G, 0.0)
        + p.dawn_mgdl_min[k]
    )
    return rise * min(G / _EMPTY_MGDL, 1.0) if rise < 0 else rise
