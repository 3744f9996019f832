import contextlib
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import glycoloop
from glycoloop import InputError, read_record
from records.grid import on_grid

TIMES = pd.date_range("2024-03-04 22:00", periods=40, freq="5min")
CLEAN = pd.DataFrame(
    {
        "time": TIMES,
        "cgm_mgdl": 100.0 + np.arange(40),
        "carbs_g": np.nan,
        "bolus_u": np.nan,
        "basal_u": 0.05,
    }
)
CLEAN.loc[6, ["carbs_g", "bolus_u"]] = 45, 3.5


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8", name="r.csv", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return read_record(tmp_path / name, **options)

    return write_and_read


def assert_clean(record, expected=CLEAN):
    pd.testing.assert_frame_equal(record, expected, check_dtype=False, check_freq=False, atol=0.01)


@pytest.mark.parametrize(
    "written",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%d.%m.%Y %H:%M",
        "%d/%m/%y %H:%M",
        "%m-%d-%Y %I:%M %p",
        "%Y/%m/%d %H:%M",
        "%d %b %Y %H:%M",
        "%m/%d/%Y, %I:%M:%S%p",
    ],
)
def test_any_way_of_writing_a_time(read, written):
    assert_clean(read(CLEAN.to_csv(index=False, date_format=written)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "headers",
    [
        [
            "Gerätezeitstempel",
            "Glukosewert-Verlauf mmol/L",
            "Kohlenhydrate (Gramm)",
            "Schnellwirkendes Insulin (Einheiten)",
            "Basal (IE)",
        ],
        [
            "HORODATAGE",
            "Glycémie (mmol/l)",
            "Glucides (g)",
            "Insuline à action rapide (unités)",
            "Basal (UI)",
        ],
    ],
)
def test_a_european_spreadsheet_newest_first_with_a_title_and_repeats(read, headers, encoding):
    table = CLEAN.assign(cgm_mgdl=CLEAN.cgm_mgdl / 18.016).set_axis(headers, axis=1)
    table = pd.concat([table, table[5:8]]).sort_index(ascending=False).iloc[:, ::-1]
    text = (
        "Export;;\r\n\r\n"
        + table.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n")
        + ";;;;\r\n"
    )
    record = read(text, encoding)
    assert_clean(record)
    assert any("1 repeated boluses" in note for note in record.attrs["notes"])


def test_a_workbook_with_date_and_time_apart(tmp_path):
    table = CLEAN.assign(time=TIMES.time, date=TIMES.date)
    table.to_excel(tmp_path / "r.xlsx", index=False)
    assert_clean(read_record(tmp_path / "r.xlsx"))


def test_import_writes_what_it_reads_and_a_mapping_names_any_column(command, tmp_path):
    odd = CLEAN.assign(basal_u=0.6).set_axis(["When", "Sugar", "Snack", "Jab", "Drip"], axis=1)
    odd.to_csv(tmp_path / "odd.tsv", index=False, sep="\t")
    line = "import", tmp_path / "odd.tsv", "--out", tmp_path / "r.csv"
    status, _, errors = command(*line)
    assert (status, "--columns time=NAME,cgm=NAME" in errors) == (2, True)
    status, output, _ = command(
        *line, "--columns", "time=When,cgm=sugar,carbs_g=Snack,bolus_u=Jab,basal_u_h=Drip"
    )
    assert (status, "40 readings" in output, "assumed mg/dL" in output) == (0, True, True)
    assert_clean(read_record(tmp_path / "r.csv"))


def test_blank_is_not_zero_and_impossible_values_are_reported(read):
    record = read(
        "time,glucose,bolus,basal rate (U/h)\n2024-01-01 10:00,Low,350,1.2\n2024-01-01 10:05,,-1,\n"
        "2024-01-01 10:10,0,2,825\n2024-01-01 10:15,HIGH,,0\n2024-01-01 10:20,99,,\n"
    )
    notes = "\n".join(record.attrs["notes"])
    assert record.cgm_mgdl.dropna().tolist() == [40, 400, 99]
    assert (record.bolus_u.sum(), record.basal_u.isna().tolist()) == (2, [False, True, False, True])
    assert "2 impossible boluses, such as 350 U (first on line 2)" in notes
    assert "impossible basal rates, such as 825" in notes
    assert on_grid(record)[0].basal_u[2] > 0


@pytest.mark.parametrize(
    ("text", "message", "settled_by"),
    [
        ("time,glucose\n03/04/2024 10:00,100\n", "--dates day-first", {"dates": "day-first"}),
        ("time,glucose mg/dL\n2024-04-03 10:00,5.55\n", "--units mmol/L", {"units": "mmol/L"}),
        (
            "time,cgm,bg\n2024-04-03 10:00,100,3\n",
            "--columns cgm=NAME",
            {"columns": {"cgm": "cgm"}},
        ),
        (
            "time,cgm,basal\n2024-04-03 10:00,100,1\n",
            "basal_u_h=basal",
            {"columns": {"basal_u": "basal"}},
        ),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(read, text, message, settled_by):
    with pytest.raises(InputError, match=message):
        read(text)
    (row,) = read(text, **settled_by).itertuples()
    assert (str(row.time), round(row.cgm_mgdl)) == ("2024-04-03 10:00:00", 100)


@pytest.mark.parametrize(
    ("day", "zone"),
    [("2024-10-26", None), ("2024-10-26", "Europe/Berlin"), ("2024-03-30", "Europe/Berlin")],
)
def test_a_clock_change_leaves_readings_evenly_spaced(read, day, zone):
    times = pd.date_range(f"{day} 22:00", periods=100, freq="5min", tz="Europe/Berlin").tz_localize(
        None
    )
    record = read(
        pd.DataFrame({"time": times, "cgm": range(100, 200)}).to_csv(index=False), timezone=zone
    )
    assert record.cgm_mgdl.tolist() == list(range(100, 200))
    assert set(record.time.diff()[1:]) == {pd.Timedelta(minutes=5)}


def test_a_repeated_hour_that_the_file_has_sorted_becomes_a_gap(read):
    times = pd.date_range(
        "2024-10-26 22:00", periods=100, freq="5min", tz="Europe/Berlin"
    ).tz_localize(None)
    record = read(
        pd.DataFrame({"time": times, "cgm": range(100, 200)})
        .sort_values("time")
        .to_csv(index=False)
    )
    assert (len(record), record.cgm_mgdl.is_monotonic_increasing) == (76, True)


def test_a_nightscout_temporary_basal_overrides_the_schedule(tmp_path):
    def at(minute):
        return (pd.Timestamp("2024-01-01 09:00Z") + pd.Timedelta(minutes=minute)).isoformat()

    basal = [{"time": "00:00", "value": 1}, {"time": "11:00", "value": 2}]
    documents = {
        "entries": [{"dateString": at(minute), "sgv": 100} for minute in range(120, -1, -5)],
        "profile": [
            {"startDate": at(-999), "store": {"p": {"timezone": "Europe/Berlin", "basal": basal}}}
        ],
        "treatments": [
            {"created_at": at(0), "eventType": "Meal Bolus", "insulin": 2, "carbs": "20"},
            {"created_at": at(12), "eventType": "Temp Basal", "absolute": 0, "duration": 30},
            {"created_at": at(24), "eventType": "Temp Basal", "percent": 100, "duration": 6},
        ],
    }
    for name, content in documents.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(content))
    record = read_record(tmp_path)
    assert str(record.time[0]) == "2024-01-01 10:00:00+01:00"
    assert record[["carbs_g", "bolus_u", "basal_u"]].sum().tolist() == pytest.approx(
        [20, 2, 0.2 + 0.2 + 0.5 + 2], abs=1e-4
    )


def test_a_file_past_the_limit_is_refused_at_once(tmp_path):
    with (tmp_path / "r.csv").open("wb") as file:
        file.truncate(257 * 2**20)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        read_record(tmp_path / "r.csv")


def test_an_amount_is_known_only_after_it_happens():
    history, _ = on_grid(CLEAN)
    assert np.flatnonzero(history.carbs_g).tolist() == [7]
    assert history.basal_u == pytest.approx(0.05)


def test_glucose_alone_every_15_minutes_is_enough_to_forecast(command, tmp_path):
    (tmp_path / "people").mkdir()
    for name, period in (("ann", 20), ("bo", 14)):
        table = {
            "time": pd.date_range("2024-01-01", periods=600, freq="15min"),
            "glucose": 140 + 50 * np.sin(np.arange(600) / period),
        }
        pd.DataFrame(table).drop(range(200, 260)).to_csv(
            tmp_path / "people" / f"{name}.csv", index=False
        )
    assert (
        command(
            "forecast",
            tmp_path / "people",
            "--predictors",
            "hold-last,hdwnn,blend",
            "--out",
            tmp_path / "out",
        )[0]
        == 0
    )
    scores = pd.read_csv(tmp_path / "out" / "scores.csv").pivot(
        index="subject", columns="predictor", values="rmse_mgdl"
    )
    assert list(scores.index) == ["ann", "bo"]
    assert (scores.max(axis=1) == scores["hold-last"]).all()


CELLS = [
    "",
    "time",
    "cgm",
    "bolus",
    "date",
    "BB",
    "point",
    "5,5",
    "100",
    "-1",
    "1e999",
    "Low",
    '"',
    "2024-01-01 10:00",
    "2024-01-01T10:05Z",
    "01/02/2024 10:00",
    "31.02.2024 25:61",
    "9999-01-01 00:00",
    "10:00",
    "45000.5",
    "58",
]


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    header=st.sampled_from(
        ["", "time,cgm,bolus,basal_u_h\n", "date,time,cgm,carbs\n", "date,point,glucose,time\n"]
    ),
    rows=st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=4),
)
def test_no_table_ends_in_a_traceback(tmp_path, header, rows):
    (tmp_path / "r.csv").write_text(header + "\n".join(map(",".join, rows)))
    for reader in (read_record, glycoloop.diary, glycoloop.Waveform.read):
        with contextlib.suppress(InputError):
            assert reader(tmp_path / "r.csv") is not None


