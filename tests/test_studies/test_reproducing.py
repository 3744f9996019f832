"""The papers' tables, on records whose right results are known."""

import numpy as np
import pandas as pd
import pytest
from helpers import scenario

import glycoloop
from studies.reproducing import chan, ling


def nights(folder, signal_ms=3.0):
    """Each of 8 patients is low for 10 samples, 10 minutes apart. QTc mirrors glucose."""
    rng, minutes = np.random.default_rng(0), 10 * np.arange(40)
    parts = []
    for patient in range(8):
        glucose_mgdl = np.where((minutes >= 200) & (minutes < 300), 45, 90)
        qtc_ms = 400 + signal_ms * (90 - glucose_mgdl) + rng.normal(0, 4, 40)
        own = {"minute": minutes, "glucose_mmoll": glucose_mgdl / 18.016, "qtc_ms": qtc_ms}
        parts.append(
            pd.DataFrame({"patient": f"p{patient}", "hr_bpm": rng.normal(70, 3, 40), **own})
        )
    pd.concat(parts).round(2).to_csv(folder / "nights.csv", index=False)
    return folder / "nights.csv"


def ours(found, item):
    own = found.scores.query("item == @item and source == 'here'")
    return own.drop_duplicates(["row", "column"]).pivot(
        index="row", columns="column", values="value"
    )


@pytest.mark.slow
def test_lings_detectors_find_a_planted_signal_and_none_without_it(tmp_path, monkeypatch):
    monkeypatch.setattr(ling, "GROUPS", 1)
    found = glycoloop.reproduce("ling", tmp_path / "out", records=nights(tmp_path), workers=1)
    assert ours(found, "Table II").drop_duplicates().to_numpy().tolist() == [[10, 100]]
    assert ours(found, "Section III").loc["QTc", "Mean when low"] == pytest.approx(
        535 / 400, abs=0.01
    )
    assert ours(found, "Table III")["Gamma (%)"].min() > 80
    assert "70.80" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert glycoloop.load(tmp_path / "out").manifest["name"] == "ling"
    blind = glycoloop.reproduce("ling", records=nights(tmp_path, 0), workers=1)
    assert ours(blind, "Table III")["Gamma (%)"].mean() < 65


@pytest.mark.slow
def test_chans_methods_alarm_at_the_papers_threshold(tmp_path, monkeypatch):
    monkeypatch.setattr(chan, "RUNS", 2)
    found = glycoloop.reproduce("chan", records=nights(tmp_path), workers=1)
    validated = ours(found, "Table III")
    assert validated.loc[["SR", "GP", "NN-LM"]].eq(1).all(axis=None)
    assert validated.loc["NN-GA", "Sensitivity, mean"] > 0.75
    runs = found.samples.query("method == 'nn-ga' and hidden == 10 and set == 'training'")
    most_specific = ours(found, "Table II").loc["NN-GA", "Specificity, most specific run"]
    assert (len(runs), most_specific) == (2, runs.Specificity.max())


def test_zainuddins_correlations_are_those_of_each_intervals_end(tmp_path):
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=32).strftime("%F")
    lunch = rng.uniform(5, 12, 32).round(1)
    points = {"BB": 7 + rng.random(32), "BL": lunch, "BD": 18 - lunch, "BS": rng.uniform(5, 12, 32)}
    rows = (
        pd.DataFrame({"date": days, "point": point, "time": time, "glucose mmol/L": levels})
        for (point, levels), time in zip(
            points.items(), ("7:30", "12:30", "18:30", "22:30"), strict=True
        )
    )
    pd.concat(rows).to_csv(tmp_path / "diary.csv", index=False)
    found = glycoloop.reproduce("zainuddin", records=tmp_path / "diary.csv")
    assert ours(found, "Table III").loc["Morning and afternoon"].item() == pytest.approx(-1)
    assert ours(found, "Table V")["Afternoon"].max() < 0.9 < ours(found, "Table V")["Morning"].min()


@pytest.mark.slow
def test_isfahanis_table_of_real_people_takes_a_users_record(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "studies.reproducing.isfahani.DIET", scenario(duration="2 d", sensor="breton-2008")
    )
    times = pd.date_range("2024-03-01", periods=600, freq="5min")
    wave_mgdl = 140 + 50 * np.sin(np.arange(600) * 2 * np.pi / 48)
    pd.DataFrame({"time": times, "cgm_mgdl": wave_mgdl}).to_csv(tmp_path / "a.csv", index=False)
    found = glycoloop.reproduce("isfahani", records=tmp_path / "a.csv", workers=1)
    errors = found.scores.query("item == 'Table 2' and column == 'Test RMSE (mg/dL)'")
    errors = errors.set_index(["row", "source"]).value
    assert errors["No change", "yardstick"] == pytest.approx(
        50 * 2**0.5 * np.sin(np.pi / 8), rel=0.03
    )
    assert errors["HDWNN", "here"] < 5
    assert found.manifest["reproduction"]["answer"].startswith("On your records")


def test_training_scores_are_of_the_two_thirds_that_were_fitted():
    steps_mgdl = np.repeat([0.5, 0.5, -0.1], 200)
    record = pd.DataFrame({"minute": 5 * np.arange(600), "cgm_mgdl": 100 + steps_mgdl.cumsum()})
    scores = glycoloop.forecast(record, "hold-last", training_scores=True).scores.iloc[0]
    assert (scores.train_rmse_mgdl, scores.rmse_mgdl) == pytest.approx((3, 0.6), abs=0.01)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("qtc_ms", "qt", "the columns patient, minute"),
        (",10,", ",0,", ":3: p0 has minute 0 twice"),
        (",5.0,", ",90,", ":2: glucose_mmoll: expected a number from 0.8 to 55"),
    ],
)
def test_a_wrong_file_of_nights_is_refused_at_its_line(tmp_path, old, new, words):
    path = nights(tmp_path)
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(glycoloop.InputError, match=words):
        glycoloop.reproduce("ling", records=path)


def test_an_option_for_records_is_refused_without_them(command, tmp_path):
    status, _, said = command("reproduce", "isfahani", "--out", tmp_path, "--units", "mmol/L")
    assert (status, "`units` has no use" in said) == (2, True)


def test_the_jump_network_has_the_inputs_that_isfahani_lists(tmp_path):
    trace = glycoloop.run(
        scenario("basal-bolus", duration="2 d", meals=[{"at": "08:00", "carbs": "60 g"}])
    ).traces
    model = glycoloop.Forecaster.fit("jump-nn", trace, shared_inputs=False)
    assert model.describe()["inputs"][:3] == [
        "glucose",
        "carbohydrate in 30 min",
        "boluses in 30 min",
    ]
    model.save(tmp_path / "m.npz")
    with np.load(tmp_path / "m.npz") as stored:
        assert '"format_version": 3' in stored["header"].item()
        assert stored["weights/mean"][1] == pytest.approx(2 * 60 * 6 / 576, rel=0.03)
    assert glycoloop.Forecaster.load(tmp_path / "m.npz").predict(trace).equals(model.predict(trace))
