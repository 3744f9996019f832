"""The trained models beside the plain MPC, world by world."""

from collections.abc import Iterator

import glycoloop
from benchmarks.cells import RANGES, UNDER_40, Rows, cells, number
from benchmarks.learning.curves import at_defaults, gain
from benchmarks.runs import Runs, against
from benchmarks.twins.real import twins_of
from benchmarks.worlds import ARMS, built_in, scored, untraced
from scenarios.loader import load_scenario
from studies.results.evaluation import Evaluation

_LABELS = {
    "cambridge": "the same on Cambridge bodies",
    "kanderian": "Kanderian's body",
    "ultradian": "an ultradian body",
}


def _worlds(runs: Runs) -> Iterator[tuple[str, Evaluation]]:
    for name, world in scored().items():
        found = runs.kept(name, glycoloop.frontier, world | {"arms": ARMS})
        yield _LABELS.get(name, f"`{name}`"), found


def gains(runs: Runs) -> Rows:
    for label, found in _worlds(runs):
        yield {"": label} | {f"`{arm}`": gain(found, arm) for arm in ARMS if arm != "mpc"}


def _levels(runs: Runs, outcome: str) -> Rows:
    header, places = RANGES[outcome]
    for label, found in _worlds(runs):
        levels = at_defaults(found)[outcome]
        yield {f"{header}, in": label} | {f"`{arm}`": number(levels[arm], places) for arm in ARMS}


def in_range(runs: Runs) -> Rows:
    return _levels(runs, "tir_pct")


def below_70(runs: Runs) -> Rows:
    return _levels(runs, "below_70_pct")


def below_54(runs: Runs) -> Rows:
    return _levels(runs, "below_54_pct")


def twins(runs: Runs) -> Rows:
    """On their complete days."""
    folder, arms = twins_of(runs, "azt1d", "t1d-uom"), ARMS | {k: k for k in ("loop", "recorded")}
    world = load_scenario(folder / "compare.yaml").resolved() | {"arms": arms, "replicates": 2}
    world["cohort"]["twins"] = str(folder)
    found = runs.kept("on-twins", glycoloop.frontier, world)
    for arm, row in at_defaults(found).iterrows():
        yield {"arm": f"`{arm}`", "gain over `mpc`": gain(found, str(arm))} | cells(row, RANGES)


def boldness(runs: Runs) -> Rows:
    """In `real-life` as it comes: two weeks, four times."""
    dialled = {f"at {k}%": {"controller": "learned", "boldness": f"{k}%"} for k in (0, 10, 20, 30)}
    world = built_in("real-life", arms={"mpc": "mpc", "learned": "learned"} | dialled)
    means = runs.compared("deep-lows", world).summary
    for arm, label in ({k: k for k in dialled} | {"learned": "at its default"}).items():
        yield {"`learned`": label} | cells(means.loc[arm], RANGES | UNDER_40)


def demo(runs: Runs) -> Rows:
    view = runs.compared("demo", untraced("demo"), "mpc")
    for arm, row in view.summary.sort_values("tir_pct", ascending=False).iterrows():
        apart = against(view, str(arm))
        yield {"arm": f"`{arm}`", "in range, against `mpc`": apart} | cells(row, RANGES)
