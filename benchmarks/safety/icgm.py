"""The built-in CGMs against the iCGM limits of 21 CFR 862.1355, as Tidepool's code has them."""

import numpy as np

import glycoloop
from base.kernels.arrays import Bools, Floats
from benchmarks.cells import Rows, number
from benchmarks.runs import Runs
from benchmarks.worlds import built_in

SENSORS = ("ideal", "breton-2008", "dexcom-g6")
_EVERY_ROWS, _EVERY_MIN = 3, 15
_LIMITS = {  # when the sensor shows, the share, and its limit in %
    "A": ("below 70 mg/dL", "within 15 mg/dL", "over", 85),
    "B": ("70 to 180", "within 15%", "over", 70),
    "C": ("above 180", "within 15%", "over", 80),
    "D": ("below 70", "within 40 mg/dL", "over", 98),
    "E": ("70 to 180", "within 40%", "over", 99),
    "F": ("above 180", "within 40%", "over", 99),
    "G": ("anything", "within 20%", "over", 87),
    "H": ("below 70", "with plasma above 180", "at most", 0),
    "I": ("above 180", "with plasma below 70", "at most", 0),
    "J": ("a rise of over 1 mg/dL/min", "with plasma falling by over 2", "at most", 1),
    "K": ("a fall of over 1 mg/dL/min", "with plasma rising by over 2", "at most", 1),
}


def criteria(read_mgdl: Floats, blood_mgdl: Floats) -> dict[str, float]:
    """For pairs 15 minutes apart, shaped (times, people), in %. A to G are lower 95% bounds."""
    off_mgdl = np.abs(read_mgdl - blood_mgdl)
    off = off_mgdl / blood_mgdl
    shown = (read_mgdl > 40) & (read_mgdl < 400)  # at its ends a sensor shows no number
    low, high = shown & (read_mgdl < 70), shown & (read_mgdl > 180)
    middle = shown & ~low & ~high
    read_rate, blood_rate = (np.diff(each, axis=0) / _EVERY_MIN for each in (read_mgdl, blood_mgdl))
    return {
        "A": _bound(off_mgdl[low] <= 15),
        "B": _bound(off[middle] <= 0.15),
        "C": _bound(off[high] <= 0.15),
        "D": _bound(off_mgdl[low] <= 40),
        "E": _bound(off[middle] <= 0.4),
        "F": _bound(off[high] <= 0.4),
        "G": _bound(off[shown] <= 0.2),
        "H": _share(blood_mgdl[low] > 180),
        "I": _share(blood_mgdl[high] < 70),
        "J": _share(blood_rate[read_rate > 1] < -2),
        "K": _share(blood_rate[read_rate < -1] > 2),
        "MARD": 100 * float(off[shown].mean()),
    }


def _share(holds: Bools) -> float:
    return 100 * float(holds.mean()) if len(holds) else float("nan")


def _bound(holds: Bools) -> float:
    share = _share(holds)
    return share - 1.645 * (share * (100 - share) / max(len(holds), 1)) ** 0.5


def sensors(_: Runs) -> Rows:
    """Over a sensor's ten days, in 300 generated people on a pump, without faults."""
    arms = {name: {"controller": "basal-bolus", "sensor": name} for name in SENSORS}
    world = built_in("everyday", duration="10 d", cohort={"generate": 300}, replicates=1, arms=arms)
    study, found = glycoloop.run(world | {"traces": True}), {}
    traces = study.traces_of(
        study.patients, ["arm", "patient", "minute", "cgm_mgdl", "plasma_mgdl"]
    )
    for name, own in traces.groupby("arm", sort=False):
        read, blood = (
            own.pivot(index="minute", columns="patient", values=column).to_numpy()[::_EVERY_ROWS]
            for column in ("cgm_mgdl", "plasma_mgdl")
        )
        found[name] = criteria(read, blood)
    for letter, (shows, share, side, limit) in _LIMITS.items():
        row = {"": letter, "when the sensor shows": shows, "the share (%)": share}
        row["limit"] = f"{side} {limit}"
        for name, own in found.items():
            text = number(own[letter], 1 if side == "over" else 3)
            row[f"`{name}`"] = text if (own[letter] > limit) == (side == "over") else f"**{text}**"
        yield row
    yield {"when the sensor shows": "anything", "the share (%)": "MARD"} | {
        f"`{name}`": number(own["MARD"], 1) for name, own in found.items()
    }
