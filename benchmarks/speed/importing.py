"""The time and memory of `glycoloop import` on large invented exports."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.cells import Rows, number
from benchmarks.runs import Runs
from benchmarks.speed.commands import timed


def readings(days: int) -> list[tuple[pd.Timestamp, int]]:
    times = pd.date_range("2020-01-01", periods=288 * days, freq="5min")
    return list(
        zip(
            times, (140 + 50 * np.sin(np.arange(len(times)) / 20)).astype(int).tolist(), strict=True
        )
    )


def nightscout(folder: Path, days: int) -> None:
    """As Loop uploads it: a temporary basal at every reading."""
    entries, treatments = [], []
    for row, (at, mgdl) in enumerate(readings(days)):
        stamp = f"{at.isoformat()}Z"
        entries.append({"type": "sgv", "sgv": mgdl, "date": at.value // 10**6, "dateString": stamp})
        rate = {"eventType": "Temp Basal", "absolute": mgdl / 140, "duration": 30}
        treatments.append(rate | {"created_at": stamp})
        if row % 96 == 0:
            meal = {"eventType": "Meal Bolus", "carbs": 50, "insulin": 5}
            treatments.append(meal | {"created_at": stamp})
    (folder / "entries.json").write_text(json.dumps(entries))
    (folder / "treatments.json").write_text(json.dumps(treatments))


def apple_health(folder: Path, days: int) -> None:
    """Twelve heart rates to each reading, as a watch leaves them."""
    with (folder / "export.xml").open("w") as out:
        out.write('<?xml version="1.0"?>\n<HealthData>\n')
        for at, mgdl in readings(days):
            dates = " ".join(f'{key}Date="{at} +0000"' for key in ("creation", "start", "end"))
            for kind, unit, count in (("BloodGlucose", "mg/dL", 1), ("HeartRate", "count/min", 12)):
                what = f'type="HKQuantityTypeIdentifier{kind}" sourceName="App" unit="{unit}"'
                more = '<MetadataEntry key="HKMetadataKeyMotionContext" value="0"/>'
                out.write(f'<Record {what} {dates} value="{mgdl}">{more}</Record>\n' * count)
        out.write("</HealthData>")


def jaeb(folder: Path, days: int) -> None:
    """200 people, whose rows are mixed. Seven in eight are readings."""
    times = pd.date_range("2020-01-01", periods=288 * days, freq="5min").astype(str)
    tables = {
        "Pump_CGMGlucoseValue": ("CGMValue", 1, 140),
        "Pump_BasalRateChange": ("CommandedBasalRate", 8, 1),
        "Pump_BolusDelivered": ("BolusAmount", 60, 4),
    }
    for name, (column, step, usual) in tables.items():
        with (folder / f"{name}.txt").open("w") as out:
            out.write(f"RecID|PtID|DataDtTm|{column}|DataDtTm_adjusted\n")
            for row, at in enumerate(times[::step]):
                value = f"{usual * (1 + np.sin(row / 20) / 3):.3g}"
                out.writelines(f"{200 * row + who}|{who}|{at}|{value}|\n" for who in range(200))


def exports(runs: Runs) -> Rows:
    for label, write, days in (
        ("a year of Nightscout", nightscout, 365),
        ("ten years", nightscout, 3650),
        ("100 days of Apple Health", apple_health, 100),
        ("1,000 days", apple_health, 1000),
        ("a trial's tables: 200 people, 10 million rows", jaeb, 153),
    ):
        write(source := runs.scratch("export"), days)
        size_mb = sum(file.stat().st_size for file in source.iterdir()) / 1e6
        row = timed(runs.scratch("imported"), "import", source, "--out", "record.csv")
        shutil.rmtree(source)
        yield {"`import` of": label, "size (MB)": number(size_mb, 0)} | row
