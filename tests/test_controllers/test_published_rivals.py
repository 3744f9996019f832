import sys

import numpy as np
import pytest
from helpers import THREE_MEALS, scenario, trace
from scipy.linalg import solve_discrete_are
from test_controllers.test_contract import NEEDS_OREF0

import glycoloop
from controllers import zone_mpc
from controllers.program.processes import Processes


def test_one_unit_gives_the_published_nadir():
    x, levels = (0.0, 0.0, 0.0), []
    for step in range(200):
        x = zone_mpc.advance(*x, zone_mpc.INPUT_GAIN / 50 * (step == 0))
        levels.append(x[2])
    assert (min(levels), 5 * (np.argmin(levels) + 1)) == pytest.approx((-24.9, 345), rel=0.02)


def test_the_observer_gain_solves_the_riccati_equation():
    A, C = np.array(zone_mpc.advance(*np.eye(3), np.zeros(3))), np.array([[0.0, 0, 1]])
    P = solve_discrete_are(A.T, C.T, np.eye(3), 1000)
    assert (A @ P @ C.T / (1000 + C @ P @ C.T)).ravel() == pytest.approx(
        zone_mpc.OBSERVER_GAIN, abs=1e-5
    )
    assert np.abs(np.linalg.eigvals(A - np.outer(zone_mpc.OBSERVER_GAIN, C @ A))).max() < 1


def test_the_insulin_curve_has_the_published_values():
    found = [zone_mpc.remaining(share**0.84) for share in (0.0, 0.25, 0.5, 0.75, 1.0)]
    assert found == pytest.approx([1, 0.799, 0.457, 0.168, 0.04], abs=1e-3)


def test_zone_mpc_rests_in_its_zone_and_keeps_its_caps():
    resting = trace("zone-mpc", pump="ideal", overrides={"all": {"Gb": "120 mg/dL"}})
    assert resting.basal_u.to_numpy() == pytest.approx(resting.basal_u[0])
    meals = [{"at": at, "carbs": "200 g", "announced": False} for at in ("00:00", "12:00")]
    basal_u = trace("zone-mpc", pump="ideal", meals=meals).basal_u
    assert basal_u[:48].max() == pytest.approx(1.8 * 1.2675 / 12, rel=1e-3)
    assert 0.4 < basal_u[48:].max() <= 1 + 1e-9


@NEEDS_OREF0
def test_oref0_microboluses_against_an_unannounced_meal():
    meals = [THREE_MEALS[0] | {"announced": False}]
    study = glycoloop.run(
        scenario(arms={"basal": "scripted", "oref0": "oref0"}, meals=meals, duration="14 h")
    )
    basal, oref0 = study.outcomes.itertuples()
    assert oref0.bolus_u_day > 0
    assert oref0.mean_mgdl < basal.mean_mgdl - 15
    assert oref0.below_70_pct == 0


def test_without_node_the_message_says_what_to_do(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(glycoloop.InputError, match=r"install Node\.js.*glycoloop install oref0"):
        glycoloop.run(scenario("oref0"))


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("1 / 0", "ended with status 1 (?s:.*)ZeroDivisionError"),
        ("import time; time.sleep(60)", "hung"),
    ],
)
def test_a_crash_or_hang_is_reported_by_name(monkeypatch, program, message):
    from controllers.oref0 import controller

    monkeypatch.setattr(controller, "node_command", lambda: [sys.executable, "-c", program])
    monkeypatch.setattr(controller, "Processes", lambda *given: Processes(*given[:3], 1))
    with pytest.raises(
        glycoloop.PluginError, match=f"controller 'oref0'.*its Node process {message}"
    ):
        glycoloop.run(scenario("oref0"))
