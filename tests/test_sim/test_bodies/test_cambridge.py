import numpy as np
import pytest
from helpers import THREE_MEALS, body_of, scenario, trace

import glycoloop
from benchmarks.bodies.references import PUBLISHED, from_cambridge_mgdl, published


@pytest.mark.parametrize(("substeps", "tolerance_mgdl"), [(1, 0.015), (8, 0.0004)])
@pytest.mark.parametrize("case", PUBLISHED)
def test_glucose_follows_other_implementations(case, substeps, tolerance_mgdl, tmp_path):
    assert from_cambridge_mgdl(case, substeps, tmp_path) <= tolerance_mgdl


@pytest.mark.parametrize(
    ("case", "insulin_mu_l", "basal_u_h"),
    [("hovorka2004", 5.4177, 0.37681), ("wilinska2010", 11.2875, 0.85220)],
)
def test_the_steady_states_at_120(case, insulin_mu_l, basal_u_h, tmp_path):
    body, p = body_of(**published(case, 120, tmp_path))
    assert body.basal_u_h(p) == pytest.approx(basal_u_h, abs=1e-5)
    assert body.start(p, None, 1).audit().amounts["I"] == pytest.approx(insulin_mu_l, abs=1e-4)


@pytest.mark.parametrize("cohort", ["all", {"generate": 30}])
def test_its_people_are_plausible_for_their_age(cohort):
    people = glycoloop.cohort(scenario(model="cambridge", cohort=cohort))
    assert people.name.equals(glycoloop.cohort(scenario(cohort=cohort)).name)
    medians = (
        people.assign(u_kg=people.TDI / people.BW).groupby("group")[["age", "BW", "u_kg"]].median()
    )
    assert medians.age.child < 13 <= medians.age.adolescent < 20 <= medians.age.adult
    assert 20 < medians.BW.child < 45 < medians.BW.adolescent < medians.BW.adult < 95
    assert 0.4 < medians.u_kg.min() < medians.u_kg.max() == medians.u_kg.adolescent < 1.2


def fasting(**world):
    found = trace(model="cambridge", cohort="adults", pump="ideal", **world)
    return found.pivot(index="minute", columns="patient", values="plasma_mgdl")


def test_dawn_illness_and_exercise_act_on_it():
    rest = fasting()
    assert (fasting(variability={"dawn": "30 mg/dL"}) - rest).max().to_numpy() == pytest.approx(
        30, abs=1
    )
    assert (fasting(variability={"within_day": "60%"}) - rest).abs().max().max() < 1e-6
    ill = {"day": 1, "at": "00:00", "duration": "1 d", "insulin_need": "30%"}
    assert (fasting(illness=[ill]) - rest).iloc[-1].min() > 20
    jog = {"at": "10:00", "duration": "45 min", "intensity": "50%"}
    assert (fasting(exercise=[jog]) - rest).min().between(-90, -15).all()


def test_a_lane_does_not_depend_on_its_batch():
    world = {"model": "cambridge", "meals": THREE_MEALS, "sensor": "dexcom-g6"}
    world |= {"variability": {"day_to_day": "20%"}, "rescue": {"glucagon": "100 ug"}}
    together = trace("basal-bolus", cohort="all", **world)
    given = together.groupby("patient").glucagon_ug.sum()
    assert given.min() == 0 < given.max()
    for name in (given.idxmin(), given.idxmax()):
        alone = trace("basal-bolus", cohort=[name], **world)
        assert np.array_equal(alone.plasma_mgdl, together[together.patient == name].plasma_mgdl)


def test_the_mpc_beats_usual_care_on_it():
    arms = {"usual": "basal-bolus", "mpc": "mpc"}
    world = scenario(
        model="cambridge", cohort="adults", meals=THREE_MEALS, duration="2 d", arms=arms
    )
    found = glycoloop.run(world).summary()
    assert found.tir_pct["mpc"] > found.tir_pct["usual"]
    assert found.below_70_pct["mpc"] < 2
