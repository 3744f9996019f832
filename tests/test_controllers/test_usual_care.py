import pytest

import glycoloop
from controllers.basal_bolus import BasalBolus
from scenarios.loader import load_scenario

DAYS = {"duration": "2 d", "cohort": "children", "replicates": 1, "therapy": "table"}
MORE = {
    "start": "09:07",
    "profile": {
        "basal": {"00:00": "80%", "10:00": "110%"},
        "carb_ratio": {"00:00": "100%", "11:00": "70%"},
    },
    "exercise": [{"at": "16:00", "at_sd": "40 min", "duration": "1 h", "intensity": "50%"}],
    "mistakes": [{"kind": "wrong-bolus", "at": "12:00", "duration": "3 h", "gain": "150%"}],
    "faults": [{"kind": "cgm-gap", "at": "17:00", "duration": "4 h"}],
}


@pytest.mark.parametrize("more", [{}, MORE])
def test_its_compiled_step_doses_as_its_decisions_in_python_do(more, monkeypatch):
    given = load_scenario("free-living").resolved() | DAYS | more | {"arms": {"a": "basal-bolus"}}
    with monkeypatch.context() as patch:
        patch.delattr(BasalBolus, "_basal_u_h")  # so that Python cannot have decided
        compiled = glycoloop.run(given).traces
    monkeypatch.setattr(BasalBolus, "compiled", lambda self, state: None)
    assert compiled.equals(glycoloop.run(given).traces)
