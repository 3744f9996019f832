"""Zainuddin, Pauline and Ardil 2009: the next finger-stick of a diary, by PCA and wavelets."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from base.settings.units import MGDL_PER_MMOLL
from base.settings.validation import checked
from predictors.forecasters.wavelets.pca_wnn import Family, wavelet
from records.diaries import Diary
from records.parsing.entries import Reading
from scenarios.loader import load_scenario
from studies.evaluations.diaries.inputs import INPUTS, INTERVALS, interval_samples
from studies.evaluations.diaries.scoring import diary, read_diaries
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

READING = ("dates", "units")
_TITLES = [name.capitalize() for name in INTERVALS]
_FAMILIES: dict[str, Family] = {
    "Mexican hat": "mexican-hat",
    "Gaussian": "gaussian",
    "Morlet": "morlet",
}
_CORRELATIONS = {
    ("morning", "afternoon"): 0.1168,
    ("morning", "evening"): 0.1810,
    ("morning", "night"): -0.0459,
    ("afternoon", "evening"): -0.0744,
    ("afternoon", "night"): -0.1002,
    ("evening", "night"): -0.1440,
}
_TABLE_V = {
    "Mexican hat": (0.0460, 0.0365, 0.0370, 0.0175),
    "Gaussian": (0.0450, 0.0348, 0.0330, 0.0170),
    "Morlet": (0.0504, 0.0350, 0.0369, 0.0176),
}
_KOK_MMOLL, _RBF = (1.8, 1.8, 2.1, 2.2), (0.0826, 0.0513, 0.0373, 0.0118)
_LEAST_PAIRS = 10
_PROPOSED, _GLUCOSE = "pca-wnn-gaussian", "Glucose (mmol/L)"


def reproduce(
    records: list[Path], sharing: Evaluating, **reading: Any
) -> tuple[Reproduction, pd.DataFrame]:
    source = records or load_scenario("diary").resolved() | {"cohort": ["adult#average"]}
    found = diary(source, progress=sharing.progress, **reading)
    diaries, _ = read_diaries(source, checked(Reading, reading), [])
    items = [
        no_result("Table I", "What moves glucose"),
        no_result("Table II", "One day of the diary's form, which this command can read"),
        no_result("Figure 2", "The network's structure"),
        _wavelets(),
    ]
    for name, own in diaries.items():
        made = _of_one(own, found.samples[found.samples["subject"] == name])
        items += [each.model_copy(update={"title": f"{each.title}: {name}"}) for each in made]
    errors = found.scores.groupby("predictor")["rmse_mgdl"].mean() / MGDL_PER_MMOLL
    kok_mmoll = pd.Series(_KOK_MMOLL, list(INTERVALS))[found.scores["interval"]].mean()
    whose = "Your diaries" if records else "An average adult on pens is simulated for 77 days"
    return Reproduction(
        citation="Zainuddin, Pauline and Ardil, 2009",
        answer=f"The proposed network has an RMSE of {errors[_PROPOSED]:.2f} mmol/L, Kok's "
        f"perceptron {errors['mlp']:.2f} (published: {kok_mmoll:.2f}) and the mean "
        f"alone {errors['mean']:.2f}.",
        data=" ".join(
            [
                f"{whose}{' stand' if records else ','} in place of the 77 days of Kok's one "
                "patient.",
                *(f"{each}." for each in found.manifest["notes"]),
                "A forecast is made at the reading during the interval, or else at its start, "
                "from what is logged up to 30 minutes later. As in the paper, it is also told "
                "the interval's length. The ten folds are runs of days.",
            ]
        ),
        items=items,
    ), found.samples


def _of_one(own: Diary, samples: pd.DataFrame) -> list[Item]:
    tables = {name: interval_samples(own, name, at_start=False) for name in INTERVALS}
    ends = pd.DataFrame({k: each.set_index("day")["true_mgdl"] for k, each in tables.items()})
    ends = ends.astype(float).sort_index().asfreq("D") / MGDL_PER_MMOLL
    squares = (samples["forecast_mgdl"] - samples["true_mgdl"]) ** 2
    errors = np.sqrt(squares.groupby([samples["predictor"], samples["interval"]]).mean())
    errors_mmoll = errors.unstack().reindex(columns=list(INTERVALS)) / MGDL_PER_MMOLL
    days = np.arange(len(ends)) + 1
    lines = [Line.of(name, days, ends[name]) for name in ("morning", "afternoon")]
    return [
        Item(
            label="Figure 1",
            title="The readings that end the morning and the afternoon",
            plot=Plot(x_title="Day", y_title=_GLUCOSE, lines=lines, marks="lines+markers"),
        ),
        _correlations(ends),
        _inputs(tables),
        _families(errors_mmoll, ends.std()),
        *_mornings(samples, ends),
        _rivals(errors_mmoll, ends.std()),
    ]


def _correlations(ends: pd.DataFrame) -> Item:
    found = ends.corr(min_periods=_LEAST_PAIRS)
    table = pd.DataFrame(
        [
            (f"{first} and {second}".capitalize(), *row)
            for (first, second), published in _CORRELATIONS.items()
            for days in [len(ends[[first, second]].dropna())]
            for row in (
                (PUBLISHED, published),
                (HERE, found.loc[first, second]),
                (YARDSTICK, 1.96 / np.sqrt(days) if days else np.nan),
            )
        ],
        columns=["Intervals", "Source", "Correlation"],
    )
    largest = table.loc[table["Source"] == HERE, "Correlation"].abs().max()
    holds = "holds here too" if largest < 0.5 else "does not hold here"
    said = [
        "The correlation is between the readings that end two intervals of one day. The yardstick "
        "is the size that chance alone passes one time in twenty.",
        f"The largest is {largest:.2f} in size, against 0.18. The paper gives each interval its "
        f"own network because none reaches 0.5, which {holds}.",
    ]
    if np.isnan(largest):
        said[1] = f"No two intervals have {_LEAST_PAIRS} days in common."
    return Item(
        label="Table III",
        title="Correlations between intervals",
        tables=[Table.of(table, 3)],
        said=said,
    )


def _inputs(tables: dict[str, pd.DataFrame]) -> Item:
    numbers, known, needed = list(range(1, len(INPUTS) + 1)), {}, []
    for title, table in zip(_TITLES, tables.values(), strict=True):
        inputs = table[numbers].astype(float)
        known[title] = inputs.count().to_numpy(float)
        if (varying := inputs.loc[:, inputs.std() > 1e-9]).shape[1]:
            variances = np.linalg.eigvalsh(varying.fillna(varying.mean()).corr())[::-1]
            count = np.searchsorted(variances.cumsum(), 0.9 * variances.sum()) + 1
            needed.append(f"{count} in the {title.lower()}")
    names = [f"{number}. {name}" for number, name in zip(numbers, INPUTS, strict=True)]
    table = pd.DataFrame({"Input": names, "Source": HERE, **known})
    said = [
        "The paper needed 4 principal components for 90% of the variance. The standardised inputs "
        f"need {', '.join(needed)}, here."
    ]
    return Item(
        label="Table IV",
        title="The 19 inputs",
        tables=[Table.of(table, 0, "Days on which each is known")],
        said=said,
    )


def _by_interval(rows: list[tuple[Any, ...]], first: str, title: str, decimals: int) -> Table:
    return Table.of(pd.DataFrame(rows, columns=[first, "Source", *_TITLES]), decimals, title)


def _yardsticks(errors: pd.DataFrame) -> list[tuple[Any, ...]]:
    names = {"mean": "The mean", "hold-last": "No change"}
    return [(title, YARDSTICK, *errors.loc[name]) for name, title in names.items()]


def _families(errors_mmoll: pd.DataFrame, sd_mmoll: pd.Series) -> Item:
    scaled, rows = errors_mmoll / sd_mmoll, []
    for name, family in _FAMILIES.items():
        rows += [(name, PUBLISHED, *_TABLE_V[name]), (name, HERE, *scaled.loc[f"pca-wnn-{family}"])]
    means = pd.Series({k: scaled.loc[f"pca-wnn-{v}"].mean() for k, v in _FAMILIES.items()})
    said = [
        "The paper scales its data to an SD of 1, and gives its errors no unit. So ours are in SDs "
        "of the reading that is forecast, on which scale the mean alone scores about 1.",
        f"The Gaussian wavelet scores {means['Gaussian']:.2f} here, against "
        f"{np.mean(_TABLE_V['Gaussian']):.3f}. The published error would leave a thousandth of the "
        "variance unexplained, which is less than a meter's own error.",
        f"The paper finds the Gaussian best in every interval. Here the best on average is "
        f"{means.idxmin()}, and the three lie within {means.max() - means.min():.2f} of each "
        "other.",
    ]
    table = _by_interval([*rows, *_yardsticks(scaled)], "Wavelet", "RMSE, in SDs", 4)
    return Item(label="Table V", title="Three families of wavelets", tables=[table], said=said)


def _rivals(errors_mmoll: pd.DataFrame, sd_mmoll: pd.Series) -> Item:
    names = {"mlp": "Kok's perceptron", "rbf": "Baghdadi and Nasrabadi's RBF", _PROPOSED: "PCA-WNN"}
    scaled, means = errors_mmoll / sd_mmoll, errors_mmoll.mean(axis=1)
    in_mmoll = [
        (names["mlp"], PUBLISHED, *_KOK_MMOLL),
        *((title, HERE, *errors_mmoll.loc[name]) for name, title in names.items()),
        *_yardsticks(errors_mmoll),
    ]
    in_sds = [
        row
        for name, published in (("rbf", _RBF), (_PROPOSED, _TABLE_V["Gaussian"]))
        for row in ((names[name], PUBLISHED, *published), (names[name], HERE, *scaled.loc[name]))
    ]
    said = [
        "The paper sets errors on scaled data beside Kok's, which are in mmol/L, so that its lead "
        "looks some sixtyfold. Each scale has its own table here.",
        "Their sizes are ours: six nodes for PCA-WNN and the perceptron, and for the RBF network "
        "a node on every sample, with a ridge penalty.",
        f"In one unit, PCA-WNN has {means[_PROPOSED]:.2f} mmol/L, the perceptron "
        f"{means['mlp']:.2f}, the RBF network {means['rbf']:.2f} and the mean alone "
        f"{means['mean']:.2f}.",
    ]
    tables = [
        _by_interval(in_mmoll, "Model", "RMSE, in mmol/L", 2),
        _by_interval([*in_sds, *_yardsticks(scaled)], "Model", "RMSE, in SDs", 4),
    ]
    return Item(label="Table VI", title="Against two other networks", tables=tables, said=said)


def _mornings(samples: pd.DataFrame, ends: pd.DataFrame) -> list[Item]:
    own = samples[(samples["interval"] == "morning") & (samples["predictor"] == _PROPOSED)]
    forecasts = own.set_index("day")["forecast_mgdl"].reindex(ends.index) / MGDL_PER_MMOLL
    items = []
    for label, count, span in (("Figure 3", len(ends), ""), ("Figure 4", 30, " for 30 days")):
        item = Item(label=label, title=f"Forecasts of the morning's end{span}")
        days = np.arange(len(ends))[:count] + 1
        lines = [
            Line.of("forecast", days, forecasts[:count]),
            Line.of("measured", days, ends["morning"][:count], is_measured=True),
        ]
        if own.empty:
            item.why_not = "This diary has too few complete mornings."
        else:
            item.plot = Plot(x_title="Day", y_title=_GLUCOSE, lines=lines, marks="lines+markers")
            item.said = ["Each is by the Gaussian network of a fold that had not seen that day."]
        items.append(item)
    return items


def _wavelets() -> Item:
    x = np.linspace(-4, 4, 321)
    lines = [Line.of(name, x, wavelet(family, x)) for name, family in _FAMILIES.items()]
    plot = Plot(x_title="Distance from the node, after scaling", y_title="Output", lines=lines)
    return Item(label="Figure 5", title="The three wavelets", plot=plot)
