import numpy as np
import pytest
from helpers import REAL_TRACES, trace

from benchmarks.bodies.realism import statistics

LUNCH = {"at": "12:00", "carbs": "50 g"}


def test_people_keep_their_own_appetite_bias_and_lapses():
    people = {"appetite_sd": "20%", "counting_sd": "10%", "lapses_sd": "80%"}
    world = {
        "cohort": {"generate": 60, "seed": 0},
        "meals": [LUNCH],
        "people": people,
        "ecg": "none",
    }
    first, second = (
        trace(**world, seed=seed).groupby("patient")[["carbs_g", "announced_g"]].sum()
        for seed in (1, 2)
    )
    assert first.equals(second)
    assert first.carbs_g.std() == pytest.approx(10, rel=0.25)
    assert (first.announced_g / first.carbs_g).std() == pytest.approx(0.1, rel=0.25)
    lunches = trace(**world, lapses={"missed": "25%"}, duration="30 d").query("carbs_g > 0")
    missed = (lunches.announced_g == 0).groupby(lunches.patient).mean()
    assert missed.mean() == pytest.approx(0.25, abs=0.07)
    assert missed.std() > 1.7 * np.sqrt(0.25 * 0.75 / 30)


@pytest.mark.parametrize("model", ["uva-padova-2008", "cambridge"])
def test_a_faster_meal_rises_sooner_and_the_next_is_as_usual(model):
    def rise_mgdl(speed):
        meals = [LUNCH | {"at": "01:00", "speed": speed}, LUNCH | {"at": "23:00"}]
        found = trace(model=model, meals=meals).set_index("minute").plasma_mgdl
        return found[90] - found[60], found[1410] - found[1380]

    (usual, later), (fast, later_too) = rise_mgdl("100%"), rise_mgdl("200%")
    assert fast > 1.3 * usual
    assert later_too == pytest.approx(later, rel=0.1)


def test_people_correct_highs_by_day_and_wait_between():
    habit = {"above": "200 mg/dL", "target": "140 mg/dL", "wait": "3 h"}
    found = trace(
        corrections=habit,
        therapy_error={"basal": "-80%"},
        duration="3 d",
        pump="ideal",
        overrides={"all": {"CF": "60 mg/dL/U"}},
    )
    given = found[found.bolus_u > 0]
    assert len(given) > 5
    assert given.cgm_mgdl.min() > 200
    assert given.bolus_u.to_numpy() == pytest.approx((given.cgm_mgdl.to_numpy() - 140) / 60)
    assert given.minute.diff().min() >= 180
    assert (given.minute % 1440).between(420, 1379).all()


def test_nobody_corrects_soon_after_an_announced_meal():
    habit = {"above": "150 mg/dL", "wait": "3 h", "notice": "1 min"}
    found = trace(corrections=habit, meals=[LUNCH | {"carbs": "120 g"}], start="11:00")
    assert found.query("minute < 240").cgm_mgdl.max() > 200
    assert found.query("bolus_u > 0").minute.iloc[0] == 60 + 180


def test_rescues_vary_around_their_mean():
    rescue = {"below": "600 mg/dL", "carbs": "2 g", "carbs_sd": "60%", "wait": "1 h"}
    eaten_g = trace(cohort="all", rescue=rescue).query("rescue_g > 0").rescue_g
    assert eaten_g.mean() == pytest.approx(2, rel=0.08)
    assert np.log(eaten_g).std() == pytest.approx(0.6, rel=0.1)


def test_unexplained_changes_move_plasma_glucose_both_ways():
    found = trace(
        variability={"unexplained": "30 mg/dL"}, duration="14 d", pump="ideal"
    ).plasma_mgdl
    assert found.min() < found[0] - 30 < found[0] + 30 < found.max()
    assert found.autocorr(12) > 0.9 > 0.4 > found.autocorr(288)


@pytest.mark.slow
def test_real_life_lies_within_the_ranges_of_four_public_data_sets():
    found = statistics()
    assert {
        name: found[name]
        for name, (low, high) in REAL_TRACES.items()
        if not low <= found[name] <= high
    } == {}
