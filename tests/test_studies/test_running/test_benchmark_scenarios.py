import pytest
from helpers import shared

import glycoloop
from scenarios.loader import load_scenario


@pytest.fixture(scope="module")
def diet():
    return glycoloop.run("three-day-diet")


def test_basal_bolus_lands_near_the_published_figures(diet):
    public = diet.outcomes.query("arm == 'basal-bolus' and not patient.str.endswith('average')")
    found = public.groupby("group")[["tir_pct", "below_70_pct"]].mean()
    expected = {"adolescent": [82.2, 2.5], "adult": [91.8, 3.5], "child": [68.7, 21.7]}
    for group, figures in expected.items():
        assert found.loc[group].tolist() == pytest.approx(figures, abs=1.5)


def test_the_mpc_beats_basal_bolus_on_both_counts(diet):
    found = diet.comparison.set_index("outcome")
    assert found.ci_low["tir_pct"] > 0
    assert found.ci_high["below_70_pct"] < 0


@pytest.mark.parametrize("name", ["three-day-diet", "unannounced"])
def test_the_built_in_is_the_benchmark_file(name):
    benchmark = load_scenario(shared(f"benchmarks/{name}.yaml"))
    assert benchmark.resolved() == load_scenario(name).resolved()


def test_the_scripted_benchmark_gives_what_it_says():
    found = glycoloop.run(shared("benchmarks/scripted.yaml")).traces
    totals = found[["carbs_g", "bolus_u", "basal_u"]].sum().tolist()
    assert totals == pytest.approx([45, 3.6, 15 * 1.27])
