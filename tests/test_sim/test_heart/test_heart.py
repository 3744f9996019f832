import numpy as np
import pytest
from helpers import scenario, script, trace

import glycoloop


@pytest.fixture(scope="module")
def nights():
    return glycoloop.run("nocturnal-hypo")


def test_nocturnal_matches_lings_group_statistics(nights):
    traces = nights.traces
    by_night, low = traces.groupby(["patient", "replicate"]), traces.plasma_mgdl < 60
    normalised = (
        traces[["hr_bpm", "qtc_ms"]] / by_night[["hr_bpm", "qtc_ms"]].transform("first")
    ).groupby(low)
    assert normalised.mean().to_numpy().ravel() == pytest.approx(
        [1.033, 1.031, 1.082, 1.060], abs=0.02
    )
    assert normalised.std().to_numpy().ravel() == pytest.approx(
        [0.242, 0.086, 0.298, 0.084], rel=0.25
    )
    assert (by_night.plasma_mgdl.min() < 60).mean() == pytest.approx(0.75, abs=0.07)
    assert 0.01 < traces.hr_bpm.isna().mean() < 0.03


def test_clamp_lies_in_the_range_of_lings_table():
    level, low = (
        trace(
            cohort="all", ecg="clamp", duration="1 h", initial_glucose=f"{mgdl} mg/dL", replicates=8
        )
        .query("minute >= 40")
        .groupby("patient")
        .qtc_ms.mean()
        for mgdl in (100, 45)
    )
    assert 399 <= level.mean() <= 429
    assert 419 <= low.mean() <= 583
    assert (low - level).mean() == pytest.approx(58, abs=12)  # the mean of its seven studies
    assert ((low - level).min() < 13, 90 < (low - level).max() < 200) == (True, True)


def test_the_response_lags_and_recovers():
    meals = [{"at": "05:00", "carbs": "150 g"}]
    calm, low = (
        trace(script(boluses={"01:00": u}), meals=meals, ecg="clamp", cohort=["child#001"])
        for u in (0, 2)
    )
    effect, below = low.qtc_ms - calm.qtc_ms, np.flatnonzero(low.plasma_mgdl < 70)
    assert effect[: below[0]].abs().max() == 0
    assert effect[below[-1] + 3] > 0.5 * effect.max() > 0
    assert effect[below[-1] + 70] < 0.01 * effect.max()


def test_qt_and_rate_are_recovered_from_the_waveform(nights):
    errors = []
    for patient in nights.patients:
        row = nights.trace(patient).dropna(subset="hr_bpm").iloc[60]
        beats = nights.ecg(patient, row.minute - 0.2, 24).beats()
        errors.append(
            [
                beats.qt_ms.mean() - row.qtc_ms * (60 / row.hr_bpm) ** 0.5,
                beats.hr_bpm.mean() - row.hr_bpm,
            ]
        )
        assert beats.hr_bpm.std() > 0.2
    assert (np.abs(errors).mean(axis=0) < [10, 1]).all()


def test_a_window_is_an_excerpt_of_one_record(nights):
    whole, part = nights.ecg("adult#001", 100, 60), nights.ecg("adult#001", 100.5, 10)
    assert np.array_equal(whole.signal_mv[15_000:20_000], part.signal_mv)


def test_the_t_wave_flattens_in_hypoglycaemia():
    def t_height_mv(glucose):
        given = {"cohort": "adults", "ecg": "clamp", "duration": "1 h", "initial_glucose": glucose}
        study, heights = glycoloop.run(scenario(**given)), []
        for patient in study.patients:
            wave = study.ecg(patient, 30, 20)
            for end in ((wave.beats().t_end_s.dropna() - wave.start_s) * 500).astype(int):
                heights.append(wave.signal_mv[end - 80 : end].max() - wave.signal_mv[end])
        return np.mean(heights)

    assert t_height_mv("45 mg/dL") < 0.85 * t_height_mv("100 mg/dL")
