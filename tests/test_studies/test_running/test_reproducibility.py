import os
import subprocess
import sys

import pandas as pd
import pytest
from helpers import THREE_MEALS, scenario

import glycoloop

NOISY = scenario(
    seed=5,
    cohort=["adult#002", "child#004", "adolescent#009"],
    replicates=7,
    sensor="breton-2008",
    run_in={"duration": "2 d"},
    meals=[meal | {"at_sd": "20 min", "carbs_sd": "20%"} for meal in THREE_MEALS],
    counting_error={"sd": "20%"},
    arms={"usual": "basal-bolus", "pid": "pid", "mpc": {"controller": "mpc", "predictor": "elm"}},
)


@pytest.fixture(scope="module")
def study():
    return glycoloop.run(NOISY)


def assert_same(left, right):
    left, right = (table.reset_index(drop=True) for table in (left, right))
    pd.testing.assert_frame_equal(left, right, check_exact=True)


@pytest.mark.parametrize("arm", NOISY["arms"])
def test_a_lane_alone_equals_that_lane_in_company(study, arm):
    changes = {"cohort": ["adolescent#009"], "replicates": 1, "arms": {arm: NOISY["arms"][arm]}}
    alone = glycoloop.run(NOISY | changes)
    lane = f"arm == '{arm}' and patient == 'adolescent#009' and replicate == 0"
    assert_same(alone.traces, study.traces.query(lane))
    assert_same(alone.outcomes, study.outcomes.query(lane))


def test_the_order_of_patients_changes_nothing(study):
    turned = glycoloop.run(NOISY | {"cohort": NOISY["cohort"][::-1]})
    assert_same(turned.trace("adult#002", 3), study.trace("adult#002", 3))


def test_workers_and_storage_change_nothing(study, tmp_path):
    stored = glycoloop.run(NOISY, tmp_path / "out", workers=2)
    assert_same(stored.traces, study.traces)
    keys = ["patient", "arm", "replicate", "minute"]
    in_files = pd.read_parquet(tmp_path / "out" / "traces").sort_values(keys, ignore_index=True)
    assert_same(in_files, study.traces.sort_values(keys, ignore_index=True))
    assert_same(stored.views, study.views)


def test_all_arms_meet_the_same_meals_and_sensor_errors(study):
    usual, mpc = (study.traces.query(f"arm == '{arm}'").reset_index() for arm in ("usual", "mpc"))
    assert_same(usual[["carbs_g", "announced_g"]], mpc[["carbs_g", "announced_g"]])
    errors = [arm.cgm_mgdl - arm.subcutaneous_mgdl for arm in (usual, mpc)]
    unclipped = (usual.cgm_mgdl > 40) & (mpc.cgm_mgdl > 40)
    assert (errors[0] - errors[1])[unclipped].abs().max() < 1e-9


def test_seeds_and_replicates_change_the_noise(study):
    other = glycoloop.run(NOISY | {"seed": 6, "arms": {"usual": "basal-bolus"}})
    first = [s.traces.query("arm == 'usual' and minute == 0").cgm_mgdl for s in (study, other)]
    assert pd.concat(first).nunique() == 2 * 3 * 7


def test_a_longer_run_begins_like_a_shorter_one(study):
    longer = glycoloop.run(NOISY | {"duration": "2 d"})
    assert_same(longer.traces.query("minute < 1440"), study.traces)


def test_the_time_zone_changes_nothing(tmp_path):
    for folder, zone in {"a": "UTC", "b": "Pacific/Chatham"}.items():
        arguments = [
            sys.executable,
            "-m",
            "glycoloop",
            "run",
            "starter",
            "--out",
            tmp_path / folder,
        ]
        subprocess.run(arguments, env=os.environ | {"TZ": zone}, check=True, capture_output=True)
    for name in ("outcomes.csv", "manifest.json", "traces/part-0000000.parquet"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()


def test_a_study_reproduces_itself_from_its_folder(tmp_path):
    first = glycoloop.run("starter", tmp_path / "out")
    again = glycoloop.run(tmp_path / "out")
    assert again.scenario == first.scenario
    assert_same(again.traces, first.traces)
