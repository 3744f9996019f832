"""A predictor in the MPC: what it is taught, how much say it has, and what is reported of it."""

import numpy as np
import pytest
from helpers import DATA, THREE_MEALS, scenario, shared
from sklearn.tree import DecisionTreeRegressor
from test_controllers.test_mpc.test_controller import DAY

import glycoloop
from base.settings.plugins import installed
from controllers.mpc import patient
from predictors.compartmental.identification import identify


def led_by(predictor, **more):
    return {"controller": "mpc", "predictor": predictor, "led_by": "predictor", **more}


def run(arms, out=None, workers=1, **changes):
    return glycoloop.run(scenario(arms=arms, **DAY | changes), out, workers=workers)


class Constant:
    history_min = 30

    def fit(self, training):
        return {"level_mgdl": np.full(len(training.horizons_min), 140.0)}

    def predict(self, weights, recent):
        return weights["level_mgdl"] + np.zeros(recent.cgm_mgdl.shape[1])


class Fails(Constant):
    def predict(self, weights, recent):
        return np.nan * super().predict(weights, recent)


@pytest.fixture(scope="module")
def rivals():
    arms = {"none": "mpc", "elm": led_by("elm"), "constant": led_by(Constant)}
    arms["unheard"] = {"controller": "mpc", "predictor": Constant}
    needy = {"lapses": {"missed": "50%"}, "therapy_error": {"basal": "-30%"}}
    return run(arms, cohort="adolescents", duration="2 d", **needy)


def test_a_bad_predictor_does_harm_only_when_it_leads(rivals):
    in_range = rivals.summary().tir_pct
    assert in_range["constant"] < in_range["none"] - 8
    assert in_range[["elm", "unheard"]].tolist() == pytest.approx([in_range["none"]] * 2, abs=2)


@pytest.mark.parametrize("minute", [300, 420, 500])  # at night, at a meal, and after it
def test_a_leaders_forecast_is_the_mpcs(rivals, minute):
    found = rivals.explain("adolescent#003", minute, arm="constant").forecast.set_index("minute")
    assert found.reading_mgdl.loc[: minute + 60].tolist() == pytest.approx([140] * 4)
    assert abs(found.predictor_offset_mgdl.iloc[-1]) < 0.05 * abs(
        found.predictor_offset_mgdl.iloc[3]
    )


def test_the_say_and_the_errors_are_reported(rivals):
    summary = rivals.summary()
    assert summary.predictor_share_pct[["elm", "constant"]].tolist() == [100, 100]
    assert np.isnan(summary.predictor_share_pct["none"])
    assert 0 < summary.predictor_share_pct["unheard"] < 30
    cgm = rivals.trace("adolescent#003").query("arm == 'constant'").cgm_mgdl.to_numpy()
    (own,) = rivals.outcomes.query("arm == 'constant' and patient == 'adolescent#003'").itertuples()
    assert (own.forecast_rmse_30_mgdl, own.forecast_rmse_60_mgdl) == pytest.approx(
        [np.sqrt(np.mean((cgm[rows:] - 140) ** 2)) for rows in (6, 12)]
    )
    errors = summary.forecast_rmse_30_mgdl
    assert errors[["none", "elm"]].max() < 0.8 * errors["unheard"]
    drawn = glycoloop.figure(rivals, "forecasts").data[1]
    assert (drawn.x[0], drawn.y[0]) == (errors["elm"], summary.tir_pct["elm"])


@pytest.mark.parametrize("leader", ["model", "predictor"])
def test_a_run_says_when_a_predictor_has_little_say(command, tmp_path, leader):
    (tmp_path / "s.yaml").write_text(
        "duration: 1 d\ncohort: adult#001\nrun_in: {duration: 2 d}\n"
        "meals: [{at: '07:00', carbs: 60 g}]\n"
        f"arms: {{a: {{controller: mpc, predictor: hold-last, led_by: {leader}}}}}"
    )
    status, output, _ = command("run", tmp_path / "s.yaml", "--out", tmp_path / "out")
    assert (status, "Error at an hour" in output) == (0, True)
    assert ("little say in a" in output and "led_by: predictor" in output) == (leader == "model")


@pytest.mark.parametrize("leader", ["model", "predictor"])
def test_a_failing_predictor_leaves_the_mpc_on_its_own_model_and_is_counted(leader):
    none, fails = run({"none": "mpc", "fails": led_by(Fails, led_by=leader)}).outcomes.itertuples()
    assert (fails.mean_mgdl, none.fallbacks, fails.fallbacks) == (none.mean_mgdl, 0, 288)
    assert fails.predictor_share_pct == 0


