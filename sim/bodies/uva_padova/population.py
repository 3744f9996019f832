"""New patients, drawn from a log-normal distribution fitted to the 30 public ones."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from base.kernels.arrays import Bools, Floats
from sim.bodies.parameters import GROUPS, THERAPY, WEIGHT_KG_AT_AGE
from sim.bodies.protocol import Values
from sim.bodies.tables import read_patients
from sim.bodies.uva_padova.parameters import PARAMETERS
from sim.bodies.uva_padova.steady_state import derive_parameters, fasting_slope

TABLE = Path(__file__).parent / "data" / "patients.csv"
_PUBLIC = 30
_SAMPLED = [name for name, p in PARAMETERS.items() if p.default is None and name not in THERAPY]
_SHARES = ("b", "d")  # on a logit scale
_SHRINKAGE = 0.1
_SPREAD_AT_AN_AGE, _OLDEST_CHILD_YEARS = 0.08, 12.9
_AGES_YEARS = {"adolescent": (13, 20), "adult": (20, 80), "child": (5, 13)}


class UvaPadovaPopulation:
    """Screened by the rules of Dalla Man et al. 2014."""

    draws = len(_SAMPLED)

    def draw(self, normal: Floats, groups: Sequence[str]) -> dict[str, Floats]:
        means, root = _fitted()
        logs = np.transpose([means[group] for group in groups])
        logs = logs + sum(root[:, [k]] * normal[k] for k in range(len(normal)))
        drawn = dict(zip(_SAMPLED, np.exp(np.ascontiguousarray(logs)), strict=True))
        # In the public table a child's age says nothing of their weight, so it is found from that.
        usual_kg = drawn["BW"] * np.exp(_SPREAD_AT_AN_AGE * normal[_SAMPLED.index("age")])
        suited = np.interp(usual_kg, list(WEIGHT_KG_AT_AGE.values()), list(WEIGHT_KG_AT_AGE))
        is_child = np.array(groups) == "child"
        drawn["age"] = np.where(is_child, np.minimum(suited, _OLDEST_CHILD_YEARS), drawn["age"])
        drawn["age"] = drawn["age"].clip(*np.transpose([_AGES_YEARS[group] for group in groups]))
        return drawn | {name: drawn[name] / (1 + drawn[name]) for name in _SHARES}

    def is_diabetic(self, p: Values) -> Bools:
        without_insulin = derive_parameters(p) | {"xi": 0 * p["xi"]}
        return fasting_slope(without_insulin, 300 * p["Vg"], 0 * p["Ib"]) > 0

    def has_plausible_therapy(self, p: Values, groups: Sequence[str]) -> Bools:
        return (p["CR"] > 1.5) & (p["CR"] <= np.where(np.array(groups) == "child", 40, 30))


@cache
def _fitted() -> tuple[dict[str, Floats], Floats]:
    """Each group's mean, and a root of the covariance.

    Ten patients cannot fix a covariance of this size, so the groups' residuals are pooled and their
    correlations shrunk a little.
    """
    public = {name: np.array(column[:_PUBLIC]) for name, column in read_patients(TABLE).items()}
    columns = {name: public[name] for name in _SAMPLED}
    logs = np.log([x / (1 - x) if name in _SHARES else x for name, x in columns.items()])
    means = {group: logs[:, public["group"] == group].mean(axis=1) for group in GROUPS.values()}
    residuals = logs - np.transpose([means[group] for group in public["group"]])
    covariance = residuals @ residuals.T / (_PUBLIC - len(means))
    shrunk = (1 - _SHRINKAGE) * covariance + _SHRINKAGE * np.diag(np.diag(covariance))
    return means, np.linalg.cholesky(shrunk)
