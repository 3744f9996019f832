"""Small invented files in the layouts of real exports, each with its result worked out by hand."""

import io
import json
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import DATA

import glycoloop
from glycoloop import InputError, PluginError, read_record
from records.diaries import read_diary
from records.grid import on_grid
from records.parsing.entries import Notes, Reading
from records.reader import read_people

FILES = DATA / "records"
# Readings, grams, units of boluses, of pumped basal and of long-acting insulin, and words in a
# note.
EXPECTED = {
    "hupa-layout.csv": (24, 45, 4, 1.8, 0, "servings of 10 g"),
    "ns-long-acting.json": (5, 40, 4, 0, 22, "format: nightscout"),
    "ns-extended-bolus.json": (5, 0, 8, 2, 0, ""),
    "gmt-offset.csv": (6, 0, 0, 0, 0, "from 2024-05-14 08:00:00-03:00"),
    "ns-two-uploaders.json": (6, 50, 5, 0, 0, "a second app"),
    "ns-profile-newer.json": (5, 0, 0, 1.5, 0, "applied backwards"),
    "ns-suspend.json": (5, 0, 0, 1, 0, ""),
    "carb-exchanges.csv": (6, 54, 6, 0, 0, "as 12 g"),
    "insulin-kind.csv": (6, 0, 4, 0, 20, ""),
    "clarity-spanish.csv": (12, 0, 4, 0, 18, "1 values of Low or High"),
    "clarity-flight-west.csv": (48, 0, 0, 0, 0, "14:00:00 to 2024-05-14 17:55"),
    "ns-zone-changes.json": (5, 0, 0, 2, 0, "from 2024-05-14 03:00:00-05:00"),
    "basal-on-change.csv": (25, 0, 0, 3, 0, ""),
    "two-sheets.xlsx": (6, 40, 4, 0, 0, "[doses]"),
    "meter-rows.csv": (6, 0, 0, 0, 0, "1 finger-sticks"),
    "ns-extended-carbs.json": (5, 40, 0, 0, 0, ""),
    "ns-profile-switch.json": (5, 0, 0, 2.5, 0, ""),
    "separate-files": (6, 40, 4, 0, 0, ""),
    "carelink.csv": (12, 45, 4.5, 0.8 * 55 / 60, 0, "left out 18.25 U"),
    "ns-loop-zone.json": (5, 0, 0, 3, 0, "from 2024-05-14 03:00:00-05:00"),
    "glooko.zip": (13, 45, 4.5, 0.6, 0, "mean 122 mg/dL"),
    "tandem-source": (6, 40, 5, 0.45, 0, "format: tandem"),
    "tidepool.json": (13, 45, 4.5, 1.2, 0, "mean 122 mg/dL"),
    "ohio-layout.xml": (13, 45, 4.5, 0.6, 0, ""),
    "apple-health.xml": (6, 40, 4, 0.5, 0, "08:00:00+02:00"),
    "ns-folder": (5, 0, 0, 0, 0, "devicestatus.json: skipped"),
    "ns-mongo.json": (5, 0, 0, 0, 0, ""),
    "ns-entries-headerless.csv": (6, 0, 0, 0, 0, ""),
    "libreview-dutch.csv": (6, 40, 4, 0, 18, ""),
    "xdrip-sidiary.csv": (12, 40, 3.5, 0, 0, ""),
    "libre-reader.txt": (6, 0, 0, 0, 0, ""),
    "sibionics.csv": (6, 0, 0, 0, 0, "from 2024-05-14 08:00:00-03:00"),
}


def totals(record):
    long_u = record.get("long_acting_u", pd.Series()).sum()
    amounts = record.carbs_g.sum(), record.bolus_u.sum(), record.basal_u.sum() - long_u, long_u
    return record.cgm_mgdl.count(), *amounts


def written(folder, **texts):
    for name, text in texts.items():
        path = folder / name.replace("_csv", ".csv").replace("_json", ".json").replace("__", "/")
        path.parent.mkdir(exist_ok=True, parents=True)
        path.write_text(text)
    return folder


