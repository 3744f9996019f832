"""The physical checks that every model has to pass, under any allowed input."""

import numpy as np
import pytest
from helpers import THREE_MEALS, script, trace
from hypothesis import given
from hypothesis import strategies as st

from base.kernels.arrays import inlined
from base.kernels.vectors import load_block, load_row, store_block
from sim.bodies.uva_padova.body import Bodies
from sim.bodies.uva_padova.extensions import (
    ExtraParameters,
    ExtraState,
    Life,
    extended_fluxes,
    extras_halfway,
    finish_extras,
)
from sim.bodies.uva_padova.gut import Eating, Gut, GutParameters, digest, eat
from sim.bodies.uva_padova.physiology import (
    Glucose,
    Insulin,
    Parameters,
    finish_insulin,
    insulin_halfway,
    step_glucose,
)
from sim.bodies.uva_padova.steady_state import derive_parameters
from sim.patients.cohort import builtin_cohort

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
        x = bodies.insulin
        absorbed_g += p["kabs"] * bodies.gut["Qg"] / 1000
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
    states = {Gut: bodies.gut, Insulin: bodies.insulin, Glucose: bodies.glucose}
    states[ExtraState] = bodies.extras
    for _ in live(bodies, 480, carbs_g, bolus_u, basal_share):
        assert all(np.isfinite(state.array).all() for state in states.values())
    for layout, state in states.items():
        amounts = set(layout._fields) - {"X", "Gp_trend", "Gt_trend"}
        assert all((state[name] >= 0).all() for name in amounts)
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


@inlined
def in_half_minutes(arrays, insulin_u, plasma_mgdl):
    """The product's equations, with every step half as long as in its kernel."""
    for block in range(len(arrays.gut)):
        p = load_block(Parameters, arrays.parameters, block)
        q = load_block(ExtraParameters, arrays.extra_parameters, block)
        g = load_block(GutParameters, arrays.gut_parameters, block)
        food, gut = load_block(Eating, arrays.eating, block), load_block(Gut, arrays.gut, block)
        x, life = load_block(Glucose, arrays.glucose, block), load_block(Life, arrays.life, block)
        y = load_block(ExtraState, arrays.extras, block)
        insulin = load_block(Insulin, arrays.insulin, block)
        for minute in range(len(insulin_u)):
            food = eat(food, gut.Qs1 + gut.Qs2)
            for _ in range(2):
                absorbed_mg = 0 * gut.Qg
                for _ in range(4):
                    gut, more_mg = digest(gut, food, g, 0 * gut.Qg + 1 / 8)
                    absorbed_mg = absorbed_mg + more_mg
                acting = insulin_halfway(insulin, load_row(insulin_u[minute], block), p, 0.25)
                middle = extras_halfway(y, x, acting, p, q, life, 0.25)
                fluxes = extended_fluxes(middle, x, acting, p, q, life, 0.25)
                x = step_glucose(x, 2 * absorbed_mg, fluxes, p, 0.25)
                y, insulin = finish_extras(y, middle), finish_insulin(insulin, acting)
            store_block((x.Gp / p.Vg,), plasma_mgdl[minute], block)


@MODELS
@pytest.mark.parametrize("exercise_bpm", [0, 50])
def test_halving_the_step_changes_little(glucagon, exercise_bpm):
    insulin_u = np.tile(DERIVED["basal_u_h"] / 60, (360, 1))
    insulin_u[0] += 60 / PATIENTS["CR"]
    coarse, fine = (Bodies(PATIENTS, glucagon=glucagon) for _ in range(2))
    for bodies in (coarse, fine):
        bodies.serve(np.full(33, 60.0))
        if exercise_bpm:
            bodies.life["exercise_bpm"] = exercise_bpm
    fine_mgdl = np.empty((360, 40))
    in_half_minutes(fine._arrays, insulin_u, fine_mgdl)
    assert 0 < np.abs(coarse.advance(insulin_u) - fine_mgdl[:, :33]).max() < 0.25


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
