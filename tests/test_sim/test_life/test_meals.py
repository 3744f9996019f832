import pytest
from helpers import script, trace

EVERY_MINUTE = {"period": "1 min"}


def test_no_meals_means_no_food():
    assert trace("basal-bolus")[["carbs_g", "announced_g", "rescue_g", "bolus_u"]].sum().sum() == 0


def test_two_meals_in_one_minute_add_up():
    two = trace(meals=[{"at": "07:00", "carbs": "20 g"}, {"at": "07:00", "carbs": "25 g"}])
    assert two.equals(trace(meals=[{"at": "07:00", "carbs": "45 g"}]))


def test_a_meal_without_a_day_repeats():
    meals = [{"at": "07:00", "carbs": "20 g"}, {"day": 2, "at": "12:00", "carbs": "30 g"}]
    found = trace(meals=meals, duration="3 d").query("carbs_g > 0")
    assert found.set_index("minute").carbs_g.to_dict() == {420: 20, 1860: 20, 2160: 30, 3300: 20}


def test_a_slow_meal_peaks_later_and_weighs_the_same():
    quick = trace(meals=[{"at": "01:00", "carbs": "60 g"}])
    slow = trace(meals=[{"at": "01:00", "carbs": "60 g", "duration": "2 h"}])
    assert slow.carbs_g.sum() == pytest.approx(60)
    assert slow.plasma_mgdl[18] < quick.plasma_mgdl[18] - 10
    assert slow.plasma_mgdl.idxmax() > quick.plasma_mgdl.idxmax()


def test_a_duration_at_the_usual_speed_changes_nothing():
    paced = trace(meals=[{"at": "01:00", "carbs": "60 g", "duration": "12 min"}])
    assert paced.plasma_mgdl.equals(trace(meals=[{"at": "01:00", "carbs": "60 g"}]).plasma_mgdl)


def test_food_and_insulin_are_independent():
    fed = trace("basal-bolus", meals=[{"at": "01:00", "carbs": "50 g", "announced": False}])
    dosed = trace(script(boluses={"01:00": 4}))
    assert (fed.bolus_u.sum(), fed.announced_g.sum(), dosed.carbs_g.sum()) == (0, 0, 0)
    assert fed.plasma_mgdl.max() > 180
    assert dosed.plasma_mgdl.min() < 120


@pytest.mark.parametrize(("announced", "minute"), [("15 min early", 405), ("1 h late", 480)])
def test_the_bolus_follows_the_announcement(announced, minute):
    meal = {"at": "07:00", "carbs": "40 g", "announced": announced}
    found = trace("basal-bolus", meals=[meal], sensor=EVERY_MINUTE)
    assert (found.carbs_g.idxmax(), found.bolus_u.idxmax()) == (420, minute)


def test_size_follows_body_weight():
    found = trace(meals=[{"at": "07:00", "carbs": "0.5 g/kg"}], cohort=["adolescent#004"])
    assert found.carbs_g.sum() == pytest.approx(0.5 * 49.564)


def test_random_meals_have_the_asked_statistics():
    meal = {"at": "04:00", "at_sd": "30 min", "carbs": "50 g", "carbs_sd": "20%", "chance": "70%"}
    error = {"bias": "-8%", "sd": "25%"}
    found = trace(
        meals=[meal], counting_error=error, replicates=3000, duration="6 h", sensor=EVERY_MINUTE
    ).query("carbs_g > 0")
    miss = found.announced_g / found.carbs_g - 1
    assert len(found) == pytest.approx(2100, rel=0.04)
    assert [found.minute.mean(), found.minute.std()] == pytest.approx([240, 30], abs=2)
    assert [found.carbs_g.mean(), found.carbs_g.std()] == pytest.approx([50, 10], abs=0.6)
    assert [miss.abs().mean(), (miss < 0).mean()] == pytest.approx([0.21, 0.63], abs=0.025)


def test_a_meal_near_midnight_is_never_lost():
    meals = [{"at": at, "at_sd": "1 h", "carbs": "10 g"} for at in ("00:05", "23:55")]
    assert set(trace(meals=meals, replicates=20).groupby("replicate").carbs_g.sum()) == {20}


@pytest.mark.parametrize("model", ["uva-padova-2008", "cambridge"])
@pytest.mark.parametrize("eating", [{}, {"duration": "20 min"}])
def test_a_slow_meal_comes_later_and_a_fatty_one_also_needs_more_insulin(model, eating):
    def course(kind):
        meal = {"at": "02:00", "carbs": "30 g", "kind": kind} | eating
        found = trace(model=model, cohort="adults", meals=[meal], pump="ideal")
        assert found[found.minute.between(120, 139)].carbs_g.sum() == pytest.approx(11 * 30)
        rise_mgdl = found.groupby("minute").plasma_mgdl.mean()
        return rise_mgdl - rise_mgdl[0]

    usual, slow, fatty = map(course, ("usual", "slow", "fatty"))
    assert 20 <= slow.idxmax() - usual.idxmax() <= 90
    assert slow.sum() == pytest.approx(usual.sum(), rel=0.15)
    assert fatty[600] > slow[600] + 5
