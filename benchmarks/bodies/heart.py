"""The synthetic heart, beside the group figures of Ling et al. 2016."""

import glycoloop
from benchmarks.cells import Rows, number
from benchmarks.runs import Runs

_LING = {  # mean and SD
    ("hr_bpm", True): ("heart rate, low", "1.082", "0.298"),
    ("hr_bpm", False): ("heart rate, not low", "1.033", "0.242"),
    ("qtc_ms", True): ("QTc, low", "1.060", "0.084"),
    ("qtc_ms", False): ("QTc, not low", "1.031", "0.086"),
}


def nights(_: Runs) -> Rows:
    traces = glycoloop.run("nocturnal-hypo").traces
    by_night = traces.groupby(["patient", "replicate"])
    for (column, is_low), (label, mean, sd) in _LING.items():
        shares = traces[column] / by_night[column].transform("first")
        own = shares[(traces["plasma_mgdl"] < 60) == is_low]
        means = {"mean here": number(own.mean(), 3), "Ling's mean": mean}
        yield {"": label} | means | {"SD here": number(own.std(), 3), "Ling's SD": sd}
