"""The curves of every controller that needs nothing installed, in one figure for each world."""

import subprocess
from pathlib import Path
from typing import Any

import plotly.express as px

import glycoloop
from benchmarks.learning.worlds import ARMS, ROOT, week
from studies.results import frontier

RIVALS = ("loop", "control-iq-style", "pid", "zone-mpc", "plgs", "pump")
OURS = {name: ARMS[name] for name in ("mpc", "learned", "foresight")}
BEFORE_FREE_LIVING = "6ea4bbf"  # the last commit whose models had met no such world


def curves(folder: Path) -> None:
    """In `real-life`."""
    world = week()
    arms = {name: world["arms"][name] for name in RIVALS} | OURS
    arms["oracle"] = {"controller": "mpc", "predictor": "oracle", "horizon": "260 min"}
    _draw(world | {"arms": arms}, folder / "curves", "loop", 4, list(arms))


def free_living(folder: Path) -> None:
    """Beside each model that has met such worlds is one that has not."""
    world = week("free-living")
    arms = ARMS | {name: world["arms"][name] for name in RIVALS}
    for name in ("learned", "foresight"):
        arms[f"{name}, unprepared"] = ARMS[name] | {"trained_on": str(_earlier(name, folder))}
    drawn = [each for each in arms if each.partition(",")[0] in (*OURS, *RIVALS)]
    _draw(world | {"arms": arms}, folder / "free-living", "control-iq-style", 10, drawn)


def _earlier(name: str, folder: Path) -> Path:
    line = ["git", "show", f"{BEFORE_FREE_LIVING}:predictors/trained/{name}.npz"]
    folder.mkdir(parents=True, exist_ok=True)
    (path := folder.absolute() / f"{name}.npz").write_bytes(subprocess.check_output(line, cwd=ROOT))
    return path


def _draw(
    world: dict[str, Any], out: Path, reference: str, most_below_70_pct: float, drawn: list[str]
) -> None:
    found = glycoloop.frontier(world, out, reference=reference, workers=2, resume=True)
    print(*(" | ".join(row) for row in frontier.rows(found)), sep="\n")
    stated = found.scores.query("dial == 0").set_index("arm").filter(regex="tir|below")
    print(stated.round(2).to_string(), flush=True)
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
    figure.write_image(out.with_suffix(".png"), scale=1.5, width=900)
