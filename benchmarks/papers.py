"""Each paper's main figures, from its reproduction."""

from typing import NamedTuple

import glycoloop
from benchmarks.cells import Rows, number
from benchmarks.runs import Runs


class Figure(NamedTuple):
    paper: str
    words: str
    where: str
    """In the reproduction's scores. Several columns are averaged."""
    row: str
    yardstick: str
    places: int
    variant: str = ""


_RMSE = "column == 'Test RMSE (mg/dL)' and part.str.startswith('Means')"
_SDS, _MMOL = "item == 'Table V'", "item == 'Table VI' and part == 'RMSE, in mmol/L'"
_GAMMA, _THIRDS, _FIXED = "column == 'Gamma (%)'", "random thirds", "threshold 0"
_VALIDATED, _ON, _MORE = (
    "item == 'Table III' and column == '{}, mean'",
    "Always on",
    "all further samples",
)
_FIGURES = (
    Figure("isfahani", "RMSE of HDWNN (mg/dL)", _RMSE, "HDWNN", "No change", 1, _THIRDS),
    Figure("isfahani", "RMSE of HDFWNN (mg/dL)", _RMSE, "HDFWNN", "No change", 1, _THIRDS),
    Figure(
        "isfahani", "RMSE of the jump network (mg/dL)", _RMSE, "Jump NN", "No change", 1, _THIRDS
    ),
    Figure("zainuddin", "RMSE of the Gaussian network (SDs)", _SDS, "Gaussian", "The mean", 2),
    Figure(
        "zainuddin", "RMSE of Kok's perceptron (mmol/L)", _MMOL, "Kok's perceptron", "The mean", 2
    ),
    Figure("ling", "gamma of the ELM (%)", _GAMMA, "ELM-NN", "Chance", 1, _FIXED),
    Figure("ling", "gamma of linear regression (%)", _GAMMA, "LMR", "Chance", 1, _FIXED),
    Figure(
        "chan", "sensitivity of NN-GA", _VALIDATED.format("Sensitivity"), "NN-GA", _ON, 2, _MORE
    ),
    Figure(
        "chan", "specificity of NN-GA", _VALIDATED.format("Specificity"), "NN-GA", _ON, 2, _MORE
    ),
)


def figures(runs: Runs) -> Rows:
    for each in _FIGURES:
        scores = runs.kept(f"paper-{each.paper}", glycoloop.reproduce, each.paper).scores
        values = scores.query(each.where).groupby(["row", "source"])["value"].mean()
        varied = values[each.row, f"here, {each.variant}"] if each.variant else float("nan")
        yield {
            "paper": each.paper.capitalize(),
            "figure": each.words,
            "published": number(values[each.row, "published"], each.places),
            "here": number(values[each.row, "here"], each.places),
            "yardstick": number(values[each.yardstick, "yardstick"], each.places),
            "here, with a variant": number(varied, each.places),
            "the variant": each.variant,
        }
