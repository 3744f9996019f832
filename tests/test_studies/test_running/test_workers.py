"""How many workers start, and evaluations on them."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from helpers import dask_cluster, scenario

import glycoloop
from scenarios.loader import load_scenario
from studies.running import warming, workers
from studies.running.chunks import plan_chunks
from studies.running.effort import shared_s

CONSTANT = f"{Path(__file__).parents[3] / 'examples' / 'constant.py'}:Constant"


def test_cores_are_used_if_the_work_is_worth_it_and_the_container_allows(monkeypatch, tmp_path):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 3)
    monkeypatch.setattr(workers, "_MEMORY_LIMITS", [tmp_path / "memory.max"])
    small, large = (shared_s(load_scenario(name)) for name in ("starter", "real-life"))
    (tmp_path / "memory.max").write_text("max\n")
    assert (workers.usual_workers(small), workers.usual_workers(large)) == (1, 3)
    (tmp_path / "memory.max").write_text(f"{2 * 2**30}\n")
    assert workers.usual_workers(large) == 2


@pytest.mark.slow
def test_a_script_without_a_main_guard_runs_once_on_the_default_workers(tmp_path):
    given = scenario(cohort="all", duration="10 d", replicates=40, traces=False)
    given["arms"] = {"a": "pid", "b": "plgs"}
    script = f"import glycoloop\nprint(len(glycoloop.run({given!r}).manifest['chunks']))\n"
    (tmp_path / "script.py").write_text(script)
    chunks = subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True)
    assert int(chunks) >= min(joblib.cpu_count(), 2)


def test_workers_report_progress_before_their_chunks_are_done():
    counts, arms = [], {f"arm {k}": "pid" for k in range(6)}
    given = scenario(cohort=["adult#001", "adult#002"], duration="8 d", arms=arms, traces=False)
    glycoloop.run(given, workers=2, progress=lambda done, _: counts.append(done))
    assert counts == sorted(counts)
    assert counts[-1] == 12
    assert set(counts) - {0, 6, 12}


def wave(phase):
    time = pd.date_range("2030-01-01", periods=4 * 288, freq="5min")
    cgm_mgdl = 140 + 40 * np.sin(np.arange(len(time)) / 30 + phase)
    return pd.DataFrame({"time": time, "cgm_mgdl": cgm_mgdl, "basal_u": 0.1})


NIGHTS = load_scenario("night-lows").resolved() | {"cohort": "adults", "replicates": 1}
DIET = load_scenario("three-day-diet").resolved() | {"cohort": ["adult#001", "child#001"]}
EVALUATIONS = {
    "forecast": partial(glycoloop.forecast, DIET, ["arx", CONSTANT]),
    "population": partial(glycoloop.forecast, DIET, ["arx", "elm"], trained_on="population"),
    "detect": partial(glycoloop.detect, NIGHTS, ["elm"]),
    "twin": partial(glycoloop.twin, {name: wave(k) for k, name in enumerate("abc")}),
}


def assert_same(one, other):
    for name in ("scores", "samples", "tests"):
        tables = (
            getattr(each, name).drop(columns="fit_s", errors="ignore") for each in (one, other)
        )
        pd.testing.assert_frame_equal(*tables, check_exact=True)


@pytest.mark.parametrize("kind", ["forecast", "detect", "twin"])
def test_a_stopped_evaluation_resumes_without_its_finished_work(kind, tmp_path):
    def stop(done, _):
        if done == 2:
            raise KeyboardInterrupt

    evaluate, counts = EVALUATIONS[kind], []
    with pytest.raises(KeyboardInterrupt):
        evaluate(out=tmp_path, progress=stop)
    resumed = evaluate(out=tmp_path, resume=True, progress=lambda done, _: counts.append(done))
    assert counts[:2] == [2, 3]
    assert_same(resumed, evaluate())
    assert not (tmp_path / "unfinished").exists()


def test_an_evaluation_does_not_resume_with_other_options(tmp_path):
    with pytest.raises(ZeroDivisionError):
        EVALUATIONS["forecast"](out=tmp_path, progress=lambda done, _: 1 / (1 - done))
    with pytest.raises(glycoloop.InputError, match="cannot resume"):
        EVALUATIONS["forecast"](out=tmp_path, resume=True, horizons_min=60)


@pytest.mark.slow
def test_evaluations_are_the_same_on_workers_and_on_dask(tmp_path):
    with dask_cluster(tmp_path) as (address, _):
        for evaluate in EVALUATIONS.values():
            here = evaluate(workers=1)
            assert_same(evaluate(workers=2), here)
            assert_same(evaluate(scheduler=address), here)


def test_the_jobs_that_compile_side_by_side_run(monkeypatch):
    arms = {"a": "loop", "b": {"controller": "loop", "range_to": "120 mg/dL"}, "c": "mpc"}
    demo, ran = load_scenario(load_scenario("demo").resolved() | {"arms": arms}), []
    monkeypatch.setattr("controllers.mpc.warming.is_on_disk", lambda kernel: False)
    usual = warming.run_chunk
    monkeypatch.setattr(warming, "run_chunk", lambda *given: ran.append((usual(*given), given[0])))
    assert [job() for job in warming.compiling_jobs(demo).values()] == [None] * 6
    assert [(each.arms["a"].stack.controller.name, each.rescue) for _, each in ran] == [
        (name, demo.rescue) for name in ("basal-bolus", "loop", "mpc")
    ]
    monkeypatch.undo()
    assert not warming.compiling_jobs(demo)


@pytest.mark.parametrize("changes", [{}, {"rescue": True}, {"arms": {"a": "mpc"}}])
def test_a_chunks_width_depends_neither_on_the_days_nor_on_the_columns(changes):
    given = scenario("basal-bolus", cohort={"generate": 500}) | changes
    widths = [plan_chunks(load_scenario(given | {"duration": f"{d} d"}), 1) for d in (1, 140)]
    assert widths == [[(range(500), range(1))]] * 2


def test_a_small_cohort_is_shared_out_by_its_arms_and_can_be_restored(tmp_path):
    given = scenario(
        arms={"a": "pid", "b": "basal-bolus", "c": "plgs", "d": "pen"}, cohort="adults"
    )
    here, apart = glycoloop.run(given, workers=1), glycoloop.run(given, tmp_path, workers=2)
    assert apart.manifest["arms_of_chunks"] == [[0, 2], [2, 4]]
    in_files = pd.read_parquet(tmp_path / "traces")
    assert in_files.groupby("arm", sort=False).injected_u.min().to_dict() == dict.fromkeys(
        "abcd", 0
    )
    assert list(in_files.arm.unique()) == list("abcd")
    (tmp_path / "traces" / "part-0000000_arm-0002.parquet").unlink()
    restored = glycoloop.run(tmp_path, tmp_path, resume=True)
    assert restored.views.equals(here.views) and restored.traces.equals(here.traces)


def test_one_heavy_arm_is_shared_out_by_its_patients():
    arms = {"a": "pid", "b": {"controller": "mpc", "predictor": "hdfwnn"}}
    chunks = plan_chunks(load_scenario(scenario(arms=arms, cohort="all")), 2)
    assert chunks == [(range(16), range(2)), (range(16, 33), range(2))]
