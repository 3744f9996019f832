import numpy as np
import pytest
from helpers import scenario, trace

import glycoloop


def test_an_alarm_stops_the_mpcs_insulin_and_wakes_the_patient():
    alarm = {"wake": {"if_below": None, "carbs": "10 g"}}
    arm = {"controller": "mpc", "detector": "lmr", "alarm": alarm}
    study = glycoloop.run(scenario(arm, cohort="adults", run_in={"duration": "1 d"}, pump="ideal"))
    traces = study.traces
    sounding = traces[traces.alarm]
    assert len(sounding) > 10
    assert (sounding.basal_u + sounding.bolus_u).max() < 1e-12
    assert not sounding.minute.between(480, 1319).any()
    assert traces.rescue_g.sum() == 10 * study.outcomes.wakings.sum() > 0


class Once:
    """Sounds at 03:00, and at no other time."""

    is_fixed = True

    def fit(self, signals, low):
        return {"threshold": 1}

    def start(self, weights, lanes):
        return None

    def step(self, state, reading):
        return np.full(len(reading.hr_bpm), float(reading.into_night_min == 180))


def night(offset, **keys):
    faults = [{"kind": "cgm-bias", "at": "00:30", "duration": "9 h", "offset": offset}]
    given = {"duration": "9 h", "cohort": "adults", "ecg": "clamp", "run_in": {"duration": "2 d"}}
    return (
        trace({"controller": "mpc", **keys}, faults=faults, **given)
        .query("minute > 400")
        .plasma_mgdl.mean()
    )


@pytest.mark.parametrize("alarm", [{}, {"wake": {"carbs": "0 g"}}], ids=["alone", "finger-stick"])
def test_one_alarm_makes_the_mpc_doubt_a_high_sensor_for_the_night_and_not_a_sound_one(alarm):
    heeding = {"detector": Once, "alarm": alarm}
    assert night("60 mg/dL", **heeding) > night("60 mg/dL") + 20
    assert night("0 mg/dL", **heeding) == pytest.approx(night("0 mg/dL"), abs=4)


def test_a_good_finger_stick_overrules_the_alarm_for_a_while():
    arm = {"controller": "mpc", "detector": "always-on", "alarm": {"wake": {"wait": "10 h"}}}
    given = {"duration": "2 h", "ecg": "clamp", "run_in": {"duration": "1 d"}, "pump": "ideal"}
    found = trace(arm, **given).set_index("minute")
    insulin_u = found.basal_u + found.bolus_u
    assert (found.alarm.loc[5:].all(), insulin_u.loc[5:45].sum() > 0.5) == (True, True)
    assert insulin_u.loc[50:].max() < 1e-12