def readings(levels_mgdl, start="2024-05-14 08:00"):
    times = pd.date_range(start, periods=len(levels_mgdl), freq="5min")
    return pd.DataFrame({"time": times, "cgm": levels_mgdl}).to_csv(index=False)


@pytest.mark.parametrize("name", EXPECTED)
def test_an_export_gives_its_totals_and_keeps_them_through_import(command, tmp_path, name):
    *amounts, words = EXPECTED[name]
    status, output, _ = command("import", FILES / name, "--out", tmp_path / "r.csv")
    assert (status, words in output) == (0, True)
    assert totals(pd.read_csv(tmp_path / "r.csv")) == pytest.approx(amounts, abs=1e-4)
    assert totals(read_record(tmp_path / "r.csv")) == pytest.approx(amounts, abs=1e-4)


@pytest.mark.parametrize("rate", ["", "1.2"])
def test_glooko_gives_no_basal_in_a_suspension_whatever_rate_its_row_shows(tmp_path, rate):
    with zipfile.ZipFile(FILES / "glooko.zip") as export:
        export.extractall(tmp_path)
    (basal,) = tmp_path.rglob("basal*")
    basal.write_text(basal.read_text().replace("Suspend,30,,0.0", f"Suspend,30,,{rate}"))
    record = read_record(tmp_path).set_index("time")
    assert record.basal_u.sum() == pytest.approx(0.6)
    assert record.basal_u["2024-05-14 08:30":"2024-05-14 08:55"].tolist() == [0] * 6


def test_tandems_finger_sticks_are_no_readings(tmp_path):
    shutil.copytree(FILES / "tandem-source", tmp_path, dirs_exist_ok=True)
    with (tmp_path / "X-CGM.csv").open("a") as file:
        file.write("t:slim X2,1,BG,2024-05-14T08:40:00,333\n")
    readings_mgdl = read_record(tmp_path).cgm_mgdl
    assert (readings_mgdl.count(), 333 in readings_mgdl.to_numpy()) == (6, False)


def test_extended_doses_and_meals_take_their_time():
    doses = read_record(FILES / "ns-extended-bolus.json")
    by_half_hour = doses.groupby(doses.time.dt.floor("30min")).bolus_u.sum()
    assert by_half_hour.tolist() == pytest.approx([4.5, 1.5, 2, 0, 0], abs=1e-4)
    meals = read_record(FILES / "ns-extended-carbs.json")
    assert meals.groupby(meals.time.dt.hour).carbs_g.sum().tolist() == pytest.approx(
        [20, 20, 0], abs=1e-4
    )


def test_a_flight_west_leaves_readings_in_their_true_order():
    assert read_record(FILES / "clarity-flight-west.csv").cgm_mgdl.is_monotonic_increasing


def test_the_bolus_calculators_glucose_is_no_reading(tmp_path):
    with pytest.raises(InputError, match="no glucose readings"):
        read_record(FILES / "tandem-source" / "X-Bolus.csv")
    shutil.copy(FILES / "tandem-source" / "X-Bolus.csv", written(tmp_path, cgm_csv=readings([100])))
    assert totals(read_record(tmp_path)) == (1, 40, 5, 0, 0)


def test_koks_diary():
    diary = read_diary(FILES / "diary-eight-rows.txt", Reading(), Notes("diary"))
    assert (len(diary.readings), diary.readings.day.nunique()) == (160, 40)
    assert diary.readings.point[:4].tolist() == ["BB", "BL", "BD", "BS"]


def test_different_people_are_refused(tmp_path):
    with pytest.raises(InputError, match="'PtID' holds 2 values"):
        read_record(FILES / "two-people.csv")
    hours = np.arange(300) / 12
    written(
        tmp_path,
        a_csv=readings(130 + 25 * np.sin(hours)),
        b_csv=readings(130 + 25 * np.cos(hours * 1.7)),
    )
    with pytest.raises(InputError, match="different people"):
        read_record(tmp_path)
    written(tmp_path, b_csv=readings(140 + 25 * np.sin(hours), "2024-05-14 08:02"))
    assert read_record(tmp_path).cgm_mgdl.count() == 600  # two sensors on one person
    named = written(
        tmp_path / "named",
        Subject_1_csv=readings([100]),
        Subject_2_csv=readings([100], "2020-01-01"),
    )
    with pytest.raises(InputError, match="different people"):
        read_record(named)


