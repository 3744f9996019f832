"""Controllers inside other classes, and plug-ins that once went wrong in silence."""

from importlib.metadata import entry_points

import numpy as np
import pytest
from helpers import THREE_MEALS, by_arm, scenario, trace

import glycoloop
from glycoloop import Dose, InputError, PluginError, StudyWarning, Traits

TWO = ["adult#001", "child#003"]
LATE = {"cohort": TWO, "duration": "4 h", "meals": [{"at": "01:02", "carbs": "40 g"}]}


class Forwards:
    def __init__(self, inner: str = "loop"):
        self.inner = entry_points(group="glycoloop.controllers")[inner].load()()

    def start(self, setup):
        return self.inner.start(setup)

    def decide(self, seen, state):
        return self.inner.decide(seen, state)


class WithTraits(Forwards):
    def __init__(self, inner: str = "loop"):
        self.inner = glycoloop.controller(inner)
        self.traits = self.inner.traits


class WithAttributes(Forwards):
    """As it had to be written before there were traits."""

    def __init__(self, inner: str = "loop"):
        super().__init__(inner)
        for name in ("period_min", "decides_at_announcements", "needs_conditions"):
            if hasattr(type(self.inner), name):
                setattr(self, name, getattr(type(self.inner), name))


def every(period_min):
    return {"sensor": {"model": "dexcom-g6", "period": f"{period_min} min"}}


@pytest.mark.parametrize("period_min", [1, 5, 15])
@pytest.mark.parametrize(
    "name", ["basal-bolus", "pen", "plgs", "pid", "loop", "control-iq-style", "zone-mpc", "mpc"]
)
def test_wrapped_it_gives_the_same_doses_or_says_how_to_wrap(name, period_min):
    given = LATE | every(period_min) | {"run_in": {"duration": "1 d"}, "cohort": TWO[:1]}
    wrappers = {
        each.__name__: {"controller": each, "inner": name} for each in (WithTraits, WithAttributes)
    }
    plain, *others = by_arm(scenario(arms={"plain": name} | wrappers, **given))
    try:
        others.append(trace({"controller": Forwards, "inner": name}, **given).drop(columns="arm"))
    except PluginError as error:
        assert f"'{name}'" in str(error)
        assert "`self.traits = inner.traits`" in str(error)
    assert all(plain.equals(each) for each in others)


def test_a_wrapper_that_asks_at_the_right_times_is_left_alone():
    """It is asked every minute, and passes on every fifth decision."""

    class Thinning(Forwards):
        def start(self, setup):
            return [super().start(setup), None]

        def decide(self, seen, state):
            if seen.minute % 5 == 0:
                state[1] = super().decide(seen, state[0]).basal_u_h
            return Dose(state[1])

    assert trace({"controller": Thinning, "inner": "pid"}, **every(1)).basal_u.sum() > 20
    on_the_grid = {"meals": THREE_MEALS, "cohort": TWO}
    wrapped = trace({"controller": Forwards, "inner": "basal-bolus"}, **on_the_grid)
    assert wrapped.equals(trace("basal-bolus", **on_the_grid))


def test_a_built_in_is_an_object_with_checked_options():
    made = glycoloop.controller("pid", target="7 mmol/L")
    assert (round(made.target_mgdl), made.traits.period_min) == (126, 5)
    assert trace(made).equals(trace({"controller": "pid", "target": "7 mmol/L"}))
    with pytest.raises(InputError, match="did you mean 'target'"):
        glycoloop.controller("pid", taget="100 mg/dL")
    with pytest.raises(InputError, match="in rising order"):
        glycoloop.controller("loop", range_from="60 mg/dL")


@pytest.mark.parametrize("name", ["loop", "mpc", "pen"])
def test_a_built_in_runs_in_a_session_as_in_an_arm(name):
    given = scenario(name, meals=THREE_MEALS, pump="pens" if name == "pen" else "standard")
    session, made = glycoloop.Session(given), glycoloop.controller(name)
    state = made.start(session.setup)
    for seen in session:
        session.give(made.decide(seen, state))
    assert session.traces.equals(glycoloop.run(given).traces.drop(columns="arm"))


class Learner:
    fits = 0

    def __init__(self, share: float = 1.0):
        self.share = share

    def fit(self, history, profile):
        Learner.fits += 1
        return {"u_h": np.array(self.share * 12 * history.basal_u.mean())}

    def start(self, setup):
        return setup.learn("basal", self.fit)["u_h"]

    def decide(self, seen, basal_u_h):
        return Dose(basal_u_h)


class LearnsAlone(Learner):
    per_patient = True


class LearnsFromPasts(Learner):
    def start(self, setup):
        fits = (
            past.learn("basal", lambda own: self.fit(own.history(), None)) for past in setup.pasts
        )
        return np.array([each["u_h"] for each in fits])


@pytest.mark.parametrize("kind", [Learner, LearnsAlone, LearnsFromPasts])
def test_a_fit_is_shared_only_by_arms_with_the_same_options(kind):
    shares, Learner.fits = (0.5, 1.0, 1.5, 0.5), 0
    arms = {f"a{k}": {"controller": kind, "share": share} for k, share in enumerate(shares)}
    found = glycoloop.run(scenario(arms=arms, run_in={"duration": "1 d"})).outcomes
    assert found.insulin_u_day.tolist() == pytest.approx(24 * 1.2675 * np.array(shares), rel=0.01)
    assert Learner.fits == 3