VALUES = st.sampled_from(
    [None, 0, 100, "x", 1e300, [], {}, {"p": {}}, "Temp Basal", "2024-01-01T10:00Z", 1704103200000]
)
KEYS = st.sampled_from(["sgv", "date", "eventType", "store", "duration", "insulin", "rate"])


@pytest.mark.slow
@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.binary(max_size=20)
    | st.lists(st.dictionaries(KEYS, VALUES), max_size=3).map(
        lambda documents: json.dumps(
            [{"date": 1704103200000, "sgv": 99} | each for each in documents]
        ).encode()
    )
    | VALUES.map(lambda value: json.dumps(value).encode())
)
def test_no_json_ends_in_a_traceback(tmp_path, content):
    (tmp_path / "r.json").write_bytes(content)
    with contextlib.suppress(InputError):
        assert len(read_record(tmp_path / "r.json"))


@pytest.mark.parametrize(("header", "value"), [("basal_u", "0.1 U"), ("basal_u_h", "1.2")])
def test_a_meal_between_readings_changes_no_basal(read, header, value):
    rows = "".join(f"2024-01-01 10:{minute:02},100 mg/dL,,{value}\n" for minute in range(0, 30, 5))
    record = read(f"time,cgm,carbs,{header}\n{rows}2024-01-01 10:11,,30,\n")
    assert record.basal_u.sum() == pytest.approx(0.6)
    assert on_grid(record)[0].basal_u == pytest.approx(0.1)


