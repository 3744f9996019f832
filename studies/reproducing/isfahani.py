"""Isfahani et al. 2020: two wavelet networks against a jump network, 30 minutes ahead."""

from pathlib import Path
from typing import Any

import pandas as pd

from base.settings.units import MINUTES_PER_DAY
from studies.evaluations.forecasting import forecast
from studies.outcomes.gee import compare_methods
from studies.results.evaluation import Evaluation
from studies.results.forecasts import start_min
from studies.results.reproduction import (
    HERE,
    PUBLISHED,
    YARDSTICK,
    Item,
    Line,
    Plot,
    Reproduction,
    Table,
    no_result,
)
from studies.running.evaluating import Evaluating

READING = ("dates", "units", "timezone", "columns", "serving", "format")
DIET = "three-day-diet"
_AS_IN_THE_PAPER = dict.fromkeys(("anchored", "look_ahead", "fast_meals", "both_ways"), False) | {
    "committee": 1,
    "ridge": 1e-8,
}
_MODELS = {
    "Jump NN": {"model": "jump-nn", "shared_inputs": False, "anchored": False, "hidden": 11},
    "HDWNN": {"model": "hdwnn", **_AS_IN_THE_PAPER},
    "HDFWNN": {"model": "hdfwnn", **_AS_IN_THE_PAPER},
}
_HOLD = "No change"
_COLUMNS = {
    "parameters": "Parameters",
    "train_gfit": "Train gFIT",
    "gfit": "Test gFIT",
    "train_gesod_n": "Train gESODn",
    "gesod_n": "Test gESODn",
    "train_gr2": "Train gR2",
    "gr2": "Test gR2",
    "rmse_mgdl": "Test RMSE (mg/dL)",
}
_DECIMALS = {"Parameters": 0, "Test RMSE (mg/dL)": 2}
# Means, and then SDs, in the order of `_COLUMNS`. The RMSEs are from the text.
_PUBLISHED: dict[str, dict[str, tuple[tuple[Any, ...], ...]]] = {
    "Table 2": {
        "Jump NN": (
            (49, 0.94995, 0.94700, 2.7735, 4.0621, 0.89512, 0.88316, 16.4466),
            (None, 0.016387, 0.01601, 0.91820, 1.5402, 0.05262, 0.05410, 4.3253),
        ),
        "HDWNN": (
            (15, 0.96259, 0.96238, 2.9825, 4.3331, 0.93628, 0.93563, 10.7939),
            (None, 0.009308, 0.00971, 0.61039, 1.0674, 0.02691, 0.02693, 3.8567),
        ),
        "HDFWNN": (
            (155, 0.96762, 0.96749, 3.0081, 3.8187, 0.95349, 0.95239, 11.2335),
            (None, 0.007948, 0.00886, 0.64828, 0.7444, 0.01936, 0.02040, 2.7677),
        ),
    },
    "Table 3": {
        "Jump NN": (
            (83, 0.92994, 0.92771, 9.6496, 4.1111, 0.58705, 0.56716, 20.8360),
            (None, 0.039143, 0.04093, 4.03960, 1.6835, 0.14323, 0.15841, 11.4547),
        ),
        "HDWNN": (
            (14, 0.97123, 0.96950, 1.4776, 1.163, 0.87164, 0.85936, 12.4186),
            (None, 0.014297, 0.01535, 0.58959, 0.39090, 0.07016, 0.07716, 6.1671),
        ),
        "HDFWNN": (
            (150, 0.97476, 0.97183, 1.4487, 1.176, 0.89693, 0.87829, 11.1597),
            (None, 0.012394, 0.01440, 0.50693, 0.37807, 0.06268, 0.07105, 5.4751),
        ),
    },
}
_SHOWN_MIN = 36 * 60  # as long as the paper's records


def reproduce(
    records: list[Path], sharing: Evaluating, **reading: Any
) -> tuple[Reproduction, pd.DataFrame]:
    def scored(source: Any, split: str, **options: Any) -> Evaluation:
        options |= {"workers": sharing.workers, "progress": sharing.progress, "split": split}
        return forecast(
            source, _MODELS | {_HOLD: "hold-last"}, rotate=True, training_scores=True, **options
        )

    splits = ("contiguous", "random")
    real = [scored(records, split, **reading) for split in splits] if records else []
    simulated = [scored(DIET, split) for split in splits]
    lacking = "Its 12 adolescents' data is not public. Name records of your own to get it."
    of_people = "Forecasts on real people"
    items = [
        no_result("Figure 1", "The networks' structures"),
        no_result("Table 1", "A glossary"),
        _overlaid((real or simulated)[0], bool(real)),
        _table("Table 2", of_people, *real)
        if real
        else Item(label="Table 2", title=of_people, why_not=lacking),
        _table("Table 3", "Forecasts on simulated patients", *simulated),
    ]
    whose, table = ("your records", "Table 2") if real else ("the simulated diet", "Table 3")
    errors = (real or simulated)[0].scores.groupby("predictor")["rmse_mgdl"].mean()
    made = Reproduction(
        citation="Isfahani, Zekri, Marateb and Faghihimani, J Med Signals Sens 2020;10:174",
        answer=f"On {whose} the RMSE is "
        + ", ".join(
            f"{errors[k]:.1f} for {k} (published: {_PUBLISHED[table][k][0][-1]:.1f})"
            for k in _MODELS
        )
        + f", and {errors[_HOLD]:.1f} mg/dL for no change.",
        data="The paper's three days of meals, on basal-bolus therapy. Its 33 patients are those "
        "of the licensed 2013 simulator, and ours the 30 public ones of 2008 with three "
        "averages, so the figures compare in kind only. The networks have none of glycoloop's "
        "additions.",
        items=items,
    )
    every = {"simulated": simulated, "real": real}
    parts = [each.scores.assign(people=name) for name, own in every.items() for each in own]
    return made, pd.concat(parts, ignore_index=True).drop(columns="model_file")


