"""`glycoloop tune` on the manual's example of a controller."""

import glycoloop
from benchmarks.cells import RANGES, Rows, cells, difference
from benchmarks.runs import ROOT, Runs
from benchmarks.worlds import untraced


def proportional(runs: Runs) -> Rows:
    own = f"{ROOT / 'examples' / 'proportional.py'}:Proportional"
    world = untraced("three-day-diet", arms={"own": {"controller": own}})
    for limit in ("2%", "6%"):
        tuned = runs.kept(f"tuned-{limit}", glycoloop.tune, world, most_below_70=limit)
        (_, before), (_, after) = tuned.scores.iterrows()
        if limit == "2%":
            yield {"": "untuned"} | cells(before, RANGES)
        gain = difference(tuned.tests.set_index("outcome").loc["tir_pct"])
        yield {"": f"`--most-below-70 {limit}`"} | cells(after, RANGES) | {"gain in range": gain}
