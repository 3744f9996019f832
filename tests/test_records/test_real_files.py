"""Public exports and data sets, where they are at hand."""

import csv
import json

import numpy as np
import pandas as pd
import pytest
from helpers import shared

import glycoloop
from glycoloop import read_record


@pytest.mark.parametrize(
    ("name", "first", "last", "kind", "reading", "doses", "carbs"),
    [
        ("clarity_g6_mgdl_12col", "2016-10-24 11:24:17", "2016-11-01 09:19:02", 2, "EGV", [8], 9),
        ("clarity_g6_mgdl_insulin", "1961-04-12 00:56:47", "1961-04-25 18:52:23", 2, "EGV", [8], 9),
        ("libre3_mgdl_dayfirst", "1961-04-12 22:30:00", "1961-04-27 21:10:00", 3, "0", [7, 12], 9),
        (
            "librelink_mmol_dayfirst_insulin_carbs",
            "2025-09-01 21:58:00",
            "2025-10-11 17:06:00",
            3,
            "0",
            [7, 12],
            9,
        ),
    ],
)
def test_real_exports_agree_with_a_count_by_column_number(
    name, first, last, kind, reading, doses, carbs
):
    path = shared(f"data/exports/{name}.csv")
    rows = list(csv.reader(path.read_text(encoding="utf-8").splitlines()))[2:]
    record = read_record(path)
    times = record.dropna(subset="cgm_mgdl").time
    assert (len(times), str(times.iloc[0]), str(times.iloc[-1])) == (
        sum(row[kind] == reading for row in rows),
        first,
        last,
    )
    assert record.bolus_u.sum() + record.basal_u.sum() == sum(
        float(row[at] or 0) for row in rows for at in doses
    )
    assert record.carbs_g.sum() == sum(float(row[carbs] or 0) for row in rows)


def test_the_real_nightscout_export_agrees_with_a_count_second_by_second():
    paths = [
        shared(f"data/exports/nightscout_{name}.json")
        for name in ("entries", "treatments", "profile")
    ]
    entries, treatments, profiles = (json.loads(path.read_text()) for path in paths)
    record = read_record(paths)
    times = record.dropna(subset="cgm_mgdl").time
    assert [time.timestamp() for time in times] == sorted(
        entry["date"] // 1000 for entry in entries
    )
    totals = [sum(item.get(key) or 0 for item in treatments) for key in ("insulin", "carbs")]
    assert [record.bolus_u.sum(), record.carbs_g.sum()] == pytest.approx(totals)

    def second(text):
        return int(pd.Timestamp(text).timestamp())

    seconds = np.arange(
        min(second(item["created_at"]) for item in treatments), entries[0]["date"] // 1000
    )
    rate_u_h = np.zeros(len(seconds))
    for profile in profiles[::-1]:
        for step in profile["store"][profile["defaultProfile"]]["basal"]:
            applies = (seconds >= second(profile["startDate"])) & (
                (seconds + 3 * 3600) % 86400 >= int(step["timeAsSeconds"])
            )
            rate_u_h[applies] = step["value"]
    scheduled = rate_u_h.copy()
    for item in sorted(
        (item for item in treatments if item["eventType"] == "Temp Basal"),
        key=lambda item: item["created_at"],
    ):
        start = second(item["created_at"]) - seconds[0]
        rate_u_h[start:] = scheduled[start:]
        rate_u_h[start : start + int(60 * item["duration"])] = item["absolute"]
    assert record.basal_u.sum() == pytest.approx(rate_u_h.sum() / 3600, abs=0.01)


@pytest.mark.slow
def test_the_predictors_reach_their_limits_on_azt1d():
    scores = glycoloop.forecast(
        shared("data/azt1d"), "hold-last,hdwnn,hdfwnn,pca-wnn,elm,blend"
    ).scores
    means = scores.groupby("predictor").rmse_mgdl.mean()
    assert means["hold-last"] == pytest.approx(22.1, abs=0.3)
    assert means.drop("hold-last").max() < 19.5
    assert means["blend"] < 18.0


@pytest.mark.slow
@pytest.mark.parametrize("person", ["2301", "2302", "2306", "2307", "2308", "2314"])
def test_t1d_uom_agrees_with_a_plain_sum(person):
    folder = shared(f"data/t1d-uom/{person}")

    def column(kind, name):
        table = pd.read_csv(folder / f"UoM{kind}{person}.csv")
        return table[name].set_axis(pd.to_datetime(table.iloc[:, 0], format="%d/%m/%Y %H:%M"))

    record, glucose, basal = (
        read_record(folder),
        column("Glucose", "value"),
        column("Basal", "basal_dose"),
    )
    if (column("Basal", "insulin_kind") == "R").all():
        basal = basal[:-1] * np.diff(basal.index) / np.timedelta64(1, "h")
    assert record.cgm_mgdl.count() == glucose[glucose > 13 / 18].index.nunique()
    assert [record.bolus_u.sum(), record.carbs_g.sum()] == pytest.approx(
        [column("Bolus", "bolus_dose").sum(), column("Nutrition", "carbs_g").sum()]
    )
    assert record.basal_u.sum() == pytest.approx(basal.sum(), abs=1.5)  # the last rate has no end
