import numpy as np
import pandas as pd
import pytest
from helpers import scenario, shared

import glycoloop
from benchmarks.ecg.qt import compare_with_marks
from glycoloop import InputError, Waveform


@pytest.fixture(scope="module")
def study():
    return glycoloop.run(scenario(duration="1 h"))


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


def test_a_gap_gives_no_false_rate(study):
    wave = study.ecg("adult#001", 0, 30)
    wave.signal_mv[5000:7000] = np.nan
    assert wave.beats().hr_bpm.min() > 0.8 * wave.beats().hr_bpm.median()


@pytest.mark.parametrize("noise_mv", [0, 0.02])
def test_a_dead_lead_has_no_beats(noise_mv):
    with pytest.raises(InputError, match="no heartbeats"):
        Waveform(np.random.default_rng(0).normal(0, noise_mv, 5000), 500).beats()


def test_real_records_agree_with_the_cardiologists():
    table = compare_with_marks(shared("data/ludb"))
    error_ms = (table.measured_ms - table.marked_ms).abs().dropna()
    assert table.found.mean() >= 0.97
    assert len(error_ms) >= 0.97 * table.marked_ms.count()
    assert error_ms.median() <= 12
    assert (error_ms > 50).mean() <= 0.05
