import errno

import pytest
from helpers import THREE_MEALS, scenario

import glycoloop
from base.errors import WorldError
from glycoloop import Dose
from scenarios.loader import load_scenario
from studies.running import chunks
from studies.storage import spool


class Latecomer:
    """It opens a column, and first injects, when days of the trace have already been written."""

    period_min = 3 * 1440

    def start(self, setup):
        return setup.profile.basal_u_h

    def decide(self, seen, basal_u_h):
        if not seen.minute:
            return Dose(basal_u_h)
        return Dose(0.0, long_acting_u=24 * basal_u_h, log={"minute": seen.minute})


class Seldom(Latecomer):
    def decide(self, seen, basal_u_h):
        return Dose(basal_u_h)


OFF = [{"kind": "automation-off", "day": 3, "at": "23:00", "duration": "2 h"}]
WORLDS = {
    "free-living": load_scenario("free-living").resolved()
    | {"therapy": "table", "replicates": 1, "arms": {"a": "basal-bolus", "b": "loop"}},
    "pens": scenario(
        {"controller": Latecomer},
        pump={"model": "pens", "missed": "20%", "late": "70%", "late_by": "24 h"},
        sensor="finger-stick",
        meals=THREE_MEALS,
    ),
    "manual": scenario({"controller": Seldom}, faults=OFF),
}


def spool_early(monkeypatch):
    monkeypatch.setattr(chunks, "MOST_ROWS_OF_AN_ARM", 7_000)


@pytest.mark.parametrize("name", WORLDS)
def test_a_trace_that_went_through_a_file_is_the_same(name, monkeypatch):
    given = WORLDS[name] | {"cohort": "adults", "duration": "7 d"}
    whole, parts = glycoloop.run(given), []
    spool_early(monkeypatch)
    usual = spool.SpooledTrace._part
    monkeypatch.setattr(spool.SpooledTrace, "_part", lambda *k: parts.append(k) or usual(*k))
    spooled = glycoloop.run(given)
    assert len(parts) == 11 * len(whole.arms)
    assert spooled.traces.equals(whole.traces)
    assert spooled.outcomes.equals(whole.outcomes)


def test_a_full_temporary_folder_is_named(monkeypatch):
    class Full:
        def tell(self):
            return 0

        def write(self, _):
            raise OSError(errno.ENOSPC, "No space left on device")

    spool_early(monkeypatch)
    monkeypatch.setattr(spool.tempfile, "TemporaryFile", lambda **_: Full())
    with pytest.raises(WorldError, match=r"No space left on device while .* TMPDIR chooses"):
        glycoloop.run(scenario("basal-bolus", cohort="adults", duration="7 d"))
