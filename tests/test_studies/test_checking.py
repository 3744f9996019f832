"""The battery, and the look that a run takes by itself, on controllers with one fault each."""

import ctypes
import random
import shutil
import subprocess
import sys

import numpy as np
import pytest
from helpers import THREE_MEALS, scenario

import glycoloop
from glycoloop import Dose, StudyWarning


class Sound:
    per_patient = True

    def start(self, setup):
        return setup

    def scheduled_u_h(self, seen, setup):
        return setup.profile_at(seen.minute).basal_u_h

    def share(self, seen):
        return min(max(seen.cgm_mgdl / 50 - 1.5, 0), 2) if seen.cgm_age_min < 20 else 1

    def decide(self, seen, setup):
        bolus_u = seen.announced_g / setup.profile.carb_ratio_g_u
        return Dose(self.share(seen) * self.scheduled_u_h(seen, setup), bolus_u)


class Shares(Sound):
    def start(self, setup):
        Shares.setup = setup

    def decide(self, seen, _):
        return super().decide(seen, Shares.setup)


class SharesAtMeals(Sound):
    def start(self, setup):
        SharesAtMeals.ratio_g_u = setup.profile.carb_ratio_g_u
        return setup

    def decide(self, seen, setup):
        return Dose(super().decide(seen, setup).basal_u_h, seen.announced_g / self.ratio_g_u)


class Dithers(Sound):
    def share(self, seen):
        return super().share(seen) * random.uniform(0.99, 1)


class OnTheMean(Sound):
    def scheduled_u_h(self, seen, setup):
        return setup.profile.basal_u_h * (1 if seen.cgm_age_min < 20 else 0.4)


class Credulous(Sound):
    def share(self, seen):
        return 1 if np.isnan(seen.cgm_mgdl) else min(max(seen.cgm_mgdl / 50 - 1.5, 0), 2)


class CountsCalls(Sound):
    """Gives its basal as boluses, as if it were always asked every five minutes."""

    closes_the_loop = True

    def decide(self, seen, setup):
        dose = super().decide(seen, setup)
        return Dose(0.0, dose.bolus_u + dose.basal_u_h / 12)


class NeverStops(Sound):
    def share(self, seen):
        return max(super().share(seen), 0.2)


@pytest.mark.parametrize(
    ("kind", "failing"),
    [
        (Sound, []),
        (Shares, [0]),
        (Dithers, [0, 1]),
        (OnTheMean, [2]),
        (Credulous, [3]),
        (CountsCalls, [4]),
        (NeverStops, [5]),
    ],
)
def test_the_battery_finds_just_the_planted_fault(kind, failing):
    checks = glycoloop.check_controller(kind)
    assert checks["passed"].tolist() == [place not in failing for place in range(6)]


def test_the_command_fails_on_an_error_and_on_a_finding_only_if_strict(command):
    for kind, status, word in (("Shares", 1, "FAILED"), ("NeverStops", 0, "FINDING")):
        found, printed, _ = command("check-controller", f"{__file__}:{kind}")
        assert (found, word in printed) == (status, True)
    assert command("check-controller", f"{__file__}:NeverStops", "--strict")[0] == 1


@pytest.mark.parametrize("kind", [Shares, SharesAtMeals, Dithers])
def test_a_run_warns_if_a_patient_alone_gives_another_result(kind):
    arms = {"sound": Sound, "faulty": kind}
    with pytest.warns(StudyWarning, match="a patient alone gives another result"):
        (warning,) = glycoloop.run(scenario(arms=arms, cohort="adults", meals=THREE_MEALS)).warnings
    assert "arms.faulty" in warning


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_run_warns_of_statics_in_a_c_library(tmp_path):
    (tmp_path / "a.c").write_text(
        "static int calls; int count(int n) { return calls = n * (calls + 1); }"
    )
    subprocess.run(["cc", "-shared", "-fPIC", "a.c", "-o", "a.so"], cwd=tmp_path, check=True)

    class Firmware(Sound):
        def start(self, setup):
            self.library = ctypes.CDLL(str(tmp_path / "a.so"))
            self.library.count(0)
            return setup

        def share(self, seen):
            return self.library.count(1) / 300

    with pytest.warns(StudyWarning, match="a C library"):
        glycoloop.run(scenario(Firmware, cohort="adults", duration="4 h"))


def test_the_look_leaves_no_mark_on_a_plug_in_and_minds_no_rounding():
    minutes = []

    class Rounds:
        def start(self, setup):
            return setup.profile.basal_u_h * (1 + 1e-9 * setup.lanes)

        def decide(self, seen, basal_u_h):
            minutes.append(seen.minute)
            return Dose(basal_u_h)

    found = glycoloop.run(scenario(Rounds, cohort="adults", duration="1 h"))
    assert "alone" not in str(found.warnings)
    assert minutes == list(range(0, 60, 5))


def test_the_look_does_not_reach_a_helper_process_that_is_already_open():
    counter = [sys.executable, "-c", "import sys; print(len(sys.stdin.read()))"]
    with subprocess.Popen(counter, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as helper:

        class Asks(Sound):
            def share(self, seen):
                helper.stdin.write(b"x")
                helper.stdin.flush()
                return 1

        glycoloop.run(scenario(Asks, cohort=["adult#001", "adult#002"], duration="1 h"))
        assert int(helper.communicate()[0]) == 24
