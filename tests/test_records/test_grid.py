import numpy as np
import pandas as pd
import pytest
from helpers import script, trace

from records.grid import on_grid


def test_no_reading_is_labelled_before_it_was_taken():
    """Two sensors, two minutes out of step, whose clocks jitter by seconds."""
    jitter_s = np.random.default_rng(0).integers(-2, 3, 200)
    seconds = 300 * np.arange(200) + 120 * (np.arange(200) >= 150) + jitter_s
    times = pd.Timestamp("2024-01-01 10:01:30") + pd.to_timedelta(seconds, unit="s")
    history, labels = on_grid(pd.DataFrame({"time": times, "cgm_mgdl": 100.0 + np.arange(200)}))
    read = np.isfinite(history.cgm_mgdl)
    assert history.cgm_mgdl[read].tolist() == list(range(100, 300))
    waits_s = (labels[read] - times).total_seconds()
    assert (waits_s.min(), waits_s[:150].max()) == (0, 4)


def test_of_several_readings_in_a_row_the_newest_is_kept():
    history, labels = on_grid(pd.DataFrame({"minute": range(21), "cgm_mgdl": range(100, 121)}))
    assert (history.cgm_mgdl - 100).tolist() == labels.tolist() == [0, 5, 10, 15, 20]


@pytest.mark.parametrize(("kind", "logged_u"), [("occlusion", 27), ("disconnection", 22)])
def test_a_trace_gives_the_pumps_log_and_not_what_reached_the_body(kind, logged_u):
    faults = [{"kind": kind, "at": "02:00", "duration": "2 h"}]
    found = trace(script({"00:00": 1}, {"02:30": 3}), faults=faults, pump="ideal")
    history, _ = on_grid(found)
    assert found.basal_u.sum() + found.bolus_u.sum() == pytest.approx(22)
    assert history.basal_u.sum() + history.bolus_u.sum() == pytest.approx(logged_u)
