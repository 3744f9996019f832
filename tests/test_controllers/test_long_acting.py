import numpy as np
import pytest
from helpers import ROOT, scenario, trace

import glycoloop
from glycoloop import Dose, PluginError, StudyWarning

WEIGHT_KG = 102.32


class Injects:
    """At 01:00, on so many days."""

    def __init__(self, dose_u: float = 20.0, days: int = 1):
        self.dose_u, self.days = dose_u, days

    def start(self, setup):
        return np.zeros(setup.lanes)

    def decide(self, seen, told_u):
        told_u += seen.basal_u
        due = seen.minute_of_day == 60 and seen.minute < 1440 * self.days
        return Dose(0.0, long_acting_u=self.dose_u * due, log={"told_u": told_u})


@pytest.mark.parametrize(
    ("insulin", "lasts_h", "ratio"),
    [
        ("degludec", 42, 3),
        ("glargine-u100", 22 + 12 * 20 / WEIGHT_KG, 2.5),
        ("glargine-u300", 24 + 14 * 20 / WEIGHT_KG, 2.5),
        ("detemir", 14 + 24 * 20 / WEIGHT_KG, 3),
        ("nph", 12 + 20 * 20 / WEIGHT_KG, 3.5),
    ],
)
def test_a_dose_is_released_whole_with_the_sources_peak_and_duration(insulin, lasts_h, ratio):
    found = trace(Injects, duration="2 d", pump={"model": "pens", "long_acting": insulin})
    released_u = found.set_index(found.minute / 60 - 1).basal_u
    assert (released_u.sum(), found.injected_u.sum()) == pytest.approx((20, 20), rel=1e-3)
    assert released_u.idxmax() == pytest.approx(lasts_h / ratio, abs=0.1)
    assert released_u[released_u > 0].index[[0, -1]].tolist() == pytest.approx(
        [0, lasts_h], abs=0.15
    )


def test_an_injection_goes_past_a_pump_and_its_faults():
    faults = [{"kind": "occlusion", "at": "00:00", "duration": "2 d", "day": 1}]
    found = trace(Injects, duration="2 d", faults=faults, sensor={"period": "15 min"})
    assert found.basal_u.sum() == pytest.approx(20, rel=1e-3)


def test_injections_are_missed_and_late_at_their_rates_and_the_controller_is_not_told():
    pump = {"model": "pens", "missed": "20%", "late": "25%", "late_by": "3 h"}
    given = {"duration": "22 d", "replicates": 30, "pump": pump, "ecg": "none"}
    found = trace({"controller": Injects, "days": 20}, **given)
    times = (found.query("injected_u > 0").minute % 1440).value_counts() / 600
    assert times.to_dict() == pytest.approx({60: 0.6, 240: 0.2}, abs=0.05)
    assert found.basal_u.sum() == pytest.approx(found.injected_u.sum(), rel=1e-3)
    told_u = found.groupby("replicate")[["log_told_u", "basal_logged_u"]].agg(
        {"log_told_u": "max", "basal_logged_u": "sum"}
    )
    assert told_u.to_numpy() == pytest.approx(400, rel=1e-3)


def test_the_built_in_pen_can_miss_them_too():
    found = trace("pen", duration="4 d", pump={"model": "pens", "missed": "100%"})
    assert found.basal_u[0] > 0 == found.query("minute > 2400").basal_u.sum()
    with pytest.warns(StudyWarning, match="injects degludec, whatever"):
        trace("pen", pump={"model": "pens", "long_acting": "nph"})


def test_each_patient_can_start_on_a_dose_of_their_own():
    class Settled:
        per_patient = True

        def start(self, setup):
            dose_u = round(setup.profile.weight_kg / 4)
            setup.start_on_long_acting(dose_u, 60, "nph" if dose_u < 15 else None)
            return dose_u

        def decide(self, seen, dose_u):
            return Dose(0.0, long_acting_u=dose_u * (seen.minute_of_day == 60))

    found = trace(Settled, duration="3 d", cohort=["adult#001", "child#001"], pump="pens")
    days_u = found.basal_u.to_numpy().reshape(2, 3, 288)
    assert days_u[:, 0] == pytest.approx(days_u[:, 2])
    assert days_u[:, 0].sum(axis=1) == pytest.approx([26, 9], rel=1e-3)
    assert (days_u[:, 0].min(axis=1) > 0).tolist() == [True, False]


def test_a_look_ahead_and_a_fork_hold_the_depot():
    session = glycoloop.Session(scenario(pump="pens"))
    next(iter(session))
    dose = Dose(0.0, long_acting_u=30.0, advise_carbs_g=10.0)
    supposed_mgdl = session.look_ahead(240, dose)
    session.give(dose)
    foreseen_mgdl, fork = session.look_ahead(240), session.fork()
    list(fork)
    for each in (supposed_mgdl, foreseen_mgdl):
        assert each[:, 0] == pytest.approx(fork.traces.plasma_mgdl[1:49].to_numpy())


def test_an_absurd_dose_is_refused():
    with pytest.raises(PluginError, match=r"long_acting_u = 5000\.0 for patient adult#001"):
        trace({"controller": Injects, "dose_u": 5000})


@pytest.mark.slow
def test_the_titration_example_finds_a_better_dose():
    found = glycoloop.run(ROOT / "examples" / "titration.yaml").summary()
    assert found.tir_pct["titrated"] > found.tir_pct["fixed"] + 10


def test_a_basal_rate_beside_injections_gets_a_warning():
    class Both(Injects):
        def decide(self, seen, told_u):
            return Dose(1.0, long_acting_u=super().decide(seen, told_u).long_acting_u)

    with pytest.warns(StudyWarning, match="so it gets both"):
        trace(Both, pump="pens")
