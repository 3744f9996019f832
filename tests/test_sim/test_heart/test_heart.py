import runpy

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, scenario, script, shared, trace

import glycoloop
from glycoloop import InputError, Waveform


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


@pytest.mark.parametrize("name", ["strip.csv", "strip"])
def test_a_waveform_is_written_and_measured_from_the_command_line(command, tmp_path, name):
    study = glycoloop.run(scenario(duration="1 h"), tmp_path / "study")
    assert (
        command("waveform", tmp_path / "study", "--patient", "adult#001", "--out", tmp_path / name)[
            0
        ]
        == 0
    )
    assert command("ecg", tmp_path / name, "--lead", "II", "--out", tmp_path / "beats.csv")[0] == 0
    found, expected = (
        pd.read_csv(tmp_path / "beats.csv").dropna(),
        study.ecg("adult#001").beats().dropna(),
    )
    assert found.qt_ms.tolist() == pytest.approx(expected.qt_ms.tolist(), abs=2.1)
    assert found.qtc_ms.tolist() == pytest.approx(
        (found.qt_ms * (found.hr_bpm / 60) ** 0.5).tolist(), abs=0.01
    )
    assert found.qtc_fridericia_ms.tolist() == pytest.approx(
        (found.qt_ms * (found.hr_bpm / 60) ** (1 / 3)).tolist(), abs=0.01
    )


def test_a_gap_gives_no_false_rate(nights):
    wave = nights.ecg("adult#001", 0, 30)
    wave.signal_mv[5000:7000] = np.nan
    assert wave.beats().hr_bpm.min() > 0.8 * wave.beats().hr_bpm.median()


@pytest.mark.parametrize("noise_mv", [0, 0.02])
def test_a_dead_lead_has_no_beats(noise_mv):
    with pytest.raises(InputError, match="no heartbeats"):
        Waveform(np.random.default_rng(0).normal(0, noise_mv, 5000), 500).beats()


def test_real_records_agree_with_the_cardiologists():
    table = runpy.run_path(ROOT / "benchmarks" / "ecg_accuracy.py")["compare_with_marks"](
        shared("data/ludb")
    )
    marked = table.dropna(subset="marked_ms")
    assert table.found.mean() >= 0.97
    assert (marked.measured_ms - marked.marked_ms).abs().fillna(np.inf).median() <= 20