class Prompt:
    traits = Traits(period_min=5, decides_at_announcements=True)

    def start(self, setup):
        return [setup.profile, 0.0]

    def decide(self, seen, state):
        state[1] = state[1] + seen.basal_u
        level = seen.cgm_mgdl
        return Dose(
            state[0].basal_u_h * level / 130,
            seen.announced_g / 10,
            forecast_mgdl=level,
            on_basal_mgdl=np.array([level + 1, level + 2]),
            predictor_share_pct=7.0,
            log={"so_far_u": state[1]},
        )


class PromptAlone(Prompt):
    per_patient = True


def test_per_patient_loses_nothing_and_owes_nothing_to_a_neighbours_meal():
    given = LATE | every(1) | {"meals": [{"at": "01:02", "at_sd": "20 min", "carbs": "40 g"}]}
    batched, alone = by_arm(scenario(arms={"a": Prompt, "b": PromptAlone}, **given))
    assert batched.equals(alone)
    assert (alone.bolus_u > 0).equals(alone.announced_g > 0)
    assert (alone.query("bolus_u > 0").minute % 5).any()
    assert (alone.on_basal_60_mgdl - alone.cgm_mgdl).dropna().round(9).eq(2).all()
    solo = trace(PromptAlone, **given | {"cohort": TWO[1:]}).drop(columns="arm")
    assert solo.equals(alone.query("patient == @TWO[1]").reset_index(drop=True))


class Steers:
    def __init__(self, gain: float = 1.0):
        self.gain = gain

    def start(self, setup):
        return setup.profile.basal_u_h

    def decide(self, seen, basal_u_h):
        return Dose(basal_u_h * (1 + self.gain * (seen.cgm_mgdl / 130 - 1)))


def test_a_plug_in_that_steers_basal_on_pens_gets_the_warning():
    arms = {"steers": Steers, "flat": {"controller": Steers, "gain": 0}}
    with pytest.warns(StudyWarning, match="needs a pump"):
        (warning,) = glycoloop.run(scenario(arms=arms, pump="pens")).warnings
    assert "arms.steers" in warning


@pytest.mark.parametrize("where", ["module", "__init__", "start", "decide"])
def test_sys_exit_in_a_plug_in_is_a_failure_with_its_name(where, command, tmp_path):
    methods = {"__init__": "(self)", "start": "(self, setup)", "decide": "(self, seen, state)"}
    body = "".join(
        f"    def {k}{v}: {'sys.exit()' if k == where else 'pass'}\n" for k, v in methods.items()
    )
    (tmp_path / "q.py").write_text(
        f"import sys\nclass Q:\n{body}{'sys.exit()' * (where == 'module')}"
    )
    (tmp_path / "s.yaml").write_text("{duration: 1 h, cohort: [adult#001], arms: {a: 'q.py:Q'}}")
    status, _, said = command("run", tmp_path / "s.yaml", "--out", tmp_path / "out")
    assert (status, "q.py:Q" in said, "called sys.exit()" in said) == (
        1 + (where == "module"),
        True,
        True,
    )


@pytest.mark.parametrize("indent", ["", "        "], ids=["on import", "as it starts"])
def test_a_plug_in_may_change_the_working_folder(indent, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "away").mkdir()
    source = (
        "import os\nfrom glycoloop import Dose\nclass C:\n    def decide(self, seen, state):\n"
        "        return Dose(1.0)\n    def start(self, setup):\n        pass\n"
    )
    (tmp_path / "c.py").write_text(f"{source}{indent}os.chdir({str(tmp_path / 'away')!r})\n")
    (tmp_path / "d.py").write_text(source)
    (tmp_path / "s.yaml").write_text("{duration: 1 h, arms: {a: 'c.py:C', b: 'd.py:C'}}")
    assert command("run", "s.yaml", "--out", "out")[0] == 0
    assert glycoloop.load(tmp_path / "out").arms == ["a", "b"]


def test_what_a_controller_asks_for_at_the_end_happens_after_a_failure_too():
    ended = []

    class Fails:
        def start(self, setup):
            setup.at_end(lambda: ended.append(True))

        def decide(self, seen, state):
            return Dose(-1.0)

    with pytest.raises(PluginError, match="basal_u_h = -1"):
        trace(Fails)
    assert ended == [True]


def test_an_option_named_layers_stays_the_controllers_own():
    class Network(Steers):
        def __init__(self, layers: int = 2):
            super().__init__(layers / 10)

    study = glycoloop.run(scenario({"controller": Network, "layers": 3}, duration="1 h"))
    assert study.scenario["arms"]["arm"]["layers"] == 3


def test_learning_its_traits_costs_no_further_instance():
    made = []

    class Counted(Steers):
        def __init__(self):
            super().__init__()
            made.append(self)

    trace(Counted, duration="1 h", cohort=TWO)
    assert len(made) == 1
    with pytest.raises(PluginError, match="`traits` as a dict"):
        trace(type("Odd", (Steers,), {"traits": {"period_min": 30}}))


def test_a_session_ends_what_was_started_in_it_and_its_fork_does_not():
    session, ended = glycoloop.Session(scenario(duration="1 h")), []
    session.setup.at_end(lambda: ended.append(True))
    list(session.fork())
    assert not ended
    list(session)
    assert ended
