"""Ling, San and Nguyen 2016: an extreme learning machine against four other detectors."""

import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from base.errors import InputError
from base.kernels.arrays import one_thread
from base.settings.plugins import plugin_named
from predictors.scores.alarms import choose_threshold, gamma
from studies.reproducing import nights as shared
from studies.reproducing.nights import CHILDREN, GROUPS, LOW_MGDL, Nights
from studies.results.evaluation import Files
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
from studies.running.evaluating import Evaluating, table_from

READING = ()
# Sensitivity, specificity and gamma in %, and minutes of training.
_TABLE_III = {
    "elm": ("ELM-NN", 78.00, 60.00, 70.80, 3),
    "pso-nn": ("PSO-NN", 63.64, 54.67, 60.05, 30),
    "mr-fis": ("MR-FIS", 75.00, 50.23, 65.09, 40),
    "fis": ("FIS", 75.00, 51.64, 66.55, 275),
    "lmr": ("LMR", 51.78, 51.64, 51.72, 1),
}
_AT_ZERO = ("elm", "lmr")
# Low samples, and their minutes.
_TABLE_II = (
    (0, 0), (8, 40), (7, 45), (10, 50), (4, 20), (14, 75), (9, 45), (11, 55),
    (17, 105), (0, 0), (0, 0), (9, 45), (9, 85), (13, 70), (7, 70), (0, 0),
)  # fmt: skip
# By the paper's reference: QTc in euglycaemia, and in hypoglycaemia.
_TABLE_I_MS = {
    23: (429, 583),
    24: (400, 450),
    25: (406, 480),
    26: (407, 448),
    27: (399, 459),
    28: (410, 419),
    29: (408, 429),
}
_CHANGES = {
    "hr": ("Heart rate", 1.082, 0.298, 1.033, 0.242),
    "qtc": ("QTc", 1.060, 0.0844, 1.031, 0.086),
}
_SCORES = ["Sensitivity (%)", "Specificity (%)", "Gamma (%)", "Training (s)"]
_SPLIT_S = 10


def reproduce(records: list[Path], sharing: Evaluating) -> tuple[Reproduction, pd.DataFrame]:
    nights = Nights.of(records)
    splits = [each for each in _splits(nights) if all(map(shared.can_train, each))]
    if not splits:
        raise InputError(
            f"each half of the patients needs {shared.LEAST_OF_A_CLASS} samples in hypoglycaemia "
            "and as many outside it"
        )
    jobs: list[Any] = [partial(_score, *each) for each in splits]
    parts = sharing.finish(lambda _: jobs, (), _SPLIT_S * len(jobs))
    runs = pd.concat([table_from(each["runs"]).assign(split=k) for k, each in enumerate(parts)])
    own = runs[runs["threshold"] == "chosen"].groupby("detector")["Gamma (%)"].mean()
    items = [
        no_result("Figures 1, 2 and 5", "Kinds of monitor, and the network's structure"),
        *_clamp(),
        nights.profiles("Figure 6"),
        _changes(nights),
        _lows(nights),
        _results(runs, nights),
    ]
    return Reproduction(
        citation="Ling, San and Nguyen, 2016",
        answer=f"The ELM has a gamma of {own['elm']:.1f}% (published: 70.8), linear regression "
        f"{own['lmr']:.1f}% (51.7), and chance 50%.",
        data=nights.described,
        items=items,
    ), runs.reset_index(drop=True)