def test_files_are_grouped_into_people(tmp_path):
    for name in ("separate-files", "tandem-source", "ns-folder"):
        shutil.copytree(FILES / name, tmp_path / name)
    shutil.copy(FILES / "glooko.zip", tmp_path / "ns-folder")
    written(tmp_path, plain__ann_csv=readings([100, 101]), plain__bo_csv=readings([200]))
    found = {path.stem: record.cgm_mgdl.count() for path, record in read_people(tmp_path)}
    assert found == {
        "separate-files": 6,
        "tandem-source": 6,
        "ns-folder": 5,
        "glooko": 13,
        "ann": 2,
        "bo": 1,
    }


def test_one_file_settles_the_dates_and_the_clock_of_another(tmp_path):
    times = pd.date_range("2024-10-26 22:00", periods=2000, freq="5min", tz="Europe/Berlin")
    table = pd.DataFrame(
        {"time": times.strftime("%d/%m/%Y %H:%M"), "cgm": 100 + np.arange(2000) / 10}
    )
    record = read_record(
        written(
            tmp_path, a_csv=f"time,bolus\n{table.time[1900]},4\n", b_csv=table.to_csv(index=False)
        )
    )
    assert record.dropna(subset="bolus_u").cgm_mgdl.tolist() == [290]


def test_amounts_between_readings_keep_their_rate_on_the_grid(tmp_path):
    basal = "".join(f"2024-05-14 08:{minute:02},0.1\n" for minute in range(2, 60, 5))
    record = read_record(
        written(tmp_path, a_csv=readings(range(100, 112)), b_csv=f"time,basal (U)\n{basal}")
    )
    assert on_grid(record)[0].basal_u == pytest.approx(0.1)


def nightscout(tmp_path, *treatments, basal=({"time": "00:00", "value": 1},)):
    def at(minute):
        return (pd.Timestamp("2024-01-01 08:00Z") + pd.Timedelta(minutes=minute)).isoformat()

    documents = [
        {"dateString": at(minute), "sgv": sgv} for minute, sgv in ((0, 100), (60, 38), (120, 39))
    ]
    documents += [{"created_at": at(0), "eventType": "Note"}]
    documents += [{"created_at": at(minute)} | each for minute, each in treatments]
    store = {
        "a": {"timezone": "utc", "basal": basal},
        "b": {"basal": [{"time": "0:00", "value": "3"}]},
    }
    documents += [{"startDate": at(-9), "defaultProfile": "a", "store": store}] * bool(basal)
    return read_record(written(tmp_path, r_json=json.dumps(documents)))


@pytest.mark.parametrize(
    ("treatment", "basal_u"),
    [
        (
            {"eventType": "Temp Basal", "rate": 2, "absolute": 2, "amount": 0.85, "duration": 30},
            2.35,
        ),
        ({"eventType": "Temp Basal", "percent": -50, "rate": 0.5, "duration": 60}, 1.5),
        ({"eventType": "Profile Switch", "profile": "b"}, 0.5 + 4.5),
        (
            {"eventType": "Profile Switch", "profile": "b (50%)", "percentage": 50, "duration": 60},
            2.5,
        ),
        ({"eventType": "Suspend Pump", "duration": 15}, 1.75),
    ],
)
def test_nightscouts_basal(tmp_path, treatment, basal_u):
    record = nightscout(tmp_path, (30, treatment))
    assert (record.cgm_mgdl.count(), record.basal_u.sum()) == pytest.approx((2, basal_u), abs=1e-4)


def test_a_temporary_rate_does_not_outlast_its_duration(tmp_path):
    temps = [
        (minute, {"eventType": "Temp Basal", "absolute": rate, "duration": 30})
        for minute, rate in ((0, 2.4), (30, 0))
    ]
    basal_u = on_grid(nightscout(tmp_path, *temps, basal=()))[0].basal_u
    assert basal_u[1:].tolist() == pytest.approx([0.2] * 6 + [0] * 6 + [0.1] * 12)


