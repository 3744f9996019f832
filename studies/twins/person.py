"""One person's twin, and how far it can be trusted."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from base.chance.streams import Streams
from base.kernels.arrays import Bools, Floats, one_thread
from sim.bodies.twin.lanes import TREATED_BELOW_MGDL, TwinLanes, draw_fits, rise_after_mgdl
from sim.bodies.twin.physiology import Physiology
from sim.bodies.twin.twin import Rows, Twin, near, stretches
from sim.history import STEP_MIN, STEPS_PER_DAY
from studies.twins.days import Days
from studies.twins.fitting import Fit, fit_to

_MOST_FITTED_DAYS, _HELD_OUT_EVERY = 56, 4
_MOST_TREATMENT_G = 40.0
_DRAWS, _TRIED_DAYS = 200, 14
_GOOD_DAYS = 10
_LAG_ROWS, _OVERSHOOT_MGDL = 4, 15.0
_MOST_UNLOGGED_G_DAY, _MOST_TREATMENT_G_DAY = 200, 45


class Made(NamedTuple):
    twin: Twin
    scores: dict[str, Any]
    rows: pd.DataFrame
    parameters: pd.DataFrame
    left_out: pd.DataFrame


def make_twin(name: str, days: Days) -> Made:
    complete = days.complete
    number = np.cumsum(complete[::STEPS_PER_DAY]).repeat(STEPS_PER_DAY)
    fitted = complete & (number > number[-1] - _MOST_FITTED_DAYS)
    held_out = fitted & ((number[-1] - number) % _HELD_OUT_EVERY == 0)
    with one_thread():
        trial, fit = fit_to(days, fitted & ~held_out), fit_to(days, fitted)
    readings_mgdl = np.where(days.has_doses, days.cgm_mgdl, np.nan)
    fit = fit.with_found_meals(np.where(fitted, fit.data.readings_mgdl, readings_mgdl))
    twin = twin_of(name, days, fit, readings_mgdl)
    rows = pd.DataFrame(
        {
            "time": days.times(),
            "cgm_mgdl": days.cgm_mgdl,
            "twin_mgdl": np.where(days.watched, twin.rows.glucose_mgdl, np.nan),
            "model_alone_mgdl": np.where(days.watched, _day_by_day(fit, readings_mgdl), np.nan),
            "carbs_g": days.carbs_g,
            "unlogged_g": _unlogged_g(fit),
            "treatment_g": twin.rows.treatment_g,
            "bolus_u": days.bolus_u,
            "basal_u": np.where(days.basal_known, days.basal_u, np.nan),
        }
    )
    scores = {
        "twin": name,
        "first_midnight": str(days.first_midnight.date()),
        "days": len(complete) // STEPS_PER_DAY,
        "complete_days": int(number[-1]),
        **_likeness(readings_mgdl, twin.rows.glucose_mgdl, days.watched),
        **_held_out_errors(trial, days, fitted & ~held_out, held_out),
        **_effect(twin, complete),
        "unlogged_g_day": STEPS_PER_DAY * float(rows["unlogged_g"][complete].mean()),
        "treatment_g_day": STEPS_PER_DAY * float(twin.rows.treatment_g[complete].mean()),
        **twin.settings,
    }
    twin = replace(twin, doubts="; ".join(_doubts(scores, days, twin)))
    scores |= {"verdict": "doubtful" if twin.doubts else "usable", "doubts": twin.doubts}
    return Made(twin, scores, rows, _parameters(twin), days.left_out())


def _unlogged_g(fit: Fit) -> Floats:
    return fit.data.found_mgdl / fit.parameters()[0].carb_mgdl_g


def _near_the_readings(smoothed_mgdl: Floats, readings_mgdl: Floats) -> Floats:
    """Undoing the sensor's lag overshoots at a sharp turn, and would invent a low there."""
    read = np.flatnonzero(~np.isnan(readings_mgdl))
    joined_mgdl = np.interp(np.arange(len(readings_mgdl)), read, readings_mgdl[read])
    lowest_mgdl = minimum_filter1d(joined_mgdl, 2 * _LAG_ROWS + 1)
    highest_mgdl = maximum_filter1d(joined_mgdl, 2 * _LAG_ROWS + 1) + _OVERSHOOT_MGDL
    return smoothed_mgdl.clip(lowest_mgdl, highest_mgdl).clip(20, 600)


