import numpy as np
import pytest
from helpers import THREE_MEALS, scenario, trace

import glycoloop
from sim.history import History
from studies.simulating.clinic import Prescription, review


def reviewed(week):
    """Beside somebody who is always high and never eats."""
    other = History(0 * week.basal_u + 300, *np.zeros((3, len(week))), week.minute_of_day)
    both = History(*map(np.column_stack, zip(other.columns(), week.columns(), strict=True)))
    new = np.array(review(both, Prescription(*np.outer([1, 10, 40], [1.0, 1.0])), 0.1))
    assert new[:, 0].tolist() == [1.1, 10, 0]
    return Prescription(*new[:, 1])


@pytest.mark.parametrize(
    ("night_mgdl", "after_lunch_mgdl", "basal_u_h", "ratio_g_u"),
    [
        (130, 130, 1, 10),
        (160, 130, 1.1, 10),
        (100, 130, 1 / 1.1, 10),
        (130, 200, 1, 10 / 1.1),
        (130, 60, 1, 11),
        (np.nan, np.nan, 1, 10),
    ],
)
def test_the_rules_of_a_visit(night_mgdl, after_lunch_mgdl, basal_u_h, ratio_g_u):
    clock = np.arange(0, 7 * 1440, 5.0) % 1440
    cgm_mgdl, lunch = np.where(clock < 720, night_mgdl, after_lunch_mgdl), 1.0 * (clock == 720)
    week = History(cgm_mgdl, 60 * lunch, 6 * lunch, np.full_like(clock, 1 / 12), clock)
    assert reviewed(week) == pytest.approx((basal_u_h, ratio_g_u, 30))


def test_night_lows_lower_basal_whatever_the_morning_shows():
    clock = np.arange(0, 7 * 1440, 5.0) % 1440
    cgm_mgdl = np.where((clock >= 150) & (clock < 180), 60.0, 160.0)
    week = History(cgm_mgdl, 0 * clock, 0 * clock, np.full_like(clock, 1 / 12), clock)
    assert reviewed(week).basal_u_h == pytest.approx(1 / 1.1)


def test_titration_ignores_the_table_and_cures_an_overdosed_child(tmp_path):
    world = {"cohort": ["child#001", "child#008"], "meals": THREE_MEALS}
    table, titrated = (
        trace("basal-bolus", **world, therapy=kind) for kind in ("table", "titrated")
    )
    assert table.plasma_mgdl.min() < 54
    assert titrated.plasma_mgdl.min() > 65
    spoilt = tmp_path / "spoilt.csv"
    table = glycoloop.cohort(scenario(cohort=["child#008"]))
    table.assign(CR=table.CR / 2, CF=table.CF / 2, TDI=table.TDI * 2).to_csv(spoilt, index=False)
    with pytest.warns(glycoloop.StudyWarning, match="`therapy: titrated` replaces the `C[RF]`"):
        alone = trace(
            "basal-bolus", **world | {"cohort": {"file": str(spoilt)}}, therapy="titrated"
        )
    assert np.allclose(alone.plasma_mgdl, titrated[titrated.patient == "child#008"].plasma_mgdl)


def test_a_session_has_the_titrated_profile_with_its_errors():
    world = scenario(therapy="titrated", therapy_error={"basal": "50%"}, pump="ideal")
    basal_u_h = glycoloop.Session(world).profile.basal_u_h.item()
    assert basal_u_h == pytest.approx(
        12
        * trace(
            "basal-bolus", **{k: world[k] for k in ("therapy", "therapy_error", "pump")}
        ).basal_u[0]
    )
    right = glycoloop.Session(world | {"therapy_error": {}})
    assert basal_u_h == pytest.approx(1.5 * right.profile.basal_u_h.item())
    assert basal_u_h != pytest.approx(1.5 * glycoloop.Session(scenario()).profile.basal_u_h.item())
