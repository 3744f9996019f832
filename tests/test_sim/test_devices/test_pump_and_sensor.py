import numpy as np
import pytest
from helpers import ROOT, scenario, script, trace

import glycoloop
from base.chance.streams import Streams
from glycoloop import Dose, InputError, Session
from sim.devices.sensor_errors import breton


def streams(count, seed=0):
    return Streams.named(seed, ["someone"] * count, range(count))


@pytest.mark.parametrize("period", [1, 3, 5, 7, 15])
def test_totals_do_not_depend_on_the_sensor_period(period):
    found = trace(
        script({"00:00": 1.2}, {"07:02": 5}),
        meals=[{"at": "07:02", "carbs": "45 g"}],
        sensor={"model": "breton-2008", "period": f"{period} min"},
    )
    assert found.minute.tolist() == list(range(0, 1440, period))
    totals = found[["carbs_g", "announced_g", "bolus_u", "basal_u"]].sum()
    assert totals.tolist() == pytest.approx([45, 45, 5, 28.8])


def test_glucose_does_not_depend_on_the_sensor_period():
    arm, meals = script(boluses={"07:02": 5}), [{"at": "07:02", "carbs": "45 g"}]
    fine, coarse = (trace(arm, meals=meals, sensor={"period": p}) for p in ("1 min", "15 min"))
    assert fine.plasma_mgdl[::15].tolist() == coarse.plasma_mgdl.tolist()


def test_limits_are_separate_and_both_order_and_delivery_are_logged():
    found = trace(script({"00:00": 100}, {"00:10": 50}), duration="1 h", pump={"max_bolus": "12 U"})
    totals = found[["basal_ordered_u", "basal_u", "bolus_ordered_u", "bolus_u"]].sum()
    assert totals.tolist() == pytest.approx([100, 30, 50, 12])
    assert np.count_nonzero(found.bolus_u) == 1


def test_deliveries_are_whole_increments_and_a_small_rate_still_adds_up():
    found = trace(script({"00:00": 0.3}, {"08:00": 1.234}), cohort=["child#001"])
    pulses = found.basal_u.to_numpy() / 0.05
    assert pulses == pytest.approx(pulses.round())
    assert found.basal_u.sum() == pytest.approx(7.2)
    assert found.bolus_u.sum() == pytest.approx(1.25)


def test_the_ideal_pump_spreads_basal_and_rounds_nothing():
    found = trace(script({"00:00": 0.33}, {"08:00": 1.234}), pump="ideal")
    assert found.basal_u.to_numpy() == pytest.approx(0.0275)
    assert found.bolus_u.sum() == 1.234


def test_the_ideal_sensor_shows_subcutaneous_glucose():
    found = trace(meals=[{"at": "01:00", "carbs": "50 g"}])
    assert found.cgm_mgdl.tolist() == found.subcutaneous_mgdl.tolist()


def breton_error_mgdl(minutes, lanes):
    true_mgdl, read_mgdl = np.zeros((2, len(lanes.keys)))
    read = breton(1.0, lanes, true_mgdl, read_mgdl)
    return np.array([read(minute) or read_mgdl.copy() for minute in minutes.tolist()])


def test_breton_error_has_the_published_statistics():
    error = breton_error_mgdl(np.arange(0, 30_000, 15), streams(400))
    assert [error.mean(), error.std(), np.abs(error).mean()] == pytest.approx(
        [0.72, 11.7, 8.7], abs=0.15
    )
    latent = 1.6898 * np.arcsinh((error + 5.471) / 15.96)
    assert np.corrcoef(latent[1:].ravel(), latent[:-1].ravel())[0, 1] == pytest.approx(
        0.7, abs=0.01
    )


def test_breton_error_is_one_process_at_every_period():
    fine, coarse = (breton_error_mgdl(np.arange(0, 600, step), streams(3)) for step in (1, 5))
    assert np.array_equal(fine[::5], coarse)


def test_an_infinite_dose_is_refused():
    session = Session({"duration": "1 h", "cohort": ["adult#001"]})
    with pytest.raises(InputError, match="bolus_u = inf"):
        session.give(Dose(1.0, np.inf))


@pytest.mark.parametrize(
    "sensor",
    [
        {"model": "breton-2008"},
        {"model": "dexcom-g6"},
        {"model": "finger-stick", "times": ["08:00"]},
    ],
)
def test_the_noise_level_scales_a_sensors_whole_error(sensor):
    world = scenario(sensor=sensor, sweep={"sensor.noise": ["100%", "50%", "0%"]})
    found = glycoloop.run(world).traces.dropna(subset="cgm_mgdl")
    whole, half, none = (found.cgm_mgdl - found.subcutaneous_mgdl).to_numpy().reshape(3, -1)
    assert np.abs(whole).mean() > 1
    assert half == pytest.approx(whole / 2, abs=0.05)
    assert none == pytest.approx(0, abs=0.05)


def test_a_sensor_of_ones_own_travels_with_its_study(tmp_path):
    model = f"{ROOT / 'examples' / 'drifting_sensor.py'}:Drifting"
    sensor = {"model": model, "period": "10 min", "loss_per_day": 0.1, "noise_sd_mgdl": 2}
    world = scenario("pen", sensor=sensor, cohort="adults", duration="2 d")
    found = glycoloop.run(world, tmp_path / "out", workers=2).traces
    error_mgdl = found.cgm_mgdl - 0.9 ** (found.minute / 1440) * found.subcutaneous_mgdl
    assert (error_mgdl.mean(), error_mgdl.std()) == pytest.approx((0, 2), abs=0.15)
    assert found.minute[1] == 10
    assert glycoloop.run(tmp_path / "out").traces.equals(found)


def test_a_faulty_sensor_is_blamed():
    class Short:
        def wear(self, minutes, streams):
            return lambda row, glucose_mgdl: glucose_mgdl[1:]

    with pytest.raises(glycoloop.PluginError, match=r"^sensor '.*Short': must return a number"):
        trace(sensor=Short)