def test_long_acting_doses_before_the_first_reading_do_not_pile_up(read):
    doses = "".join(f"2024-01-{day:02} 08:00,,28.8\n" for day in range(1, 12))
    record = read(f"time,cgm,long-acting\n{doses}2024-01-11 09:00,100,\n2024-01-11 10:00,100,\n")
    assert on_grid(record)[0].basal_u == pytest.approx(0.1)


def test_mmol_are_converted_by_the_molar_mass(read):
    assert read("time,glucose mmol/L\n2024-01-01 10:00,20\n").cgm_mgdl[0] == pytest.approx(360.32)


@pytest.mark.parametrize("offset", ["-05:00", "+05:30"])
def test_a_time_keeps_its_own_offset(read, offset):
    assert str(read(f"time,cgm\n2024-01-01T10:00:00{offset},100\n").time[0]).endswith(
        f"10:00:00{offset}"
    )


def test_a_calibration_is_no_reading(read):
    rows = "2024-01-01 10:00,EGV,100\n2024-01-01 10:02,Calibration,180\n2024-01-01 10:05,EGV,102\n"
    assert read(f"Timestamp,Event Type,Glucose Value\n{rows}").cgm_mgdl.tolist() == [100, 102]


def test_a_deleted_nightscout_treatment_does_not_count(read):
    documents = [{"date": 1704103200000, "sgv": 99}] + [
        {"date": 1704103200000, "eventType": "Bolus", "insulin": dose, "isValid": valid}
        for dose, valid in ((2, True), (5, False))
    ]
    assert read(json.dumps(documents), name="r.json").bolus_u.sum() == 2


def test_a_logged_rate_says_nothing_of_a_gap(read):
    rows = "".join(f"2024-01-01 {at},100,1.2\n" for at in ("10:00", "10:05", "18:00", "18:05"))
    assert read(f"time,cgm,basal_u_h\n{rows}").basal_u.fillna(-1).tolist() == [0.1, -1, 0.1, 0.1]


def test_a_day_on_which_insulin_is_only_partly_known_is_left_out_of_its_daily_mean(tmp_path):
    times = pd.date_range("2030-01-01", periods=5 * 288, freq="5min")
    basal_u = [None] * (288 + 108) + [0.1] * (4 * 288 - 108)  # from 09:00 on the second day
    pd.DataFrame({"time": times, "cgm_mgdl": 120, "basal_u": basal_u}).to_csv(
        file := tmp_path / "record.csv", index=False
    )
    assert "28.8 U of basal (3 d)" in " ".join(glycoloop.read_record(file).attrs["notes"])
