"""Run in ReplayBG's own environment, as it is GPL: fit one day by its default search for the mode.

Arguments: a CSV file of one day, the body weight, and each change's factors as JSON.
"""

import json
import sys
import tempfile
import time

import numpy as np
import pandas as pd
from py_replay_bg.py_replay_bg import ReplayBG

day, weight_kg = pd.read_csv(sys.argv[1], parse_dates=["time"]), float(sys.argv[2])
hour = day["time"].dt.hour
meal = np.select([hour < 11, hour < 17], ["B", "L"], "D")
data = pd.DataFrame(
    {
        "t": day["time"],
        "glucose": day["cgm_mgdl"],
        "cho": day["carbs_g"] / 5,
        "bolus": day["bolus_u"] / 5,
        "basal": day["basal_u"] / 5,
        "cho_label": np.where(day["carbs_g"] > 0, meal, ""),
        "bolus_label": np.where(day["carbs_g"] > 0, meal, np.where(day["bolus_u"] > 0, "C", "")),
    }
)
with tempfile.TemporaryDirectory() as folder:
    tool = ReplayBG(folder, blueprint="multi-meal", plot_mode=False, verbose=False)
    named = {"bw": weight_kg, "save_name": "day", "twinning_method": "map"}
    begun_s = time.process_time()
    tool.twin(data=data, u2ss=1000 * data["basal"].mean() / weight_kg, **named)
    found = {"fit_s": time.process_time() - begun_s}
    for change, (basal, boluses) in json.loads(sys.argv[3]).items():
        changed = data.assign(basal=basal * data["basal"], bolus=boluses * data["bolus"])
        found[change] = tool.replay(data=changed, **named)["glucose"]["median"][::5].tolist()
print(json.dumps(found))