def _table(label: str, title: str, apart: Evaluation, leaking: Evaluation) -> Item:
    def summary(how: str) -> pd.DataFrame:
        own, mixed = (
            each.scores.groupby("predictor")[list(_COLUMNS)].agg(how) for each in (apart, leaking)
        )
        mixed["gesod_n"] = float("nan")  # neighbours are forecast by different folds' models
        rows = []
        for name in _MODELS:
            rows += [
                (name, PUBLISHED, *_PUBLISHED[label][name][how == "std"]),
                (name, HERE, *own.loc[name]),
                (name, f"{HERE}, random thirds", *mixed.loc[name]),
            ]
        rows.append((_HOLD, YARDSTICK, *own.loc[_HOLD]))
        return pd.DataFrame(rows, columns=["Model", "Source", *_COLUMNS.values()])

    means, count = summary("mean"), apart.scores["subject"].nunique()
    tables = [Table.of(means, 3, f"Means of {count} subject(s)", _DECIMALS)]
    if count > 1:
        tables.append(Table.of(summary("std"), 3, "Their SDs", _DECIMALS))
    said = [
        "Each third is the test in turn, and the training columns are on the other two. The paper "
        "does not say whether its thirds were contiguous. Random ones leak, since each test sample "
        "has its neighbours in training, and are given only to show how much that can do. "
        "They have no unbroken test series, and so no test gESODn.",
        *_differences(means.set_index(["Model", "Source"])),
        *_tests(apart),
        *apart.manifest.get("notes", []),
    ]
    return Item(label=label, title=title, tables=tables, said=said)


def _differences(means: pd.DataFrame) -> list[str]:
    rmse, rough, fit = (means[k] for k in ("Test RMSE (mg/dL)", "Test gESODn", "Test gFIT"))
    gap = means["Train gR2"] - means["Test gR2"]
    said = [
        f"{name} has an RMSE of {rmse[name, HERE]:.1f} mg/dL here, {abs(more):.1f} "
        f"{'more' if more > 0 else 'less'} than published, and "
        f"{rmse[name, f'{HERE}, random thirds']:.1f} on random thirds. From training to test its "
        f"gR2 changes by {-gap[name, HERE]:+.3f}, and the paper's by {-gap[name, PUBLISHED]:+.3f}."
        for name in _MODELS
        for more in [rmse[name, HERE] - rmse[name, PUBLISHED]]
    ]
    return [
        *said,
        f"HDWNN's gFIT is {fit['HDWNN', HERE]:.3f} against {fit['HDWNN', PUBLISHED]:.3f}. That "
        "score divides the error by a range of glucose, which the paper does not give; here it "
        "is each subject's own.",
        f"HDWNN's gESODn is {rough['HDWNN', HERE]:.2f} against {rough['HDWNN', PUBLISHED]:.2f}. "
        "That score sets the forecast's roughness against the readings', and so depends on the "
        "sensor.",
        "The wavelet networks' parameters follow from what their searches chose in the last "
        "fold, and the paper does not give its searches' limits. The jump network has 11 hidden "
        "units, which gives it the 83 parameters of the paper's Table 3.",
    ]


def _tests(found: Evaluation) -> list[str]:
    own, said = found.scores[found.scores["predictor"] != _HOLD], []
    for score in ("gfit", "gesod_n", "gr2"):
        if len(tests := compare_methods(own, "predictor", score)):
            both = tests.query("first == 'HDWNN' and second == 'HDFWNN'").iloc[0]
            said.append(
                f"GEE's test that the three are alike in {_COLUMNS[score].removeprefix('Test ')} "
                f"gives p {_p(tests['p_value'].iloc[0])} (published: < 0.001). HDFWNN less HDWNN "
                f"is {-both['difference']:+.3f}, with p {_p(both['p_holm'])} after Holm's "
                "correction."
            )
    claim = "In the paper's own pairwise tests, HDFWNN has a better gR2 than both others."
    return [*said, claim] if said else ["The paper's tests by GEE need three subjects."]


def _p(value: float) -> str:
    return "< 0.001" if value < 0.001 else f"= {value:.3f}"


def _overlaid(found: Evaluation, is_real: bool) -> Item:
    subject = found.samples["subject"].iloc[0]
    own = found.samples[found.samples["subject"] == subject]
    last = own["minute"].max()
    minutes = pd.RangeIndex(max(own["minute"].min(), last - _SHOWN_MIN), last + 1, 5)
    forecasts = own.pivot(index="minute", columns="predictor", values="forecast_mgdl").reindex(
        minutes
    )
    readings = own.groupby("minute")["cgm_mgdl"].first().reindex(minutes)
    since_midnight = (
        minutes - minutes[0] + (minutes[0] + start_min(found, subject)) % MINUTES_PER_DAY
    )
    lines = [Line.of(name, since_midnight / 60, forecasts[name]) for name in _MODELS]
    lines.append(Line.of("CGM", since_midnight / 60, readings, is_measured=True))
    whose = "your first subject" if is_real else "simulated, where the paper's is a real person"
    return Item(
        label="Figure 2",
        title="Three models' forecasts over the readings",
        said=[f"{subject} is {whose}. Each forecast is by a model that had not seen that third."],
        plot=Plot(
            x_title="Hours since midnight", y_title="Glucose (mg/dL)", lines=lines, levels=[70, 180]
        ),
    )
