import numpy as np
import pytest
from helpers import script, trace

import glycoloop
from base.chance.streams import Streams
from sim.devices.sensor_errors import draw_dexcom
from sim.devices.sensors import meter_reading_mgdl

LANES = Streams.named(0, ["someone"] * 20_000, range(20_000))


def fault(kind, **more):
    return [{"kind": kind, "at": "02:00", "duration": "2 h", **more}]


def test_dawn_raises_everybody_by_the_asked_amount():
    found = trace(cohort="all", duration="12 h", pump="ideal", variability={"dawn": "30 mg/dL"})
    levels = found.groupby("patient").plasma_mgdl
    assert (levels.max() - levels.first()).to_numpy() == pytest.approx(30, abs=1)


def test_within_day_changes_leave_basal_right_and_move_a_bolus():
    varied = {"variability": {"within_day": "60%"}, "pump": "ideal", "cohort": "adults"}
    assert trace(**varied).groupby("patient").plasma_mgdl.std().max() < 1e-6
    lows = (
        trace(script(boluses={"12:00": 3}), **varied, replicates=5)
        .groupby(["patient", "replicate"])
        .plasma_mgdl.min()
    )
    assert lows.groupby("patient").std().min() > 0.1


def test_days_differ_and_illness_needs_its_stated_share_of_insulin():
    assert trace(variability={"day_to_day": "10%"}, duration="5 d").plasma_mgdl.std() > 2
    ill = {
        "illness": [{"day": 1, "at": "00:00", "duration": "4 d", "insulin_need": "40%"}],
        "duration": "3 d",
        "pump": "ideal",
    }
    untreated = trace(**ill)
    treated = trace(**ill, therapy_error={"basal": "40%"})
    assert untreated.plasma_mgdl.iloc[-1] > untreated.plasma_mgdl[0] + 20
    assert treated.plasma_mgdl.iloc[-1] == pytest.approx(treated.plasma_mgdl[0], abs=0.1)


def jog(**more):
    return [{"at": "02:00", "duration": "45 min", "intensity": "50%", **more}]


def test_exercise_lowers_glucose_for_hours_and_drives_the_heart():
    rest, run = (trace(exercise=sessions, ecg="clamp") for sessions in ([], jog()))
    fall = rest.plasma_mgdl - run.plasma_mgdl
    assert (fall[:25].abs().max() < 1e-9, fall[33] > 5, fall[120] > 5) == (True, True, True)
    assert (run.hr_bpm - rest.hr_bpm)[32] == pytest.approx(0.5 * (220 - 61 - 68), abs=8)
    assert run.exercise_pct.sum() == 9 * 50


