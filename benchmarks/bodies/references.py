"""The bodies beside other implementations of their equations."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import glycoloop
from base.settings.units import CLOCK
from benchmarks.cells import Rows
from benchmarks.runs import ROOT, Runs

DATA = ROOT / "tests" / "data"
SIMGLUCOSE_CASES = ("three_meals", "missed_bolus_and_suspend")
_COLUMNS = "name,group,BW,EGP0,F01,k12,ka1,ka2,ka3,SIT,SID,SIE,VG,VI,ke,tI,tG,AG,Rth,Rcl,ks,Gb"
PUBLISHED = {
    "wilinska2010": (
        "74.9,.0169,.0111,.060,.0034,.056,.024,18.41e-4,5.05e-4,.019,.16,.12,.14,"
        f"{1 / 0.018},40,.8,9,.01"
    ),
    "hovorka2004": (
        "70,.0161,.0097,.066,.006,.06,.03,51.2e-4,8.2e-4,.052,.16,.12,.138,55,40,.8,9,.003"
    ),
}


def published(case: str, fasting_mgdl: float, folder: Path) -> dict[str, Any]:
    """The keys that give a scenario one paper's Cambridge patient."""
    file = folder / "patient.csv"
    file.write_text(f"{_COLUMNS}\n{case},adult,{PUBLISHED[case]},0.093,{fasting_mgdl}\n")
    model = {"model": "cambridge", "uptake": int(case[-4:])}
    return {"model": model, "cohort": {"file": str(file)}}


def _lived(inputs: pd.DataFrame, **world: Any) -> pd.DataFrame:
    def timed(column: str, key: str, unit: str) -> list[dict[str, str]]:
        rows = zip(inputs["minute"], inputs[column], strict=True)
        return [{"at": CLOCK.format(at), key: f"{k} {unit}"} for at, k in rows]

    doses = {"basal": timed("basal_u_h", "rate", "U/h"), "boluses": timed("bolus_u", "dose", "U")}
    world |= {"meals": timed("carbs_g", "carbs", "g"), "pump": "ideal", "duration": "1445 min"}
    return glycoloop.run(world | {"arms": {"arm": {"controller": "scripted"} | doses}}).traces


def from_simglucose_mgdl(case: str, folder: Path = DATA) -> pd.Series:
    """Each patient's largest difference, in plasma or under the skin."""
    expected = pd.read_csv(folder / f"{case}.expected.csv").set_index(["patient", "minute"])
    largest = {}
    for patient, inputs in pd.read_csv(folder / f"{case}.inputs.csv").groupby("patient"):
        wanted = expected.loc[patient, ["plasma_mgdl", "subcutaneous_mgdl"]]
        found = _lived(inputs, cohort=[patient]).set_index("minute")
        largest[patient] = np.abs(found.loc[wanted.index, wanted.columns] - wanted).to_numpy().max()
    return pd.Series(largest)


def from_cambridge_mgdl(case: str, substeps: int, folder: Path) -> float:
    inputs, expected = (
        pd.read_csv(DATA / f"cambridge.{part}.csv").query(f"case == '{case}'")
        for part in ("inputs", "expected")
    )
    found = _lived(inputs, substeps=substeps, **published(case, 126, folder))
    return np.abs(found["plasma_mgdl"].to_numpy() - expected["plasma_mg_dl"].to_numpy()).max()


def differences(runs: Runs) -> Rows:
    theirs, folder = pd.concat(map(from_simglucose_mgdl, SIMGLUCOSE_CASES)), runs.scratch("bodies")
    found = [("`uva-padova-2008`", "simglucose 0.2.11, at a solver tolerance of 1e-9", theirs)]
    for substeps in (1, 8):
        own = [from_cambridge_mgdl(case, substeps, folder) for case in PUBLISHED]
        found.append((f"`cambridge`, with `substeps: {substeps}`", "other implementations", own))
    for body, against, largest_mgdl in found:
        yield {
            "body": body,
            "against": against,
            "24-hour runs": f"{len(largest_mgdl)}",
            "largest difference (mg/dL)": f"{max(largest_mgdl):.2g}",
        }
