"""Invented files in the layouts of pumps, apps and data sets, with results worked out by hand."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import DATA

from base.files.tables import Row
from glycoloop import InputError, read_record
from records.parsing.headers import columns_of
from studies.results.record import Record

FILES = DATA / "records"
# Readings, grams, units of boluses and of basal insulin, and words in a note.
EXPECTED = {
    "libreview-2018.csv": (12, 0, 0, 0, "mean 122 mg/dL"),
    "azt1d-other-header.csv": (12, 40, 4, 0.9 * 55 / 60, ""),
    "carelink-780g-auto-basal.csv": (25, 40, 4, 2.4, ""),
    "carelink-auto-mode-pause.csv": (25, 0, 0, 1.2, ""),
    "carelink-month-without-upload.csv": (26, 0, 0, 2 + 5 / 60, "basal is unknown from"),
    "glooko-omnipod5": (289, 180, 18, 20, "WARNING: on 1 day(s) the file gives some basal"),
    "trio-suspend": (289, 0, 0.1, 21, ""),
    "trio-fat-protein": (289, 40, 0.1, 24, "dropped 2 equivalents of fat"),
    "tidepool-carbs-on-bolus-row.csv": (13, 40, 4, 0, ""),
    "tidepool-exchanges.json": (289, 60, 6, 0, "at 15 g each"),
    "glycemic-index-as-glucose.csv": (25, 90, 4, 20, "mean 132 mg/dL"),
    "diasend-meter-sheet.xlsx": (12, 0, 0, 0, "mean 126 mg/dL"),
    "apple-meter-retest.xml": (25, 0, 0, 0, "dropped 2 finger-sticks"),
    "ns-meal-uploaded-twice.json": (25, 60, 6, 2, "sent twice"),
    "ns-unreadable-amount": (13, 40, 3.5, 0, "that are no number"),
    "replaybg-layout.csv": (12, 50, 5, 1.2, "per minute"),
    "mixed-cadence.csv": (1728, 0, 0, 0, "mean 175 mg/dL"),
    "tandem-extended": (289, 60, 6, 0, "as `Standard Percent` shows"),
    "jaeb-layout": (13, 0, 4, 0.75, "1 values of Low or High"),
    "diatrend-layout.xlsx": (25, 40, 5, 2, ""),
    "shanghai-layout.csv": (9, 0, 4, 1.5, ""),
    "shanghai.xls": (9, 0, 5, 12.6, "meals, which name no grams"),
    "mysugr-layout.csv": (3, 90, 10, 0, "probably finger-sticks"),
}


def totals(record):
    return record.cgm_mgdl.count(), *record[["carbs_g", "bolus_u", "basal_u"]].sum()


def account(record):
    return "\n".join(record.attrs["notes"])


def altered(name, folder, *changes):
    """A copy of a file or folder, in which each old text is replaced."""
    source = FILES / name
    for path in source.rglob("*.*") if source.is_dir() else [source]:
        text, copy = path.read_text(), folder / path.relative_to(FILES)
        for old, new in changes:
            text = text.replace(old, new)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(text)
    return read_record(folder / name)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_layout_gives_its_totals(name):
    record, (*expected, words) = read_record(FILES / name), EXPECTED[name]
    assert totals(record) == pytest.approx(expected, abs=2e-3)
    assert words in account(record)


def test_statistics_are_weighted_by_time():
    metrics = Record.read(FILES / "mixed-cadence.csv").agp().metrics
    assert (metrics.mean_mgdl, metrics.above_180_pct) == pytest.approx((175, 75), abs=0.3)


def test_every_header_that_a_release_accepted_keeps_its_meaning():
    accepted = pd.read_csv(DATA / "released-headers.csv", keep_default_na=False)
    assert len(accepted) > 500
    lost = [
        name for name, role in accepted.to_numpy() if role not in columns_of(Row(1, [name]), {})
    ]
    assert lost == []


def test_a_column_is_matched_by_its_whole_meaning(tmp_path):
    rows = "".join(f"2024-01-20 08:{5 * k:02},120,3\n" for k in range(6))
    (tmp_path / "a.csv").write_text(f"time,glucose,glucose tablets\n{rows}")
    assert read_record(tmp_path / "a.csv").cgm_mgdl.mean() == 120
    (tmp_path / "a.csv").write_text(f"time,glucose,insulin cartridge\n{rows}")
    assert "without knowing what 'cartridge' means" in account(read_record(tmp_path / "a.csv"))
    (tmp_path / "a.csv").write_text(f"time,x,glycemic index\n{rows}")
    with pytest.raises(InputError, match="found no header"):
        read_record(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("name", "old", "named"),
    [
        ("carelink-780g-auto-basal.csv", "CLOSED_LOOP_AUTO_BASAL", "'new kind', with 2.4 U"),
        ("glycemic-index-as-glucose.csv", "DOSE_INSULIN", "'new kind', with 4 U"),
        ("trio-suspend", "SMB", "unknown kind 'new_kind'"),
        ("tidepool-exchanges.json", "exchanges", "unknown unit 'new_kind'"),
        ("jaeb-layout", "Standard", "unknown kind 'new_kind'"),
        ("glooko-omnipod5", "Suspend", "unknown kind 'new kind'"),
    ],
)
def test_an_unknown_kind_of_row_is_named(tmp_path, name, old, named):
    assert named in account(altered(name, tmp_path, (old, "NEW_KIND")))


def test_a_file_is_held_against_its_own_totals(tmp_path):
    assert "totals of boluses hold" in account(read_record(FILES / "glooko-omnipod5"))
    said = account(altered("glooko-omnipod5", tmp_path, ("18,38,20", "19.2,39.2,20")))
    assert "it is 19.2 U, and ours is 18.0" in said


@pytest.mark.parametrize(
    ("changes", "bolus_u", "basis"),
    [
        (
            [("12:00:00,6,6,", "12:00:00,3,3,")],
            6,
            "leaves out the extended part of 1 bolus(es), as `St",
        ),
        ([(",50,120,60", ",,120,60")], 6, "as assumed"),
    ],
)
def test_tandems_extended_part_is_settled_by_the_file(tmp_path, changes, bolus_u, basis):
    record = altered("tandem-extended", tmp_path, *changes)
    assert (record.bolus_u.sum(), basis in account(record)) == (pytest.approx(bolus_u), True)


def test_a_single_equivalent_of_fat_is_kept_with_a_warning(tmp_path):
    old = '13:30:00.000Z", "enteredBy": "Trio", "eventType": "Carb Correction", "carbs": 18'
    record = altered("trio-fat-protein", tmp_path, (old, old.replace("18", "0")))
    assert (record.carbs_g.sum(), "WARNING: kept 1 entries" in account(record)) == (58, True)


def test_a_schedule_does_not_run_through_days_without_data(tmp_path):
    files = {path.name: json.loads(path.read_text()) for path in (FILES / "trio-suspend").iterdir()}
    later = pd.date_range("2025-05-16", periods=289, freq="5min")
    files["entries.json"] += [{"sgv": 120, "date": each.value // 10**6} for each in later]
    files["treatments.json"].append({"created_at": "2025-05-16T00:00:00Z", "insulin": 1})
    for name, documents in files.items():
        (tmp_path / name).write_text(json.dumps(documents))
    assert read_record(tmp_path).basal_u.sum() == pytest.approx(21 + 24 + 5 / 60, abs=1e-3)


def test_a_meters_file_beside_a_sensors_is_left_out(tmp_path):
    (tmp_path / "meter.csv").write_text("time,glucose\n2019-03-14 08:07,250\n2019-03-14 08:09,260")
    record = read_record([FILES / "libreview-2018.csv", tmp_path / "meter.csv"])
    assert (record.cgm_mgdl.count(), read_record(tmp_path / "meter.csv").cgm_mgdl.count()) == (
        12,
        2,
    )


@pytest.fixture
def trial(tmp_path):
    """Three people, mixed. Midnight is a bare date, and the third has no readings."""
    times = pd.date_range("2024-03-14 23:00", periods=25, freq="5min")
    stamps = times.strftime("%m/%d/%Y %I:%M:%S %p").str.removesuffix(" 12:00:00 AM")
    rows = [f"{who}|{at}|{100 * who}|0" for at in stamps for who in (1, 2)]
    tables = {
        "CGM.txt": ["PtID|DeviceDtTm|CGMValue|HighLowIndicator", *rows[::-1]],
        "Bolus.txt": [
            "PtID|DeviceDtTm|BolusAmount|CarbAmount|BolusType|Duration|ExtendedBolusPortion",
            "2|3/14/2024 11:10:00 PM|2|50|Extended|60|Now",
            "2|3/15/2024 12:10:00 AM|3|50|Extended|60|Later",
            "3|3/15/2024|9||Standard||",
        ],
        "PtRoster.txt": ["RecID|PtID|Age", "1|1|40"],
    }
    (tmp_path / "trial").mkdir()
    for name, lines in tables.items():
        (tmp_path / "trial" / name).write_text("\r\n".join(lines), encoding="utf-16")
    return tmp_path / "trial"


def test_a_trials_tables_are_split_by_person(command, trial, tmp_path):
    status, output, errors = command("import", trial, "--out", tmp_path / "out.csv")
    first, second = (pd.read_csv(tmp_path / "out" / f"{who}.csv") for who in (1, 2))
    assert (status, totals(first), second.cgm_mgdl.mean()) == (0, (25, 0, 0, 0), 200)
    assert totals(second) == pytest.approx((25, 50, 5, 0))
    assert second.dropna(subset="bolus_u").time.max() == "2024-03-15 00:05:00"
    assert ("PtRoster.txt: left out" in output, "3 has no readings" in errors) == (True, True)


def test_one_of_a_trials_people_can_be_chosen(trial):
    with pytest.raises(InputError, match="holds 3 people"):
        read_record(trial)
    assert np.all(read_record(trial, person=2).cgm_mgdl.dropna() == 200)


def test_the_loop_studys_tables_have_utc_and_mmol(tmp_path):
    (tmp_path / "LOOPDeviceCGM1.txt").write_text(
        "PtID|RecID|UTCDtTm|RecordType|CGMVal|Units\n"
        "5|1|2019-01-01 12:00:00|CGM|10|mmol/L\n5|2|2019-01-01 12:02:00|Calibration|5|mmol/L\n"
    )
    (tmp_path / "LOOPDeviceBasal1.txt").write_text(
        "PtID|RecID|UTCDtTm|BasalType|Duration|Rate\n5|1|2019-01-01 12:00:00|temp|1800000|2\n"
    )
    record = read_record(tmp_path, timezone="America/New_York")
    assert (record.time[0].hour, totals(record), record.cgm_mgdl[0]) == (7, (1, 0, 0, 1), 180.16)


def carelink(path, hours, sensor_hours=0):
    """Pulses of 0.05 U in these hours of a day, on a schedule of 1 U/h."""
    amounts = "Basal Rate (U/h),Bolus Volume Delivered (U),Sensor Glucose (mg/dL)"
    lines = [f"Index,Date,Time,{amounts},Bolus Source"]
    for step in range(12 * hours.start, 12 * max(hours.stop, sensor_hours)):
        at = f"1,2024/03/14,{step // 12:02}:{step % 12 * 5:02}:00"
        lines += [f"{at},1,,,"] * (step == 12 * hours.start) + [f"{at},,,120,"]
        lines += [f"{at},,0.05,,CLOSED_LOOP_AUTO_BASAL"] * (step // 12 in hours)
    path.write_text("\n".join(lines))
    return path


def test_overlapping_exports_keep_their_basal(tmp_path):
    files = [
        carelink(tmp_path / f"{k}.csv", hours) for k, hours in enumerate([range(3), range(2, 5)])
    ]
    assert read_record(files).basal_u.sum() == pytest.approx(5 * 0.6, abs=0.06)


def test_no_schedule_follows_the_last_pulse_of_an_upload(tmp_path):
    assert read_record(carelink(tmp_path / "a.csv", range(2), 20)).basal_u.sum() == pytest.approx(
        1.2
    )


def test_an_injection_does_not_resume_a_pump(tmp_path):
    pen = '{"created_at": "2025-05-06T10:10:00Z", "eventType": "External Insulin", "insulin": 2}, '
    record = altered("trio-suspend", tmp_path, ('[{"created_at"', f'[{pen}{{"created_at"'))
    assert totals(record) == pytest.approx((289, 0, 2.1, 21), abs=1e-3)
