from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import THREE_MEALS, by_arm, scenario, trace
from plotly.io.json import to_json_plotly
from test_controllers.test_contract import NAMES

import glycoloop
from dashboard import routes
from dashboard.library import Library
from dashboard.view import View
from glycoloop import Dose, InputError, PluginError, Traits
from studies.paper.methods import methods
from studies.results.comparison import Comparison

TWO = ["adult#001", "child#003"]


def layer(adjust, **attributes):
    """`adjust` takes what is seen and the dose."""
    own = {
        "start": lambda self, setup: None,
        "adjust": lambda _, seen, dose, __: adjust(seen, dose),
    }
    return type("Step", (), own | attributes)


def under(*layers, controller="basal-bolus", **more):
    return {"controller": controller, "layers": list(layers), **more}


IDLE, IDLE_ALONE = (layer(lambda _, dose: dose, per_patient=each) for each in (False, True))
INSULIN_ONLY = layer(lambda _, dose: Dose(dose.basal_u_h, dose.bolus_u))


@pytest.mark.parametrize("period", ["1 min", "5 min", "15 min"])
@pytest.mark.parametrize("name", NAMES)
def test_layers_that_change_nothing_leave_the_trace_bit_identical(name, period):
    own = {"glucagon": True} if name == "mpc" else {}
    arms = {
        "plain": under(controller=name, **own),
        "layered": under(IDLE, IDLE_ALONE, INSULIN_ONLY, controller=name, **own),
    }
    given = {
        "cohort": TWO,
        "start": "21:00",
        "duration": "4 h",
        "model": "uva-padova-2013",
        "initial_glucose": "75 mg/dL",
        "run_in": {"duration": "1 d"},
        "sensor": {"model": "dexcom-g6", "period": period},
        "meals": [{"at": "22:32", "at_sd": "10 min", "carbs": "40 g"}],
    }
    plain, layered = by_arm(scenario(arms=arms, **given))
    assert plain.equals(layered)
    assert plain.glucagon_ug.any() == (name == "mpc")


def test_layers_act_in_their_order():
    halve = layer(lambda _, dose: replace(dose, basal_u_h=dose.basal_u_h / 2))
    add_one = layer(lambda _, dose: replace(dose, basal_u_h=dose.basal_u_h + 1), per_patient=True)
    arms = {"a": under(halve, add_one), "b": under(add_one, halve)}
    daily_u = glycoloop.run(scenario(arms=arms, pump="ideal")).outcomes.insulin_u_day
    assert (daily_u / 24).tolist() == pytest.approx([1.2675 / 2 + 1, 2.2675 / 2], abs=1e-3)


def test_a_layer_that_writes_in_place_spoils_nothing():
    def halve(_, dose):
        dose.basal_u_h[:] /= 2
        return dose

    assert trace(under(layer(halve)), pump="ideal").basal_u.sum() == pytest.approx(15.21, abs=0.01)


def test_explain_passes_through_and_owns_up_to_a_layer(tmp_path):
    cap = layer(lambda _, dose: replace(dose, bolus_u=np.minimum(dose.bolus_u, 1)))
    arms = {"pid": "pid", "capped": under(cap, controller="mpc")}
    study = glycoloop.run(scenario(arms=arms, meals=THREE_MEALS, run_in={"duration": "1 d"}))
    at_a_meal, at_night = (study.explain("adult#001", minute) for minute in (420, 120))
    assert (at_a_meal.limit, at_a_meal.bolus_u, study.explaining) == ("layer", 1, ["capped"])
    assert at_night.limit != "layer"


def test_a_layers_traits_join_the_controllers():
    dosing = layer(lambda _, dose: dose, traits=Traits(needs_pens=True))
    assert trace(under(dosing), meals=[{"at": "01:00", "carbs": "43 g"}]).bolus_u.sum() == 4.5
    with pytest.raises(InputError, match=r"layers\[0\].*another timing"):
        trace(under(layer(lambda _, dose: dose, period_min=30)))


