import numpy as np
import pandas as pd
import pytest
from helpers import THREE_MEALS, scenario, script

import glycoloop
from scenarios.scoring import Scoring
from sim.trace import Trace
from studies.outcomes.metrics import glucose_metrics
from studies.outcomes.scoring import score


def metrics(values, period_min=5):
    windows = {"all": np.ones(len(values), bool)}
    found = glucose_metrics(np.array(values, float)[:, None], period_min, windows)["all"]
    return {name: value[0] for name, value in found.items()}


def test_risk_is_averaged_over_all_samples():
    found = metrics([122, 155, 144, 120, 200, 350, 456, 131, 70, 555])
    assert (found["lbgi"], found["hbgi"]) == pytest.approx((0.7755, 22.44), rel=2e-4)


def test_risk_follows_its_formula_along_the_whole_scale_and_is_clipped_beyond():
    levels = np.linspace(5, 700, 5001)
    found = glucose_metrics(levels[None], 5, {"all": np.ones(1, bool)})["all"]
    scale = 1.509 * (np.log(levels.clip(20, 600)) ** 1.084 - 5.381)
    assert found["hbgi"] - found["lbgi"] == pytest.approx(10 * scale * abs(scale), abs=1e-9)


def test_extreme_glucose_gives_no_nan():
    assert np.isfinite(list(metrics([0, 900, 100]).values())).all()


def test_ranges_include_their_borders():
    found = metrics([53, 54, 69, 70, 140, 141, 180, 181, 250, 251, np.nan])
    expected = {
        "below_54_pct": 10,
        "below_70_pct": 30,
        "titr_pct": 20,
        "tir_pct": 40,
        "above_180_pct": 30,
        "above_250_pct": 10,
        "mean_mgdl": 138.9,
        "gmi_pct": 3.31 + 0.02392 * 138.9,
        "gri": 100,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_gri_and_cv_by_hand():
    found = metrics([50] + [60] * 2 + [100] * 90 + [200] * 4 + [300] * 3)
    assert found["gri"] == pytest.approx(3.0 * 1 + 2.4 * 2 + 0.8 * 4 + 1.6 * 3)
    assert metrics([90, 100, 110])["cv_pct"] == pytest.approx(10)


@pytest.mark.parametrize("period_min", [1, 5])
@pytest.mark.parametrize(
    ("spans_min", "events"),
    [([10], 0), ([15], 1), ([15, 10, 15], 1), ([15, 15, 15], 2), ([10, 5, 10], 0)],
)
def test_events_start_and_end_after_fifteen_minutes(spans_min, events, period_min):
    for beyond, name in ((60, "hypo_events"), (50, "hypo_54_events"), (200, "hyper_events")):
        levels = np.repeat(
            [beyond, 100, beyond][: len(spans_min)], np.array(spans_min) // period_min
        )
        assert metrics([100] * 5 + [*levels, 100], period_min)[name] == events


def test_an_extended_hypo_lasts_over_two_hours():
    assert [metrics([60] * rows)["extended_hypo_events"] for rows in (24, 25)] == [0, 1]


def test_outcomes_agree_with_the_traces_in_every_view():
    study = glycoloop.run(
        scenario(
            "basal-bolus",
            cohort="children",
            meals=THREE_MEALS,
            sensor="breton-2008",
            duration="2 d",
        )
    )
    traces = study.traces
    night = traces.minute % 1440 < 360
    for signal in ("plasma", "cgm"):
        for window, rows in {"all": traces, "night": traces[night], "day": traces[~night]}.items():
            in_range = rows[f"{signal}_mgdl"].between(70, 180).groupby(rows.patient).mean()
            found = study.select(signal=signal, window=window).set_index("patient").tir_pct
            assert found.to_dict() == pytest.approx((100 * in_range).to_dict())
    insulin_u = (traces.basal_u + traces.bolus_u).groupby(traces.patient).sum()
    outcomes = study.outcomes.set_index("patient")
    assert outcomes.insulin_u_day.to_dict() == pytest.approx((insulin_u / 2).to_dict())
    assert outcomes.night_tir_pct.tolist() == study.select(window="night").tir_pct.tolist()


def test_a_failed_run_is_flagged_and_stays_whole():
    arms = {"fine": "scripted", "overdose": script(boluses={"01:00": 30})}
    study = glycoloop.run(scenario(arms=arms, cohort=["child#001"]))
    assert study.outcomes.flagged.tolist() == [False, True]
    assert study.traces.groupby("arm").size().tolist() == [288, 288]
    assert study.summary().below_54_pct["overdose"] > 30


def test_events_are_unknown_where_readings_never_follow_each_other():
    found = metrics([45, *[np.nan] * 9] * 8)
    assert (found["below_54_pct"], np.isnan(found["hypo_events"])) == (100, True)


def test_the_extremes():
    found = metrics([100, 300, 45, np.nan, 120])
    assert (found["min_mgdl"], found["max_mgdl"]) == (45, 300)


@pytest.mark.parametrize(
    ("name", "limit", "beyond"),
    [
        ("hypo_events", 70, 69.9),
        ("hypo_54_events", 54, 53.9),
        ("hyper_events", 180, 180.1),
        ("hyper_250_events", 250, 250.1),
    ],
)
def test_an_event_begins_just_beyond_its_limit(name, limit, beyond):
    assert [metrics([level] * 3)[name] for level in (limit, beyond)] == [0, 1]


def test_a_gap_ends_no_event():
    assert metrics([60] * 3 + [np.nan] * 6 + [60] * 3)["hypo_events"] == 1


def test_an_event_counts_in_the_window_where_it_starts():
    early = np.arange(12) < 4
    glucose = np.array([100.0] * 3 + [60] * 6 + [100] * 3)[:, None]
    found = glucose_metrics(glucose, 5, {"early": early, "late": ~early})
    assert [found[window]["hypo_events"][0] for window in found] == [1, 0]


def test_amounts_are_per_day_and_counts_per_run():
    trace = Trace(2, 2880, 5)
    trace["plasma_mgdl"][:] = 100
    trace["plasma_mgdl"][7] = 600, 601
    amounts = {"rescue_g": 30, "carbs_g": 80, "bolus_u": 6, "basal_u": 2, "wakings": 3, "alarm": 1}
    for name, amount in amounts.items():
        trace[name][100] = amount
    found = score(trace, pd.DataFrame(index=range(2)), Scoring())[:2]
    expected = {"rescue_g_day": 15, "carbs_g_day": 40, "bolus_u_day": 3, "insulin_u_day": 4}
    expected |= {"wakings": 3, "alarm_pct": 100 / 576}
    assert found.loc[0, list(expected)].to_dict() == pytest.approx(expected)
    assert found.flagged.tolist() == [False, True]


@pytest.mark.parametrize(("lost", "extended", "events"), [(1, 1, 1), (8, 1, 1), (9, 0, 2)])
def test_a_gap_of_up_to_45_minutes_is_bridged(lost, extended, events):
    found = metrics([100] * 4 + [60] * 15 + [np.nan] * lost + [60] * 15 + [100] * 4)
    assert (found["extended_hypo_events"], found["hypo_events"]) == (extended, events)


def test_a_bridge_is_a_straight_line():
    """From 60 to 100, only the first of seven lost readings lies under 70."""
    counts = [metrics([100, *[60] * n, *[np.nan] * 7, 100, 100])["hypo_events"] for n in (1, 2)]
    assert counts == [0, 1]


def test_a_day_without_readings_parts_two_lows():
    assert metrics([100] + [60] * 6 + [np.nan] * 288 + [60] * 6 + [100])["hypo_events"] == 2
