"""What every built-in controller must do."""

import numpy as np
import pytest
from helpers import NEEDS_OREF0, THREE_MEALS, scenario, trace

import glycoloop
from base.settings.plugins import installed

NAMES = [
    pytest.param(name, marks=NEEDS_OREF0) if name == "oref0" else name
    for name in installed("controller")
    if name not in ("recorded", "program")  # these are tested with twins, and with a command
]
SHORT = {"run_in": {"duration": "2 d"}, "duration": "10 h", "sensor": "breton-2008"}


@pytest.mark.parametrize(
    "name",
    [pytest.param("oref0", marks=[NEEDS_OREF0, pytest.mark.slow])]
    + [name for name in NAMES if isinstance(name, str)],
)
def test_it_passes_the_battery(name):
    """Basal-IQ's published rule restarts basal at any rise, however low the reading."""
    failed = glycoloop.check_controller(name).query("passed == False")["name"].tolist()
    assert failed == (["it stops insulin in a deep low"] if name == "plgs" else [])


@pytest.mark.parametrize("name", NAMES)
def test_no_lane_knows_of_another(name):
    meals = [{"at": "02:00", "at_sd": "30 min", "carbs": "40 g"}]
    faults = [{"kind": "cgm-gap", "at": "01:00", "at_within": "4 h", "duration": "40 min"}]
    exercise = [{"at": "06:00", "at_sd": "1 h", "duration": "20 min", "intensity": "30%"}]
    given = SHORT | {"meals": meals, "faults": faults, "exercise": exercise, "rescue": True}
    given |= {
        "variability": {"day_to_day": "10%", "within_day": "30%", "dawn": "20 mg/dL"},
        "sensor": "dexcom-g6",
    }
    both = trace(name, cohort=["adult#001", "child#003"], **given).query("patient == 'child#003'")
    assert both.reset_index(drop=True).equals(trace(name, cohort=["child#003"], **given))


@pytest.mark.parametrize("name", NAMES)
def test_without_readings_it_boluses_meals_and_adds_nothing_to_basal(name):
    faults = [{"kind": "cgm-gap", "at": "01:00", "duration": "9 h"}]
    meals = [{"at": "00:00", "carbs": "80 g", "announced": False}, {"at": "09:00", "carbs": "50 g"}]
    found = trace(name, **SHORT, faults=faults, meals=meals, pump="ideal")
    blind = found.query("120 <= minute < 540")
    assert (blind.basal_u + blind.bolus_u).max() <= 1.2675 / 12 * (1.35 if name == "pen" else 1.001)
    assert blind.basal_u.iloc[-1] > 0
    assert (found.bolus_u[108] > 1) == (name != "scripted")


@pytest.mark.parametrize(
    "name", sorted(set(installed("controller")) - {"oref0", "program", "recorded", "scripted"})
)
@pytest.mark.parametrize("period", ["1 min", "7 min", "15 min"])
def test_it_keeps_an_adult_in_range_at_any_sensor_period(name, period):
    sensor = {"model": "breton-2008", "period": period}
    given = scenario(
        name, meals=THREE_MEALS, sensor=sensor, cohort=["adult#002"], run_in={"duration": "3 d"}
    )
    outcome = glycoloop.run(given).outcomes.iloc[0]
    assert (outcome.tir_pct > 80, outcome.below_54_pct, outcome.fallbacks) == (True, 0, 0)


@pytest.mark.parametrize("insulin", ["degludec", "glargine-u100", "glargine-u300"])
def test_a_pen_gives_a_days_basal_and_half_units_whatever_befalls_a_pump(insulin):
    faults = [{"kind": "occlusion", "at": "00:00", "duration": "1 d"}]
    found = trace(
        {"controller": "pen", "insulin": insulin},
        meals=[{"at": "00:00", "carbs": "43 g"}],
        faults=faults,
    )
    assert (found.basal_u.sum(), found.bolus_u.sum()) == pytest.approx((30.5, 4.5), rel=1e-3)


def test_predictive_suspension_shortens_lows_and_lasts_at_most_two_hours():
    arms = {"plain": "basal-bolus", "plgs": "plgs"}
    study = glycoloop.run(
        scenario(arms=arms, cohort="all", therapy_error={"basal": "80%"}, pump="ideal")
    )
    below = study.summary().below_70_pct
    assert below["plgs"] < 0.7 * below["plain"]
    stopped = study.traces.query("arm == 'plgs'").basal_u.to_numpy() == 0
    assert 0 < np.convolve(stopped, np.ones(25)).max() <= 24
