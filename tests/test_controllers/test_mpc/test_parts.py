from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, THREE_MEALS, by_arm, scenario, trace

import glycoloop
from glycoloop import InputError, PluginError, Setup
from glycoloop.mpc import AHEAD_MIN, MOVES_MIN, fitted_model
from sim.history import stack_weights

DAY = {"meals": THREE_MEALS, "run_in": {"duration": "2 d"}, "sensor": "dexcom-g6"}
METHODS = {"estimator": "estimate", "forecast": "forecast", "cost": "cost", "limits": "limits"}


def with_parts(**changes):
    """Each change takes the usual result."""

    def part(kind, change):
        own = {"start": lambda *_: None, METHODS[kind]: lambda *given: change(given[-2])}
        return type("Part", (), own)

    return {"controller": "mpc", **{kind: part(kind, each) for kind, each in changes.items()}}


def test_parts_that_change_nothing_leave_the_trace_bit_identical():
    idle = with_parts(**dict.fromkeys(METHODS, lambda usual: usual))
    plain, parted = by_arm(scenario(arms={"a": "mpc", "b": idle}, cohort="children", **DAY))
    assert plain.equals(parted)


def test_a_bad_part_of_each_kind_makes_it_worse():
    arms = {
        "usual": "mpc",
        "estimator": with_parts(
            estimator=lambda own: replace(own, glucose_mgdl=own.glucose_mgdl + 150)
        ),
        "forecast": with_parts(
            forecast=lambda own: replace(own, on_basal_mgdl=own.on_basal_mgdl - 100)
        ),
        "falls": with_parts(forecast=lambda own: replace(own, falls_mgdl_u=0 * own.falls_mgdl_u)),
        "cost": with_parts(cost=lambda own: replace(own, weight=0)),
        "limits": with_parts(limits=lambda own: own | {"mine": 0}),
    }
    study = glycoloop.run(scenario(arms=arms, **DAY))
    usual, *others = study.summary().tir_pct
    assert max(others) < usual - 10
    assert study.explain("adult#001", 420, arm="limits").reason == "The limit 'mine' was reached."


def test_a_cost_with_a_higher_target_equals_the_option():
    raised = with_parts(cost=lambda own: replace(own, target_mgdl=own.target_mgdl + 30))
    arms = {"option": {"controller": "mpc", "target": "136 mg/dL"}, "cost": raised}
    option, cost = by_arm(scenario(arms=arms, pump="ideal", **DAY))
    assert cost.plasma_mgdl.to_numpy() == pytest.approx(option.plasma_mgdl.to_numpy(), abs=1e-3)


def test_the_plan_is_the_outlook_less_the_moves():
    outlooks = []
    arm = with_parts(forecast=lambda own: outlooks.append(own) or own)
    study = glycoloop.run(scenario(arm, **DAY))
    why, outlook = study.explain("adult#001", 420), outlooks[84]
    moves_u = why.plan.insulin_u - np.array(MOVES_MIN) * 1.26736 / 60
    expected_mgdl = outlook.on_basal_mgdl[:, 0] - outlook.falls_mgdl_u[..., 0] @ moves_u
    assert why.forecast.planned_mgdl.tolist() == pytest.approx(expected_mgdl, abs=0.1)
    assert (why.forecast.minute - 420).tolist() == list(AHEAD_MIN)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"cost": lambda own: 3}, "its cost .* returned int where Terms"),
        ({"cost": lambda own: replace(own, weight=-1)}, "adult#001: its cost .* weight = -1"),
        ({"cost": lambda own: replace(own, weight=np.ones(19))}, r"weight of shape \(19,\)"),
        ({"estimator": lambda own: replace(own, glucose_mgdl=np.nan)}, "glucose_mgdl = nan"),
        ({"limits": lambda own: 1.0}, "returned float where a dict"),
    ],
)
def test_a_parts_mistake_is_named(parts, message):
    with pytest.raises(PluginError, match=message):
        trace(with_parts(**parts), **DAY)


def test_constants_are_set_swept_and_tuned():
    sweep = {"constants.later_effort_weight": [0.45, 100], "constants.settling": ["5 h", "1 h"]}
    usual, *others = glycoloop.run(scenario("mpc", sweep=sweep, **DAY)).outcomes.mean_mgdl
    assert usual == glycoloop.run(scenario("mpc", **DAY)).outcomes.mean_mgdl[0]
    assert len({usual, *others}) == 4
    with pytest.raises(InputError, match="did you mean 'floor_weight'"):
        trace({"controller": "mpc", "constants": {"flor_weight": 3}})
    options = {"constants.hidden_food": ("10 mg/dL", "20 mg/dL"), "constants.floor_weight": None}
    tuned = glycoloop.tune(scenario("mpc", **DAY), options=options, trials=4, patients=3)
    assert set(tuned.manifest["arm"]["constants"]) == {"hidden_food", "floor_weight"}
    assert tuned.samples.options.nunique() == 4


def test_the_example_cost_is_gentler_on_highs():
    arms = {"a": "mpc", "b": {"controller": "mpc", "cost": f"{ROOT}/examples/zone_cost.py:Zone"}}
    usual, zone = glycoloop.run(scenario(arms=arms, **DAY)).summary().mean_mgdl
    assert usual + 5 < zone < 150


def test_the_fitted_model_is_exported():
    session = glycoloop.Session(scenario(cohort=["adult#001", "child#001"], **DAY))
    model = fitted_model(session.setup)
    assert 12 * model["basal_u"] == pytest.approx(session.profile.basal_u_h)
    assert model["insulin_mgdl_u"][1] > 2 * model["insulin_mgdl_u"][0]


@pytest.mark.parametrize("options", [{}, {"predictor": "arx"}])
def test_a_setup_made_by_hand_with_learn_alone_will_do(options):
    class ByHand:
        period_min = 5

        def start(self, setup):
            def learn(key, fit):
                return stack_weights([fit(past.history(), past.profile) for past in setup.pasts])

            self.mpc = glycoloop.controller("mpc", **options)
            return self.mpc.start(Setup(setup.lanes, 1440, 5, setup.profile, setup.pump, learn))

        def decide(self, seen, state):
            return self.mpc.decide(seen, state)

    arms = {"a": {"controller": "mpc", **options}, "b": ByHand}
    usual, by_hand = by_arm(scenario(arms=arms, cohort=["adult#001", "child#001"], **DAY))
    assert usual.equals(by_hand)
