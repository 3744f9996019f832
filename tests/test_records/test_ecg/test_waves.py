"""Beats drawn from bumps that start and end at known moments, so that QT is known."""

import numpy as np
import pytest

from glycoloop import Waveform
from records.ecg.quality import REASONS, Quality


def bump(t, start, peak, end):
    return np.sin(np.interp(t, (start, peak, end), (0, np.pi / 2, 0))) ** 1.5


def strip(bpm, qt_ms, t=0.3, p=0.12, u=0, first_half=0, pr=0.16, rate=250, noise=0.01, ectopic=-1):
    """Sixteen seconds. Heights are in mV; `first_half` makes the T wave notched or biphasic."""
    chance, time, qt = np.random.default_rng(1), np.arange(16 * rate) / rate, qt_ms / 1000
    mv = chance.normal(0, noise, len(time)) + 0.1 * np.sin(1.5 * time)
    length = (0.35 if first_half else 0.55) * qt
    for index, onset in enumerate(np.cumsum(60 / bpm * chance.uniform(0.97, 1.03, 50))):
        s = time - onset
        if index == ectopic:
            mv += -1.3 * bump(s, -0.2, -0.14, -0.05) + 0.4 * bump(s, -0.05, 0.12, 0.24)
            continue
        mv += p * bump(s, -pr, 0.045 - pr, 0.09 - pr) - 0.1 * bump(s, 0, 0.014, 0.03)
        mv += 1.1 * bump(s, 0.014, 0.042, 0.068) - 0.25 * bump(s, 0.054, 0.072, 0.092)
        mv += first_half * bump(s, qt - 1.4 * length, qt - 0.9 * length, qt - 0.4 * length)
        mv += t * bump(s, qt - length, qt - 0.4 * length, qt)
        mv += u * bump(s, qt, qt + 0.08, qt + 0.18)
    return Waveform(mv, rate)


MEASURABLE = {
    "fast, P taller than T": (127, 290, {"t": 0.06}),
    "faster": (150, 265, {"t": 0.1, "p": 0.2, "pr": 0.13}),
    "fast without P": (170, 250, {"p": 0}),
    "fast, inverted T": (120, 300, {"t": -0.1, "p": 0.2}),
    "fast, inverted P": (120, 300, {"t": 0.1, "p": -0.15}),
    "long PR": (85, 350, {"t": 0.08, "p": 0.2, "pr": 0.3}),
    "U wave": (60, 400, {"t": 0.1, "u": 0.08}),
    "inverted T and U wave": (75, 380, {"t": -0.06, "u": 0.05}),
    "biphasic": (60, 420, {"t": 0.1, "first_half": -0.15}),
    "long": (60, 600, {}),
    "long and inverted": (60, 600, {"t": -0.2}),
    "long and notched": (60, 560, {"t": 0.15, "first_half": 0.18}),
    "long at 75 bpm": (75, 580, {}),
    "slow": (35, 550, {}),
    "125 Hz": (70, 390, {"rate": 125}),
    "1000 Hz": (70, 390, {"rate": 1000}),
}


@pytest.mark.parametrize("case", MEASURABLE)
def test_qt_is_the_one_drawn(case):
    bpm, qt_ms, shape = MEASURABLE[case]
    beats = strip(bpm, qt_ms, **shape).beats()[1:-1]
    assert set(beats.quality) == {0}
    assert beats.median()["quality"] == 0  # every column is a number
    assert beats.qt_ms.to_numpy() == pytest.approx(qt_ms, abs=20)
    assert beats.hr_bpm.median() == pytest.approx(bpm, rel=0.03)


@pytest.mark.parametrize(
    ("bpm", "qt_ms", "shape", "reason"),
    [
        (127, 290, {"t": 0}, "flat T wave"),
        (150, 280, {"t": 0.2, "p": 0.2}, "T wave meets next beat"),
        (60, 400, {"t": 0.08, "u": 0.15}, "T or U wave unclear"),
        (60, 420, {"t": 0, "u": 0.06}, "T or U wave unclear"),
    ],
)
def test_no_qt_is_better_than_a_wrong_one(bpm, qt_ms, shape, reason):
    beats = strip(bpm, qt_ms, **shape).beats()
    assert beats[["qt_ms", "qtc_ms", "qtc_fridericia_ms", "t_end_s"]].isna().all(axis=None)
    assert REASONS[beats.quality.mode()[0]] == reason


def test_a_t_wave_lost_in_noise_gets_no_qt():
    wave = strip(70, 390, t=0.03)
    wave.signal_mv[:] += 0.15 * np.sin(2 * np.pi * 4.3 * wave.time_s)
    beats = wave.beats()
    assert (beats.qt_ms.count(), Quality.NOISY in set(beats.quality)) == (0, True)


def test_an_ectopic_beat_is_flagged_and_spoils_no_other():
    beats = strip(60, 400, ectopic=6).beats()[:-1]
    assert beats.quality[6] == Quality.ODD_SHAPE
    assert beats.qt_ms.drop(6).to_numpy() == pytest.approx(400, abs=15)


def test_a_beat_that_runs_into_a_gap_is_cut_off():
    wave = strip(60, 400)
    start = round((wave.beats().r_s[5] + 0.2) * 250)
    wave.signal_mv[start : start + 60] = np.nan
    assert wave.beats().quality[4:7].tolist() == [0, Quality.CUT_OFF, 0]


def test_microvolts_without_a_unit_give_the_same_qt():
    beats = Waveform(1000 * strip(127, 290, t=0.06).signal_mv, 250).beats()
    assert beats.qt_ms.median() == pytest.approx(290, abs=15)


def test_the_command_says_why_beats_have_no_qt(command, tmp_path):
    strip(127, 290, t=0).save(tmp_path / "e.csv")
    status, output, _ = command("ecg", tmp_path / "e.csv", "--out", tmp_path / "beats.csv")
    assert (status, "nan" in output) == (0, False)
    assert "0 with a QT" in output
    assert "left without a QT: flat T wave (" in output
