"""The learned controller: its hard limits, whatever the network; its settings; and its reasons."""

import io

import numpy as np
import pytest
from helpers import THREE_MEALS, scenario, trace

import glycoloop
from controllers.learned import saving
from glycoloop import InputError
from predictors import model_file
from studies.learning.policy.recipe import Recipe

SHORT = {"run_in": {"duration": "2 d"}, "sensor": "dexcom-g6", "pump": "ideal", "ecg": "none"}
BASAL_U = 1.2675 / 12  # adult#001's, in five minutes


@pytest.fixture(scope="module")
def reckless(tmp_path_factory):
    """An arm whose network always asks for the most."""
    policy = Recipe(first=2, second=2).untrained(np.random.default_rng(0))
    policy.network.output_bias[:] = 50
    (path := tmp_path_factory.mktemp("models") / "reckless.npz").write_bytes(
        saving.to_bytes(policy)
    )
    return {"controller": "learned", "trained_on": str(path)}


def given_u(found):
    return found.basal_u + found.bolus_u


def test_a_deep_low_stops_even_a_reckless_network_and_each_time_is_counted(reckless):
    found = trace(reckless, **SHORT)
    low = found.cgm_mgdl < 60
    assert (low.sum() > 10, given_u(found)[low].sum()) == (True, 0)
    assert found.log_limit_deep_low.iloc[-1] == low.sum()


def test_without_a_believable_reading_it_gets_no_more_than_basal_and_the_meals_bolus(reckless):
    for kind, from_min in (("cgm-gap", 20), ("stuck-reading", 30)):
        faults = [{"kind": kind, "at": "00:05", "duration": "5 h"}]
        meals, ratio = [{"at": "02:00", "carbs": "50 g"}], {"carb_ratio": "10 g/U"}
        found = trace(reckless, **SHORT, duration="3 h", faults=faults, meals=meals, profile=ratio)
        blind = found.query(f"minute >= {from_min}")
        assert given_u(blind).sum() == pytest.approx(len(blind) * BASAL_U + 5, rel=1e-3), kind
        assert found.log_limit_no_reading.iloc[-1] == len(blind)


def test_insulin_on_board_is_capped(reckless):
    """Little of a dose is gone in half an hour, so by then about the cap has been given."""
    arm = reckless | {"max_insulin_on_board": "10%"}
    found = trace(arm, **SHORT, duration="30 min", overrides={"all": {"TDI": "50 U/d"}})
    assert 5 <= given_u(found).sum() - 6 * BASAL_U < 5.3
    assert found.log_limit_insulin_on_board.iloc[-1] == 5


def test_the_pumps_bounds_hold_before_the_pump_applies_them(reckless):
    pump = {"max_bolus": "0.5 U", "max_basal": "2 U/h"}
    found = trace(reckless, **SHORT | {"pump": pump}, duration="30 min")
    assert (found.bolus_ordered_u.max(), found.basal_ordered_u.max()) == pytest.approx(
        (0.5, 2 / 12)
    )
    assert found.log_limit_pump.iloc[-1] == 6


def test_the_dial_trades_lows_for_highs_and_a_bad_network_does_worse(reckless):
    arms = {k: {"controller": "learned", "boldness": k} for k in ("0%", "50%", "100%")}
    given = scenario(
        arms=arms | {"bad": reckless}, cohort="adolescents", meals=THREE_MEALS, **SHORT
    )
    found = glycoloop.run(given).summary()
    careful, middle, bold, bad = found.mean_mgdl
    assert careful > middle + 2 > bold + 4 > bad
    assert found.below_54_pct["bad"] > 20 > 1 > found.below_54_pct["50%"]


def test_it_follows_a_target_and_a_carb_ratio_by_time_of_day():
    def at_breakfast_u(early, late):
        profile = {"carb_ratio": {"00:00": early, "12:00": late}}
        return trace("learned", **SHORT, meals=THREE_MEALS, profile=profile).bolus_u[84]

    assert at_breakfast_u("60%", "140%") > 1.5 * at_breakfast_u("140%", "60%")
    usual, raised = (
        trace("learned", **SHORT, **profile).plasma_mgdl[144:].mean()
        for profile in ({}, {"profile": {"target": "150 mg/dL"}})
    )
    assert raised > usual + 20


def test_its_curves_pass_through_the_dose_and_slope_the_right_ways():
    meals = [{"at": "01:00", "carbs": "70 g", "announced": False}]
    why = glycoloop.run(scenario("learned", **SHORT, duration="3 h", meals=meals)).explain(
        "adult#001", 100
    )
    curves, dose_u = why.curves, why.bolus_u + why.basal_u_h / 12
    assert (why.limit, dose_u > 2 * BASAL_U) == ("network", True)
    for now, cause, doses in (
        (why.estimate_mgdl, curves.glucose_mgdl, curves.at_glucose_u),
        (why.insulin_on_board_u, curves.on_board_u, curves.at_on_board_u),
    ):
        assert np.interp(now, cause, doses) == pytest.approx(dose_u, rel=0.05)
    assert curves.at_glucose_u.iloc[0] < dose_u / 2
    assert curves.at_on_board_u.iloc[-1] < dose_u / 2


def changed(name, values):
    with np.load(io.BytesIO(model_file.shipped("learned"))) as stored:
        arrays = {k: values if k == name else stored[k] for k in stored}
    np.savez(written := io.BytesIO(), **arrays)
    return written.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: b"", "damaged"),
        (lambda: model_file.shipped("elm"), "no model of `learned`"),
        (lambda: changed("network/second", np.zeros((2, 2))), "damaged"),
        (lambda: changed("network/output_bias", np.full((3, 1), np.nan)), "damaged"),
        (lambda: changed("network/output_bias", np.array(1.0)), "damaged"),
        (lambda: changed("network/first_bias", np.array(1.0)), "damaged"),
        (lambda: changed("header", np.array('{"format_version": 99}')), "upgrade"),
    ],
)
def test_a_file_that_is_no_whole_network_is_refused(tmp_path, content, cause):
    (path := tmp_path / "m.npz").write_bytes(content())
    with pytest.raises(InputError, match=cause):
        trace({"controller": "learned", "trained_on": str(path)})


def test_its_model_is_no_predictor(reckless):
    with pytest.raises(InputError, match="`controller: learned`"):
        trace(reckless | {"controller": "mpc", "predictor": "elm"})
