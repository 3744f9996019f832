"""What the Patient page says of one run."""

import numpy as np
import pytest
from helpers import THREE_MEALS, scenario
from plotly.io.json import to_json_plotly

import glycoloop
from dashboard.figures import patient as figures
from dashboard.pages import patient
from dashboard.view import View
from studies.results.views import worst_moment

PLUG_IN = """
from pathlib import Path
import glycoloop
Path({mark!r}).touch()
class Mine:
    def start(self, setup):
        return setup.profile.basal_u_h
    def decide(self, seen, basal_u_h):
        return glycoloop.Dose(basal_u_h)
"""


def test_a_built_in_arm_has_its_reasons_beside_a_plug_in_that_is_never_run(tmp_path):
    mark = tmp_path / "ran"
    (tmp_path / "mine.py").write_text(PLUG_IN.format(mark=str(mark)))
    arms = {"own": f"{tmp_path / 'mine.py'}:Mine", "mpc": "mpc"}
    given = scenario(arms=arms, duration="2 h", run_in={"duration": "1 d"})
    glycoloop.run(given, tmp_path / "study")
    mark.unlink()
    study = glycoloop.load(tmp_path / "study")
    built_in, own = (
        to_json_plotly(patient.moment(study, View("patient", {"arm": arm})))
        for arm in ("mpc", "own")
    )
    assert "Why the MPC dosed as it did" in built_in
    assert "would run the study's plug-in files" in own
    assert not mark.exists()


def test_in_a_large_study_a_patient_is_found_by_typing():
    study = glycoloop.run(scenario(cohort={"generate": 300, "group": "adults"}, duration="5 min"))
    assert len(patient.offered(study, "adult#g0001")) < 300
    assert patient.offered(study, "adult#g0001", "G0299") == ["adult#g0001", "adult#g0299"]


def test_the_settings_are_those_that_were_dosed_by():
    given = {"profile": {"basal": {"00:00": "0.5 U/h", "06:00": "150%"}}, "pump": "ideal"}
    arm = {"controller": "basal-bolus", "correct_above": "400 mg/dL"}
    study = glycoloop.run(scenario(arm, meals=THREE_MEALS, therapy_error={"basal": "20%"}, **given))
    therapy, _ = study.settings("adult#001")
    trace = study.traces.set_index("minute")
    assert therapy.basal_u_h.tolist() == pytest.approx([0.6, 12 * trace.basal_u[600]])
    assert therapy.carb_ratio_g_u["06:00"] == pytest.approx(45 / trace.bolus_u[420])


def test_the_worst_moment_lies_within_the_window_and_the_profile_on_the_clock():
    study = glycoloop.run(scenario(start="18:00", meals=[{"at": "12:00", "carbs": "60 g"}]))
    plasma_mgdl = study.traces.set_index("minute").plasma_mgdl
    assert worst_moment(study, "adult#001", "arm", "hbgi", "plasma", "all")[1] > 18 * 60
    assert 360 <= worst_moment(study, "adult#001", "arm", "hbgi", "plasma", "night")[1] < 720
    at_13_mgdl = plasma_mgdl.loc[19 * 60 : 20 * 60 - 1].median()
    assert patient.profile(study, View(), study.trace("adult#001")).percentiles.loc[
        13, 0.5
    ] == pytest.approx(at_13_mgdl)


def test_the_learned_controllers_dose_stands_on_its_curves_in_the_users_units():
    study = glycoloop.run(scenario("learned", duration="2 h", run_in={"duration": "1 d"}))
    why = study.explain("adult#001", 60)
    traces = figures.dose_curves(why, why.curves, 0, View(query={"units": "mmol/L"}).units)["data"]
    assert (traces[0]["x"][0], traces[1]["x"][0]) == pytest.approx((40 / 18, 7.7), abs=0.06)
    for curve, given in (traces[:2], traces[2:]):
        on_it_u = np.interp(given["x"][0], curve["x"], curve["y"])
        assert on_it_u == pytest.approx(given["y"][0], rel=0.05)
