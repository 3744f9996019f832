import numpy as np
import pytest

from controllers.control_iq import ControlIqStyle
from controllers.insulin_curve import insulin_left
from controllers.loop.carbs import absorb, absorbed_share, add_future, time_of
from controllers.loop.controller import Loop
from sim.protocol import Observation, Profile, PumpLimits, Setup

PROFILE = Profile(*np.array([[1.0], [10], [50], [50], [70], [40]]))


def follow(controller, readings_mgdl, carbs_g=0.0, bolus_u=0.0, start_min=600, exercise_pct=0.0):
    """The dose at the last reading, when basal has run as scheduled. `carbs_g` are announced at
    that reading, and `bolus_u` was given just before the first."""
    state = controller.start(Setup(1, 1440, 5, PROFILE, PumpLimits(0.05, 30, 30), None))
    for step, cgm_mgdl in enumerate(readings_mgdl):
        is_last, age_min = step == len(readings_mgdl) - 1, 30.0 * np.isnan(cgm_mgdl)
        amounts = carbs_g * is_last, 1 / 12, bolus_u * (step == 0)
        seen = np.array([[cgm_mgdl, age_min, *amounts, exercise_pct, np.nan, np.nan]]).T
        dose = controller.decide(Observation(start_min + 5 * step, *seen, np.array([False])), state)
    return dose, state


def doses(*arguments, **more):
    dose, _ = follow(*arguments, **more)
    return dose.basal_u_h.item(), dose.bolus_u.item()


def test_loops_insulin_curve_has_the_published_values():
    assert insulin_left([60, 120, 180, 240]) == pytest.approx(
        [0.8338, 0.5006, 0.2406, 0.0890], abs=1e-4
    )


@pytest.mark.parametrize(("cgm_mgdl", "rate_u_h"), [(200, 4.0), (150, 2.8), (105, 1.0), (90, 0.0)])
def test_temporary_basals_are_those_of_pyloopkit(cgm_mgdl, rate_u_h):
    assert doses(Loop(dosing="temporary-basal"), [cgm_mgdl] * 9) == pytest.approx((rate_u_h, 0))


@pytest.mark.parametrize(("cgm_mgdl", "manual_u"), [(200, 1.9), (150, 0.9)])
def test_a_manual_bolus_is_the_whole_correction_and_an_automatic_one_40_percent(cgm_mgdl, manual_u):
    assert doses(Loop(), [cgm_mgdl] * 9, carbs_g=1e-9) == pytest.approx((1, manual_u))
    assert doses(Loop(), [cgm_mgdl] * 9) == pytest.approx((1, 0.4 * manual_u))


def test_the_forecast_ends_where_food_and_insulin_take_it():
    _, (*_, memory) = follow(Loop(), [150], carbs_g=30, bolus_u=1)
    assert memory.forecast_mgdl[0, -1, 0] == pytest.approx(150 + 30 * 50 / 10 - 50)


def test_a_steady_rise_goes_on_by_momentum_and_retrospective_correction():
    _, (*_, memory) = follow(Loop(), 100 + 5.0 * np.arange(9))
    fading_mgdl = 5 * (7 * 5 / 30) * (1 - np.arange(11) / 11)
    expected_mgdl = [5, (5 + fading_mgdl[1]) / 2, *fading_mgdl[2:], 0]
    assert np.diff(memory.forecast_mgdl[0, :13, 0]) == pytest.approx(expected_mgdl)


def test_food_that_shows_early_is_not_expected_again():
    entries, changes_mgdl = np.array([[40.0, 20, 0]]), np.zeros(74)
    absorb(entries, 25.0, 5.0)
    add_future(entries[0], 5.0, changes_mgdl)
    assert changes_mgdl.sum() == pytest.approx(5 * 15)


def test_the_carbohydrate_curve_is_the_area_under_its_trapezium():
    area = 0.15 / 2 + 0.35 + 0.5 / 2
    times = [0.15, 0.5, 0.75, 1]
    shares = [absorbed_share(time) for time in times]
    assert shares == pytest.approx(np.array([0.075, 0.425, 0.6125, 0.675]) / area)
    assert [time_of(share) for share in shares] == pytest.approx(times)


@pytest.mark.parametrize("controller", [Loop(), ControlIqStyle()])
def test_without_readings_they_give_basal_and_count_the_meal(controller):
    assert doses(controller, [200, np.nan], carbs_g=30) == pytest.approx((1, 3))


