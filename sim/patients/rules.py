"""Which parameters a body has, and which values a patient can have."""

import math

import numpy as np

from base.errors import InputError
from base.kernels.arrays import Bools
from sim.bodies.parameters import Parameter, person
from sim.bodies.protocol import Body, Values
from sim.patients.cohort import Cohort

LABELS = ("name", "group")
_FASTING_MGDL = 120.0


def parameters_of(body: Body) -> dict[str, Parameter]:
    """A column that the body does not declare may hold any number."""
    usual = person("", "")
    usual["Gb"] = usual["Gb"]._replace(default=_FASTING_MGDL)
    declared = usual | dict(getattr(body, "parameters", {}))
    anything = Parameter("", -math.inf, math.inf, "", "")
    return declared | {
        name: anything for name in body.patients() if name not in (*declared, *LABELS)
    }


def physical_rules(body: Body, values: Values) -> dict[str, Bools]:
    """Each rule that parameters must obey, and the patients for whom it holds."""
    rules = {
        f"{name} from {p.low:g} to {p.high:g} {p.unit}".strip(): (values[name] >= p.low)
        & (values[name] <= p.high)
        for name, p in parameters_of(body).items()
    }
    with np.errstate(all="ignore"):
        rules |= body.rules(values) if hasattr(body, "rules") else {}
        basal_u_h = body.basal_u_h(values)
    return rules | {"a basal rate above 0 to hold Gb": np.isfinite(basal_u_h) & (basal_u_h > 0)}


def require_possible(body: Body, cohort: Cohort) -> None:
    for rule, holds in physical_rules(body, cohort.values).items():
        if not holds.all():
            raise InputError(f"patient '{cohort.names[int(np.argmin(holds))]}' needs {rule}")
