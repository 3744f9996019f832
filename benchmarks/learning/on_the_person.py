"""The table of predictors in the loop, in docs/evidence/predictors.md.

Usage: python -m benchmarks.learning.on_the_person FOLDER [SCENARIO...]

Studies are kept in FOLDER and reused. The scenarios are everyday, shift-work and unannounced.
"""

import sys
from pathlib import Path

import glycoloop
from scenarios.loader import load_scenario
from studies.results.comparison import Comparison

HERE = Path(__file__).parent.parent
PREDICTORS = ("hdwnn", "hdfwnn", "pca-wnn", "elm", "jump-nn", "arx", "blend", "habit", "hold-last")
CONSTANT = f"{HERE.parent / 'examples' / 'constant.py'}:Constant"
SCENARIOS = {
    "everyday": "everyday",
    "shift-work": HERE / "shift-work.yaml",
    "unannounced": "unannounced",
}


def study(folder: Path, name: str) -> glycoloop.Study:
    arms = {"none": "mpc"} | {
        f"{label} | {leader}": {"controller": "mpc", "predictor": predictor, "led_by": leader}
        for leader in ("predictor", "model")
        for label, predictor in ({p: p for p in PREDICTORS} | {"constant": CONSTANT}).items()
    }
    arms["habit, 130 min | predictor"] = arms["habit | predictor"] | {"horizon": "130 min"}
    scenario = load_scenario(SCENARIOS[name]).resolved() | {"arms": arms, "traces": False}
    return glycoloop.run(scenario, folder / name, workers=2, resume=True)


def print_table(found: glycoloop.Study) -> None:
    differences = found.comparison.set_index(["arm", "outcome"])
    print(f"\n{found.name}")
    for arm, row in Comparison(found).summary.iterrows():
        cells = [
            f"{row.predictor_share_pct:.0f}",
            f"{row.forecast_rmse_30_mgdl:.1f} / {row.forecast_rmse_60_mgdl:.1f}",
        ]
        for outcome in ("tir_pct", "below_70_pct"):
            paired = ""
            if arm != "none":
                bounds = differences.loc[(arm, outcome), ["estimate", "low", "high"]]
                paired = ", {:+z.1f} [{:z.1f}, {:z.1f}]".format(*bounds)
            cells.append(f"{row[outcome]:.1f}{paired}")
        print("|", " | ".join([str(arm), *cells, f"{row.rescue_g_day:.1f}"]), "|", flush=True)


if __name__ == "__main__":
    for asked in sys.argv[2:] or SCENARIOS:
        print_table(study(Path(sys.argv[1]), asked))
