"""The detectors on unseen patients, and their alarms in the loop."""

import pandas as pd

import glycoloop
from benchmarks.cells import RANGES, Rows, cells, interval, number
from benchmarks.runs import Runs, against
from benchmarks.safety.hazards import CAREFUL
from benchmarks.worlds import untraced
from scenarios.loader import load_scenario
from studies.results.detectors import best_first

_SCORES = {
    "gamma": ("gamma", 2),
    "sensitivity": ("sensitivity", 2),
    "specificity": ("specificity", 2),
    "episodes_caught": ("share of episodes caught", 2),
    "delay_min": ("delay (min)", 0),
    "alarm_share": ("share of the night under alarm", 2),
    "false_alarms_per_night": ("false alarms a night", 1),
}
_IN_THE_LOOP = RANGES | {
    "above_180_pct": ("above 180 (%)", 1),
    "rescue_g_day": ("rescue (g/day)", 1),
    "wakings": ("wakings in the run", 1),
}


def _scores(runs: Runs, name: str, seed: int | None = None) -> pd.DataFrame:
    """Of all detectors; with another seed, of a few."""
    scenario = load_scenario(name).resolved() | ({"seed": seed} if seed else {})
    few = "evidence,elm,lmr" if seed else None
    found = runs.kept(f"detect-{name}-{seed}", glycoloop.detect, scenario, few)
    return best_first(found.scores).set_index("detector")


def unseen(runs: Runs) -> Rows:
    for name, row in _scores(runs, "night-lows").iterrows():
        auc = interval(row["auc"], row["auc_low"], row["auc_high"], 2, "")
        yield {"detector": f"`{name}`", "AUC": auc} | cells(row, _SCORES)


def other_nights(runs: Runs) -> Rows:
    worlds = {f"`night-lows`, seed {seed}": _scores(runs, "night-lows", seed) for seed in (2, 3)}
    for label, scores in (worlds | {"`nocturnal-hypo`": _scores(runs, "nocturnal-hypo")}).items():
        names = "evidence", "elm", "lmr", "clock", "cgm"
        yield {"scenario": label} | {f"`{name}`": number(scores["auc"][name], 2) for name in names}


def alarms(runs: Runs) -> Rows:
    arms = untraced("blind-night")["arms"]
    for name in ("clock", "always-on"):
        arms[f"mpc-{name}-wake"] = arms["mpc-evidence-wake"] | {"detector": name}
    arms |= {"mpc at 140": CAREFUL["mpc at 140"], "pump": "basal-bolus"}
    faulty = runs.compared("blind-night", untraced("blind-night", arms=arms))
    sound = runs.compared("sound-night", untraced("blind-night", arms=arms, faults=[]))
    for arm, row in faulty.summary.iterrows():
        last = {"in range with a sound sensor, against `mpc`": against(sound, str(arm))}
        yield {"arm": str(arm)} | cells(row, _IN_THE_LOOP) | last