def test_daily_exercise_does_not_pile_up():
    found = trace(exercise=jog(), duration="8 d")
    lows = found.groupby(found.minute // 1440).plasma_mgdl.min()
    assert lows[7] == pytest.approx(lows[4], abs=0.5)


@pytest.mark.parametrize(("announced", "halved_rows"), [(True, 9), ("1 h early", 21), (False, 0)])
def test_only_announced_exercise_is_known(announced, halved_rows):
    basal_u = trace("basal-bolus", exercise=jog(announced=announced), pump="ideal").basal_u
    assert np.isclose(basal_u, basal_u[0] / 2).sum() == halved_rows


def test_dexcom_sensors_have_the_published_error():
    *_, c1, c2, s = draw_dexcom(LANES, 0)
    noise_sd = s * np.sqrt((1 - c2) / ((1 + c2) * ((1 - c2) ** 2 - c1**2)))
    assert noise_sd.max() <= 10
    found = trace(
        sensor="dexcom-g6", duration="10 d", replicates=400, cohort=["adolescent#004"], ecg="none"
    )
    mard = (
        (100 * (found.cgm_mgdl / found.subcutaneous_mgdl - 1).abs()).groupby(found.replicate).mean()
    )
    assert mard.mean() == pytest.approx(7.5, abs=0.6)
    assert mard.quantile([0.05, 0.95]).tolist() == pytest.approx([4, 13], abs=1.2)


def test_a_dexcom_is_replaced_after_ten_days_and_shows_40_to_400():
    found = trace(sensor="dexcom-g6", duration="11 d", replicates=200, ecg="none")
    error = (
        (found.cgm_mgdl - found.subcutaneous_mgdl)
        .groupby([found.replicate, found.minute // 1440])
        .mean()
        .unstack()
    )
    assert error[8].corr(error[9]) > 0.8
    assert abs(error[9].corr(error[10])) < 0.25
    wild = trace(
        script(boluses={"12:00": 40}),
        sensor="dexcom-g6",
        meals=[{"at": "00:00", "carbs": "400 g"}],
        cohort="all",
    )
    assert (wild.cgm_mgdl.min(), wild.cgm_mgdl.max()) == (40, 400)


def test_the_meter_has_the_published_error():
    low, high = (
        meter_reading_mgdl(np.full(20_000, level), 0, LANES) - level for level in (60.0, 100.0)
    )
    assert [low.mean(), low.std(), high.mean(), high.std()] == pytest.approx(
        [2.01, 6.54, 4.73, 10.0], abs=0.2
    )


def test_finger_sticks_come_at_meals_and_set_times():
    sensor = {"model": "finger-stick", "times": ["22:00"]}
    found = trace("basal-bolus", sensor=sensor, meals=[{"at": "07:02", "carbs": "40 g"}])
    assert found.dropna(subset="cgm_mgdl").minute.tolist() == [420, 1320]


def test_each_sensor_fault_does_what_it_says():
    meals = [{"at": "01:30", "carbs": "40 g"}]
    true = trace(meals=meals).cgm_mgdl
    gap, bias, lain_on, stuck = (
        trace(meals=meals, faults=each)
        for each in (
            fault("cgm-gap"),
            fault("cgm-bias", offset="2 mmol/L"),
            fault("compression-low", loss="40%"),
            fault("stuck-reading"),
        )
    )
    assert (
        np.flatnonzero(gap.cgm_mgdl.isna()).tolist()
        == np.flatnonzero(gap.sensor_fault).tolist()
        == list(range(24, 48))
    )
    assert (bias.cgm_mgdl - true)[23:49].tolist() == pytest.approx([0, *[36.032] * 24, 0])
    assert (lain_on.cgm_mgdl / true)[[24, 27, 47, 48]].tolist() == pytest.approx([1, 0.6, 0.6, 1])
    assert set(stuck.cgm_mgdl[23:48]) == {true[23]}


@pytest.mark.parametrize(
    ("faults", "reaches_u", "believed_u"),
    [
        (fault("occlusion"), 22, 27),
        (fault("disconnection"), 22, 22),
        (fault("weak-site", loss="40%"), 25, 27),
    ],
)
def test_a_pump_fault_loses_insulin_and_only_a_disconnection_is_noticed(
    faults, reaches_u, believed_u
):
    believed = []

    class Witness:
        def start(self, setup):
            return None

        def decide(self, seen, _):
            believed.append(seen.basal_u[0] + seen.bolus_u[0])
            return glycoloop.Dose(1.0, 3.0 * (seen.minute == 150))

    found = trace({"controller": Witness}, faults=faults, pump="ideal")
    assert found.basal_u.sum() + found.bolus_u.sum() == pytest.approx(reaches_u)
    assert sum(believed) + 1 / 12 == pytest.approx(believed_u)


def test_random_faults_come_as_often_as_asked():
    faults = fault("cgm-gap", chance="30%", at_within="10 h")
    starts = (
        trace(faults=faults, replicates=1000)
        .query("sensor_fault")
        .groupby("replicate")
        .minute.min()
    )
    assert len(starts) == pytest.approx(300, abs=45)
    assert starts.mean() == pytest.approx(420, abs=30)


def test_lapses_miss_and_delay_boluses():
    lapses = {"missed": "20%", "late": "50%", "late_by": "40 min"}
    found = trace(
        "basal-bolus",
        meals=[{"at": "01:00", "carbs": "40 g"}],
        lapses=lapses,
        replicates=2000,
        duration="3 h",
    )
    counts = found.query("bolus_u > 0").minute.value_counts().to_dict()
    assert counts == pytest.approx({60: 800, 100: 800}, abs=60)


def test_rescue_is_counted_apart_and_works_without_a_sensor():
    overdose = script(boluses={"01:00": 20})
    plain, rescued = trace(overdose), trace(overdose, rescue=True)
    treatments = rescued.query("rescue_g > 0")
    assert set(treatments.rescue_g) == {15}
    assert treatments.minute.diff().min() == 15
    assert (treatments.cgm_mgdl < 70).all()
    assert (plain.rescue_g.sum(), rescued.carbs_g.sum(), rescued.announced_g.sum()) == (0, 0, 0)
    assert (rescued.plasma_mgdl < 70).sum() < (plain.plasma_mgdl < 70).sum()
    assert trace(overdose, rescue=True, sensor="finger-stick").rescue_g.sum() > 0


def test_wrong_settings_change_the_doses():
    given = {"meals": [{"at": "00:00", "carbs": "50 g"}], "pump": "ideal"}
    right = trace("basal-bolus", **given)
    wrong = trace("basal-bolus", **given, therapy_error={"basal": "30%", "carb_ratio": "25%"})
    assert (wrong.basal_u.sum() / right.basal_u.sum(), wrong.bolus_u.sum()) == pytest.approx(
        (1.3, 4)
    )