@pytest.mark.parametrize(
    ("cgm_mgdl", "more", "rate_u_h", "bolus_u"),
    [
        (69, {}, 0, 0),
        (91.25, {}, 0.5, 0),
        (113, {}, 1, 0),
        (159, {}, 1, 0),
        (170, {}, 1 + 60 / 50, 0),
        (210, {}, 1 + 100 / 50, 0.6 * 100 / 50),
        (210, {"start_min": 60}, 1 + 100 / 50, 0),
        (135, {"start_min": 60}, 1 + 25 / 50, 0),
        (79, {"exercise_pct": 30}, 0, 0),
        (110, {"exercise_pct": 30}, 0.5, 0),
    ],
)
def test_control_iqs_outer_rules(cgm_mgdl, more, rate_u_h, bolus_u):
    assert doses(ControlIqStyle(), [cgm_mgdl] * 4, **more) == pytest.approx((rate_u_h, bolus_u))


def test_control_iq_waits_an_hour_after_any_bolus():
    early, late = (doses(ControlIqStyle(), [250] * steps, bolus_u=0.1)[1] for steps in (11, 12))
    assert early == 0 < late


def test_control_iq_takes_insulin_on_board_off_a_correction():
    """3 U for the meal and 2 U for the high, less a unit given five minutes ago."""
    assert doses(ControlIqStyle(), [210], carbs_g=30, bolus_u=1)[1] == pytest.approx(4, abs=0.02)


def test_loop_stops_at_twice_the_largest_bolus_on_board():
    """The largest is 2 U. Without the cap it would give 40% of that."""
    capped = Loop.model_validate({"max_bolus": "4%"})
    assert doses(capped, [400], bolus_u=3.8)[1] == pytest.approx(0.2, abs=0.02)


def sparse(period_min, level_mgdl, minutes, carbs_g=0.0, bolus_u=0.0):
    """Loop's memory after readings of `level_mgdl(minute)` that are `period_min` apart."""
    loop = Loop()
    state = loop.start(Setup(1, 1440, period_min, PROFILE, PumpLimits(0.05, 30, 30), None))
    for minute in range(0, minutes + 1, 5):
        age_min, first = minute % period_min, minute == 0
        amounts = carbs_g * first, (not first) / 12, bolus_u * first
        seen = np.array([[level_mgdl(minute - age_min), age_min, *amounts, 0, np.nan, np.nan]]).T
        loop.decide(Observation(minute, *seen, np.array([False])), state)
    return state[-1]


@pytest.mark.parametrize("period_min", [5, 10, 15])
def test_retrospective_correction_is_the_same_at_any_sensor_period(period_min):
    """1 mg/dL a minute is 35 in its seven steps, and 5 (35 / 30) (1 - k / 11) in step k."""
    memory = sparse(period_min, lambda minute: 100 + minute, 60)
    expected_mgdl = 5 * 35 / 30 * (1 - np.arange(2, 11) / 11)
    assert np.diff(memory.forecast_mgdl[0, :, 0])[2:11] == pytest.approx(expected_mgdl)


@pytest.mark.parametrize("period_min", [10, 15])
def test_a_fall_that_insulin_explains_needs_no_correction_between_sparse_readings(period_min):
    """The forecast ends where 2 U take it, also five minutes after a reading."""
    memory = sparse(period_min, lambda m: 250 - 100 * (1 - insulin_left(m + 5)), 95, bolus_u=2)
    assert memory.forecast_mgdl[0, -1, 0] == pytest.approx(150)


@pytest.mark.parametrize("period_min", [5, 10, 15])
def test_food_is_tracked_at_any_sensor_period(period_min):
    """A rise of 60 mg/dL is 12 g at 5 mg/dL a gram."""
    memory = sparse(period_min, lambda minute: 100 + 2 * minute, 30, carbs_g=40)
    assert memory.entries[0, -1, :, 0] == pytest.approx([40, 30, 12])


def test_above_its_cap_a_temporary_basal_is_below_the_schedule():
    """1 U/h + 2 x (2 x 2 U - 4.2 U)."""
    capped = Loop.model_validate({"max_bolus": "4%", "dosing": "temporary-basal"})
    assert doses(capped, [400], bolus_u=4.2) == pytest.approx((0.6, 0), abs=0.01)


def test_a_rise_during_a_gap_is_not_put_down_to_a_meal_at_its_end():
    loop = Loop()
    _, state = follow(loop, [100] + [np.nan] * 24, carbs_g=60)
    seen = np.array([[400, 0, 0, 1 / 12, 0, 0, np.nan, np.nan]]).T
    loop.decide(Observation(725, *seen, np.array([False])), state)
    assert state[-1].entries[0, -1, :, 0] == pytest.approx([60, 5, 0])
