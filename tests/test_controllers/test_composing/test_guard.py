import numpy as np
import pytest
from helpers import by_arm, scenario, script, trace

import glycoloop

DAILY_U, BASAL_U_H = 50.4167, 1.2675
CAP = {"model": "guard", "max_insulin_on_board": "10%"}


def test_it_cuts_insulin_to_the_room_that_the_published_curve_leaves():
    """Of a dose, 50.06% is left after two hours."""
    arm = script(boluses={"01:00": 20, "03:00": 20}) | {"layers": [CAP]}
    given_u = trace(arm, pump="ideal").query("bolus_u > 0").bolus_u
    assert given_u.tolist() == pytest.approx([DAILY_U / 10, DAILY_U / 10 * (1 - 0.5006)], abs=0.01)


def test_a_high_rate_and_a_bolus_share_the_room():
    arm = script({"01:00": 60 + BASAL_U_H, "01:01": BASAL_U_H}, {"01:00": 20}) | {"layers": [CAP]}
    row = trace(arm, pump="ideal").set_index("minute").loc[60]
    assert row.bolus_u == pytest.approx(DAILY_U / 10 - 1, abs=0.01)


def test_it_makes_a_reckless_controller_safer():
    reckless = script({"00:00": 4 * BASAL_U_H})
    arms = {"a": reckless, "b": reckless | {"layers": [CAP | {"max_insulin_on_board": "2%"}]}}
    alone, guarded = by_arm(scenario(arms=arms))
    assert alone.plasma_mgdl.min() < 40 < 60 < guarded.plasma_mgdl.min()
    assert guarded.log_guard_on_board_u.max() <= DAILY_U / 50 + 0.05


def test_it_gives_nothing_below_its_level():
    arm = {"controller": "basal-bolus", "layers": ["guard"]}
    meals = [{"at": "00:00", "carbs": "30 g"}]
    found = trace(arm, initial_glucose="60 mg/dL", meals=meals, pump="ideal")
    assert np.array_equal(found.basal_u + found.bolus_u == 0, found.cgm_mgdl < 70)
    assert found.cgm_mgdl[0] < 70 < found.cgm_mgdl.max()


def test_it_passes_the_battery_on_a_controller_that_hears_of_meals_at_once():
    arm = {"controller": "basal-bolus", "layers": [CAP]}
    assert glycoloop.check_controller(arm)["passed"].tolist() == [True] * 6