def _treatments_g(days: Days, fit: Fit, glucose_mgdl: Floats) -> Floats:
    """Food without a bolus in a low. Of unlogged food, no more than the rise after it shows."""
    low = minimum_filter1d(glucose_mgdl, 5) < TREATED_BELOW_MGDL
    treats, p = low & days.watched & ~near(days.bolus_u), fit.parameters()[0]
    logged_g, found_g = treats * days.carbs_g, treats * _unlogged_g(fit)
    for rows in stretches(low):
        if len(eats := rows.start + np.flatnonzero(found_g[rows])):
            rise_mgdl = max(rise_after_mgdl(glucose_mgdl, row) for row in eats.tolist())
            shown_g = rise_mgdl * (1 + p.tissue_share) / p.carb_mgdl_g - logged_g[rows].sum()
            found_g[eats] *= np.clip(min(shown_g, _MOST_TREATMENT_G) / found_g[eats].sum(), 0, 1)
    return np.minimum(logged_g + found_g, _MOST_TREATMENT_G)


def twin_of(name: str, days: Days, fit: Fit, readings_mgdl: Floats) -> Twin:
    glucose_mgdl = _near_the_readings(fit.smoothed(readings_mgdl).glucose_mgdl, readings_mgdl)
    treatment_g = _treatments_g(days, fit, glucose_mgdl)
    rows = Rows(
        readings_mgdl,
        glucose_mgdl,
        np.maximum(days.carbs_g - treatment_g, 0),
        treatment_g,
        days.bolus_u,
        days.basal_u,
        days.watched.astype(float),
        days.basal_known.astype(float),
    )
    deviations, spread = (
        fit.deviations[: len(fit.covariance)],
        np.linalg.cholesky(fit.covariance).astype(float),
    )
    settings = days.settings()
    return Twin(
        name, rows, settings, fit.data.mean_mgdl, days.daily_u, fit.population, deviations, spread
    )


def _day_by_day(fit: Fit, readings_mgdl: Floats) -> Floats:
    """Each day from its midnight on, without its readings."""
    odd = np.arange(len(readings_mgdl)) // STEPS_PER_DAY % 2 == 1
    return np.where(odd, *(fit.unaided_mgdl(readings_mgdl, hidden) for hidden in (odd, ~odd)))


def _likeness(readings_mgdl: Floats, glucose_mgdl: Floats, watched: Bools) -> dict[str, float]:
    found = {}
    # Rounded, a reading of 10.0 mmol/L is in range, as the consensus has it.
    for whose, levels_mgdl in (("record", readings_mgdl.round()), ("twin", glucose_mgdl)):
        known = pd.Series(levels_mgdl).interpolate()[watched].dropna()
        found[f"{whose}_tir_pct"] = 100 * known.between(70, 180).mean()
        found[f"{whose}_below_70_pct"] = 100 * (known < 70).mean()
    return found


