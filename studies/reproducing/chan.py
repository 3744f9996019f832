"""Chan, Ling, Dillon and Nguyen 2010: a network from a genetic algorithm, and five rivals."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from base.errors import InputError
from base.kernels.arrays import one_thread
from base.settings.plugins import plugin_named
from predictors.detectors.evolved_networks import LAMBDA
from studies.reproducing import nights as shared
from studies.reproducing.nights import LOW_MGDL, Nights
from studies.results.evaluation import Files
from studies.results.reproduction import (
    HERE,
    PUBLISHED,
    YARDSTICK,
    Item,
    Reproduction,
    Table,
    no_result,
)
from studies.running.evaluating import Evaluating, table_from

READING = ()
RUNS = 30
_SAMPLES = {"training": 320, "validation": 100}
_USUAL_HIDDEN, _RUN_S = 10, 1
# By hidden nodes: sensitivity, specificity and fitness.
_TABLE_I = {
    "nn-ga": {
        5: (0.6837, 0.6063, 0.6450),
        8: (0.6940, 0.6016, 0.6478),
        10: (0.7930, 0.6053, 0.6991),
        12: (0.8178, 0.5654, 0.6916),
        15: (0.8183, 0.5605, 0.6894),
    },
    "nn-lm": {
        5: (0.1111, 0.9948, 0.6032),
        8: (0.1466, 0.9917, 0.5692),
        10: (0.1614, 0.9913, 0.5763),
        12: (0.1450, 0.9846, 0.5298),
        15: (0.1984, 0.9834, 0.6113),
    },
}
# Sensitivity and specificity: their means, of the most sensitive run, and of the most specific.
_TABLES = {
    "training": {
        "sr": (0, 1, 0, 1, 0, 1),
        "fr": (0, 1, 0, 1, 0, 1),
        "gp": (0.0990, 0.9978, 0.1005, 1.0398, 0.1322, 1.1537),
        "gp-fr": (0.0833, 1.0990, 0.1377, 1.0774, 0.1006, 1.0177),
        "nn-lm": (0.1984, 0.9834, 0.4921, 0.9922, 0.2381, 1.0000),
        "nn-ga": (0.7930, 0.6053, 0.9048, 0.5175, 0.7302, 0.7549),
    },
    "validation": {
        "sr": (0, 1, 0, 1, 0, 1),
        "fr": (0, 1, 0, 1, 0, 1),
        "gp": (0.0893, 0.8996, 0.0275, 0.9374, 0.0290, 1.0401),
        "gp-fr": (0.0744, 0.9816, 0.0337, 0.9623, 0.0005, 0.9090),
        "nn-lm": (0.1443, 0.7646, 0.3826, 0.7715, 0.1851, 0.7775),
        "nn-ga": (0.7557, 0.5768, 0.8623, 0.4932, 0.6959, 0.7194),
    },
}
_RATES = ["Sensitivity", "Specificity"]
_COLUMNS = [
    f"{rate}, {of}" for of in ("mean", "most sensitive run", "most specific run") for rate in _RATES
]


def reproduce(records: list[Path], sharing: Evaluating) -> tuple[Reproduction, pd.DataFrame]:
    nights = Nights.of(records)
    sets = _sets(nights)
    methods: list[dict[str, Any]] = [{"model": name} for name in ("sr", "fr", "gp", "gp-fr")]
    methods += [{"model": name, "hidden": k} for name, sizes in _TABLE_I.items() for k in sizes]
    jobs: list[Any] = [partial(_score, methods, seed, sets) for seed in range(RUNS)]
    parts = sharing.finish(lambda _: jobs, (), _RUN_S * RUNS * len(methods))
    runs = pd.concat([table_from(each["runs"]) for each in parts], ignore_index=True)
    runs["Fitness"] = LAMBDA * runs["Sensitivity"] + (1 - LAMBDA) * runs["Specificity"]
    usual = runs[runs["hidden"].fillna(_USUAL_HIDDEN) == _USUAL_HIDDEN]
    own = usual[usual["method"] == "nn-ga"].groupby("set")[_RATES].mean()
    sizes = " and ".join(f"{len(sets[k])} for {k} ({sets[k]['low'].sum()} low)" for k in _SAMPLES)
    items = [
        no_result("Figure 1", "The network's structure"),
        nights.profiles("Figure 2"),
        _sizes(runs[runs["set"] == "training"]),
        _methods("Table II", "training", usual),
        _methods("Table III", "validation", usual),
    ]
    return Reproduction(
        citation="Chan, Ling, Dillon and Nguyen, IEEE Congress on Evolutionary Computation 2010",
        answer="NN-GA has a sensitivity and specificity of {:.2f} and {:.2f} in training "
        "(published: "
        "0.79 and 0.61), and of {:.2f} and {:.2f} in validation (0.76 and 0.58).".format(
            *own.loc["training"], *own.loc["validation"]
        ),
        data=f"{nights.described} Samples are drawn at random: {sizes}. The paper does not say "
        "how it chose its own; here no patient is in both sets. The four explicit models alarm "
        "where they estimate 3.33 mmol/L or less. The two networks learn whether glucose is low, "
        "and alarm at an output of 0, where the paper writes theirs as an estimate of glucose. "
        "The inputs are divided by the night's first values and standardised, and NN-LM stops "
        "early on a quarter of its samples.",
        items=items,
    ), runs


def _sets(nights: Nights) -> dict[str, pd.DataFrame]:
    """Three quarters of the group train. `further` is all that the others have."""
    group, rng = nights.first_group, np.random.default_rng(0)
    first = group[: 3 * len(group) // 4]
    pools = nights.scored(first), nights.scored(group[len(first) :])
    sets = {
        name: _drawn(rows, count, rng)
        for (name, count), rows in zip(_SAMPLES.items(), pools, strict=True)
    }
    if not shared.can_train(sets["training"]) or sets["validation"]["low"].nunique() < 2:
        raise InputError(
            "the samples of the first three quarters of the patients need "
            f"{shared.LEAST_OF_A_CLASS} in hypoglycaemia and as many outside it, and those of the "
            "others some of each"
        )
    return sets | {"further": nights.scored([k for k in nights.patients if k not in first])}


def _drawn(rows: pd.DataFrame, count: int, rng: np.random.Generator) -> pd.DataFrame:
    """Where lows are rare, more of them are added, up to the least that can be learned from."""
    drawn = rows.sample(min(count, len(rows)), random_state=rng)
    spare = rows[rows["low"]].drop(drawn.index, errors="ignore")
    lacking = min(shared.LEAST_OF_A_CLASS - drawn["low"].sum(), len(spare))
    return pd.concat([drawn, spare.sample(lacking, random_state=rng)]) if lacking > 0 else drawn


def _score(methods: list[dict[str, Any]], seed: int, sets: dict[str, pd.DataFrame]) -> Files:
    rows = []
    for method in methods:
        detector = plugin_named("detector", method | {"seed": seed}).create()
        with one_thread():
            weights = shared.fitted(detector, sets["training"])
        # A model of glucose scores the negative of its estimate.
        threshold = -LOW_MGDL if getattr(detector, "learns_glucose", False) else 0
        for name, own in sets.items():
            alarm = detector.score(weights, shared.inputs_of(own)) >= threshold
            rows.append(
                (method["model"], method.get("hidden"), seed, name, *shared.rates(alarm, own))
            )
    return {
        "runs": pd.DataFrame(
            rows, columns=["method", "hidden", "seed", "set", *_RATES]
        ).to_parquet()
    }


def _sizes(runs: pd.DataFrame) -> Item:
    means = runs.groupby(["method", "hidden"])[[*_RATES, "Fitness"]].mean()
    rows = [
        (f"{name.upper()}, 3-{hidden}-1", *row)
        for name, sizes in _TABLE_I.items()
        for hidden, published in sizes.items()
        for row in ((PUBLISHED, *published), (HERE, *means.loc[name, hidden]))
    ]
    rows.append(("Always on", YARDSTICK, 1, 0, LAMBDA))
    fitness = means["Fitness"]
    said = [
        "The paper finds NN-GA fittest with 10 hidden nodes. Here that is "
        f"{fitness['nn-ga'].idxmax():.0f}, and the five sizes lie within "
        f"{np.ptp(fitness['nn-ga']):.3f} of each other.",
        "NN-GA's fitness less NN-LM's is "
        f"{fitness['nn-ga'].mean() - fitness['nn-lm'].mean():+.2f} here, and +0.10 in the paper. "
        "NN-GA is trained on that very score, and NN-LM on squared errors.",
        f"The fitness here weighs sensitivity by {LAMBDA}, as the paper says. Its own column is "
        "mostly the plain mean of the two.",
    ]
    table = Table.of(
        pd.DataFrame(rows, columns=["Network", "Source", *means]),
        4,
        f"Means of {RUNS} runs, in training",
    )
    return Item(label="Table I", title="The networks' sizes", tables=[table], said=said)


def _methods(label: str, name: str, runs: pd.DataFrame) -> Item:
    def summary(own: pd.DataFrame) -> list[float]:
        rates = own[_RATES]
        return [*rates.mean(), *(k for rate in _RATES for k in rates.loc[rates[rate].idxmax()])]

    sources = {name: HERE} | (
        {"further": f"{HERE}, all further samples"} if name == "validation" else {}
    )
    by_set = runs.groupby(["method", "set"])
    rows: list[tuple[Any, ...]] = []
    for method, published in _TABLES[name].items():
        rows.append((method.upper(), PUBLISHED, *published))
        rows += [
            (method.upper(), v, *summary(by_set.get_group((method, k)))) for k, v in sources.items()
        ]
    rows.append(("Always on", YARDSTICK, *(1, 0) * 3))
    means = by_set[[*_RATES, "Fitness"]].mean()
    own = means.xs(name, level="set")
    passing = own.index[(own["Sensitivity"] > 0.75) & (own["Specificity"] > 0.5)]
    said = [
        *(
            f"{method.upper()}'s mean sensitivity differs from the published one by "
            f"{own.loc[method, 'Sensitivity'] - published[0]:+z.2f}, and its specificity by "
            f"{own.loc[method, 'Specificity'] - published[1]:+z.2f}."
            for method, published in _TABLES[name].items()
        ),
        "The paper asks for a sensitivity over 0.75 with a specificity over 0.5, which only NN-GA "
        f"meets there. Here that is met by {', '.join(passing.str.upper()) or 'none'}.",
        "Published specificities above 1, and maxima below their means, cannot be right.",
    ]
    if name == "validation":
        further = means.loc[("nn-ga", "further"), "Fitness"]
        said.append(
            "On all the samples of patients that it was not trained on, NN-GA's fitness is "
            f"{further:.2f}, against {LAMBDA} for an alarm that is always on."
        )
    else:
        said.append("The paper's means for NN-LM are those of its 3-15-1 network in Table I.")
    table = Table.of(pd.DataFrame(rows, columns=["Method", "Source", *_COLUMNS]), 4, f"{RUNS} runs")
    return Item(label=label, title=f"Six methods in {name}", tables=[table], said=said)
