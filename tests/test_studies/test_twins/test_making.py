"""From records to twins. The truth is that of simulated people of another physiology."""

import numpy as np
import pandas as pd
import pytest

import glycoloop
from benchmarks.twins.truths import KANDERIAN, PLAIN, truths
from glycoloop import InputError, StudyWarning
from studies.paper.methods import methods
from studies.results.comparison import Comparison
from studies.twins.days import lay_out


@pytest.fixture(scope="module")
def people():
    return truths(PLAIN | {"model": "cambridge", "cohort": ["adult#001", "adult#002"]}, "pid", 8)


@pytest.fixture(scope="module")
def folder(people, tmp_path_factory):
    folder = tmp_path_factory.mktemp("twins")
    glycoloop.twin({name: each.record for name, each in people.items()}, folder)
    return folder


pytestmark = pytest.mark.xdist_group("twins")


def rises_mgdl(folder, days):
    arms = {"recorded": "recorded", "less": {"controller": "recorded", "basal": "80%"}}
    study = glycoloop.run({"cohort": {"twins": str(folder)}, "duration": f"{days} d", "arms": arms})
    means = study.outcomes.pivot(index="patient", columns="arm", values="mean_mgdl")
    return means["less"] - means["recorded"]


def true_rise_mgdl(person):
    return person.plasma_mgdl["basal 80%"].mean() - person.plasma_mgdl["recorded"].mean()


def test_a_twin_foretells_what_less_basal_does(people, folder):
    for name, rise_mgdl in rises_mgdl(folder, 8).items():
        assert rise_mgdl == pytest.approx(true_rise_mgdl(people[name]), rel=0.4)


@pytest.mark.slow
def test_the_record_and_not_the_population_decides_insulins_effect(tmp_path):
    """A tenth less insulin moves these two bodies very differently, and the prior is the same."""
    found = {}
    for model in ("cambridge", KANDERIAN):
        cohort = "adults" if model == "cambridge" else "all"
        made = truths(PLAIN | {"model": model, "cohort": cohort}, "pid")
        scores = glycoloop.twin({name: each.record for name, each in made.items()}).scores
        found[model] = scores["effect_mgdl"].median()
    assert found["cambridge"] > 1.5 * found[KANDERIAN]


def test_the_sensors_noise_is_not_taken_for_physiology(people, folder):
    for name, rows in glycoloop.load(folder).samples.groupby("twin"):
        true_steps_mgdl = np.diff(people[name].plasma_mgdl["recorded"])
        twin, sensor = (
            np.std(np.diff(rows[c]) - true_steps_mgdl) for c in ("twin_mgdl", "cgm_mgdl")
        )
        assert twin < 0.6 * sensor


def test_what_a_record_does_not_tell_stays_as_uncertain_as_in_the_population(people):
    without_meals = people["adult#001"].record[: 4 * 288].assign(carbs_g=np.nan)
    found = glycoloop.twin(without_meals).tests.set_index("parameter")
    food, insulin = found.loc["carb_mgdl_g"], found.loc["insulin_mgdl_day"]
    assert (food.low, food.high) == pytest.approx((food.population_low, food.population_high))
    assert insulin.high / insulin.low < 0.7 * insulin.population_high / insulin.population_low


def test_the_folder_has_pages_and_a_scenario_that_runs(folder):
    pages = sorted((folder / "pages").glob("*.html"))
    assert len(pages) == 2
    assert "advice" in pages[0].read_text(encoding="utf-8")
    with pytest.warns(StudyWarning, match="first days"):
        study = glycoloop.run(folder / "compare.yaml")
    in_range = study.summary()["tir_pct"]
    assert in_range["mpc"] > in_range["recorded"] - 5


def test_those_who_cannot_have_a_twin_are_told_why(people):
    record = people["adult#001"].record
    causes = {
        "holds no insulin": record[["time", "cgm_mgdl", "carbs_g"]],
        "no basal insulin": record.assign(basal_u=np.nan),
        "too short: 2.0 days": record[:576],
        "too short: 1 day": record.assign(basal_u=record["basal_u"][:300]),
        "check the units": record.assign(basal_u=60 * record["basal_u"]),
    }
    for cause, spoilt in causes.items():
        with pytest.raises(InputError, match=cause):
            glycoloop.twin(spoilt)
    with pytest.warns(StudyWarning, match="brief cannot have a twin: it is too short"):
        made = glycoloop.twin({"brief": record[:500], "few": record[: 4 * 288]})
    assert made.scores[["twin", "verdict"]].to_numpy().tolist() == [["few", "doubtful"]]


def test_a_doubtful_twins_study_says_so_and_its_scenario_why_it_lacks_the_mpc(people, tmp_path):
    made = glycoloop.twin({"few": people["adult#001"].record[: 3 * 288 + 1]}, tmp_path)
    assert "leaves out the MPC" in made.manifest["notes"][-1]
    scenario = {"cohort": {"twins": str(tmp_path)}, "duration": "1 d", "arms": {"a": "recorded"}}
    with pytest.warns(StudyWarning, match=r"doubtful.*: few \(in only 3 complete days"):
        study = glycoloop.run(scenario)
    assert "doubtful" in methods(Comparison(study))[0]


def quarter_hours(days):
    times = pd.date_range("2030-01-01 13:02", periods=96 * days, freq="15min")
    return pd.DataFrame({"time": times, "cgm_mgdl": 120.0, "bolus_u": np.nan, "basal_u": 0.3})


def test_rows_start_at_the_first_midnight_and_keep_the_amounts():
    record = quarter_hours(6)
    record.loc[record["time"] == "2030-01-02 08:17", "bolus_u"] = 3
    record.loc[record["time"].between("2030-01-03 10:00", "2030-01-03 12:00"), "cgm_mgdl"] = np.nan
    days = lay_out(record)
    assert days.first_midnight == pd.Timestamp("2030-01-02")
    assert days.bolus_u[8 * 12 + 3] == days.bolus_u.sum() == 3
    assert days.basal_u[: 5 * 288] == pytest.approx(0.1)
    gap = days.left_out().iloc[0].astype(str).tolist()
    assert gap == ["2030-01-03 09:50:00", "2030-01-03 12:00:00", "no readings: never scored"]


def test_a_long_acting_dose_lasts_a_day_and_a_missing_one_is_unknown():
    record = quarter_hours(7).assign(basal_u=np.nan, long_acting_u=np.nan)
    record.loc[[36 + 96 * day for day in (0, 1, 2, 3, 5)], ["basal_u", "long_acting_u"]] = 28.8
    days = lay_out(record)
    assert days.basal_u[:288] == pytest.approx(0.1)
    assert days.complete[::288].tolist()[:5] == [True, True, True, True, False]
