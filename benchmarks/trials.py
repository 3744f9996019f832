"""Published trials, predicted from their control arms."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import plotly.express as px

import glycoloop
from benchmarks.cells import Rows, difference, number
from benchmarks.runs import PICTURES, Runs, against, paired
from benchmarks.worlds import untraced


class Observed(NamedTuple):
    scenario: str
    trial: str
    outcome: str
    effect: float
    low: float = np.nan
    high: float = np.nan


_FIXED_ON = ("dclp3-matched", "prolog-matched")
OBSERVED = (
    Observed("dclp3-matched", "DCLP3", "tir_pct", 11.2, 8.6, 13.7),
    Observed("dclp3-matched", "DCLP3", "below_70_pct", -0.90, -1.22, -0.58),
    Observed("dclp3-matched", "DCLP3", "cv_pct", -2.7, -3.9, -1.6),
    Observed("prolog-matched", "PROLOG", "below_70_pct", -1.4),
    Observed("prolog-matched", "PROLOG", "above_180_pct", -1.0),
    Observed("basal-iq-trial", "Basal-IQ", "tir_pct", 5.9, 3.6, 8.3),
    Observed("basal-iq-trial", "Basal-IQ", "below_54_pct", 0.04, -0.05, 0.13),
    Observed("zone-mpc-trial", "Zone MPC", "tir_pct", 2, -1, 6),
    Observed("zone-mpc-trial", "Zone MPC", "below_70_pct", -1.5, -2.4, -0.5),
    Observed("670g-trial", "670G", "tir_pct", 15, 11, 19),
    Observed("diamond-trial", "DIAMOND", "tir_pct", 5.3),
)
_DRAWN = {"tir_pct": "Time in range", "below_70_pct": "Time below 70 mg/dL"}
_OUTCOMES = {
    "tir_pct": "in range",
    "below_70_pct": "below 70",
    "below_54_pct": "below 54",
    "above_180_pct": "above 180",
    "cv_pct": "CV",
}
_DCLP3_CONTROLS = {"tir_pct": "59.3", "below_70_pct": "2.26", "cv_pct": "36.1"}
_DCLP3_BY_BASELINE = {  # the controls, and those on Control-IQ
    "up to 50": ("43.9", "59.4"),
    "50 to 60": ("55.0", "70.1"),
    "60 to 70": ("65.5", "70.6"),
    "over 70": ("74.2", "82.0"),
}


def _observed(seen: Observed) -> str:
    ends = "" if np.isnan(seen.low) else f" [{seen.low:g}, {seen.high:g}]"
    return f"{seen.effect:+g}{ends}"


def _places(outcome: str) -> int:
    return 2 if outcome.startswith("below") else 1


def effects(runs: Runs) -> Rows:
    names = dict.fromkeys(seen.scenario for seen in OBSERVED)
    views, points = {name: runs.compared(name, name) for name in names}, []
    for seen in OBSERVED:
        view = views[seen.scenario]
        found = paired(view, view.study.arms[1], seen.outcome)
        points.append(seen._asdict() | found.add_prefix("predicted_").to_dict())
        yield {
            "scenario": f"`{seen.scenario}`",
            "outcome": _OUTCOMES[seen.outcome],
            "observed": _observed(seen),
            "predicted": difference(found, _places(seen.outcome)),
        }
    yield {
        "scenario": "`basal-iq-trial`, its arm `never-withdrawn`",
        "outcome": _OUTCOMES["tir_pct"],
        "predicted": against(views["basal-iq-trial"], "never-withdrawn"),
    }
    draw(pd.DataFrame(points), PICTURES / "trials.png")


def control_arm(runs: Runs) -> Rows:
    matched = runs.compared("dclp3-matched", "dclp3-matched").summary.iloc[0]
    for outcome, observed in _DCLP3_CONTROLS.items():
        own = number(matched[outcome], _places(outcome))
        yield {
            "DCLP3's controls": f"{_OUTCOMES[outcome]} (%)",
            "observed": observed,
            "matched": own,
        }


def by_baseline(runs: Runs) -> Rows:
    """The baseline is on other days than the outcome, as in the trial."""
    study = runs.study("dclp3-matched", "dclp3-matched")
    lived = study.select().pivot(index="patient", columns=["arm", "replicate"], values="tir_pct")
    bands = pd.cut(lived[study.arms[0], 0], [0, 50, 60, 70, 100], labels=list(_DCLP3_BY_BASELINE))
    later = lived.groupby(bands).mean()
    for band, observed in _DCLP3_BY_BASELINE.items():
        row = {"in range at baseline (%)": band}
        for who, arm, seen in zip(("controls", "Control-IQ"), study.arms, observed, strict=True):
            row |= {f"{who}: observed": seen, f"{who}: predicted": number(later[arm, 1][band], 1)}
        yield row


def power(runs: Runs) -> Rows:
    sizes = {"people": [8, 12, 16, 24, 32], "design": ["parallel", "crossover"]}
    found = runs.kept("power", glycoloop.trial, "dclp3-matched", **sizes).scores
    for design, own in found.groupby("design", sort=False):
        powers = zip(own["people"], own["power"], strict=True)
        yield {"people": str(design)} | {f"{k}": number(100 * share, 0) for k, share in powers}


def unmatched(runs: Runs) -> Rows:
    for name in ("dclp3", "prolog"):
        view = runs.compared(name, untraced(name))
        yield {"scenario": f"`{name}`"} | {
            _OUTCOMES[k]: against(view, view.study.arms[1], k, _places(k)) for k in _DRAWN
        }


def draw(table: pd.DataFrame, path: Path) -> None:
    own = table[table["outcome"].isin(_DRAWN)]
    own = own.assign(
        panel=own["outcome"].map(_DRAWN),
        use=np.where(own["scenario"].isin(_FIXED_ON), "the method was fixed on it", "run once"),
        right=own["high"] - own["effect"],
        left=own["effect"] - own["low"],
        up=own["predicted_high"] - own["predicted_estimate"],
        down=own["predicted_estimate"] - own["predicted_low"],
    )
    bars = {"error_x": "right", "error_x_minus": "left", "error_y": "up", "error_y_minus": "down"}
    labels = {
        "effect": "Observed effect (points)",
        "predicted_estimate": "Predicted effect (points)",
        "use": "",
    }
    figure = px.scatter(
        own, "effect", "predicted_estimate", "use", "use", text="trial", facet_col="panel",
        facet_col_spacing=0.08, labels=labels, template="simple_white", **bars,
    )  # fmt: skip
    figure.for_each_annotation(lambda each: each.update(text=each.text.partition("=")[2]))
    for each in figure.data:  # two of the points nearly coincide
        each.textposition = ["bottom left" if k == "DIAMOND" else "top right" for k in each.text]
    figure.update_traces(marker_size=9).update_xaxes(matches=None)
    figure.update_yaxes(matches=None, showticklabels=True)
    for column, (low, high) in enumerate([(-2, 22), (-3.5, 0)], 1):
        line = {"line": {"dash": "dot", "width": 1}, "opacity": 0.6, "row": 1, "col": column}
        figure.add_shape(type="line", x0=low, y0=low, x1=high, y1=high, **line)
    figure.update_layout(legend={"orientation": "h", "y": -0.2}, margin={"t": 30})
    figure.write_image(path, scale=1.5, width=900, height=470)
