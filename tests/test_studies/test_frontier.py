"""Arms along their dials, and their differences at equal lows."""

import numpy as np
import pandas as pd
import pytest
from helpers import THREE_MEALS, scenario

import glycoloop
from glycoloop import Dose, InputError, Traits
from studies.outcomes.curves import Curve, at_equal_lows


def curve(tir_pct, lows_pct, own=1, apart=(0,) * 6):
    tir, lows = (np.outer(each, np.ones(len(apart))) for each in (tir_pct, lows_pct))
    return Curve(tir + apart, lows, own)


REFERENCE = curve([70, 80, 82], [1, 2, 4])


@pytest.mark.parametrize(
    ("arm", "level_pct", "gain_pct", "equal"),
    [
        (curve([75, 79, 87], [0.5, 1, 3]), 2, 83 - 80, True),
        (curve([80, 81, 82], [2, 3, 4]), 2, 0, True),  # the same curve, set bolder
        (curve([84, 85, 86], [3, 4, 5]), 3, 84 - 81, True),  # it never has so few lows
        (curve([70, 78, 76], [0, 0.5, 1]), 2, 78 - 80, False),  # or so many
        (curve([78], [1.5], own=0), 1.5, 78 - 75, True),
    ],
)
def test_the_difference_by_hand(arm, level_pct, gain_pct, equal):
    found = at_equal_lows(arm, REFERENCE)
    assert (found["below_70_pct"], found["estimate"]) == pytest.approx((level_pct, gain_pct))
    assert found["equal"] == equal


def test_the_interval_is_paired_and_as_wide_as_the_patients_differ():
    levels, gains = np.random.default_rng(1).normal(0, [[10], [2]], (2, 100))
    found = at_equal_lows(*(curve([70, 80, 82], [1, 2, 4], apart=levels + k) for k in (gains, 0)))
    expected = gains.mean() + np.array([-1.96, 1.96]) * gains.std() / 10
    assert [found["low"], found["high"]] == pytest.approx(expected, abs=0.04)


class Scaled:
    traits = Traits(dial={"share": 0.1})

    def __init__(self, share: float = 1.0):
        self.share = share

    def start(self, setup):
        return setup.profile

    def decide(self, seen, own):
        return Dose(self.share * own.basal_u_h, seen.announced_g / own.carb_ratio_g_u)


class Plain(Scaled):
    traits = Traits()


def study(**arms):
    return scenario(
        arms=arms, meals=THREE_MEALS, cohort=[f"child#00{k}" for k in range(1, 7)], ecg="none"
    )


def test_a_bolder_setting_wins_a_study_and_gains_nothing_on_the_frontier(tmp_path):
    given = study(
        usual={"controller": Scaled, "share": 0.7}, bold={"controller": Scaled, "share": 0.9}
    )
    found = glycoloop.frontier(given, tmp_path / "out", workers=1)
    scores = pd.read_csv(tmp_path / "out" / "frontier.csv").set_index(["arm", "dial"])
    as_stated = glycoloop.run(given).summary()
    assert scores.tir_pct.xs(0, level="dial").tolist() == pytest.approx(as_stated.tir_pct.tolist())
    assert as_stated.below_70_pct["bold"] > as_stated.below_70_pct["usual"] + 1
    assert scores.tir_pct["usual", 2] == scores.tir_pct["bold", 0]
    assert found.tests.estimate[0] == pytest.approx(0, abs=1e-9)
    assert "Time in range at equal" in (tmp_path / "out" / "frontier.html").read_text()
    assert glycoloop.load(tmp_path / "out").scores.shape == found.scores.shape


def test_an_arm_without_a_dial_is_one_point_unless_one_is_named():
    given = study(a={"controller": Scaled}, b={"controller": Plain})
    with pytest.warns(UserWarning, match="'b' has no dial"):
        assert glycoloop.frontier(given, workers=1).scores.arm.tolist().count("b") == 1
    named = glycoloop.frontier(given, dials={"b": "share"}, workers=1).scores.query("arm == 'b'")
    assert named.mean_mgdl.is_monotonic_decreasing
    with pytest.raises(InputError, match="did you mean 'share'"):
        glycoloop.frontier(given, dials={"b": "shar"})


def test_a_dial_that_the_profile_replaces_is_refused():
    with pytest.raises(InputError, match=r"`profile\.target` replaces"):
        glycoloop.frontier(study(a="pid", b="loop") | {"profile": {"target": "120 mg/dL"}})


@pytest.mark.slow
def test_each_built_in_dial_runs_from_careful_to_bold(command, tmp_path):
    names = ["basal-bolus", "plgs", "pid", "zone-mpc", "control-iq-style", "loop", "mpc"]
    given = study(**dict(zip(names, names, strict=True))) | {"lapses": {"missed": "30%"}}
    for name, rows in glycoloop.frontier(given | {"duration": "2 d"}).scores.groupby("arm"):
        assert rows.mean_mgdl.iloc[0] > rows.mean_mgdl.iloc[-1] + 3, name
