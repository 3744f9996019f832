"""New patients, drawn from a log-normal distribution fitted to the 30 public ones, and screened."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from base.chance.streams import Streams
from base.kernels.arrays import Bools, Floats
from sim.bodies.uva_padova.parameters import GROUPS, PARAMETERS, THERAPY
from sim.bodies.uva_padova.steady_state import derive_parameters, fasting_slope
from sim.patients.cohort import Cohort, builtin_cohort, physical_rules
from sim.patients.titration import titrate

_SAMPLED = [name for name, p in PARAMETERS.items() if p.default is None and name not in THERAPY]
_SHARES = ("b", "d")  # on a logit scale
_SHRINKAGE = 0.1
_AGES_YEARS = {"adolescent": (13, 20), "adult": (20, 80), "child": (5, 13)}
_AT_ONCE = 4096


def generated_names(count: int, groups: Sequence[str]) -> list[str]:
    """Groups take turns, so a larger cohort begins with the smaller one."""
    return [f"{groups[k % len(groups)]}#g{k // len(groups) + 1:04}" for k in range(count)]


def generate(count: int, groups: Sequence[str], seed: int) -> Cohort:
    """A patient depends on the seed and on their own name alone."""
    names = generated_names(count, groups)
    own_groups = np.array([name.partition("#")[0] for name in names])
    values = {name: np.full(count, p.default or np.nan) for name, p in PARAMETERS.items()}
    keys = Streams.named(seed, names, ["generated"] * count).keys
    for start in range(0, count, _AT_ONCE):
        waiting, attempt = np.arange(start, min(start + _AT_ONCE, count)), 0
        while len(waiting):
            normal = Streams(keys[waiting]).normal(f"attempt {attempt}", range(len(_SAMPLED)))
            drawn = {name: column[waiting] for name, column in values.items()}
            drawn |= _parameters(normal, own_groups[waiting])
            kept = _screen(drawn, normal, own_groups[waiting])
            for name, column in values.items():
                column[waiting[kept]] = drawn[name][kept]
            waiting, attempt = waiting[~kept], attempt + 1
    return Cohort(tuple(names), tuple(own_groups.tolist()), values)


@cache
def _population() -> tuple[dict[str, Floats], Floats]:
    """Each group's mean, and a root of the covariance.

    Ten patients cannot fix a covariance of this size, so the groups' residuals are pooled and their
    correlations shrunk a little.
    """
    public = builtin_cohort().take(range(30))
    columns = {name: public.values[name] for name in _SAMPLED}
    logs = np.log([x / (1 - x) if name in _SHARES else x for name, x in columns.items()])
    means = {
        group: logs[:, np.array(public.groups) == group].mean(axis=1) for group in GROUPS.values()
    }
    residuals = logs - np.transpose([means[group] for group in public.groups])
    covariance = residuals @ residuals.T / (len(public) - len(means))
    shrunk = (1 - _SHRINKAGE) * covariance + _SHRINKAGE * np.diag(np.diag(covariance))
    return means, np.linalg.cholesky(shrunk)


def _parameters(normal: Floats, groups: np.ndarray) -> dict[str, Floats]:
    means, root = _population()
    logs = np.transpose([means[group] for group in groups])
    logs = logs + sum(root[:, [k]] * normal[k] for k in range(len(normal)))
    drawn = dict(zip(_SAMPLED, np.exp(np.ascontiguousarray(logs)), strict=True))
    drawn["age"] = drawn["age"].clip(*np.transpose([_AGES_YEARS[group] for group in groups]))
    return drawn | {name: drawn[name] / (1 + drawn[name]) for name in _SHARES}


def _screen(drawn: dict[str, Floats], normal: Floats, groups: np.ndarray) -> Bools:
    """The rules of Dalla Man et al. 2014. Fills in the therapy of those who reach titration."""
    from scipy.special import chdtri

    drawn |= {name: np.full(len(groups), 10.0) for name in THERAPY}
    kept = np.logical_and.reduce(list(physical_rules(drawn).values()))
    kept &= sum(normal**2) < chdtri(len(normal), 0.05)
    with np.errstate(invalid="ignore"):
        without_insulin = derive_parameters(drawn) | {"xi": 0 * drawn["xi"]}
        kept &= fasting_slope(without_insulin, 300 * drawn["Vg"], 0 * drawn["Ib"]) > 0
    if kept.any():
        therapy = titrate(
            {name: column[kept] for name, column in drawn.items()}, groups[kept].tolist()
        )
        for name in THERAPY:
            drawn[name][kept] = therapy[name]
    return kept & (drawn["CR"] > 1.5) & (drawn["CR"] <= np.where(groups == "child", 40, 30))
