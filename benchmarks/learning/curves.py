"""The curves of every controller that needs nothing installed, in one figure for each world."""

import subprocess
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import plotly.express as px

import glycoloop
from benchmarks.cells import RANGES, Row, Rows, cells, difference
from benchmarks.runs import PICTURES, ROOT, Runs
from benchmarks.worlds import ARMS, scored, week
from studies.results import frontier
from studies.results.evaluation import Evaluation

RIVALS = ("loop", "control-iq-style", "pid", "zone-mpc", "plgs", "pump")
OURS = {name: ARMS[name] for name in ("mpc", "learned", "foresight")}
BEFORE_FREE_LIVING = "6ea4bbf"  # the last commit whose models had met no such world


def gain(found: Evaluation, arm: str) -> str:
    """Marked where one curve never has so many lows, and its best point stands in."""
    if arm in set(found.tests["reference"]):
        return ""
    row = found.tests.set_index("arm").loc[arm]
    return difference(row) + ("" if row["equal"] else " \N{DAGGER}")


def at_defaults(found: Evaluation) -> pd.DataFrame:
    return found.scores.query("dial == 0").set_index("arm")


def _best_first(found: Evaluation, reference: str) -> Iterator[tuple[str, Row]]:
    gains = found.tests.set_index("arm")["estimate"].to_dict() | {reference: 0}
    for arm in sorted(gains, key=gains.__getitem__, reverse=True):
        yield arm, {"arm": frontier.name(found, arm), f"gain over `{reference}`": gain(found, arm)}


def real_life(runs: Runs) -> Rows:
    world = week()
    arms = {name: world["arms"][name] for name in RIVALS} | OURS
    arms["oracle"] = {"controller": "mpc", "predictor": "oracle", "horizon": "260 min"}
    found = runs.kept("curves", glycoloop.frontier, world | {"arms": arms}, reference="loop")
    yield from (row for _, row in _best_first(found, "loop"))
    _draw(found, PICTURES / "curves.png", 4, list(arms))


def loop(runs: Runs) -> Rows:
    for name, body in (("real-life", "UVa/Padova"), ("cambridge", "Cambridge")):
        world = scored()[name]
        arms = {k: ARMS[k] for k in ("mpc", "foresight")}
        arms |= {k: world["arms"][k] for k in ("loop", "loop-tuned")}
        found = runs.kept(f"rivals-{name}", glycoloop.frontier, world | {"arms": arms})
        yield {"bodies": body} | {f"`{k}`": gain(found, k) for k in ("loop", "loop-tuned")}


def free_living(runs: Runs) -> Rows:
    """Beside each model that has met such worlds is one that has not."""
    world = week("free-living")
    arms = ARMS | {name: world["arms"][name] for name in RIVALS}
    for name in ("learned", "foresight"):
        arms[f"{name}, unprepared"] = ARMS[name] | {"trained_on": str(_earlier(name, runs.folder))}
    drawn = [each for each in arms if each.partition(",")[0] in (*OURS, *RIVALS)]
    world, reference = world | {"arms": arms}, "control-iq-style"
    found = runs.kept("free-living", glycoloop.frontier, world, reference=reference)
    for arm, row in _best_first(found, reference):
        yield row | cells(at_defaults(found).loc[arm], RANGES)
    _draw(found, PICTURES / "free-living.png", 10, drawn)


def _earlier(name: str, folder: Path) -> Path:
    line = ["git", "show", f"{BEFORE_FREE_LIVING}:predictors/trained/{name}.npz"]
    folder.mkdir(parents=True, exist_ok=True)
    (path := folder.absolute() / f"{name}.npz").write_bytes(subprocess.check_output(line, cwd=ROOT))
    return path


def _draw(found: Evaluation, path: Path, most_below_70_pct: float, drawn: list[str]) -> None:
    points = found.scores[found.scores["arm"].isin(drawn)]
    points = points.assign(arm=[frontier.name(found, each) for each in points["arm"]])
    labels = {"below_70_pct": "Time below 70 mg/dL (%)", "tir_pct": "Time in range (%)", "arm": ""}
    order = list(points.groupby("arm")["tir_pct"].max().sort_values(ascending=False).index)
    figure = px.line(
        points,
        "below_70_pct",
        "tir_pct",
        color="arm",
        symbol="arm",
        labels=labels,
        category_orders={"arm": order},
        color_discrete_sequence=px.colors.qualitative.Dark24,
        range_x=[0, most_below_70_pct],
        template="simple_white",
    )
    figure.update_layout(margin={"t": 20})
    figure.write_image(path, scale=1.5, width=900)