@pytest.mark.parametrize(
    ("header", "value", "words", "options", "expected"),
    [
        ("carbs (servings)", 4, "--serving 10", {"serving": 10}, (2, 40, 0, 0, 0)),
        (
            "basal",
            12,
            "long_acting_u=basal",
            {"columns": {"long_acting_u": "basal"}},
            (2, 0, 0, 0, 12),
        ),
    ],
)
def test_an_errors_advice_works(tmp_path, header, value, words, options, expected):
    written(
        tmp_path, r_csv=f"time,cgm,{header}\n2024-01-01 10:00,100,{value}\n2024-01-01 10:05,100,\n"
    )
    with pytest.raises(InputError, match=words):
        read_record(tmp_path / "r.csv")
    assert totals(read_record(tmp_path / "r.csv", **options)) == expected


@pytest.mark.parametrize(
    ("column", "amount", "words"),
    [("carbs", 0.01, "--serving"), ("basal_u", 1.2, "more than a person")],
)
def test_a_daily_total_that_nobody_could_have_is_a_warning(tmp_path, column, amount, words):
    table = pd.read_csv(io.StringIO(readings([100] * 1200))).assign(**{column: amount})
    notes = read_record(written(tmp_path, r_csv=table.to_csv(index=False))).attrs["notes"]
    assert any("WARNING" in note and words in note for note in notes)


def test_import_replaces_only_its_own_result(command, tmp_path):
    line = (
        "import",
        FILES / "gmt-offset.csv",
        "--out",
        written(tmp_path, notes_csv="mine") / "notes.csv",
    )
    assert (command(*line)[0], (tmp_path / "notes.csv").read_text()) == (2, "mine")
    assert (command(*line, "--overwrite")[0], command(*line)[0]) == (0, 0)


def test_no_entity_is_followed_and_no_bomb_unpacked(tmp_path):
    text = (FILES / "apple-health.xml").read_text()
    declared = '<!DOCTYPE HealthData [<!ENTITY own SYSTEM "secret.txt">]><HealthData'
    (tmp_path / "a.xml").write_text(text.replace("<HealthData", declared))
    with pytest.raises(InputError, match="entities"):
        read_record(tmp_path / "a.xml")
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", bytes(40 * 2**20))
    with pytest.raises(InputError, match="500 times its size"):
        read_record(tmp_path / "a.zip")
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.writestr("../export.xml", text)
    assert read_record(tmp_path / "b.zip").cgm_mgdl.count() == 6
    assert not (tmp_path.parent / "export.xml").exists()


def test_a_format_of_ones_own(tmp_path):
    class Mine(glycoloop.Format):
        kind = "cgm"

        def recognise(self, file):
            return file.head.startswith("MINE")

        def read(self, file):
            return pd.DataFrame(
                {"time": ["2024-01-01 10:00"], "kind": self.kind, "value": file.head[4:]}
            )

    written(tmp_path, a_csv="MINE 123", b_csv="time,bolus\n2024-01-01 10:00,2\n")
    assert read_record(tmp_path, format=Mine).loc[0, ["cgm_mgdl", "bolus_u"]].tolist() == [123, 2]
    Mine.kind = "glucose"
    with pytest.raises(PluginError, match="unknown kind 'glucose'"):
        read_record(tmp_path, format=Mine)


def test_a_severe_low_in_nightscout_is_not_taken_for_error_codes(tmp_path):
    values = [120, 118, 38, 5, 115, 80, 60, 47, 38, 33, 36, 44]
    entries = [{"sgv": v, "date": 1_700_000_000_000 + 300_000 * k} for k, v in enumerate(values)]
    (tmp_path / "entries.json").write_text(json.dumps(entries))
    found = glycoloop.read_record(tmp_path / "entries.json").cgm_mgdl.dropna().tolist()
    assert found == [120, 118, 115, 80, 60, 47, 38, 33, 36, 44]
