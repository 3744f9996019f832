"""A real person's record: its AGP, its report and its upload."""

import base64
import csv
import io
import json
import re
from datetime import UTC, datetime, timedelta, timezone
from html import unescape

import numpy as np
import pandas as pd
import pytest
from helpers import HOSTILE, click_on, shared
from playwright.sync_api import expect

import glycoloop
from benchmarks.twins.truths import PLAIN, truths
from dashboard import uploading
from dashboard.report import render_record
from sim.bodies.twin.twin import NO_ADVICE
from studies.results.record import Record, load_record, store_record

pytestmark = pytest.mark.xdist_group("browser")
EXPORTS = {
    "clarity_g6_mgdl_12col.csv": ("EGV", 2, 1, "%Y-%m-%dT%H:%M:%S", 7),
    "clarity_g6_mgdl_insulin.csv": ("EGV", 2, 1, "%Y-%m-%d %H:%M:%S", 7),
    "libre3_mgdl_dayfirst.csv": ("0", 3, 2, "%d-%m-%Y %H:%M", 4),
    "librelink_mmol_dayfirst_insulin_carbs.csv": ("0", 3, 2, "%d-%m-%Y %H:%M", 4),
    "nightscout_entries.json": None,
}


def raw_readings(path):
    """The hour and value of each, in the file's own unit, without glycoloop's readers."""
    if EXPORTS[path.name] is None:
        # Its period changes, so each reading is repeated for the median of the nine gaps about it.
        moscow = timezone(timedelta(hours=3))
        entries = sorted(
            {each["date"]: each["sgv"] for each in json.loads(path.read_text())}.items()
        )
        times_ms, levels = np.array(entries).T
        gaps_min = np.diff(times_ms // 1000) / 60
        minutes = [round(np.median(gaps_min[max(k - 5, 0) : k + 4])) for k in range(len(levels))]
        hours = [datetime.fromtimestamp(ms / 1000, UTC).astimezone(moscow).hour for ms in times_ms]
        return np.repeat(hours, minutes), np.repeat(levels, minutes).astype(float)
    mark, kind, time, layout, value = EXPORTS[path.name]
    lines = path.read_text(encoding="utf-8").splitlines()
    rows = [row for row in csv.reader(lines) if row[kind] == mark]
    levels = [{"Low": 40, "High": 400}.get(row[value], row[value]) for row in rows]
    return np.array([datetime.strptime(r[time], layout).hour for r in rows]), np.array(
        levels, float
    )


@pytest.mark.parametrize("name", EXPORTS)
def test_the_agp_equals_an_independent_calculation_in_both_units(name):
    path = shared(f"data/exports/{name}")
    hours, own = raw_readings(path)
    limits, mgdl = (
        ((3.0, 3.9, 10.0, 13.9), 18.016 * own) if "mmol" in name else ((54, 70, 180, 250), own)
    )
    band = sum([own >= limits[0], own >= limits[1], own > limits[2], own > limits[3]])
    record = Record.read(sorted(path.parent.glob("*.json")) if "json" in name else path)
    for units, shown in (("mg/dL", mgdl), ("mmol/L", mgdl / 18.016)):
        page = render_record(record, units).partition("<main")[2]
        figures = [
            json.loads(each) for each in re.findall(r"newPlot\(at, (.*?)\)\)}</script>", page)
        ]
        stacked, day = (figure["data"] for figure in figures[:2])
        assert [bar["y"][0] for bar in stacked] == pytest.approx(
            100 * np.bincount(band, minlength=5) / len(own)
        )
        p5, p25, p50, p75, p95 = np.transpose(
            [np.percentile(shown[hours == h], [5, 25, 50, 75, 95]) for h in (23, *range(24), 0)]
        )
        for trace, expected in zip(day, ([*p5, *p95[::-1]], [*p25, *p75[::-1]], p50), strict=True):
            assert trace["y"] == pytest.approx(expected)
        cells = dict(re.findall(r'>([^<>]+)</abbr></td><td data-label="Value">([\d.]+)', page))
        assert cells[f"Mean ({units})"] == f"{shown.mean():.1f}"
        assert cells["GMI (%)"] == f"{3.31 + 0.02392 * mgdl.mean():.1f}"
        assert cells["CV (%)"] == f"{100 * own.std(ddof=1) / own.mean():.1f}"


def test_the_limits_in_mmol_are_in_range_and_the_last_days_are_whole_days(tmp_path):
    rows = ["01 23:55,20.0", "02 00:00,10.0", "02 00:05,13.9", "02 00:10,3.9", "02 00:15,3.0"]
    (tmp_path / "a.csv").write_text(
        "time,glucose mmol/L\n" + "\n".join(f"2024-01-{r}" for r in rows)
    )
    found = Record.read(tmp_path / "a.csv").agp(last_days=1).metrics
    shares = found[["below_54_pct", "below_70_pct", "tir_pct", "above_180_pct", "above_250_pct"]]
    assert shares.tolist() == [0, 25, 50, 25, 0]


def export(days=16):
    """A day that repeats: 100 mg/dL, but 200 from noon to 18:00."""
    times = pd.date_range("2024-03-01", periods=288 * days, freq="5min")
    noon = np.where((times.hour == 12) & (times.minute == 0), 1, np.nan)
    table = {"time": times, "cgm_mgdl": np.where((times.hour >= 12) & (times.hour < 18), 200, 100)}
    table |= {"carbs_g": 60 * noon, "bolus_u": 6 * noon, "basal_u": 0.1, HOSTILE: "x"}
    return pd.DataFrame(table).to_csv(index=False).encode()


def test_a_stored_record_keeps_its_rows_and_a_pumps_rate(tmp_path):
    (tmp_path / "a.csv").write_bytes(export(1))
    store_record(record := Record.read(tmp_path / "a.csv"), tmp_path / "kept")
    kept = load_record(tmp_path / "kept")
    pd.testing.assert_frame_equal(kept.table, record.table)
    assert kept.rows.basal_u_h[:-1].tolist() == pytest.approx([1.2] * 287)


def test_an_upload_is_data_within_limits(tmp_path, monkeypatch):
    url = "data:," + base64.b64encode(export(1)).decode()
    (tmp_path / "code.py").write_text("raise SystemExit")
    found = uploading.read_upload([["../../up.csv", url]], {"format": f"{tmp_path}/code.py:X"})
    assert (found.name, len(found.table)) == ("up", 288)
    monkeypatch.setattr(uploading, "MOST_UPLOADED_BYTES", 100)
    with pytest.raises(glycoloop.InputError, match="can be uploaded"):
        uploading.read_upload([["up.csv", url]], {})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("served")


def drop(page, name, content):
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    page.set_input_files("#export input", file)


@pytest.mark.slow
def test_an_export_is_dropped_read_scored_and_deleted(page, folder):
    page.goto("/record")
    drop(page, "a.csv", b"time,cgm_mgdl\n01/02/2024 10:00,100\n01/02/2024 10:05,110\n")
    expect(page.locator("#import-problem")).to_contain_text("day-first")
    page.click("#reading-dates button")
    page.get_by_role("option", name="day-first").click()
    expect(page.locator(".heading").first).to_contain_text("1 February 2024")
    page.get_by_text("Delete this record").click()
    page.get_by_text("Delete for good").click()
    expect(page.locator(".message")).to_contain_text("No results yet")
    assert list(folder.iterdir()) == []
    page.go_back()
    page.go_back()
    expect(page.locator(".message")).to_contain_text("no results named")
    page.get_by_role("link", name="Records", exact=True).click()

    drop(page, "b.csv", b"when,how sweet\n2024-02-01 10:00,100\n2024-02-01 10:05,110\n")
    expect(page.locator("#import-problem")).to_contain_text("the fields under 'Columns'")
    for key, value in (("name", "Bo"), ("time", "when"), ("cgm", "how sweet")):
        page.fill(f"#reading-{key} input", value)
    page.click("#read-again")
    expect(page.locator("h1").first).to_have_text("Bo")
    page.get_by_text("Add a record").click()

    drop(page, "<img src=x onerror=console.error(1)>.csv", export(4))
    expect(page.locator("h1").first).to_have_text("<img src=x onerror=console.error(1)>")
    expect(page.locator("#account")).to_contain_text(HOSTILE[:20])
    expect(page.locator("#stacked-ranges")).to_contain_text("75.0% in range")
    click_on(page, "#daily-strips-figure .nsewdrag", 0.3, 0.72)
    expect(page.locator("#day h1")).to_have_text("Sat 02 Mar 2024")
    page.get_by_text("Score the predictors").click()
    expect(page.locator("#scores")).to_contain_text("hold-last")


@pytest.mark.slow
def test_an_upload_leads_to_a_comparison_on_its_twin(page, folder):
    person = truths(PLAIN | {"model": "cambridge", "cohort": ["adult#001"]}, "pid", 5)["adult#001"]
    page.goto("/record?add=1")
    drop(page, "readings.csv", pd.read_csv(io.BytesIO(export(4))).iloc[:, :2].to_csv().encode())
    page.get_by_text("Make its twin").click()
    expect(page.locator("#progress")).to_contain_text("cannot have a twin")
    page.get_by_text("Add a record").click()
    drop(page, "<i>anna.csv", person.record.to_csv(index=False).encode())
    expect(page.locator("h1").first).to_have_text("<i>anna")
    page.get_by_text("Make its twin").click()
    page.wait_for_selector("#fit .main-svg")
    page.get_by_text("Compare controllers", exact=True).click()
    expect(page.locator("#verdict h2")).to_have_text("No verdict from one patient")
    expect(page.locator("main")).to_contain_text(NO_ADVICE)
    runs = pd.read_csv(folder / "twin-of-i-anna-1" / "outcomes.csv")
    tir = runs.pivot(index="replicate", columns="arm", values="tir_pct")
    gain = tir["loop"] - tir["recorded"]
    expect(page.locator("#arms tr", has_text="loop")).to_contain_text(
        f"{gain.mean():+z.1f} [{gain.min():+z.1f}, {gain.max():+z.1f}]"
    )
    page.get_by_role("link", name="Patient", exact=True).click()
    expect(page.locator("#moment")).to_contain_text("as a bolus")
    mean_mgdl = runs.query("arm == 'mpc' and replicate == 0").mean_mgdl.item()
    expect(page.locator("#metrics tr", has_text="Mean")).to_contain_text(f"{mean_mgdl:.1f}")

    page.goto("/record?add=1")
    drop(page, "ben.csv", person.record[:-30].to_csv(index=False).encode())
    page.get_by_text("Make its twin").click()
    page.wait_for_selector("#fit .main-svg")
    page.get_by_role("link", name="Compare", exact=True).click()
    expect(page.locator(".message h2")).to_have_text("None yet")
    page.goto("/?delete=i-anna-1")
    page.get_by_text("Delete it and those 2").click()
    expect(page.locator("#results")).not_to_contain_text("anna")
    assert not list(folder.glob("*anna*"))


@pytest.mark.slow
def test_the_report_is_offline_and_prints_on_one_page(page, command, tmp_path):
    (tmp_path / "<b>me.csv").write_bytes(export())
    assert command("report", tmp_path / "<b>me.csv", "--out", tmp_path / "r.html")[0] == 0
    page.goto((tmp_path / "r.html").as_uri())
    expect(page.locator(".js-plotly-plot")).to_have_count(3)
    expect(page.locator("h1")).to_have_text("<b>me")
    assert HOSTILE[:20] in unescape(page.inner_html("#account"))
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1