def test_the_cap_on_insulin_holds_against_a_wild_leader():
    class Alarmist(Constant):
        def predict(self, weights, recent):
            return 10 * super().predict(weights, recent)

    study = run({"arm": led_by(Alarmist, max_insulin_on_board="2%")}, meals=[], duration="2 h")
    last = study.explain("adult#001", 115)
    assert (last.limit, last.insulin_on_board_u <= 0.02 * 50.42 + 0.05) == (
        "insulin on board",
        True,
    )


@pytest.mark.slow
def test_every_predictor_doses_in_its_own_way_on_one_model_per_patient(monkeypatch):
    fits = []
    monkeypatch.setattr(patient, "identify", lambda *given: fits.append(1) or identify(*given))
    arms = {name: led_by(name) for name in ("none", *installed("predictor"))}
    found = run(arms, replicates=2, run_in={"duration": "2 d"}).summary()
    assert (found.mean_mgdl.nunique(), found.fallbacks.sum(), len(fits)) == (len(arms), 0, 1)
    assert found.below_54_pct.drop("hold-last").max() == 0


def test_a_leader_is_taught_what_would_have_happened_on_basal():
    """Just before a meal, the lesson is that glucose would have stayed about where it was."""
    lessons = []

    class Listens(Constant):
        def fit(self, training):
            lessons.append(training)
            return super().fit(training)

    devices = {"sensor": "ideal", "pump": {"increment": "0.025 U"}}  # coarse pulses vary too
    run({"arm": led_by(Listens)}, duration="5 min", meals=[], cohort=["adolescent#004"], **devices)
    ((history, hour_mgdl),) = [(each.history, each.targets_mgdl[-1]) for each in lessons]
    before_meals = np.flatnonzero(history.carbs_g > 30) - 1
    raw, net = (
        later - history.cgm_mgdl[before_meals]
        for later in (history.cgm_mgdl[before_meals + 12], hour_mgdl[before_meals])
    )
    assert np.abs(net).mean() < 0.35 * np.abs(raw).mean()
    usual, rehearsed = history.basal_u[:864], history.basal_u[-864:]
    assert rehearsed.std() > 2 * usual.std()


class Tree:
    """Returns an object whose size differs by patient."""

    per_patient, history_min = True, 5

    def fit(self, training):
        known = np.isfinite(training.targets_mgdl).all(axis=0)
        now_mgdl = np.nan_to_num(training.history.cgm_mgdl[known, None])
        tree = DecisionTreeRegressor(min_samples_leaf=40, random_state=0)
        return tree.fit(now_mgdl, training.targets_mgdl.T[known]).tree_

    def predict(self, tree, recent):
        return tree.predict(np.nan_to_num(recent.cgm_mgdl[None]).astype(np.float32))


class OnSelf:
    history_min = 5

    def fit(self, training):
        self.level_mgdl = np.nanmean(training.targets_mgdl, axis=1, keepdims=True)
        self.calls = 0
        return {"unused": np.zeros(1)}

    def predict(self, weights, recent):
        self.calls += 1
        return self.level_mgdl + self.calls / 100 + np.zeros(recent.cgm_mgdl.shape[1])


class Ragged(Constant):
    def fit(self, training):
        highs_mgdl = training.history.cgm_mgdl[training.history.cgm_mgdl > 120]
        return super().fit(training) | {"highs_mgdl": highs_mgdl}

    def predict(self, weights, recent):
        return super().predict(weights, recent) + len(weights["highs_mgdl"]) / 100


SLOWER_ARMS = {
    "object": led_by(Tree),
    "ragged": led_by(Ragged),
    "hdfwnn": led_by("hdfwnn"),
    "habit": led_by("habit", refit="3 h"),
    "refit": led_by("arx", refit="3 h"),
    "population": led_by("arx", trained_on="population", adapt=True),
}


@pytest.mark.parametrize(
    "arm",
    [
        pytest.param(led_by(OnSelf), id="on self"),
        *(pytest.param(arm, id=name, marks=pytest.mark.slow) for name, arm in SLOWER_ARMS.items()),
    ],
)
def test_other_patients_replicates_and_arms_change_nothing(arm):
    short = {"duration": "8 h", "run_in": {"duration": "2 d"}}
    alone = run({"arm": arm}, cohort=["child#003"], **short).traces
    cohort = ["adult#001", "child#003", "adolescent#002"]
    company = run({"first": arm, "arm": arm}, cohort=cohort, replicates=2, **short)
    assert company.trace("child#003").query("arm == 'arm'").reset_index(drop=True).equals(alone)
    assert (alone.fallbacks.sum(), alone.predictor_share_pct.min()) == (0, 100)


