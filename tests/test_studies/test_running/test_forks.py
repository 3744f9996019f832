"""Copies of a run, and looking ahead."""

import copy
import threading
from functools import cache

import gymnasium
import numpy as np
import pandas as pd
import pytest
from helpers import DATA, KANDERIAN, THREE_MEALS
from hypothesis import example, given, settings
from hypothesis import strategies as st

from glycoloop import Dose, InputError, PluginError, Session
from scenarios.loader import load_scenario

END_MIN = 14 * 60
TWINS = {"cohort": {"twins": str(DATA / "released" / "3e7b73f" / "twin")}, "replicates": 2}
FAULTS = {
    "cgm-gap": {},
    "cgm-bias": {"offset": "-60 mg/dL"},
    "compression-low": {"loss": "60%"},
    "stuck-reading": {},
    "occlusion": {},
    "weak-site": {"loss": "50%"},
    "disconnection": {},
}


class Smoothing:
    """A sensor whose memory is in a closure, partly behind a view."""

    def wear(self, minutes, streams):
        memory, calls = np.full((2, len(streams.keys)), 120.0), 0
        level = memory[0]

        def read(row, glucose_mgdl):
            nonlocal calls
            calls += 1
            level[:] += 0.5 * (glucose_mgdl - level)
            return memory[0] + calls % 7

        return read


class Bather:
    def __init__(self):
        self.baths = 0

    def start(self, person):
        return np.zeros(person.lanes)

    def step(self, person, until_min):
        self.baths += 1
        until_min[person.streams.uniform("bath", [self.baths])[0] < 0.03] = person.minute + 30
        person.take_off("pump", person.minute < until_min)


@cache
def real_life():
    own = {"duration": f"{END_MIN} min", "start": "07:00", "therapy": "table", "replicates": 2}
    return load_scenario("real-life").resolved() | own | {"cohort": {"generate": 3}}


def dose_for(session, seen, share=1.0):
    basal_u_h = session.profile.basal_u_h * np.nan_to_num(seen.cgm_mgdl, nan=120) / 120
    return Dose(share * basal_u_h, share * seen.announced_g / session.profile.carb_ratio_g_u)


def finish(session, seen, share=1.0):
    session.give(dose_for(session, seen, share))
    for later in session:
        session.give(dose_for(session, later, share))
    return session.traces


def until(session, minute):
    for seen in session:
        if seen.minute >= minute:
            return seen
        session.give(dose_for(session, seen))
    raise AssertionError("the run has ended")


def check_forks(world, minute, period_min=None):
    unforked = Session(world, period_min)
    expected = finish(unforked, until(unforked, 0))
    session = Session(world, period_min)
    seen = until(session, minute)
    same, other = copy.deepcopy(session), session.fork()
    assert not finish(other, seen, 1.5)["plasma_mgdl"].equals(expected["plasma_mgdl"])
    for each in (session, same.fork(), same):
        pd.testing.assert_frame_equal(finish(each, seen), expected, check_exact=True)
    pd.testing.assert_frame_equal(same.outcomes, unforked.outcomes, check_exact=True)
    assert other.traces["carbs_g"].equals(expected["carbs_g"])


@settings(max_examples=15)
@example("uva-padova-2013", Smoothing, set(FAULTS), 333, 1, True)
@given(
    st.sampled_from(["uva-padova-2008", "uva-padova-2013", "cambridge"]),
    st.sampled_from(["ideal", "breton-2008", "dexcom-g6", "finger-stick", Smoothing]),
    st.sets(st.sampled_from(list(FAULTS))),
    st.integers(0, END_MIN - 60),
    st.sampled_from([1, 5, 7]),
    st.booleans(),
)
def test_a_fork_in_real_life(model, sensor, kinds, minute, period_min, bathes):
    when = {"at": "08:00", "at_within": "10 h", "duration": "3 h"}
    faults = [{"kind": kind, **when, **FAULTS[kind]} for kind in sorted(kinds)]
    own = {"model": model, "sensor": sensor, "faults": faults, "seed": minute}
    check_forks(real_life() | own | {"behaviours": [Bather] * bathes}, minute, period_min)


