import numpy as np
import pandas as pd
import pytest
from helpers import shared

import glycoloop
from records.diaries import read_diary
from records.parsing.entries import Notes, Reading
from studies.evaluations.diaries.inputs import interval_samples
from studies.evaluations.diaries.scoring import cross_validate

FORM = """{day} April 2004
Friday,NT,BB,AB,BL,AL,BD,AD,BS
Time,,8:00,10:00,12:30,,17:30,,0:30
Glucose Level,,{glucose},9,6,,7,,8
Short Act. Insulin,,{insulin},1,7,,9,,0
Long Act. Insulin,,22,0,0,16,0,0,3
Food,,81,,93,,92,,8
Exercise,,3,,2,,3,,2
Stress,,2,4,2,,2,,2

"""


@pytest.fixture
def two_days(tmp_path):
    (tmp_path / "d.csv").write_text(
        FORM.format(day=9, glucose=5, insulin=6) + FORM.format(day=10, glucose=10, insulin=8)
    )
    return read_diary(tmp_path / "d.csv", Reading(), Notes("d"))


def test_the_19_inputs_by_hand(two_days):
    row = interval_samples(two_days, "morning", at_start=False).iloc[1]
    k = 18.016
    expected = [
        9 * k,
        9,
        81,
        3,
        10 * k,
        22 + 16,  # the dose at 0:30 is of the next calendar day
        3,
        5 * k,
        7,
        81,
        3,
        6 * k,
        8 * k,
        0,
        8,
        2,
        8 / 3,
        4.5,
        9 + 4 + 9,
    ]
    assert row[list(range(1, 20))].tolist() == pytest.approx(expected)
    assert (row.horizon_min, row.true_mgdl) == pytest.approx((150, 6 * k))


def test_a_forecast_at_the_start_knows_nothing_later(two_days):
    row = interval_samples(two_days, "morning", at_start=True).iloc[1]
    assert np.isnan(row[1])
    assert (row[2], row[7], row.horizon_min) == (8, 2, 270)


def test_a_night_runs_from_a_bedtime_after_midnight_to_the_next_breakfast(two_days):
    (row,) = interval_samples(two_days, "night", at_start=False).itertuples()
    assert (row.horizon_min, row.true_mgdl) == pytest.approx((450, 180.16))


def test_no_fold_sees_its_own_targets():
    def memorise(inputs, true_mgdl, new):
        known = dict(zip(inputs[0], true_mgdl, strict=True))
        return np.array([known.get(day, 50) for day in new[0]])

    assert set(cross_validate(memorise, np.arange(40.0)[None], np.arange(100.0, 140))) == {50}


def test_the_networks_find_a_planted_rule(tmp_path):
    rng, rows = np.random.default_rng(0), []
    for day in pd.date_range("2024-01-01", periods=77):
        start = rng.uniform(80, 250)
        rows += [(day, "BB", "07:30", start), (day, "before lunch", "12:30", 300 - 0.8 * start)]
    pd.DataFrame(rows, columns=["Date", "Point", "Time", "Glucose"]).to_csv(
        tmp_path / "d.csv", index=False
    )
    result = glycoloop.diary(tmp_path / "d.csv")
    rmse = result.scores.set_index("predictor").rmse_mgdl
    assert rmse.drop(["mean", "hold-last"]).max() < 0.8 * rmse["mean"]
    assert any(
        "lacks the inputs 1 (glucose during the interval), 2" in note
        for note in result.manifest["notes"]
    )


@pytest.mark.slow
def test_the_simulated_diary(command, tmp_path):
    assert command("diary", "diary", "--out", tmp_path)[0] == 0
    scores = pd.read_csv(tmp_path / "scores.csv")
    assert len(scores) == 3 * 4 * 7
    assert scores.samples.between(75, 77).all()
    assert scores.rmse_mgdl.between(5, 120).all()


def test_uci_files_with_impossible_dates():
    result = glycoloop.diary([shared(f"data/uci_diabetes/data-{number}") for number in (20, 29)])
    assert result.scores.query("subject == 'data-29'").samples.min() > 100
    assert sum("without a possible date" in note for note in result.manifest["notes"]) == 2


def test_gaps_are_filled_from_the_training_days_alone():
    inputs = np.full((1, 40), 100.0)
    inputs[0, :4] = np.nan, 300, 300, 300  # the first fold
    assert cross_validate(lambda _, __, new: new[0], inputs, np.zeros(40))[0] == 100