def test_a_refit_knows_the_run_so_far_and_no_more():
    seen = []

    class Listens(Constant):
        def fit(self, training):
            seen.append(training.history.cgm_mgdl)
            return super().fit(training)

    cgm = run({"arm": led_by(Listens, refit="4 h")}, duration="9 h").traces.cgm_mgdl.to_numpy()
    assert len(seen) == 3
    assert np.array_equal(seen[1][-49:], cgm[:49])
    assert np.array_equal(seen[2][-97:], cgm[:97])


def test_a_population_is_fitted_once_and_adapted_to_each():
    calls = []

    class Adapts(Constant):
        def fit(self, training):
            calls.append(np.isfinite(training.history.cgm_mgdl).sum())
            return super().fit(training)

        def adapt(self, weights, training):
            calls.append("adapt")
            return {"level_mgdl": weights["level_mgdl"] + 1}

    arms = {str(on): led_by(Adapts, trained_on="population", adapt=on) for on in (False, True)}
    study = run(
        arms,
        cohort=["adult#001", "adult#002"],
        replicates=2,
        duration="5 min",
        run_in={"duration": "2 d"},
    )
    assert calls == [15 * 2 * 576, "adapt", "adapt"]
    assert study.traces.on_basal_30_mgdl.tolist() == [140, 140, 141, 141] * 2


def test_a_predictor_may_come_trained_with_horizons_of_its_own():
    class Bought:
        history_min, horizons_min = 5, (20, 50)

        def predict(self, weights, recent):
            return recent.cgm_mgdl + np.array([[20.0], [50.0]])

    found = run({"arm": led_by(Bought)}, duration="1 h").traces
    assert (found.on_basal_30_mgdl - found.cgm_mgdl).tolist() == pytest.approx([30] * 12)
    assert found.on_basal_60_mgdl.isna().all()


def test_a_saved_model_leads_and_travels_with_its_study(tmp_path):
    record = run({"arm": "basal-bolus"}, duration="2 d").traces
    model = glycoloop.Forecaster.fit("elm", record, (30, 60), hidden=7)
    model.save(tmp_path / "m.npz")
    study = run(
        {"arm": led_by("elm", trained_on=str(tmp_path / "m.npz"))},
        tmp_path / "out",
        pump="ideal",
        meals=[],
    )
    (tmp_path / "m.npz").unlink()
    expected = model.predict(study.traces).query("horizon_min == 60").forecast_mgdl
    assert study.traces.on_basal_60_mgdl[100:].tolist() == pytest.approx(expected[100:].tolist())
    assert glycoloop.run(tmp_path / "out").traces.equals(study.traces)


@pytest.mark.slow
def test_a_routine_is_learned_and_pays():
    meals = [meal | {"announced": False} for meal in THREE_MEALS]
    study = run(
        {"none": "mpc", "habit": led_by("habit", horizon="130 min")},
        meals=meals,
        duration="3 d",
        cohort="adolescents",
    )
    last_day = study.traces.query("minute >= 2880")
    high = (last_day.plasma_mgdl > 180).groupby(last_day.arm).mean()
    assert high["habit"] < 0.9 * high["none"]


@pytest.mark.parametrize(
    ("arm", "message"),
    [
        ({"led_by": "predictor"}, "arms.arm.led_by: this needs a `predictor`"),
        ({"predictor": "elm", "led_by": "predicter"}, "did you mean 'predictor'"),
        ({"predictor": "elm", "adapt": True}, "arms.arm.adapt: .*set `trained_on`"),
        ({"predictor": "elm", "trained_on": "everyone"}, "simulation, or a file NAME.npz"),
        (
            {"predictor": "elm", "trained_on": str(DATA / "released/9516e60/models/arx.npz")},
            "holds the predictor 'arx'",
        ),
    ],
)
def test_senseless_options_are_refused(arm, message):
    with pytest.raises(glycoloop.InputError, match=message):
        run({"arm": {"controller": "mpc", **arm}})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Forest", "OnSelf"])
def test_a_users_file_runs_on_workers(tmp_path, name):
    arms = {"arm": led_by(f"{shared('cases/studies/own-predictor/mine.py')}:{name}")}
    given = {"cohort": ["adult#001", "child#001"], "duration": "2 h"}
    assert run(arms, tmp_path, 2, **given).traces.equals(run(arms, **given).traces)
