"""What docs/learned.md shows of the learned controller alone."""

import time
from pathlib import Path

import plotly.express as px

import glycoloop
from benchmarks.learning.worlds import built_in, week
from studies.outcomes.comparison import independent
from studies.results import frontier
from studies.results.comparison import Comparison

PAIR = {"mpc": "mpc", "learned": "learned"}
RIVALS = ("loop", "control-iq-style", "pid", "zone-mpc", "plgs", "pump")
BOUND = {"controller": "mpc", "predictor": "oracle", "horizon": "260 min"}


def curves(folder: Path) -> None:
    """Every controller that needs nothing installed, against Loop."""
    world = week()
    arms = {name: world["arms"][name] for name in RIVALS} | PAIR
    arms |= {"foresight": {"controller": "mpc", "predictor": "foresight"}, "oracle": BOUND}
    found = glycoloop.frontier(world | {"arms": arms}, folder / "curves", workers=2, resume=True)
    print(*(" | ".join(row) for row in frontier.rows(found)), sep="\n")
    points = found.scores.assign(arm=[frontier.name(found, each) for each in found.scores["arm"]])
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
        range_x=[0, 4],
        range_y=[55, 95],
        template="simple_white",
    )
    figure.update_layout(margin={"t": 20}).write_image(folder / "curves.png", scale=1.5, width=900)


def deep_lows(folder: Path) -> None:
    """In `real-life` as it comes: two weeks, four times."""
    dialled = {f"at {k}%": {"controller": "learned", "boldness": f"{k}%"} for k in (0, 10, 20, 30)}
    world = built_in("real-life", arms=PAIR | dialled)
    runs = independent(glycoloop.run(world, folder / "deep-lows", workers=2, resume=True).select())
    runs = runs.assign(under_40_pct=100 * (runs["min_mgdl"] < 40))
    means = runs.groupby("arm")[["tir_pct", "below_70_pct", "below_54_pct", "under_40_pct"]].mean()
    print(means.round(2).to_string())


def insulins(folder: Path) -> None:
    for name in ("fiasp", "lyumjev"):
        study = glycoloop.run(week(arms=PAIR, insulin=name), folder / name, workers=2, resume=True)
        print(name, Comparison(study).summary.filter(regex="^tir|^below").round(2), sep="\n")


def cost(_: Path) -> None:
    """Of a whole study on one core, with its run-in and fitting: the least of three times."""
    for cohort, replicates in (("all", 4), ({"generate": 300}, 1)):
        world = built_in("everyday", cohort=cohort, replicates=replicates)
        times_ms = dict.fromkeys(PAIR, float("inf"))
        for name in [*PAIR] * 3:
            begun_s = time.process_time()
            runs = len(glycoloop.run(world | {"arms": {name: name}}, workers=1).select())
            times_ms[name] = min(times_ms[name], 1000 * (time.process_time() - begun_s) / runs / 14)
        print(f"{runs} runs:", *(f"{k} {ms:.2f} ms a patient-day" for k, ms in times_ms.items()))
