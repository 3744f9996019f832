"""Every controller in the built-in scenarios."""

from typing import Any

from benchmarks.cells import IN_RANGE, RANGES, UNDER_40, Rows, cells
from benchmarks.runs import Runs, against
from benchmarks.worlds import ORDINARY, need_oref0, untraced
from studies.outcomes.comparison import arm_means
from studies.results.comparison import Comparison

RIVALS = ("basal-bolus", "pen", "plgs", "pid", "zone-mpc", "control-iq-style", "loop", "mpc")
_TWO = IN_RANGE | {"below_70_pct": ("below 70 (%)", 1)}
_RESCUE = {"rescue_g_day": ("rescue (g/day)", 1)}
# No default is chosen from these.
_VARIANTS = {
    "a neutral `gut_prior`": {"controller": "mpc", "gut_prior": "neutral"},
    "a target of 100 and a floor of 70 mg/dL": {
        "controller": "mpc",
        "target": "100 mg/dL",
        "floor": "70 mg/dL",
    },
}


def _real_life(runs: Runs, model: str) -> Rows:
    view = runs.compared(f"real-life-{model}", untraced("real-life", model=model), "mpc")
    for arm, levels in view.summary.sort_values("tir_pct", ascending=False).iterrows():
        row = {"arm": f"`{arm}`"}
        for outcome, column in _TWO.items():
            row |= cells(levels, {outcome: column})
            row[column[0].replace(" (%)", ", against `mpc`")] = against(view, str(arm), outcome)
        yield row | cells(levels, UNDER_40)


def real_life(runs: Runs) -> Rows:
    return _real_life(runs, "uva-padova-2013")


def real_life_on_cambridge(runs: Runs) -> Rows:
    return _real_life(runs, "cambridge")


def _rivals(runs: Runs, name: str, label: str = "rivals", **changes: Any) -> Comparison:
    scenario = untraced(name, arms={arm: arm for arm in RIVALS}) | changes
    return runs.compared(f"{name}-{label}", scenario)


def _on_both_bodies(runs: Runs, name: str) -> Rows:
    own, other = _rivals(runs, name), _rivals(runs, name, "cambridge", model="cambridge")
    children, shown = own.of_group("child"), _TWO | UNDER_40
    rescue = _RESCUE if own.summary["rescue_g_day"].any() else {}
    for arm in RIVALS:
        yield (
            {"controller": f"`{arm}`"}
            | cells(own.summary.loc[arm], shown | rescue)
            | cells(children.summary.loc[arm], _TWO, "children: ")
            | cells(other.summary.loc[arm], shown, "Cambridge: ")
        )


def diet(runs: Runs) -> Rows:
    return _on_both_bodies(runs, "three-day-diet")


def unannounced(runs: Runs) -> Rows:
    return _on_both_bodies(runs, "unannounced")


def everyday(runs: Runs) -> Rows:
    return _on_both_bodies(runs, "everyday")


def oref0(runs: Runs) -> Rows:
    """On the first replicate alone, since a decision takes milliseconds."""
    need_oref0()
    for name in ORDINARY:
        theirs = _rivals(runs, name, "oref0", arms={"oref0": "oref0"}, replicates=1).summary
        ours = arm_means(_rivals(runs, name).runs.query("replicate == 0"))
        for arm, means in (("oref0", theirs), ("mpc", ours)):
            labels = {"scenario": f"`{name}`", "controller": f"`{arm}`"}
            yield labels | cells(means.loc[arm], RANGES | UNDER_40 | _RESCUE)


def mpc_variants(runs: Runs) -> Rows:
    strangers = {"cohort": {"generate": 150}, "seed": 31337, "replicates": 1}
    for name in ORDINARY:
        arms = {f"variant-{k}": arm for k, arm in enumerate(_VARIANTS.values())}
        varied = _rivals(runs, name, "variants", arms=arms).summary.set_axis(list(_VARIANTS))
        unmet = _rivals(runs, name, "strangers", arms={"mpc": "mpc"}, **strangers).summary
        for label, row in (*varied.iterrows(), ("150 new patients and a new seed", unmet.iloc[0])):
            yield {"scenario": f"`{name}`", "the MPC with": label} | cells(row, _TWO | UNDER_40)


def titrated(runs: Runs) -> Rows:
    for model in ("uva-padova-2008", "cambridge"):
        changes = {"model": model, "therapy": "titrated", "arms": {"pump": "basal-bolus"}}
        view = _rivals(runs, "three-day-diet", f"titrated-{model}", **changes)
        row = {"body": f"`{model}`"}
        for group in ("adults", "adolescents", "children"):
            row |= cells(view.of_group(group).summary.iloc[0], {"below_70_pct": (group, 1)})
        yield row
