import traceback

import edfio
import numpy as np
import pandas as pd
import pytest
from helpers import DATA

from glycoloop import InputError, Waveform

WATCH = "Name,Jane Doe\nDate of Birth,3 Feb 1971\nSoftware Version,1.90\n"


def read(folder, text, **options):
    (folder / "e.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return Waveform.read(folder / "e.csv", **options)


def refusal(action, *arguments, **options):
    """The message. Neither it nor its causes may give away whose ECG this is."""
    with pytest.raises(InputError) as caught:
        action(*arguments, **options)
    printed = "".join(traceback.format_exception(caught.value, limit=0)).lower()
    assert not any(secret in printed for secret in ("jane", "doe,", "doe'", "feb"))
    return str(caught.value)


@pytest.mark.parametrize(
    ("name", "count", "bpm", "qt_ms"),
    [
        ("ecg-fast-small-t.csv", 21, 127, 290),
        ("ecg-u-wave.csv", 12, 75, 380),
        ("ecg-apple-watch.csv", 7, 75, 380),
        ("ecg-apple-watch-comma.csv", 7, 75, 380),
        ("ecg.edf", 7, 75, 380),
        ("ecg-unit-row.csv", 7, 75, 380),
        ("ecg-polar-logger.txt", 7, 75, 380),
        ("ecg-nanoseconds.csv", 7, 75, 380),
    ],
)
def test_each_export_is_measured_without_options(command, tmp_path, name, count, bpm, qt_ms):
    assert command("ecg", DATA / "ecg" / name, "--out", tmp_path / "beats.csv")[0] == 0
    beats = pd.read_csv(tmp_path / "beats.csv")
    assert (len(beats), beats.hr_bpm.median()) == (count, pytest.approx(bpm, abs=1))
    assert beats.qt_ms.median() == pytest.approx(qt_ms, abs=8)
    assert 0.8 < Waveform.read(DATA / "ecg" / name).signal_mv.max() < 1.5


@pytest.mark.parametrize(
    ("unit", "value"), [("mV", 1.5), ("uV", 1500), ("µV", 1500), ("U V", 1500), ("V", 0.0015)]
)
def test_a_headers_unit_is_followed(tmp_path, unit, value):
    found = read(tmp_path, f"time (ms),II ({unit})\n0,{value}\n4,0\n8,0\n")
    assert (found.signal_mv[0], found.rate_hz) == pytest.approx((1.5, 250))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        WATCH + "Sample Rate,513.625 hertz\n\nLead,Lead I\nUnit,µV\n\n-12.5\n1500\n",
        "Name,Jane Doe\nMessrate,513,625 Hertz\nAbleitung,Ableitung I\nEinheit,µV\n-12,5\n1500\n",
        'Nom,Jane Doe\nFréquence,"513,625\xa0hertz"\nUnité,μV\n"-12,5"\n1500\n',
        "名前,Jane Doe\nサンプルレート,513.625ヘルツ\n単位,µV\n-12.5,\n1500,\n",
        "Имя,Jane Doe\nЧастота,513,625 герц\nЕдиница,мкВ\n-12,5\n1500\n",  # noqa: RUF001
    ],
)
def test_apple_watch_in_any_language(tmp_path, text, encoding):
    found = read(tmp_path, text.encode(encoding))
    assert (*found.signal_mv, found.rate_hz) == pytest.approx((-0.0125, 1.5, 513.625))
    assert found.lead == "i"


@pytest.mark.parametrize(
    "text",
    [
        "'Elapsed time','ABP','II'\n'hh:mm:ss.mmm','mmHg','uV'\n'0:59.996',80,1500\n'1:00.000',8,-",
        "'sample interval','MLII','V5'\n'0.004 sec','mV','mV'\n0,1.5,0\n1,,0\n",
        "Version,1.9\ntime_s,resp,chest\n0,3,1.5\n0.004,3,nan\n",
        "time,ecg,hr,rr\n1715673600000,1.5,60,1000\n1715673600004,\n",
    ],
)
def test_tables_give_their_ecg_and_its_rate(tmp_path, text):
    found = read(tmp_path, text)
    assert (*found.signal_mv, found.rate_hz) == pytest.approx((1.5, np.nan, 250), nan_ok=True)


def test_a_lost_packet_is_a_gap(tmp_path):
    rows = [f"x;{6 * 10**17 + round(k * 1e9 / 130)};{k}" for k in (*range(100), *range(173, 300))]
    found = read(tmp_path, "Phone timestamp;sensor timestamp [ns];ecg [uV]\n" + "\n".join(rows))
    assert (found.rate_hz, found.start_s, np.isnan(found.signal_mv).sum()) == (130, 0, 73)
    assert found.signal_mv[[99, 173]] == pytest.approx([0.099, 0.173])


