import numpy as np
import pytest
from helpers import scenario, trace
from test_controllers.test_mpc.test_controller import DAY, SURPRISE

import glycoloop
from controllers.mpc import running


def test_the_limit_on_insulin_on_board_binds_and_is_named():
    study = glycoloop.run(scenario({"controller": "mpc", "max_insulin_on_board": "2%"}, **SURPRISE))
    reasons = [study.explain("adult#001", minute) for minute in range(150, 300, 10)]
    assert max(each.insulin_on_board_u + each.bolus_u for each in reasons) <= 0.02 * 50.42 + 0.05
    assert "insulin on board" in {each.limit for each in reasons}
    assert study.traces.plasma_mgdl.max() > trace("mpc", **SURPRISE).plasma_mgdl.max()


def test_a_stuck_reading_earns_no_more_insulin():
    faults = [{"kind": "stuck-reading", "at": "03:00", "duration": "5 h"}]
    found = trace("mpc", **SURPRISE, faults=faults, pump="ideal").query("minute >= 220")
    assert (found.basal_u + found.bolus_u).max() <= 1.2675 / 12 * 1.001


def test_a_failing_solve_gives_a_safe_dose_and_is_counted(monkeypatch):
    monkeypatch.setattr(running, "plan_moves", lambda *given: given[2].moves_u.fill(np.nan))
    found = trace("mpc", **DAY | {"meals": []}, initial_glucose="80 mg/dL", pump="ideal")
    assert found.fallbacks.sum() == 288
    assert found.basal_u.to_numpy() == pytest.approx(
        np.where(found.cgm_mgdl < 100, 0, 1.2675 / 12), abs=1e-4
    )


def test_it_orders_no_more_than_the_pump_can_give():
    """What a pump cut off would be missing from the plan."""
    meals = {"meals": [*SURPRISE["meals"], {"at": "06:00", "carbs": "90 g"}]}
    found = trace("mpc", **SURPRISE | meals, pump={"max_bolus": "1 U", "max_basal": "2 U/h"})
    assert (found.bolus_ordered_u.max(), found.basal_ordered_u.max()) == pytest.approx((1, 2 / 12))
