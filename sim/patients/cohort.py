"""A table of patients, and the 33 built-in ones."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from base.errors import InputError
from base.kernels.arrays import Bools, Floats, Ints
from sim.bodies.uva_padova.parameters import GROUPS, PARAMETERS
from sim.bodies.uva_padova.steady_state import derive_parameters
from sim.protocol import Profile


@dataclass(frozen=True)
class Cohort:
    """Patients with their free parameters. Taking rows again and again makes the lanes of a run."""

    names: tuple[str, ...]
    groups: tuple[str, ...]
    values: Mapping[str, Floats]

    def __len__(self) -> int:
        return len(self.names)

    def take(self, rows: Sequence[int] | Ints) -> "Cohort":
        index = np.asarray(rows, dtype=np.int64)
        return Cohort(
            tuple(self.names[row] for row in index),
            tuple(self.groups[row] for row in index),
            {name: column[index] for name, column in self.values.items()},
        )

    def matching(self, selector: str) -> Bools:
        """The rows meant by `all`, a group's name or a patient's name."""
        rows = zip(self.names, self.groups, strict=True)
        return np.array(
            [selector in ("all", name) or GROUPS.get(selector) == group for name, group in rows]
        )

    def profile(self) -> Profile:
        return Profile(
            basal_u_h=derive_parameters(self.values)["basal_u_h"],
            carb_ratio_g_u=self.values["CR"].copy(),
            correction_mgdl_u=self.values["CF"].copy(),
            daily_insulin_u=self.values["TDI"].copy(),
            weight_kg=self.values["BW"].copy(),
            age_years=self.values["age"].copy(),
        )

    def check(self) -> None:
        """Refuse a patient who cannot exist."""
        for rule, holds in physical_rules(self.values).items():
            if not holds.all():
                raise InputError(f"patient '{self.names[int(np.argmin(holds))]}' needs {rule}")


def physical_rules(values: Mapping[str, Floats]) -> dict[str, Bools]:
    """Each rule that parameters must obey, and the patients for whom it holds."""
    rules = {
        f"{name} from {p.low:g} to {p.high:g} {p.unit}".strip(): (values[name] >= p.low)
        & (values[name] <= p.high)
        for name, p in PARAMETERS.items()
    }
    with np.errstate(all="ignore"):
        derived = derive_parameters(values)
    return rules | {
        "kmin no larger than kmax": values["kmin"] <= values["kmax"],
        "d smaller than b": values["d"] < values["b"],
        "a fasting steady state: k1 x Gb x Vg must exceed EGPb - 1": derived["Gtb"] > 0,
        "a basal uptake above 0 that tissue can sustain: adjust EGPb, k1 or Gb": (
            (derived["Vm0"] > 0) & (derived["Vm0"] < 0.5 * values["Km0"])
        ),
    }


@cache
def builtin_cohort() -> Cohort:
    """The 30 public patients, then each group's geometric mean as `<group>#average`."""
    table = (Path(__file__).parent / "data" / "patients.csv").read_text(encoding="utf-8")
    rows = list(csv.DictReader(table.splitlines()))
    groups = [row["group"] for row in rows]
    members = [np.array(groups) == group for group in GROUPS.values()]
    values = {}
    for name, parameter in PARAMETERS.items():
        if parameter.default is not None:
            values[name] = np.full(len(rows) + len(members), parameter.default)
            continue
        column = np.array([float(row[name]) for row in rows])
        values[name] = np.append(column, [np.exp(np.log(column[own]).mean()) for own in members])
    names = [row["name"] for row in rows] + [f"{group}#average" for group in GROUPS.values()]
    return Cohort(tuple(names), (*groups, *GROUPS.values()), values)
