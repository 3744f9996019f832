"""The checks that any body has to pass, on each of its patients."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from base.kernels.arrays import Floats
from sim.bodies.protocol import Body, Lanes
from sim.patients.cohort import Cohort

_MEAL_G, _BOLUS_U = 60.0, 2.0
_WASHED_OUT_MIN = 3000


class Check(NamedTuple):
    name: str
    passed: bool | None
    """None if the body does not tell what the check needs."""
    worst: float
    limit: str
    patient: str


def run_battery(body: Body, patients: Cohort, substeps: int = 1) -> Iterator[Check]:
    bench = _Bench(body, patients, substeps)
    fasting_mgdl, meal_bolus_u = patients.values["Gb"], _MEAL_G / patients.values["CR"]

    def at_most(name: str, found: Floats | None, most: float, unit: str) -> Check:
        limit = f"at most {most:g} {unit}".strip()
        if found is None:
            return Check(name, None, np.nan, limit, "")
        worst = int(np.argmax(found))  # a NaN counts as the largest
        return Check(name, bool(found[worst] <= most), found[worst], limit, patients.names[worst])

    drift_mgdl = np.abs(bench.glucose_mgdl(2880) - fasting_mgdl).max(axis=0)
    yield at_most("it stays at rest", drift_mgdl, 1e-3, "mg/dL")
    off_mgdl = np.abs(body.start(patients.values, None, substeps).subcutaneous_mgdl - fasting_mgdl)
    yield at_most("at rest the sensor sees plasma", off_mgdl, 1e-3, "mg/dL")
    jump_mgdl = np.abs(bench.glucose_mgdl(5, start_mgdl=80) - 80).max(axis=0)
    yield at_most("it starts smoothly at 80 mg/dL", jump_mgdl, 0.1, "mg/dL")
    for name, lost_pct in zip(("food", "insulin"), bench.unaccounted_pct(), strict=True):
        yield at_most(f"{name} is conserved", lost_pct, 0.5, "%")
    change_mgdl = bench.glucose_mgdl(360, bolus_u=_BOLUS_U).mean(axis=0) - fasting_mgdl
    yield at_most("insulin lowers glucose", change_mgdl, -0.5, "mg/dL")
    change_mgdl = bench.glucose_mgdl(360, carbs_g=_MEAL_G).mean(axis=0) - fasting_mgdl
    mirrored = at_most("food raises glucose", -change_mgdl, -0.5, "mg/dL")
    yield mirrored._replace(worst=-mirrored.worst, limit="at least 0.5 mg/dL")
    extremes = {"bolus_u": 10 * meal_bolus_u}, {"carbs_g": 500}, {"basal_share": 0}
    deepest = np.max([bench.deepest_below_zero(**inputs) for inputs in extremes], axis=0)
    yield at_most("nothing goes negative", deepest, 1e-9, "")
    coarse, fine = (
        each.glucose_mgdl(360, carbs_g=_MEAL_G, bolus_u=meal_bolus_u)
        for each in (bench, _Bench(body, patients, 2 * substeps))
    )
    yield at_most(
        "halving the step changes little", np.abs(coarse - fine).max(axis=0), 0.25, "mg/dL"
    )


class _Bench:
    def __init__(self, body: Body, patients: Cohort, substeps: int) -> None:
        self._body, self._p, self._substeps = body, patients.values, substeps
        self._basal_u_min = body.basal_u_h(self._p) / 60

    def _live(
        self,
        minutes: int,
        carbs_g: float = 0,
        bolus_u: Floats | float = 0,
        basal_share: Floats | float = 1,
        start_mgdl: float | None = None,
    ) -> Iterator[Lanes]:
        lanes = self._body.start(self._p, start_mgdl, self._substeps)
        lanes.serve(np.full_like(self._basal_u_min, carbs_g))
        for minute in range(minutes):
            lanes.advance((basal_share * self._basal_u_min + bolus_u * (minute == 0))[None])
            yield lanes

    def glucose_mgdl(self, minutes: int, **inputs: Any) -> Floats:
        return np.array([lanes.plasma_mgdl for lanes in self._live(minutes, **inputs)])

    def deepest_below_zero(self, **inputs: Any) -> Floats:
        states = [
            [lanes.plasma_mgdl, *lanes.audit().amounts.values()]
            for lanes in self._live(600, **inputs)
        ]
        return np.maximum(-np.min(states, axis=(0, 1)), 0)

    def unaccounted_pct(self) -> tuple[Floats | None, Floats | None]:
        audits = [lanes.audit()[1:] for lanes in self._live(_WASHED_OUT_MIN, _MEAL_G, _BOLUS_U)]
        if audits[0][0] is None:
            return None, None
        absorbed_g, cleared_u = np.array(audits).sum(axis=0)
        cleared_u -= _WASHED_OUT_MIN * self._basal_u_min
        return 100 * np.abs(absorbed_g / _MEAL_G - 1), 100 * np.abs(cleared_u / _BOLUS_U - 1)
