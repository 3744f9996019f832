"""Published trials, predicted from their control arms, for docs/evidence/validation.md.

Usage: python -m benchmarks.trials FOLDER [SCENARIO...]

Results are kept in FOLDER and reused. With all six, it draws FOLDER/trials.png.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import plotly.express as px

import glycoloop
from studies.results import matched
from studies.results.comparison import Comparison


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


def by_baseline(study: glycoloop.Study) -> pd.DataFrame:
    """The baseline is on other days than the outcome, as in the trial."""
    runs = study.select().pivot(index="patient", columns=["arm", "replicate"], values="tir_pct")
    (control, treated), before = study.arms, runs[study.arms[0], 0]
    table = pd.DataFrame({"before": before, control: runs[control, 1], treated: runs[treated, 1]})
    return (
        table.groupby(pd.cut(before, [0, 50, 60, 70, 100]))
        .agg(["mean", "size"])
        .iloc[:, [1, 0, 2, 4]]
    )


def predicted(name: str, folder: Path) -> pd.DataFrame:
    study = glycoloop.run(name, folder / name, resume=True)
    shown = ["tir_pct", "below_70_pct", "below_54_pct", "cv_pct", "mean_mgdl", "hypo_events"]
    print(f"\n{name}", *map(" ".join, matched.rows(study.scenario)), sep="\n")
    print(Comparison(study).summary[shown].round(2).to_string())
    if name == _FIXED_ON[0]:
        print(by_baseline(study).round(1).to_string())
    found = study.comparison.query("arm == @study.arms[1]").set_index("outcome")
    seen = pd.DataFrame([each for each in OBSERVED if each.scenario == name])
    return seen.join(found[["estimate", "low", "high"]].add_prefix("predicted_"), on="outcome")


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


if __name__ == "__main__":
    out, *names = sys.argv[1:]
    everyone = dict.fromkeys(each.scenario for each in OBSERVED)
    whole = pd.concat([predicted(name, Path(out)) for name in names or everyone])
    print(whole.drop(columns="scenario").round(2).to_string(index=False))
    if not names:
        draw(whole, Path(out) / "trials.png")
