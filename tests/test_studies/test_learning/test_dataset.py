"""`dataset`: its labels against a run on basal, and its inputs against the trace."""

import numpy as np
import pandas as pd
import pytest
from helpers import scenario, script

import glycoloop
from glycoloop.mpc import AHEAD_MIN, INPUTS

BREAKFAST = {"at": "01:00", "carbs": "50 g"}
QUIET = {"duration": "12 h", "sensor": "dexcom-g6", "ecg": "none", "run_in": {"duration": "2 d"}}
QUIET["pump"] = {"increment": "0.001 U"}


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    meals = [BREAKFAST, {"at": "03:00", "carbs": "70 g", "announced": False}]
    arm = script(boluses={"01:00": 4, "02:30": 3})
    given = scenario(arm, meals=meals, **QUIET)
    folder = glycoloop.dataset(given, tmp_path_factory.mktemp("dataset") / "out", workers=1)
    return pd.read_parquet(folder).set_index("minute"), glycoloop.run(given).traces


def on_basal_after_breakfast(**boluses):
    arm = script(boluses={"01:00": 4, **boluses})
    found = glycoloop.run(scenario(arm, meals=[BREAKFAST], **QUIET)).traces
    return found.set_index("minute").plasma_mgdl[[90 + each for each in AHEAD_MIN]].to_numpy()


def test_the_label_is_a_life_without_the_later_meal_and_bolus(rows):
    row = rows[0].loc[90]
    true_mgdl = row[[f"true_{each}_min_mgdl" for each in AHEAD_MIN]].to_numpy(float)
    assert true_mgdl == pytest.approx(on_basal_after_breakfast(), abs=0.1)
    fall_mgdl_u = row[[f"true_fall_{each}_min_mgdl_u" for each in AHEAD_MIN]].to_numpy(float)
    dosed_mgdl = on_basal_after_breakfast(**{"01:30": round(float(row.tried_u), 3)})
    assert true_mgdl - row.tried_u * fall_mgdl_u == pytest.approx(dosed_mgdl, abs=0.2)


def test_the_inputs_are_what_devices_saw(rows):
    table, trace = rows
    np.testing.assert_allclose(table.cgm_mgdl, trace.cgm_mgdl[: len(table)], atol=1e-3)
    assert (table.carbs_g.sum(), table.bolus_u.sum()) == pytest.approx((50, 7))
    assert (set(table.patient), table.profile_weight_kg.iloc[0]) == (
        {"adult#001"},
        pytest.approx(102.32),
    )
    assert np.isfinite(table[[f"input_{each}" for each in INPUTS]]).all(axis=None)


def test_a_stopped_dataset_goes_on_to_the_same_rows(tmp_path):
    given = scenario(arms={"a": "basal-bolus", "b": "pid"}, **QUIET | {"duration": "1 h"})

    def stop(done, total):
        if done == 1:
            raise KeyboardInterrupt

    def made(name, **more):
        return pd.read_parquet(
            glycoloop.dataset(given, tmp_path / name, arms=["a", "b"], workers=1, **more)
        )

    with pytest.raises(KeyboardInterrupt):
        made("a", progress=stop)
    steps = []
    resumed = made("a", resume=True, progress=lambda done, _: steps.append(done))
    pd.testing.assert_frame_equal(resumed, made("b"))
    assert (steps, set(resumed.arm)) == ([1, 2], {"a", "b"})


def test_on_pens_the_label_goes_on_with_the_long_acting_insulin(tmp_path):
    """NPH's release is far from flat, and nothing is injected between 09:00 and 14:00."""
    given = scenario({"controller": "pen", "insulin": "nph"}, **QUIET)
    given |= {"duration": "15 h", "pump": "pens", "sensor": "ideal"}
    row = pd.read_parquet(glycoloop.dataset(given, tmp_path / "out", workers=1)).iloc[108]
    lived = glycoloop.run(given).traces.set_index("minute")
    assert lived.basal_u[800] != pytest.approx(row.profile_basal_u_h / 12, rel=0.05)
    assert row.true_260_min_mgdl == pytest.approx(lived.plasma_mgdl[800], abs=0.1)
