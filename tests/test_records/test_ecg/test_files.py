import pytest

from glycoloop import Waveform


@pytest.mark.parametrize(("unit", "value"), [("mV", 1.5), ("uV", 1500), ("V", 0.0015)])
def test_a_headers_unit_is_followed(tmp_path, unit, value):
    (tmp_path / "e.csv").write_text(f"time (ms),II ({unit})\n0,{value}\n4,0\n8,0\n")
    found = Waveform.read(tmp_path / "e.csv")
    assert (found.signal_mv[0], found.rate_hz) == pytest.approx((1.5, 250))
