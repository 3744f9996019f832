"""The physical checks that every model has to pass, under any allowed input."""

import numpy as np
import pytest
from helpers import THREE_MEALS, script, trace
from hypothesis import given
from hypothesis import strategies as st

from sim.body import Bodies
from sim.cohort import builtin_cohort
from sim.extensions import ExtraParameters, ExtraState, Life, extended_runge_kutta
from sim.physiology import Inputs, Parameters, State, runge_kutta
from sim.steady_state import derive_parameters, initial_state

PATIENTS = builtin_cohort().values
DERIVED = derive_parameters(PATIENTS)
MODELS = pytest.mark.parametrize("glucagon", [False, True], ids=["2008", "2013"])


def live(bodies, minutes, carbs_g=0.0, bolus_u=0.0, basal_share=1.0):
    """Yield after each minute."""
    bodies.serve(np.full(33, carbs_g))
    for minute in range(minutes):
        bodies.advance((basal_share * DERIVED["basal_u_h"] / 60 + bolus_u * (minute == 0))[None])
        yield bodies


@MODELS
def test_the_steady_state_holds(glucagon):
    *_, bodies = live(Bodies(PATIENTS, glucagon=glucagon), 2880)
    assert bodies.plasma_mgdl == pytest.approx(PATIENTS["Gb"], abs=1e-6)


@MODELS
def test_a_chosen_low_start_is_steady_too(glucagon):
    *_, bodies = live(Bodies(PATIENTS, 80, glucagon=glucagon), 5)
    assert bodies.plasma_mgdl == pytest.approx(80, abs=0.05)


@MODELS
def test_food_and_insulin_are_conserved(glucagon):
    p, absorbed_g, cleared_u = DERIVED, 0, 0
    for bodies in live(Bodies(PATIENTS, glucagon=glucagon), 3000, carbs_g=60, bolus_u=2):
        x = bodies.state
        absorbed_g += p["kabs"] * x["Qg"] / 1000
        cleared_u += (p["m4"] * x["Ip"] + p["m30"] * x["Il"]) * p["BW"] / 6000
    assert absorbed_g == pytest.approx(60, rel=0.005)
    assert cleared_u - 50 * p["basal_u_h"] == pytest.approx(2, rel=0.005)


@MODELS
@given(
    carbs_g=st.floats(0, 1000),
    bolus_u=st.floats(0, 1000),
    basal_share=st.floats(0, 500),
    exercise_bpm=st.just(0) | st.floats(0, 140),
    potency=st.just(1) | st.floats(0.1, 4),
)
def test_nothing_turns_negative_or_nan(
    glucagon, carbs_g, bolus_u, basal_share, exercise_bpm, potency
):
    bodies = Bodies(PATIENTS, glucagon=glucagon)
    if exercise_bpm or potency != 1:
        bodies.life["exercise_bpm"], bodies.life["potency"] = exercise_bpm, potency
    for _ in live(bodies, 480, carbs_g, bolus_u, basal_share):
        assert np.isfinite(bodies.state.array).all()
    assert all((bodies.state[name] >= 0).all() for name in State._fields if name != "X")
    assert bodies.plasma_mgdl.max() < 20_000


@MODELS
@given(carbs_g=st.floats(0, 100), bolus_u=st.floats(0, 8), more_u=st.floats(0.1, 4))
def test_more_insulin_never_raises_the_nadir(glucagon, carbs_g, bolus_u, more_u):
    less, more = (
        np.min(
            [b.plasma_mgdl for b in live(Bodies(PATIENTS, glucagon=glucagon), 600, carbs_g, dose)],
            axis=0,
        )
        for dose in (bolus_u, bolus_u + more_u)
    )
    assert (more <= less + 1e-6).all()


def _glucose_in_steps(x, y, p, q, basal_u_min, steps, glucagon):
    levels, life = np.empty(600), Life(1.0, 1.0, 0.0, 0.0, 60.0)
    for minute in range(600):
        u = Inputs(
            5000.0 * (minute < 10), 5000.0 * min(minute + 1, 10), basal_u_min + 4.0 * (minute == 0)
        )
        for _ in range(steps):
            if glucagon:
                x, y = extended_runge_kutta(x, y, u, p, q, life, 1 / steps)
            else:
                x = runge_kutta(x, u, p, 1 / steps)
        levels[minute] = x.Gp / q.Vg
    return levels


@MODELS
def test_halving_the_step_changes_little(glucagon):
    values = DERIVED | initial_state(DERIVED, None)
    for row in range(33):
        parts = [
            kind(*(float(values[name][row]) if name in values else 0.0 for name in kind._fields))
            for kind in (State, ExtraState, Parameters, ExtraParameters)
        ]
        whole, half = (
            _glucose_in_steps(*parts, values["basal_u_h"][row] / 60, n, glucagon) for n in (1, 2)
        )
        assert np.abs(whole - half).max() < 0.5


def test_2013_without_its_additions_is_2008_and_with_them_is_not():
    given = {"arm": script(boluses={"02:00": 3}), "cohort": "all", "meals": THREE_MEALS}
    nothing = {"all": {"xi": "0%", "r1": 0}}
    old = trace(**given).plasma_mgdl
    assert (
        trace(**given, model="uva-padova-2013", overrides=nothing).plasma_mgdl - old
    ).abs().max() < 1e-8
    glucagon_alone, risk_alone = (
        (trace(**given, model="uva-padova-2013", overrides={"all": {off: "0%"}}).plasma_mgdl - old)[
            old < 70
        ]
        for off in ("r1", "xi")
    )
    assert glucagon_alone.mean() > 0.1
    assert risk_alone.mean() < -1
