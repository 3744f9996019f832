"""The nights on which Ling's and Chan's detectors are scored: simulated ones, or a user's own."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from base.errors import InputError
from base.kernels.arrays import Bools, Floats
from base.settings.units import MGDL_PER_MMOLL
from predictors.detectors.features import FEATURES, NightFeatures, Watching
from records.nights import read_nights
from scenarios.loader import load_scenario
from studies.results.reproduction import Item, Line, Plot
from studies.results.study import Study
from studies.running.runner import run

CHILDREN, GROUPS = 16, 20
LOW_MGDL = Watching().low_mgdl
LEAST_OF_A_CLASS = 10


def simulate(count: int, **changes: Any) -> Study:
    """One night each, of adolescents as in both papers."""
    cohort = {"cohort": {"generate": count, "group": "adolescents"}, "replicates": 1}
    return run(load_scenario("nocturnal-hypo").resolved() | cohort | changes)


@dataclass(frozen=True)
class Nights:
    rows: pd.DataFrame
    """By `patient` and `minute`: `glucose_mgdl`, whether it is `low`, and the papers' inputs."""
    is_real: bool

    @classmethod
    def of(cls, records: list[Path]) -> "Nights":
        if records:
            rows = read_nights(
                [k for each in records for k in sorted(each.glob("[!.]*")) or [each]]
            )
        else:
            rows = simulate(CHILDREN * GROUPS).traces.rename(
                columns={"plasma_mgdl": "glucose_mgdl"}
            )
        rows = rows[["patient", "minute", "glucose_mgdl", "hr_bpm", "qtc_ms"]]
        nights = (each.sort_values("minute") for _, each in rows.groupby("patient", sort=False))
        rows = pd.concat(map(_with_inputs, nights), ignore_index=True)
        whole = rows.dropna(subset=["glucose_mgdl", *FEATURES])["patient"]
        for name in rows.loc[~rows["patient"].isin(whole), "patient"].unique():
            raise InputError(
                f"{name} has no two rows with heart rate and QTc, the later with glucose"
            )
        if rows["patient"].nunique() < 4:
            raise InputError("training and testing need at least four patients between them")
        return cls(rows.assign(low=rows["glucose_mgdl"] <= LOW_MGDL), bool(records))

    @property
    def patients(self) -> list[str]:
        return list(self.rows["patient"].unique())

    @property
    def first_group(self) -> list[str]:
        """Those who stand for the papers' 16 children."""
        return self.patients if self.is_real else self.patients[:CHILDREN]

    @property
    def described(self) -> str:
        if self.is_real:
            return f"Your {len(self.patients)} patients stand in for the paper's 16 children."
        return (
            "The paper's 16 children are not public. Generated adolescents live one night each of "
            "the scenario nocturnal-hypo, read every 5 minutes for 10 hours. Their ECG is "
            "synthetic, and made to match the group figures of Ling et al., so no score here is "
            "clinical evidence."
        )

    def scored(self, patients: list[str]) -> pd.DataFrame:
        rows = self.rows[self.rows["patient"].isin(patients)]
        return rows.dropna(subset=["glucose_mgdl", *FEATURES])

    def profiles(self, label: str) -> Item:
        own = self.rows[self.rows["patient"].isin(self.first_group)].dropna(subset="glucose_mgdl")
        lines = [
            Line.of(str(name), rows["minute"], rows["glucose_mgdl"] / MGDL_PER_MMOLL)
            for name, rows in own.groupby("patient", sort=False)
        ]
        levels = [LOW_MGDL / MGDL_PER_MMOLL]
        plot = Plot(x_title="Minutes", y_title="Glucose (mmol/L)", lines=lines, levels=levels)
        return Item(
            label=label,
            title="Each patient's night",
            plot=plot,
            said=["The dotted line is the limit of hypoglycaemia."],
        )


def _with_inputs(night: pd.DataFrame) -> pd.DataFrame:
    preparing = NightFeatures(Watching(), 1, 5)
    measured = night[["hr_bpm", "qtc_ms"]].to_numpy(float)[:, :, None]
    inputs = np.hstack([preparing.update(row, *each) for row, each in enumerate(measured)])
    return night.assign(**dict(zip(FEATURES, inputs, strict=True)))


def inputs_of(rows: pd.DataFrame) -> Floats:
    return np.ascontiguousarray(rows[list(FEATURES)].to_numpy(float).T)


def fitted(detector: Any, rows: pd.DataFrame) -> Any:
    truths = ["low", "glucose_mgdl"] if getattr(detector, "learns_glucose", False) else ["low"]
    return detector.fit(inputs_of(rows), *(rows[each].to_numpy(copy=True) for each in truths))


def can_train(rows: pd.DataFrame) -> bool:
    return bool(min(rows["low"].sum(), (~rows["low"]).sum()) >= LEAST_OF_A_CLASS)


def rates(alarm: Bools, rows: pd.DataFrame) -> tuple[float, float]:
    """Sensitivity and specificity."""
    low = rows["low"].to_numpy()
    return float(alarm[low].mean()), float((~alarm[~low]).mean())
