"""Twins invent no lows."""

import shutil

import numpy as np
import pytest
from helpers import DATA, shared
from hypothesis import given
from hypothesis import strategies as st

import glycoloop
from records.reader import read_people
from sim.history import STEPS_PER_DAY as DAY
from studies.twins.days import lay_out
from studies.twins.person import make_twin

CASES = DATA / "records"
pytestmark = pytest.mark.filterwarnings("ignore::glycoloop.StudyWarning")


def lowest_mgdl(folder, days, basal_pct=75, boluses_pct=100):
    less = {"controller": "recorded", "basal": f"{basal_pct}%", "boluses": f"{boluses_pct}%"}
    world = {"cohort": {"twins": str(folder)}, "duration": f"{days} d", "ecg": "none"}
    arms = {"recorded": "recorded", "less": less}
    runs = glycoloop.run(world | {"arms": arms, "rescue": True, "traces": False}).outcomes
    return runs.pivot(index="patient", columns="arm", values="min_mgdl")


def test_a_withheld_treatment_makes_no_deeper_low(tmp_path):
    shutil.copytree(CASES / "twin-withheld-treatment", tmp_path, dirs_exist_ok=True)
    glycoloop.twin(tmp_path / "record.csv", tmp_path / "twins")
    found = glycoloop.run(tmp_path / "less-basal.yaml").summary()
    assert found.min_mgdl["less-basal"] > found.min_mgdl["recorded"] + 5
    assert found.rescue_g_day["less-basal"] < found.rescue_g_day["recorded"]


def test_a_day_without_a_bolus_is_not_complete():
    days = lay_out(glycoloop.read_record(CASES / "twin-boluses-stop" / "record.csv"))
    assert np.flatnonzero(days.complete[::DAY]).tolist() == list(range(14))


def test_much_unlogged_food_is_a_doubt():
    record = glycoloop.read_record(CASES / "twin-withheld-treatment" / "record.csv")
    hours = (record.time - record.time[0]).dt.total_seconds() / 3600
    since_h = np.mod(hours + np.sin(hours // 4) / 2, 4)
    record["cgm_mgdl"] += 500 * since_h * np.exp(-2 * since_h)
    record[["carbs_g", "bolus_u", "basal_u"]] *= 3
    scores = make_twin("snacker", lay_out(record)).scores
    assert (scores["verdict"], "unlogged food" in scores["doubts"]) == ("doubtful", True)


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    """Ten days each of the three whose twins are likeliest to go low."""
    files = [shared(f"data/azt1d/Subject {number}.csv") for number in (3, 5, 13)]
    records = {path.stem: record for path, record in read_people(files)}
    records = {name: each[each.basal_u.notna()][: 10 * DAY] for name, each in records.items()}
    return glycoloop.twin(records, folder := tmp_path_factory.mktemp("real")), folder


@pytest.mark.slow
@given(st.integers(40, 100), st.integers(40, 100))
def test_less_insulin_gives_real_people_no_deeper_low(real, basal_pct, boluses_pct):
    made, folder = real
    lowest = lowest_mgdl(folder, 10, basal_pct, boluses_pct)
    assert (lowest["less"] >= lowest["recorded"] - 1e-6).all()
    assert (lowest["recorded"] >= made.samples.groupby("twin").cgm_mgdl.min() - 1e-6).all()