def test_a_long_table_is_read_whole_and_its_faults_are_placed(tmp_path):
    text = "time_ms,ii\r\n" + "".join(f"{4 * k},{k}\r\n" for k in range(20_000))
    assert read(tmp_path, text).signal_mv.tolist() == list(range(20_000))
    assert "e.csv:20002: expected a number in column 2" in refusal(read, tmp_path, text + "0,x")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (WATCH + "Unit,µV\n1\n2\n", {}, "no sample rate"),
        (WATCH + "Sample Rate,512 hertz\n1\n2\n", {}, "no unit"),
        (WATCH + "Sample Rate,512 hertz\nUnit,µV\n1\n", {"lead": "ii"}, "unknown lead 'ii'"),
        (WATCH + "Sample Rate,512 hertz\nUnit,µV\n1\nJane Doe\n", {}, ":7: expected a number"),
        ("Name,Jane Doe\n1,2\n", {"rate_hz": 250}, "--lead: column 1, column 2"),
        ("time,ABP (mmHg)\n0,80\n0.004,81\n", {}, "mmHg, which is no voltage"),
        ("time,II,ABP\ns,mV,mmHg\n0,1,80\n", {"lead": "abp"}, "mmHg, which is no voltage"),
        ("time,pleth\n0,80\n0.004,81\n", {}, "is no ECG"),
        ("time,ii\n0,1\n4,1\n8,1\n", {}, "name its unit"),
        ("time,ii\n0,1\n0.4,1\n0.1,1\n", {}, "do not rise evenly"),
        ("time,ii\n0,1,5\n0.004,1,5\n", {}, "more cells than the header"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, text, options, cause):
    assert cause in refusal(read, tmp_path, text, **options)


@pytest.fixture
def edf(tmp_path):
    """Three one-second records, in which the ECG holds 0, 1, 2... µV."""
    whole = {"physical_range": (-32768, 32767)}
    signals = [
        edfio.EdfSignal(np.zeros(300), 100, label="EEG Fpz", physical_dimension="uV", **whole),
        edfio.EdfSignal(np.arange(600.0), 200, label="EKG", physical_dimension="uV", **whole),
        edfio.EdfSignal(np.zeros(3), 1, label="ABP", physical_dimension="mmHg", **whole),
    ]
    notes = [edfio.EdfAnnotation(1, None, "Jane Doe, asleep")]
    content = edfio.Edf(signals, patient=edfio.Patient(name="Jane"), annotations=notes).to_bytes()

    def read_changed(change=lambda content: content, lead=None):
        (tmp_path / "NIGHT.EDF").write_bytes(change(content))
        return Waveform.read(tmp_path / "NIGHT.EDF", lead)

    return read_changed


def third_record_at(second):
    return lambda content: content.replace(b"EDF+C", b"EDF+D").replace(
        b"+2\x14\x14", b"+%d\x14\x14" % second
    )


def test_edf_gives_the_ecg_at_its_own_rate(edf):
    assert (edf().rate_hz, edf().lead) == (200, "EKG")
    assert edf().signal_mv == pytest.approx(np.arange(600) / 1000)
    assert "mmHg, which is no voltage" in refusal(edf, lead="abp")


def test_a_pause_in_edf_is_a_gap(edf):
    expected = np.r_[0:400, np.full(600, np.nan), 400:600] / 1000
    assert edf(third_record_at(5)).signal_mv == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda content: content[:-10], "promises 3 data records, but it holds 2"),
        (lambda content: content[:300], "damaged"),
        (lambda content: content[:184] + b"Jane Doe" + content[192:], "damaged"),
        (lambda content: content[8:], "does not start as an EDF"),
        (lambda content: content.replace(b"32767   ", b"-32768  "), "no range"),
        (third_record_at(1), "overlap"),
    ],
)
def test_a_damaged_edf_is_refused(edf, change, cause):
    assert cause in refusal(edf, change)


def test_wfdb_keeps_every_sample_of_a_frame_and_refuses_a_pressure(tmp_path):
    header = "r 2 125 2\nr.dat 16x4 2/µV 16 0 0 0 0 MCL1\nr.dat 16 1/mmHg 16 0 0 0 0 ABP\n"
    (tmp_path / "r.hea").write_text(header, encoding="utf-8")
    np.array([0, 2, 4, 6, 80, 8, 10, 12, 14, 81], "<i2").tofile(tmp_path / "r.dat")
    found = Waveform.read(tmp_path / "r")
    assert (found.rate_hz, *found.signal_mv) == pytest.approx((500, *np.arange(8) / 1000))
    assert "mmHg, which is no voltage" in refusal(Waveform.read, tmp_path / "r", "ABP")
    (tmp_path / "r.dat").write_bytes(b"12")
    assert "shorter than its header says" in refusal(Waveform.read, tmp_path / "r")
    (tmp_path / "r.hea").write_text("Jane Doe, 3 Feb 1971\n")
    assert "header is damaged" in refusal(Waveform.read, tmp_path / "r")


def test_wfdb_segments_are_joined(tmp_path):
    (tmp_path / "r.hea").write_text("r/4 2 250 5\nlayout 0\na 2\n~ 1\na 2\n")
    lines = "~ 0 1/mmHg 16 0 0 0 0 ABP\n~ 0 10/mV 16 0 0 0 0 II\n"
    (tmp_path / "layout.hea").write_text("layout 2 250 0\n" + lines)
    (tmp_path / "a.hea").write_text("a 1 250 2\na.dat 16 10/mV 16 0 0 0 0 II\n")
    np.array([10, 20], "<i2").tofile(tmp_path / "a.dat")
    found = Waveform.read(tmp_path / "r")
    assert found.signal_mv == pytest.approx([1, 2, np.nan, 1, 2], nan_ok=True)