@pytest.mark.parametrize(
    "world",
    [
        {"model": KANDERIAN, "meals": [{"at": "01:50", "carbs": "80 g"}]},
        {"cohort": "adults", "meals": [{"at": "01:00", "carbs": "80 g", "kind": "fatty"}]},
        TWINS | {"rescue": True, "duration": "1 d"},
    ],
    ids=["own body", "fatty meal", "twins"],
)
def test_a_fork_elsewhere(world):
    check_forks({"duration": "5 h", "sensor": "dexcom-g6"} | world, 120)


def test_a_fork_before_the_start_and_after_the_end():
    session = Session(real_life())
    early = session.fork()
    expected = finish(session, until(session, 0))
    assert finish(early, until(early, 0)).equals(expected)
    assert list(session.fork()) == []
    assert session.fork().outcomes.equals(session.outcomes)


def test_what_cannot_be_copied_is_named():
    class Locking(Bather):
        def start(self, person):
            return threading.Lock()

    with pytest.raises(PluginError, match=r"cannot be copied.*lock"):
        Session({"duration": "1 h", "behaviours": [Locking]}).fork()


@pytest.mark.parametrize("lanes", [None, 3])
@pytest.mark.parametrize("version", [0, 1])
@pytest.mark.parametrize("world", [{"cohort": "adults", "meals": THREE_MEALS}, TWINS])
def test_a_copy_of_an_environment_goes_on_alike_through_resets(world, version, lanes):
    def tiring():
        steps = []
        return lambda plasma_mgdl, seen: steps.append(0) or plasma_mgdl / len(steps)

    def make():
        given = {"scenario": world | {"duration": "3 h", "sensor": "dexcom-g6"}, "reward": tiring()}
        name = f"glycoloop.envs:Glucose-v{version}"
        env = gymnasium.make_vec(name, lanes, **given) if lanes else gymnasium.make(name, **given)
        env.reset(seed=4)
        play(env, 20, 0.03)
        return env

    def play(env, steps, action):
        found = []
        for _ in range(steps):
            observed, reward, *ended, _ = env.step(np.full(env.action_space.shape, action, "f"))
            found += [*np.ravel(observed), *np.ravel(reward)]
            if not lanes and any(ended):
                env.reset()
        return found

    env, expected = make(), play(make(), 60, 0.02)
    same = copy.deepcopy(env)
    assert play(env.unwrapped.fork(), 60, 0.01) != expected
    assert play(env, 60, 0.02) == play(same, 60, 0.02) == expected
    assert np.isfinite(expected).all()


@pytest.mark.parametrize(
    "world",
    [{"cohort": "adults"}, {"model": "cambridge"}, {"model": KANDERIAN}, TWINS],
    ids=["uva-padova", "cambridge", "own body", "twins"],
)
def test_looking_ahead_gives_what_then_happens(world):
    daily = {"profile": {"basal": {"00:00": "100%", "03:00": "40%"}}, "pump": "ideal"}
    meals = {"meals": [{"at": "00:55", "carbs": "60 g"}]}
    session = Session(world | daily | meals | {"duration": "6 h"})
    until(session, 60)
    session.give(Dose(session.profile_at(60).basal_u_h, 2.0))
    ahead_mgdl, suspended_mgdl = session.look_ahead(240), session.look_ahead(240, Dose(0.0))
    assert (session.look_ahead(240, Dose(0.0, 1.0))[-1] < suspended_mgdl[-1]).all()
    for seen in session:
        session.give(Dose(session.profile_at(seen.minute).basal_u_h))
    later = session.traces.query("60 < minute <= 300")["plasma_mgdl"].to_numpy()
    assert (ahead_mgdl == later.reshape(-1, 48).T).all()
    assert (suspended_mgdl[-1] > ahead_mgdl[-1]).all()
    with pytest.raises(InputError, match="has ended"):
        session.look_ahead(30)


def test_nothing_is_known_beyond_a_twins_run():
    session = Session(TWINS | {"duration": "2 h"})
    until(session, 60)
    ahead_mgdl = session.look_ahead(24 * 60)
    assert np.isfinite(ahead_mgdl[:12]).all()
    assert np.isnan(ahead_mgdl[12:]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((7,), "5, 10, 15"), ((0,), "5, 10, 15"), ((30, Dose(-1.0)), "-1"), ((30, 1.0), "a Dose")],
)
def test_a_wrong_look_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Session({"duration": "1 h"}).look_ahead(*arguments)
