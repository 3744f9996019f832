from typing import ClassVar

import numpy as np
import pytest
from helpers import THREE_MEALS, scenario

import glycoloop
from glycoloop import Dose, InputError
from scenarios.document import parse_yaml
from scenarios.loader import load_scenario
from studies.simulating.batch import Batch
from studies.tuning.space import variant


class Share:
    met: ClassVar[set] = set()

    def __init__(self, share=0.3):
        self.share = share

    def start(self, setup):
        self.met.add(tuple(setup.profile.weight_kg))
        return setup.profile

    def decide(self, seen, own):
        return Dose(own.basal_u_h, self.share * seen.announced_g / own.carb_ratio_g_u)


WORLD = scenario(
    Share, meals=THREE_MEALS[:1], cohort="adults", start="06:00", duration="8 h", ecg="none"
)
SMALL = {"options": {"share": (0.1, 6)}, "trials": 32, "patients": 12}


def test_it_improves_on_people_that_it_has_not_met():
    Share.met.clear()
    found = glycoloop.tune(WORLD, **SMALL)
    assert found.tests.set_index("outcome").low["tir_pct"] > 5
    first, second = Share.met
    assert not set(first) & set(second)


def test_the_limit_on_lows_binds():
    free, held = (
        glycoloop.tune(WORLD, objective="above_180", most_below_70=limit, **SMALL).samples.query(
            "chosen"
        )
        for limit in ("100%", "0%")
    )
    assert held.below_70_pct.item() == 0 < free.below_70_pct.item()


def test_a_trial_under_the_limit_by_less_than_its_uncertainty_is_not_chosen():
    def search(limit):
        once = SMALL | {
            "trials": 16,
            "options": {"share": (2, 6)},
        }  # one generation, which no limit steers
        bold = {"objective": lambda runs: -runs.mean_mgdl.mean(), "most_below_70": limit}
        return glycoloop.tune(WORLD, **bold, **once).samples

    boldest = search("100%").query("chosen").iloc[0]
    assert boldest.below_70_se > 0
    limit_pct = boldest.below_70_pct + boldest.below_70_se
    chosen = search(f"{limit_pct}%").query("chosen").iloc[0]
    assert chosen.below_70_pct + 2 * chosen.below_70_se <= limit_pct


def test_a_stopped_search_resumes_to_the_same_end(tmp_path):
    def stop(done, _):
        if done == 16:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        glycoloop.tune(WORLD, tmp_path, progress=stop, **SMALL)
    assert len(list(tmp_path.glob("unfinished/*.parquet"))) == 1
    with pytest.raises(InputError, match="changed"):
        glycoloop.tune(WORLD, tmp_path, resume=True, **SMALL | {"trials": 48})
    glycoloop.tune(WORLD, tmp_path, resume=True, **SMALL)
    assert glycoloop.load(tmp_path).samples.equals(glycoloop.tune(WORLD, **SMALL).samples)


def test_the_command_writes_an_arm_to_paste(command, tmp_path):
    text = "duration: 3 h\narms:\n  mine: {controller: pid, sensor: dexcom-g6}\n"
    (tmp_path / "s.yaml").write_text(text)
    line = "tune", tmp_path / "s.yaml", "--out", tmp_path / "t", "--trials", 4, "--patients", 3
    assert "did you mean 'target'" in command(*line, "--option", "targt")[2]
    assert (
        command(*line, "--option", "target=7 mmol/L..8 mmol/L", "--option", "correction_time")[0]
        == 0
    )
    pasted = load_scenario(parse_yaml(text + (tmp_path / "t" / "arm.yaml").read_text(), "s").data)
    assert pasted.arms["mine-tuned"].conditions(pasted).sensor.model == "dexcom-g6"


@pytest.mark.parametrize("name", ["pid", "mpc"])
def test_variants_side_by_side_equal_each_alone(name):
    checked = load_scenario(
        scenario(
            name,
            meals=THREE_MEALS,
            cohort="children",
            sensor="dexcom-g6",
            run_in={"duration": "1 d"},
        )
    )
    batch, arm = Batch(checked, checked.patients, [0]), checked.arms["arm"]
    both = batch.loop("arm", [variant(arm, {"target": "150 mg/dL"}), arm.controller]).run()
    other, usual = np.split(both["plasma_mgdl"], 2, axis=1)
    assert np.array_equal(usual, batch.loop("arm").run()["plasma_mgdl"])
    assert other.mean() > usual.mean() + 10
