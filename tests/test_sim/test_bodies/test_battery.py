"""The physical checks that every body has to pass, under any allowed input."""

import numpy as np
import pytest
from helpers import KANDERIAN, body_of
from hypothesis import given
from hypothesis import strategies as st

import glycoloop
from base.settings.plugins import installed

BUILT_IN = pytest.mark.parametrize("model", list(installed("model")))


@pytest.mark.parametrize("model", [*installed("model"), KANDERIAN])
def test_each_body_passes(model):
    checks = glycoloop.check_model(model).set_index("name")
    assert checks.passed.tolist() == [True] * 9
    assert checks.worst["halving the step changes little"] > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "change"),
    [
        ("it stays at rest", lambda d, x: {"G": d["G"] + 0.01}),
        ("food is conserved", lambda d, x: {"D1": d["D1"] - 0.002 * x["D1"]}),
        (
            "insulin is conserved",
            lambda d, x: {"Is": d["Is"] - 0.002 * (x["Is"] - x["Ip"]).clip(0)},
        ),
        ("insulin lowers glucose", lambda d, x: {"E": 0}),
        ("food raises glucose", lambda d, x: {"D2": 0}),
        ("nothing goes negative", lambda d, x: {"D2": d["D2"] - 1e-3}),
        ("halving the step changes little", lambda d, x: {"G": d["G"] + 3 * np.sin(40 * x["D1"])}),
    ],
)
def test_each_check_can_fail(check, change):
    class Faulty(type(body_of(KANDERIAN)[0])):
        def derivatives(self, x, p, inputs):
            sound = super().derivatives(x, p, inputs)
            return sound | change(sound, x)

    assert not glycoloop.check_model(Faulty).set_index("name").passed[check]


@pytest.mark.slow
def test_a_sensor_in_the_wrong_unit_fails():
    class InMmol(type(body_of(KANDERIAN)[0])):
        def glucose_mgdl(self, x, p):
            return x["G"], x["Gs"] / 18

    assert (
        not glycoloop.check_model(InMmol).set_index("name").passed["at rest the sensor sees plasma"]
    )


def live(model, minutes, carbs_g, bolus_u, basal_share=1.0, prepare=lambda lanes: None):
    body, p = body_of(model)
    lanes = body.start(p, None, 1)
    prepare(lanes)
    lanes.serve(np.full(33, carbs_g))
    insulin_u = np.tile(basal_share * body.basal_u_h(p) / 60, (minutes, 1))
    insulin_u[0] += bolus_u
    return lanes, lanes.advance(insulin_u)


@BUILT_IN
@given(
    carbs_g=st.floats(0, 1000),
    bolus_u=st.floats(0, 1000),
    basal_share=st.floats(0, 500),
    exercise_bpm=st.just(0) | st.floats(0, 140),
    potency=st.just(1) | st.floats(0.1, 4),
    glucagon_ug=st.just(0) | st.floats(0, 5000),
    minutes=st.integers(1, 480),
)
def test_nothing_turns_negative_or_nan(
    model, carbs_g, bolus_u, basal_share, exercise_bpm, potency, glucagon_ug, minutes
):
    def prepare(lanes):
        lanes.inject(np.full(33, glucagon_ug))
        if exercise_bpm or potency != 1:
            lanes.feel(potency, 1.0, 0.0)
            lanes.exert(np.full(33, exercise_bpm), 60.0)

    lanes, plasma_mgdl = live(model, minutes, carbs_g, bolus_u, basal_share, prepare)
    amounts = np.array(list(lanes.audit().amounts.values()))
    assert ((amounts >= 0) & np.isfinite(amounts)).all()
    assert 0 <= plasma_mgdl.min() <= plasma_mgdl.max() < 50_000


@BUILT_IN
@given(carbs_g=st.floats(0, 100), bolus_u=st.floats(0, 8), more_u=st.floats(0.1, 4))
def test_more_insulin_never_raises_the_nadir(model, carbs_g, bolus_u, more_u):
    less, more = (live(model, 600, carbs_g, u)[1].min(axis=0) for u in (bolus_u, bolus_u + more_u))
    assert (more <= less + 1e-6).all()
