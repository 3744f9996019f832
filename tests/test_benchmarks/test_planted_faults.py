import pytest
from helpers import ROOT

from benchmarks.planted_faults import FAULTS


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_still_fits_the_source(name):
    fault = FAULTS[name]
    assert (ROOT / fault["file"]).read_text().count(fault["old"]) == 1
    assert all((ROOT / "tests" / tests).exists() for tests in fault["tests"])
