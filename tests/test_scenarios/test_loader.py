import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from base.errors import InputError
from scenarios.catalogue import builtin_scenarios
from scenarios.loader import load_scenario

BASE = "duration: 1 d\narms:\n  usual: {controller: basal-bolus}\n"


@pytest.fixture
def load(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "s.yaml")

    return read


def test_yaml_traps_mean_what_a_person_means(load):
    found = load(
        "name: 1e3\nseed: 1e3\nduration: 1 d\ncohort: [adult#001, child#average]\n"
        "meals:\n- {at: 12:30, carbs: 1e1 g, announced: no}\n- at: 07:00\n  carbs: 5g\n"
        "arms:\n  no: pid\n  1.50: pid\n"
    )
    assert (found.name, found.seed, list(found.arms)) == ("1e3", 1000, ["no", "1.50"])
    assert found.patients.names == ("adult#001", "child#average")
    meals = [(meal.at_min, meal.carbs.amount, meal.announced_min) for meal in found.meals]
    assert meals == [(750, 10, None), (420, 5, 0)]


def test_mmol_is_accepted_wherever_mgdl_is(load):
    found = load(
        BASE + "  pid: {controller: pid, target: 6 mmol/L}\ninitial_glucose: 10 mmol/l\n"
        "overrides: {all: {CF: 2 mmol/L/U}}"
    )
    levels = (
        found.arms["pid"].controller.options.target_mgdl,
        found.initial_glucose_mgdl,
        found.patients.values["CF"][0],
    )
    assert levels == pytest.approx((108.096, 180.16, 36.032))


def test_anchors_and_merges_work(load):
    found = load(BASE + "meals:\n- &meal {at: 07:00, carbs: 40 g}\n- {<<: *meal, at: 1:15 pm}\n")
    assert [(meal.at_min, meal.carbs.amount) for meal in found.meals] == [(420, 40), (795, 40)]


def test_overrides_change_only_whom_they_name(load):
    overrides = "overrides: {adults: {CR: 50%}, adult#002: {BW: 90 kg}}\n"
    values = load(BASE + "cohort: [adult#001, adult#002, child#001]\n" + overrides).patients.values
    assert values["CR"].tolist() == [5, 4, 25]
    assert values["BW"][1] == 90
    assert load(BASE + "cohort: adult#001").patients.values["CR"].tolist() == [10]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_editor_may_have_saved_it(load, encoding, line_end):
    assert load((BASE + "name: Zürich\n").replace("\n", line_end), encoding).name == "Zürich"


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("replicats: 2", "s.yaml:4: replicats: unknown key 'replicats'; did you mean 'replicates'"),
        ("duration: 2 d", "s.yaml:4: duration: this key is repeated; it first stands on line 1"),
        ("  b: {controller: mcp}", r":4: arms.b.controller: unknown controller 'mcp'.*mean 'mpc'"),
        ("  b: {controler: pid}", r":4: arms.b.controler: .*did you mean 'controller'"),
        ("  b:\n    controller: pid\n    taget: 1", r":6: arms.b.taget: .*did you mean 'target'"),
        ("  b: {controller: mpc, predictor: elk}", "unknown predictor 'elk'; did you mean 'elm'"),
        ("  b: {controller: pid, target: 6}", "arms.b.target: 6 has no unit.*mmol/L"),
        ("  b: {controller: pid, target: 6 mg/dL}", "from 20 mg/dL to 600 mg/dL"),
        ("  b: {controller: nowhere.py:X}", "there is no file"),
        ("cohort: [adult#001, adult#01]", r":4: cohort\[1\]: .*did you mean 'adult#0"),
        ("cohort: [adults, adult#001]", "'adult#001' is listed twice"),
        ("cohort: []", "cohort: expected at least one entry"),
        ("meals:\n- {at: '07:00'}", r":5: meals\[0\].carbs: this key is required"),
        ("meals:\n- {at: '25:00', carbs: 1 g}", "expected a time of day"),
        ("meals:\n- {at: '07:00', carbs: 45}", "45 has no unit"),
        ("meals:\n- {at: '07:00', carbs: 45 mg}", "unknown unit"),
        ("meals:\n- {at: '07:00', carbs: -4 g}", "from 0 g"),
        ("meals:\n- {at: '07:00', carbs: 4 g, chance: 0.5}", "0.5 has no unit.*%"),
        (
            "meals:\n- {day: 2, at: '07:00', carbs: 4 g}",
            r":5: meals\[0\].day: .*after the run ends",
        ),
        ("sensor: {model: breton}", "sensor.model: .*did you mean 'breton-2008'"),
        ("sensor: {period: 20 min}", "sensor.period: expected a duration from 1 min to 15 min"),
        ("sensor: {period: 2.5 min}", "whole number of minutes"),
        ("model: uva-padova-2007", "did you mean 'uva-padova-2008'"),
        ("replicates: true", "replicates: expected a number"),
        ("replicates: 0", "replicates: expected greater than or equal to 1"),
        ("overrides: {all: {BW: 70}}", "overrides.all.BW: expected a number with the unit kg"),
        ("overrides: {all: {vmx: 50%}}", "did you mean 'Vmx'"),
        ("overrides: {all: {d: 0.89}}", "needs d smaller than b"),
        ("seed: [1", "not valid YAML"),
        ("\tseed: 1", "not tabs"),
        ("seed: !!python/object:os.getcwd {}", "tags such as"),
        ("seed: &loop [*loop]", "nested deeper than"),
        pytest.param("seed: " + "[" * 2000 + "]" * 2000, "nested deeper than", id="deep"),
    ],
)
def test_a_wrong_file_gets_one_precise_message(load, addition, message):
    with pytest.raises(InputError, match=message):
        load(BASE + addition)


@pytest.mark.parametrize("text", ["", "# nothing", "- a", "words", "\x00\x01\x02\x00\x00\x00"])
def test_a_file_that_is_no_scenario_is_refused(load, text):
    with pytest.raises(InputError, match=r"s\.yaml"):
        load(text)


@pytest.mark.parametrize("name", builtin_scenarios())
def test_a_resolved_scenario_reads_back_unchanged(name):
    resolved = load_scenario(name).resolved()
    assert load_scenario(resolved).resolved() == resolved


JUNK = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["model", "at", "controller", "all", "generate"]), inner)
    ),
    max_leaves=4,
)


@given(JUNK)
def test_junk_under_any_key_never_ends_in_a_traceback(junk):
    sound = load_scenario("starter").resolved()
    for key in sound:
        with contextlib.suppress(InputError):
            assert load_scenario(sound | {key: junk}).runs > 0