def _splits(nights: Nights) -> list[list[pd.DataFrame]]:
    """Half of a group trains. A user's one group is split in its own order, and then at random."""
    names, rng = nights.patients, np.random.default_rng(0)
    if nights.is_real:
        drawn = [names, *(rng.permutation(names).tolist() for _ in range(GROUPS - 1))]
        groups = list({frozenset(each[: len(each) // 2]): each for each in drawn}.values())
    else:
        groups = [names[k : k + CHILDREN] for k in range(0, len(names), CHILDREN)]
    return [[nights.scored(k[: len(k) // 2]), nights.scored(k[len(k) // 2 :])] for k in groups]


def _score(training: pd.DataFrame, test: pd.DataFrame) -> Files:
    rows = []
    for name in _TABLE_III:
        detector, started_s = plugin_named("detector", name).create(), time.perf_counter()
        with one_thread():
            weights = shared.fitted(detector, training)
        taken_s = time.perf_counter() - started_s
        known, unseen = (detector.score(weights, shared.inputs_of(k)) for k in (training, test))
        thresholds = {"chosen": choose_threshold(known, training["low"].to_numpy(), 0.5)}
        for kind, threshold in (thresholds | ({"zero": 0} if name in _AT_ZERO else {})).items():
            both = 100 * np.array(shared.rates(unseen >= threshold, test))
            rows.append((name, kind, *both, gamma(*both), taken_s))
    return {"runs": pd.DataFrame(rows, columns=["detector", "threshold", *_SCORES]).to_parquet()}


def _results(runs: pd.DataFrame, nights: Nights) -> Item:
    by_kind = runs.groupby(["detector", "threshold"])
    means, spread = by_kind[_SCORES].mean(), by_kind["Gamma (%)"].agg(["min", "max"])
    means["Training (s)"] = by_kind["Training (s)"].median()  # the first has its compiling
    rows: list[tuple[Any, ...]] = []
    for name, (title, *scores, minutes) in _TABLE_III.items():
        rows.append((title, PUBLISHED, *scores, 60 * minutes, None, None))
        for kind, source in (("chosen", HERE), ("zero", f"{HERE}, threshold 0")):
            if (name, kind) in means.index:
                rows.append((title, source, *means.loc[name, kind], *spread.loc[name, kind]))
    rows.append(("Chance", YARDSTICK, 50, 50, 50, 0, None, None))
    rows.append(("Always on", YARDSTICK, 100, 0, 60, 0, None, None))
    table = pd.DataFrame(
        rows, columns=["Detector", "Source", *_SCORES, "Least gamma (%)", "Greatest gamma (%)"]
    )
    chosen = runs[runs["threshold"] == "chosen"].pivot(
        index="split", columns="detector", values="Gamma (%)"
    )
    of = "splits of your patients" if nights.is_real else f"groups of {CHILDREN} patients"
    said = [
        "The paper has one split, into 8 children to train on and 8 to test. These are the means "
        f"of {len(chosen)} {of}; any in which a half had under {shared.LEAST_OF_A_CLASS} samples "
        "of a class is left out. The threshold has the best gamma among those with at least 50% "
        "specificity in training. Under that rule chance scores 50%, and an alarm that is always "
        "on would not be allowed.",
        f"The ELM reaches the published gamma in {(chosen['elm'] >= 70.8).sum()} of them, and is "
        f"the best of the five in {(chosen.idxmax(axis=1) == 'elm').sum()}. Its gamma runs from "
        f"{chosen['elm'].min():.0f} to {chosen['elm'].max():.0f}%.",
        *(
            f"{title}'s gamma is {abs(more):.1f} points {'above' if more > 0 else 'below'} the "
            "published one."
            for name, (title, _, _, published, _) in _TABLE_III.items()
            for more in [chosen[name].mean() - published]
        ),
        "At the paper's own threshold of 0, the ELM has a sensitivity of "
        f"{means.loc[('elm', 'zero'), _SCORES[0]]:.0f}%.",
        "The paper's gamma for FIS does not follow from its own row, which gives 65.66%. Its times "
        "are of another program and machine.",
    ]
    return Item(
        label="Table III", title="The five detectors", tables=[Table.of(table, 2)], said=said
    )


def _lows(nights: Nights) -> Item:
    rows = nights.rows[nights.rows["patient"].isin(nights.first_group)].dropna(
        subset="glucose_mgdl"
    )
    by_patient = rows.groupby("patient", sort=False)["minute"]
    gaps_min = (-by_patient.diff(-1)).fillna(by_patient.diff()).fillna(0)
    lasts_min = gaps_min.clip(upper=3 * gaps_min.groupby(rows["patient"]).transform("median"))
    columns = {"Low samples": rows["low"], "Minutes low": lasts_min * rows["low"]}
    own = pd.DataFrame(columns).groupby(rows["patient"], sort=False).sum()
    theirs = pd.DataFrame(_TABLE_II, [f"Child {k + 1}" for k in range(CHILDREN)], list(columns))
    tables = [
        Table.of(
            each.rename_axis("Patient")
            .reset_index()
            .assign(Source=source)[["Patient", "Source", *columns]],
            0,
        )
        for source, each in ((PUBLISHED, theirs), (HERE, own))
    ]
    minutes, published = (each["Minutes low"][each["Low samples"] > 0] for each in (own, theirs))
    said = [
        "The paper's 'events' last 5 to 10 minutes each, so they are taken to be samples.",
        f"{len(minutes)} of {len(own)} patients go low here, for a mean of {minutes.mean():.0f} "
        f"minutes. In the paper {len(published)} of {CHILDREN} do, for {published.mean():.0f} "
        "minutes of its 6 to 8 hours.",
    ]
    return Item(label="Table II", title="Each patient's lows", tables=tables, said=said)


def _changes(nights: Nights) -> Item:
    rows, table = nights.scored(nights.patients), []
    for name, (title, *published) in _CHANGES.items():
        own = (
            rows.loc[rows["low"] == k, name].agg(how)
            for k in (True, False)
            for how in ("mean", "std")
        )
        table += [(title, PUBLISHED, *published), (title, HERE, *own)]
    columns = [
        "Over the night's first value",
        "Source",
        "Mean when low",
        "SD when low",
        "Mean otherwise",
        "SD otherwise",
    ]
    found = pd.DataFrame(table, columns=columns)
    apart = (found["Mean when low"] - found["Mean otherwise"]) / found["SD otherwise"]
    said = [
        f"A low moves QTc by {apart[3]:.2f} SD here, and by {apart[2]:.2f} in the paper; heart "
        f"rate by {apart[1]:.2f} and {apart[0]:.2f}."
    ]
    if not nights.is_real:
        said.append("The synthetic heart was calibrated to these figures, so they test nothing.")
    return Item(
        label="Section III",
        title="Heart rate and QTc in hypoglycaemia",
        tables=[Table.of(found, 3)],
        said=said,
    )


def _clamp() -> list[Item]:
    """Always simulated: it needs waveforms."""
    heart = {"model": "clamp", "night_starts": "00:00", "night_lasts": "10 h"}
    study = shared.simulate(CHILDREN, ecg=heart)
    rows = study.traces.dropna(subset="qtc_ms")
    before = rows[(rows["plasma_mgdl"] < 70).groupby(rows["patient"]).cumsum() == 0]
    low = rows[rows["plasma_mgdl"] <= LOW_MGDL]
    own = [each.groupby("patient")["qtc_ms"].mean().mean() for each in (before, low)]
    table = pd.DataFrame(
        [
            *((f"Reference {k}", PUBLISHED, *each) for k, each in _TABLE_I_MS.items()),
            ("Simulated, with the heart 'clamp'", HERE, *own),
        ],
        columns=["Study", "Source", "QTc in euglycaemia (ms)", "QTc in hypoglycaemia (ms)"],
    )
    rises = [after - at_rest for at_rest, after in _TABLE_I_MS.values()]
    said = [
        "The paper's columns of changes are left out. Our row is simulated, with any records.",
        f"QTc is {own[1] - own[0]:.0f} ms longer when low here. The seven studies range from "
        f"{min(rises)} to {max(rises)} ms, with a median of {np.median(rises):.0f}. This heart was "
        "calibrated to them at 45 mg/dL, and these lows are mostly milder.",
    ]
    nadir, lines = low.loc[low["qtc_ms"].idxmax()], []
    for name, minute in (("euglycaemia", 0), ("hypoglycaemia", nadir["minute"])):
        wave = study.ecg(nadir["patient"], minute, 12)
        beat = wave.beats().dropna().iloc[1]
        since_ms = 1000 * (wave.time_s - beat["qrs_onset_s"])
        shown = (since_ms > -250) & (since_ms < 650)
        name += f": QT {beat['qt_ms']:.0f} ms, QTc {beat['qtc_ms']:.0f} ms"
        lines.append(Line.of(name, since_ms[shown], wave.signal_mv[shown]))
    plot = Plot(
        x_title="From the start of the QRS complex (ms)", y_title="Lead II (mV)", lines=lines
    )
    return [
        Item(label="Table I", title="QTc in clamp studies", tables=[Table.of(table, 0)], said=said),
        Item(
            label="Figures 3 and 4",
            title="A beat in each state",
            plot=plot,
            said=["They are synthetic, and of the patient with the longest QTc."],
        ),
    ]
