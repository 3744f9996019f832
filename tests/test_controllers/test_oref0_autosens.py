"""The bridge's autosens against oref0's own script, on the same day."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from test_controllers.test_contract import NEEDS_OREF0

from controllers.oref0.installing import node_command

BASAL = [{"i": 0, "start": "00:00:00", "minutes": 0, "rate": 1.0}]
ISF = {"units": "mg/dL", "sensitivities": [{"i": 0, "offset": 0, "sensitivity": 50}]}
PROFILE = {
    "dia": 6,
    "curve": "rapid-acting",
    "sens": 50,
    "carb_ratio": 10,
    "current_basal": 1,
    "max_daily_basal": 1,
}
PROFILE |= {
    "basalprofile": BASAL,
    "isfProfile": ISF,
    "autosens_min": 0.7,
    "autosens_max": 1.2,
    "min_5m_carbimpact": 8,
}
THROUGH_THE_BRIDGE = """
const oref0 = require(process.argv[1])(process.argv[2]), read = (name) =>
require(`${process.cwd()}/${name}.json`); oref0.turnTo(read("glucose")[0].date, new Map());
console.log(JSON.stringify(oref0.autosens(read("history"), read("profile"), read("glucose"), [],
[])));
"""


@NEEDS_OREF0
@pytest.mark.parametrize(("early_mgdl", "late_mgdl"), [(-0.5, 0.6), (0.5, -0.6), (0.3, 0.5)])
def test_the_ratio_is_that_of_oref0s_own_script(tmp_path, early_mgdl, late_mgdl):
    node, bridge, package = node_command()
    times = pd.date_range("2020-01-01", periods=288, freq="5min", tz="UTC")
    changes_mgdl = np.where(np.arange(288) < 190, early_mgdl, late_mgdl)
    changes_mgdl[240:264] += 3  # an unannounced meal, under insulin
    glucose = [
        {"date": time.timestamp() * 1000, "dateString": time.isoformat(), "glucose": level}
        for time, level in zip(times, 200 + np.cumsum(changes_mgdl), strict=True)
    ][::-1]
    history = [{"_type": "Bolus", "timestamp": times[240].isoformat(), "amount": 3}]
    files = {"glucose": glucose, "history": history, "isf": ISF, "basal": BASAL, "profile": PROFILE}
    for name, content in files.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(content))
    now = (
        f"const D = Date; Date = class extends D "
        f"{{ constructor(...a) {{ super(...(a.length ? a : [{glucose[0]['date']}])) }} }}"
    )
    (tmp_path / "clock.js").write_text(now)

    def ratio(*line):
        done = subprocess.run(
            [node, *line],
            cwd=tmp_path,
            env=os.environ | {"TZ": "UTC"},
            capture_output=True,
            check=True,
        )
        return json.loads(done.stdout)["ratio"]

    theirs = ratio(
        "-r",
        "./clock.js",
        f"{package}/bin/oref0-detect-sensitivity.js",
        *(f"{name}.json" for name in files),
    )
    assert (
        ratio("-e", THROUGH_THE_BRIDGE, Path(bridge).with_name("library.js"), package)
        == theirs
        != 1
    )