@pytest.mark.parametrize("per_patient", [False, True])
@pytest.mark.parametrize(
    ("adjust", "message"),
    [
        (lambda *_: None, "returned NoneType where a Dose"),
        (lambda *_: 1 / 0, "raised ZeroDivisionError"),
        (lambda *_: Dose(np.ones(3)), "basal_u_h"),
        (lambda *_: Dose(1.0, log={"a": "text"}), "logged 'a' of 'text'"),
        (lambda *_: Dose(1.0, log=[1]), "a log of list"),
    ],
)
def test_a_layers_mistake_is_named(adjust, message, per_patient):
    with pytest.raises(PluginError, match=f"its layer '.*Step'.*{message}"):
        trace(under(layer(adjust, per_patient=per_patient)), duration="1 h")


def test_advice_is_eaten_as_rescue_and_counts_as_a_treatment():
    advise = layer(lambda seen, dose: replace(dose, advise_carbs_g=20.0 * (seen.minute == 60)))
    eaten = {"meals": [{"at": "01:00", "carbs": "20 g", "announced": False}]}
    advised = trace(under(advise))
    assert advised.plasma_mgdl.equals(trace("basal-bolus", **eaten).plasma_mgdl)
    assert advised.query("rescue_g > 0")[["minute", "rescue_g"]].values.tolist() == [[60, 20]]
    always_low = trace(
        under(advise), rescue={"below": "139 mg/dL", "wait": "25 min", "carbs": "0.01 g"}
    )
    assert always_low.query("rescue_g > 0").minute.tolist()[:4] == [0, 25, 50, 60]


LOGGING = """
from dataclasses import replace
class Logs:
    per_patient = True
    def __init__(self, name="twice"): self.name = name
    def start(self, setup): return setup.profile.age_years < 18
    def adjust(self, seen, dose, is_child):
        own = {"child": True} if is_child and seen.minute == 60 else {}
        return replace(dose, log={self.name: 2 * seen.cgm_mgdl} | own)
"""


def test_logs_are_columns_however_the_study_is_cut_up_and_are_plotted(tmp_path):
    (tmp_path / "logs.py").write_text(LOGGING)
    logs = f"{tmp_path}/logs.py:Logs"
    arms = {
        "a": "pid",
        "b": under(logs),
        "c": under({"model": logs, "name": "again"}, logs),
        "d": "pen",
    }
    given = scenario(arms=arms, cohort=TWO)
    whole = glycoloop.run(given).traces
    study = glycoloop.run(given, tmp_path / "out" / "s", workers=2)
    pd.testing.assert_frame_equal(study.traces, whole)
    assert list(study.trace(TWO[0])) == list(whole)
    logged = whole.set_index("arm")
    assert logged.log_twice[["b", "c"]].equals(2 * logged.cgm_mgdl[["b", "c"]])
    assert logged.log_again.groupby("arm").count().tolist() == [0, 0, 576, 0]
    assert (
        whole.query("log_child == 1")[["patient", "minute"]].values.tolist() == [[TWO[1], 60]] * 2
    )
    assert logged.injected_u.groupby("arm").sum().gt(0).tolist() == [False, False, False, True]

    def page(arm):
        return to_json_plotly(
            routes.render(Library(tmp_path / "out"), View("patient", {"arm": arm}))
        )

    assert ("What c logged" in page("c"), "logged" in page("a")) == (True, False)
    text, *_ = methods(Comparison(study))
    assert f"b (basal-bolus pump therapy, followed by the plug-in {logs} with name: twice)" in text


def test_tuning_keeps_an_arms_layers():
    stop = layer(lambda *_: Dose(0.0))
    given = scenario(under(stop, controller="pid"), duration="2 h")
    found = glycoloop.tune(given, options={"target": None}, trials=2, patients=3)
    assert found.scores.insulin_u_day.tolist() == [0, 0]


def test_a_neighbours_meal_brings_nobody_advice():
    arm = under(layer(lambda _, dose: replace(dose, advise_carbs_g=0.1)))
    meals = [{"at": "01:00", "at_within": "2 h", "carbs": "30 g"}]
    both, alone = (trace(arm, cohort=each, meals=meals) for each in (TWO, TWO[1:]))
    assert both.rescue_g[288:].tolist() == alone.rescue_g.tolist()
