"""A therapy profile found by a simulated test meal, after Dalla Man et al. 2014."""

from collections.abc import Sequence

import numpy as np

from base.kernels.arrays import Floats
from sim.bodies.protocol import Body, Values, parent

_TEST_MEAL_G = 50.0
_LOWEST_SAFE_MGDL = 90.0


def meal_response_mgdl(body: Body, values: Values, bolus_u: Floats) -> Floats:
    """Plasma glucose every 10 minutes for 7 hours from a 50 g meal with this bolus."""
    bodies = parent(body).start(values, None, 1)
    insulin_u = np.tile(body.basal_u_h(values) / 60, (420, 1))
    insulin_u[0] += bolus_u
    bodies.serve(np.full(len(bolus_u), _TEST_MEAL_G))
    start_mgdl = bodies.plasma_mgdl
    return np.vstack([start_mgdl, bodies.advance(insulin_u)[9:-1:10]])


def therapy_by_meal_test(body: Body, values: Values, groups: Sequence[str]) -> dict[str, Floats]:
    """The carb ratio is that of the bolus which brings glucose back to basal at 3 hours, or else of
    the largest that keeps it above 90 mg/dL, or within the dip that the body allows. Daily insulin
    and the correction factor follow."""
    too_little_u, too_much_u = np.full(len(groups), 0.25), np.full(len(groups), 50.0)
    lowest_mgdl = np.minimum(_LOWEST_SAFE_MGDL, 0.75 * values["Gb"])
    if hasattr(body, "titration_dip_mgdl"):
        lowest_mgdl = values["Gb"] - body.titration_dip_mgdl
    for _ in range(10):
        bolus_u = np.sqrt(too_little_u * too_much_u)
        response_mgdl = meal_response_mgdl(body, values, bolus_u)
        over = (response_mgdl[18] < values["Gb"]) | (response_mgdl.min(axis=0) < lowest_mgdl)
        too_little_u, too_much_u = np.where(over, (too_little_u, bolus_u), (bolus_u, too_much_u))
    carb_ratio_g_u = _TEST_MEAL_G / too_little_u
    daily_carbs_g = np.where(np.array(groups) == "child", 135, 180)
    daily_insulin_u = 24 * body.basal_u_h(values) + daily_carbs_g / carb_ratio_g_u
    return {"CR": carb_ratio_g_u, "TDI": daily_insulin_u, "CF": 1700 / daily_insulin_u}
