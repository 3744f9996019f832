import numba
import numpy as np
import pytest
from helpers import DATA, THREE_MEALS, script, shared, trace

from base.kernels.arrays import inlined
from base.kernels.blocks import WIDTH
from base.kernels.vectors import load_row, store_block
from benchmarks.bodies.references import SIMGLUCOSE_CASES, from_simglucose_mgdl
from sim.bodies.uva_padova import stepping
from sim.bodies.uva_padova.body import UvaPadova2008
from sim.bodies.uva_padova.gut import tanh_fraction
from sim.bodies.uva_padova.steady_state import derive_parameters
from sim.patients.tables import own_patients


@pytest.mark.parametrize("case", SIMGLUCOSE_CASES)
@pytest.mark.parametrize("patients", [3, 30])
def test_glucose_follows_the_reference(case, patients):
    folder = DATA if patients == 3 else shared("reference")
    largest_mgdl = from_simglucose_mgdl(case, folder)
    assert len(largest_mgdl) == patients
    assert (largest_mgdl < 0.15).all(), largest_mgdl


def test_all_33_hold_their_steady_state_for_a_week():
    found = trace(cohort="all", duration="7 d", pump="ideal").groupby("patient").plasma_mgdl
    assert len(found) == 33
    assert (found.max() - found.min()).max() < 1e-6
    assert found.first()["adolescent#001"] == pytest.approx(149.02)


def test_derived_parameters_equal_the_published_table():
    cohort = own_patients(UvaPadova2008())
    derived = derive_parameters(cohort.take([cohort.names.index("adolescent#004")]).values)
    published = {"Gtb": 214.758607646, "Vm0": 4.84283999312, "kp1": 6.0416845715, "m30": 0.26733}
    published["basal_u_h"] = 1.76263284642 * 49.564 / 100
    assert {name: derived[name][0] for name in published} == pytest.approx(published, rel=1e-9)


def test_an_average_patient_is_the_geometric_mean_of_its_group():
    cohort = own_patients(UvaPadova2008())
    ratios = [10, 8, 9, 16, 5, 10, 22, 13, 5, 5]
    found = cohort.values["CR"][cohort.names.index("adult#average")]
    assert found == pytest.approx(np.prod(ratios) ** 0.1)


@pytest.mark.parametrize("level_mgdl", [60, 100, 200])
def test_a_chosen_starting_glucose_does_not_jump(level_mgdl):
    found = trace(
        cohort="all",
        duration="10 min",
        initial_glucose=f"{level_mgdl} mg/dL",
        sensor={"period": "1 min"},
    )
    assert found[found.minute == 0].cgm_mgdl.to_numpy() == pytest.approx(level_mgdl)
    assert (found.plasma_mgdl - level_mgdl).abs().max() < 1


@inlined
def tanh(points, found):
    for block in range(len(points) // WIDTH):
        above, below = tanh_fraction(load_row(points, block))
        store_block((above / below,), found, block)


def test_the_vectorisable_tanh_is_tanh():
    points, found = np.linspace(-30, 30, 2000), np.empty(2000)
    tanh(points, found)
    assert found == pytest.approx(np.tanh(points), abs=1e-5)


def test_the_kernel_uses_vector_instructions():
    bodies = UvaPadova2008().start(own_patients(UvaPadova2008()).values, None, 1)
    stretch = bodies.reach(np.zeros((1, bodies.lanes))).advance.state
    fresh = numba.njit(error_model="numpy")(stepping.advance_by_minutes.compiled.py_func)
    fresh.compile((numba.int64, numba.typeof(stretch)))  # cached code cannot be inspected
    (code,) = fresh.inspect_llvm().values()
    assert "fdiv <8 x double>" in code
    assert "fdiv double" not in code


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