def _held_out_errors(trial: Fit, days: Days, seen: Bools, held_out: Bools) -> dict[str, float]:
    """Whole days that the fit never saw, without the replayed signal, beside two yardsticks."""
    known_mgdl = np.where(seen, days.cgm_mgdl, np.nan)
    by_hour = pd.Series(known_mgdl).groupby(np.arange(len(seen)) % STEPS_PER_DAY * STEP_MIN // 60)
    guesses_mgdl = {
        "held_out_rmse_mgdl": trial.unaided_mgdl(known_mgdl, ~seen),
        "own_mean_rmse_mgdl": np.full(len(seen), np.nanmean(known_mgdl)),
        "usual_day_rmse_mgdl": by_hour.transform("mean").to_numpy(),
    }
    return {
        name: float(np.sqrt(np.nanmean((each - days.cgm_mgdl)[held_out] ** 2)))
        for name, each in guesses_mgdl.items()
    }


def insulin_by_minute(rows: Rows, basal_share: float, bolus_share: float) -> Floats:
    insulin_u = np.repeat(basal_share * rows.basal_u / STEP_MIN, STEP_MIN)
    insulin_u[::STEP_MIN] += bolus_share * rows.bolus_u
    return insulin_u


def _effect(twin: Twin, complete: Bools) -> dict[str, float]:
    """The rise of mean glucose with a tenth less of all insulin, and its 95% interval."""
    first = int(np.argmax(complete))
    part = twin.during(first, first + _TRIED_DAYS * STEPS_PER_DAY)
    rows, drawn = part.rows, np.arange(_DRAWS + 1) > 0
    streams = Streams.named(0, [twin.name] * len(drawn), range(len(drawn)))
    lanes = TwinLanes([part] * len(drawn), draw_fits(drawn, streams), STEP_MIN * len(rows.watched))
    levels_mgdl = lanes.advance(np.outer(insulin_by_minute(rows, 0.9, 0.9), np.ones(len(drawn))))
    ends_mgdl = levels_mgdl[STEP_MIN - 1 : -1 : STEP_MIN] - rows.glucose_mgdl[1:, None]
    rises_mgdl = ends_mgdl[rows.watched[1:] > 0].mean(axis=0)
    low_mgdl, high_mgdl = np.percentile(rises_mgdl[1:], (2.5, 97.5))
    return {
        "effect_mgdl": rises_mgdl[0],
        "effect_low_mgdl": low_mgdl,
        "effect_high_mgdl": high_mgdl,
    }


def _doubts(scores: dict[str, Any], days: Days, twin: Twin) -> Iterator[str]:
    if scores["complete_days"] < _GOOD_DAYS:
        yield f"in only {scores['complete_days']} complete days, insulin's effect is hardly seen"
    if np.count_nonzero(days.carbs_g[days.complete]) < scores["complete_days"]:
        yield "under one meal a day is logged, so food is hard to tell from insulin"
    if (unlogged_g := scores["unlogged_g_day"]) > _MOST_UNLOGGED_G_DAY:
        yield f"it takes {unlogged_g:.0f} g a day of unlogged food to explain the readings"
    if (treatment_g := scores["treatment_g_day"]) > _MOST_TREATMENT_G_DAY:
        yield f"{treatment_g:.0f} g a day pass for treatments of lows, so some are probably meals"
    if days.carbs_g.any() and not days.bolus_u.any():
        yield "meals are logged but no boluses, so insulin may be missing"
    if scores["held_out_rmse_mgdl"] > 1.25 * scores["own_mean_rmse_mgdl"]:
        yield "on days left out of the fit, the model is clearly worse than the person's mean"
    if abs(scores["twin_below_70_pct"] - scores["record_below_70_pct"]) > 1:
        yield "its time below 70 mg/dL is over a point from the record's"
    if np.abs(twin.deviations).max() > 3:
        yield "a parameter lies far outside the population, as it would if doses were missing"


def _parameters(twin: Twin) -> pd.DataFrame:
    """With 95% intervals, of the person and of the population."""
    sds = np.sqrt((twin.spread**2).sum(axis=1))
    rows = [
        (
            name,
            *(belief.at(each) for each in (z, z - 1.96 * sd, z + 1.96 * sd, 0, -1.96, 1.96)),
            z,
            sd,
        )
        for name, belief, z, sd in zip(
            Physiology._fields, twin.population.values(), twin.deviations, sds, strict=True
        )
    ]
    names = ["parameter", "value", "low", "high", "typical", "population_low", "population_high"]
    return pd.DataFrame(rows, columns=[*names, "deviations", "deviations_sd"])
