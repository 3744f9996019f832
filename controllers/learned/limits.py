"""The hard limits: a layer that knows nothing of the network, nor of the fitted model."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats, kernel
from base.kernels.blocks import WIDTH, Blocks, load, store
from controllers.mpc.doubt import STUCK_READINGS, count_repeats
from controllers.mpc.schedule import STEPS_PER_HOUR
from sim.history import STEP_MIN
from sim.protocol import STALE_AFTER_MIN, Dose, Observation, Setup

LIMITS = ("deep low", "no reading", "insulin on board", "pump")
DEEP_LOW_MGDL = 60.0
_LOGGED = [f"limit_{name.replace(' ', '_')}" for name in LIMITS]
_PASS = 1 - math.exp(-STEP_MIN / 70)  # of each of two compartments, for insulin and food alike
_MEAL_ALLOWANCE = 2.5  # carb ratios may be this far too weak
_SLIGHT_SHARE = 1e-4  # of daily insulin: a smaller cut is not counted


class Watched(NamedTuple):
    injected_u: float  # above the schedule
    circulating_u: float
    eaten_g: float
    digesting_g: float
    last_mgdl: float
    repeats: float  # of that very reading
    blind_min: float  # since the last reading that was believed


@dataclass
class Watch:
    setup: Setup
    watched: Blocks
    most_u: Floats
    """By limit and lane, the most insulin in the coming step."""
    acting: Floats
    """Likewise, 1 where that limit has just cut the dose."""
    counts: Floats
    extra_u: Floats
    """What was given in the last step, above the schedule."""
    minute: int = -1


@dataclass(frozen=True)
class Limits:
    max_insulin_on_board_pct: float

    def start(self, setup: Setup) -> Watch:
        watched = Blocks(Watched, setup.lanes, {"blind_min": np.inf})
        most_u, acting, counts = np.zeros((3, len(LIMITS), setup.lanes))
        return Watch(setup, watched, most_u, acting, counts, np.zeros(setup.lanes))

    def look(self, seen: Observation, watch: Watch) -> None:
        """Take in this step, unless that is done."""
        if watch.minute == seen.minute:
            return
        watch.minute, own, pump = seen.minute, watch.setup.profile_at(seen.minute), watch.setup.pump
        scheduled_u = watch.setup.profile_at(seen.minute - STEP_MIN).basal_u_h / STEPS_PER_HOUR
        watch.extra_u = seen.bolus_u + (seen.basal_u - scheduled_u if seen.minute else 0.0)
        news = seen.cgm_mgdl, seen.cgm_age_min, seen.announced_g, watch.extra_u
        settings = own.basal_u_h, own.carb_ratio_g_u, own.daily_insulin_u
        bounds = (
            self.max_insulin_on_board_pct / 100,
            pump.max_bolus_u + pump.max_basal_u_h / STEPS_PER_HOUR,
        )
        _look(np.array([*news, *settings]), *bounds, watch.watched.array, watch.most_u)

    def adjust(self, seen: Observation, dose: Dose, watch: Watch) -> Dose:
        """The bolus is cut first, and then the rate."""
        self.look(seen, watch)
        orders = np.array([dose.basal_u_h, dose.bolus_u, watch.setup.profile.daily_insulin_u])
        _, pump_u_h, pump_u = watch.setup.pump
        _hold(orders, float(pump_u_h), float(pump_u), watch.most_u, watch.acting)
        watch.counts = watch.counts + watch.acting
        return Dose(orders[0], orders[1], log=dict(zip(_LOGGED, watch.counts, strict=True)))


def share_on_board(steps: int) -> float:
    """Of a dose, so many steps after it was logged."""
    return (1 - _PASS) ** steps * (1 + steps * _PASS / (1 - _PASS))


@kernel
def _look(news: Floats, cap_share: float, pump_u: float, watched: Floats, most_u: Floats) -> None:
    for index in range(news.shape[1]):
        block, lane = divmod(index, WIDTH)
        cgm_mgdl, age_min, carbs_g, given_u, basal_u_h, ratio_g_u, daily_u = news[:, index]
        x = load(Watched, watched, block, lane)
        last_mgdl, repeats, blind_min = x.last_mgdl, x.repeats, x.blind_min + STEP_MIN
        if age_min < STEP_MIN:
            last_mgdl, repeats = cgm_mgdl, count_repeats(cgm_mgdl, last_mgdl, repeats)
            blind_min = 0.0 if repeats < STUCK_READINGS else blind_min
        x = Watched(
            injected_u=(1 - _PASS) * x.injected_u + given_u,
            circulating_u=x.circulating_u + _PASS * (x.injected_u - x.circulating_u),
            eaten_g=(1 - _PASS) * x.eaten_g + carbs_g,
            digesting_g=x.digesting_g + _PASS * (x.eaten_g - x.digesting_g),
            last_mgdl=last_mgdl,
            repeats=repeats,
            blind_min=blind_min,
        )
        store(x, watched, block, lane)
        basal_u = basal_u_h / STEPS_PER_HOUR
        cap_u = cap_share * daily_u + _MEAL_ALLOWANCE * (x.eaten_g + x.digesting_g) / ratio_g_u
        is_low = age_min < STALE_AFTER_MIN and cgm_mgdl < DEEP_LOW_MGDL
        most_u[0, index] = 0.0 if is_low else np.inf
        most_u[1, index] = basal_u + carbs_g / ratio_g_u if blind_min >= STALE_AFTER_MIN else np.inf
        most_u[2, index] = basal_u + max(cap_u - x.injected_u - x.circulating_u, 0.0)
        most_u[3, index] = pump_u


@kernel
def _hold(orders: Floats, pump_u_h: float, pump_u: float, most_u: Floats, acting: Floats) -> None:
    for k in range(orders.shape[1]):
        rate_u_h, bolus_u, daily_u = orders[0, k], orders[1, k], orders[2, k]
        least_u = min(most_u[0, k], most_u[1, k], most_u[2, k], most_u[3, k])
        orders[0, k] = min(rate_u_h, pump_u_h, STEPS_PER_HOUR * least_u)
        orders[1, k] = min(bolus_u, pump_u, max(least_u - orders[0, k] / STEPS_PER_HOUR, 0.0))
        cut_u = (rate_u_h - orders[0, k]) / STEPS_PER_HOUR + bolus_u - orders[1, k]
        binds = cut_u > _SLIGHT_SHARE * daily_u
        for limit in range(len(acting)):
            acting[limit, k] = binds and most_u[limit, k] == least_u
            binds = binds and not acting[limit, k]
