"""What every installed predictor must do."""

import numpy as np
import pandas as pd
import pytest
from helpers import THREE_MEALS, trace

from base.settings.plugins import installed
from glycoloop import Forecaster, InputError
from predictors.protocol import for_all_lanes, windows
from records.grid import on_grid
from sim.history import stack_weights

NAMES = [name for name in installed("predictor") if name not in ("foresight", "oracle")]


@pytest.fixture(scope="module")
def record():
    meals = [meal | {"carbs_sd": "30%", "at_sd": "40 min"} for meal in THREE_MEALS]
    return trace(
        "basal-bolus", meals=meals, duration="4 d", sensor="breton-2008", cohort=["adolescent#004"]
    )


@pytest.fixture(scope="module", params=NAMES)
def model(request, record):
    return Forecaster.fit(request.param, record[:864], (15, 30))


def forecasts(model, record):
    return model.predict(record).query("horizon_min == 30").forecast_mgdl.to_numpy()


def test_it_forecasts_an_unseen_day_no_worse_than_holding_the_last_reading(model, record):
    cgm = record.cgm_mgdl.to_numpy()
    errors = [series[864:-6] - cgm[870:] for series in (forecasts(model, record), cgm)]
    assert np.mean(errors[0] ** 2) <= np.mean(errors[1] ** 2)


def test_the_future_changes_no_forecast(model, record):
    gappy = record.assign(cgm_mgdl=record.cgm_mgdl.mask(record.index.isin([999, 1000])))
    changed = gappy.copy()
    changed.loc[1001:, "cgm_mgdl"] = 333
    changed.loc[1000:, ["announced_g", "bolus_logged_u", "basal_logged_u"]] = 7
    assert np.array_equal(forecasts(model, gappy)[:1001], forecasts(model, changed)[:1001])


@pytest.mark.parametrize(("level", "low", "high"), [(40, 40, 80), (400, 290, 460)])
def test_it_stays_sensible_far_from_its_data(model, record, level, low, high):
    steady = record[:60].assign(cgm_mgdl=level)
    assert low <= forecasts(model, steady)[-1] <= high


def test_it_is_silent_in_a_gap_and_sensible_right_after(model, record):
    gappy = record.assign(cgm_mgdl=record.cgm_mgdl.mask(record.index.isin(range(900, 1000))))
    found = forecasts(model, gappy)
    assert np.isnan(found[903:1000]).all()
    assert np.abs(found[1000:1012] - record.cgm_mgdl[1000:1012]).max() < 70


def test_it_survives_saving(model, record, tmp_path):
    model.save(tmp_path / "model.npz")
    loaded = Forecaster.load(tmp_path / "model.npz")
    pd.testing.assert_frame_equal(loaded.predict(record), model.predict(record), check_exact=True)
    assert loaded.describe() == model.describe()


def test_each_lane_of_a_batch_gets_its_own_weights(model, record):
    fitted = model._fitted
    other = Forecaster.fit(fitted.plugin.name, record[300:].assign(announced_g=0), (15, 30))._fitted
    predictor = fitted.plugin.create()
    recent = windows(on_grid(record)[0], predictor.history_min, slice(960, 962))
    together = predictor.predict(stack_weights([fitted.weights, other.weights]), recent)
    for lane, own in enumerate((fitted, other)):
        alone = predictor.predict(for_all_lanes(own.weights), recent)
        assert np.array_equal(together[:, lane], alone[:, lane])


@pytest.mark.parametrize("name", NAMES)
def test_a_flat_record_of_glucose_alone_gives_a_flat_forecast(name):
    flat = pd.DataFrame({"minute": range(0, 2880, 5), "cgm_mgdl": 123.0})
    assert forecasts(Forecaster.fit(name, flat), flat)[300:] == pytest.approx(123, abs=1)


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"hold-last"}))
def test_too_little_history_says_how_much_is_needed(name, record):
    with pytest.raises(InputError, match=r"needs 72 readings \(6 h"):
        Forecaster.fit(name, record[:60])


def test_the_wavelet_networks_tell_what_they_chose(record):
    (plain,), (fuzzy,) = (
        Forecaster.fit(name, record, committee=1).describe()["networks"]
        for name in ("hdwnn", "hdfwnn")
    )
    assert any(name.startswith("glucose") for name in plain["inputs"])
    assert all(len(each["shift"]) == len(plain["inputs"]) for each in plain["wavelets"])
    assert plain["parameters"] == len(plain["wavelets"]) + 1
    assert all(rule["then"] and rule["weight"] >= 0.2 for rule in fuzzy["rules"])


@pytest.mark.parametrize("family", ["gaussian", "mexican-hat", "morlet"])
def test_the_papers_own_pca_wnn_follows_the_reading_beyond_its_data(record, family):
    options = {
        "family": family,
        "variance": "90%",
        "regularised": False,
        "anchored": False,
        "hidden": 15,
    }
    model = Forecaster.fit("pca-wnn", record, **options)
    assert model.describe()["components"] < 10
    assert 300 < forecasts(model, record[:60].assign(cgm_mgdl=400))[-1] < 480


def test_mmol_in_a_table_is_refused(record):
    with pytest.raises(InputError, match="mmol/L"):
        Forecaster.fit("arx", record.assign(cgm_mgdl=record.cgm_mgdl / 18))
