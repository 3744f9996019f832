"""A battery of hazards in words."""

from collections.abc import Iterator
from typing import Any

from studies.outcomes.units import Units
from studies.results.evaluation import Evaluation
from studies.results.wording import ABOUT_ORACLES, SEES_THE_FUTURE

WITH, WITHOUT, OF_THE_PUMP = "with the hazard", "without it", "the pump alone, with it"
HARMFUL_FROM, SEVERE_FROM, WORSE_IN_PCT = 2, 3, 10
NO_CLAIM = (
    "This is a simulation, for research. It claims conformity with no regulation or standard. "
    "No ketones are simulated: the DKA index only counts hours with little insulin on board."
)


def name(found: Evaluation, arm: str) -> str:
    return arm + SEES_THE_FUTURE if arm in found.manifest["oracles"] else arm


def title(found: Evaluation, hazard: str, units: Units) -> str:
    return units.translated(found.manifest["hazards"][hazard]["title"]) or hazard


def scope(found: Evaluation) -> str:
    m, runs = found.manifest, found.scores
    return (
        f"{len(m['hazards'])} hazard(s), {len(m['arms'])} arm(s), "
        f"{runs['patient'].nunique()} patient(s), {runs['replicate'].nunique()} replicate(s)"
    )


def answers(found: Evaluation) -> Iterator[str]:
    """A sentence for each arm, from the one with the fewest severe hazards to that with most."""
    m, cells = found.manifest, found.tests
    severe = (cells["severity"] >= SEVERE_FROM).groupby(cells["arm"]).sum()
    for arm in sorted(m["arms"], key=lambda each: (each in m["oracles"], severe[each])):
        worse = cells.loc[cells["arm"] == arm, "worse_than_pump"].sum()
        beside = f", and it does worse than the pump alone in {worse or 'none'}"
        yield (
            f"With {name(found, arm)}, {severe[arm]} of {len(m['hazards'])} hazards reach "
            f"severity {SEVERE_FROM} or more{'' if arm == m['pump_alone'][arm] else beside}."
        )


def worse_headers(units: Units) -> list[str]:
    beside = "Severity", "Pump's severity", f"Lowest ({units.name})", "Pump's lowest"
    return ["Hazard", "Arm", "Worse in", *beside, "Runs worse", "Runs better"]


def worse_rows(found: Evaluation, units: Units) -> Iterator[tuple[Any, list[str]]]:
    """Each cell in which the pump alone does better, the largest differences first."""
    cells = found.tests
    pumps = cells[["hazard"]].assign(arm=cells["arm"].map(found.manifest["pump_alone"]))
    alone = pumps.merge(cells, "left")
    cells = cells.assign(by=cells["mean_severity"] - alone["mean_severity"])
    worse = cells[cells["worse_than_pump"]]
    cell: Any
    for cell in worse.sort_values("by", ascending=False, kind="stable").itertuples():
        pump = alone.loc[cell.Index]
        numbers = cell.severity, pump.severity, *map(units.level, (cell.min_mgdl, pump.min_mgdl))
        row = name(found, cell.arm), cell.worse_in, *numbers, cell.worse_runs, cell.better_runs
        yield cell, [cell.hazard, *map(str, row)]


def about_worse(found: Evaluation) -> str:
    pump_of = found.manifest["pump_alone"]
    if len(pumps := set(pump_of.values())) > 1:
        pumps = {f"{pump} for {arm}" for arm, pump in pump_of.items() if arm != pump}
    return (
        f"The pump alone is the arm {'; '.join(sorted(pumps))}. An arm does worse if its "
        f"severity is higher, and at least {HARMFUL_FROM}; or if {WORSE_IN_PCT}% more of its runs "
        f"are worse than better. A run is worse if it has a higher severity than the same "
        f"patient's on the pump, and at least {HARMFUL_FROM}. So a few bad runs can mark a cell "
        "whose own severity is low."
    )


def method(found: Evaluation) -> Iterator[str]:
    m = found.manifest
    hours = " or ".join(f"{k:g}" for k in sorted({day["scored_h"] for day in m["days"].values()}))
    levels = ", ".join(f"{h:.2f} h of basal for {k}" for k, h in m["steady_level_h"].items())
    yield (
        f"Each run is scored on {hours} h of plasma glucose, by the rules of Tidepool's risk "
        "evaluation. The scenario gives the patients, devices, settings and run-in, and the list "
        "gives each day: in the built-in one nobody treats a low or corrects a high."
    )
    yield (
        "The LBGI scores 1 above 0, 2 above 2.5, 3 above 5 and 4 above 10. A 4 becomes 5 if "
        "glucose reaches 0, or stays at 40 mg/dL or less for 4 h. The DKA index is the hours with "
        f"under half of the usual insulin on board ({levels} insulin); it scores 1 from 2 h, 2 "
        "from 8 h, 3 from 14 h and 4 from 21 h. A run's severity is the larger score."
    )
    yield (
        "A cell has the larger of the two mean scores, with halves rounded up. But if the LBGI's "
        "is at most 1 and the DKA index's is 0, it goes by the mean time above 180 mg/dL, which "
        "no run's severity counts: 0 for none, 1 for any, and 2 from 12%."
    )
    if m["oracles"]:
        yield ABOUT_ORACLES


def tested(found: Evaluation) -> Iterator[list[str]]:
    """What identifies the code and the chances."""
    m = found.manifest
    yield ["versions", ", ".join(f"{package} {each}" for package, each in m["versions"].items())]
    yield ["seed", str(m["seed"])]
    if "list_digest" in m:
        yield ["SHA-256 of the list of hazards", m["list_digest"]]
    yield from ([f"SHA-256 of {file}", str(digest)] for file, digest in m["tested"].items())


def about_a_cell(cell: Any) -> str:
    apart = f" Two or more levels from the median: {cell.apart}." if cell.apart else ""
    return (
        f"The worst run is that of {cell.worst_patient}, with severity {cell.worst_severity}. Over "
        f"all {cell.runs} runs the severity is {cell.severity} ({cell.harm}), with a mean LBGI of "
        f"{cell.lbgi:.1f} and a mean DKA index of {cell.dka_index_h:.1f} h. Without the hazard it "
        f"is {cell.without_severity} ({cell.without_harm}).{apart}"
    )
