"""A run that is stopped in any way loses no finished chunk, and leaves nothing that looks whole."""

import errno
import gc
import json
import os
import signal
import subprocess
import sys
import time
import weakref

import pandas as pd
import pytest
from helpers import THREE_MEALS, dask_cluster, scenario, wait_for

import glycoloop
from controllers.built_in import BuiltIn
from glycoloop import InputError
from studies.outcomes.scoring import score
from studies.running import chunks, cluster

PLUG_IN = """
import os, pathlib, time
from glycoloop import Dose

class Gate:
    '''Holds up the children's chunk while the file named by GATE exists.'''
    def start(self, setup):
        gate = pathlib.Path(os.environ.get("GATE", "no gate"))
        for _ in range(1200):
            if not gate.exists() or setup.profile.age_years[0] > 13:
                break
            gate.write_text(str(os.getpid()))
            time.sleep(0.05)
        return setup.profile
    def decide(self, seen, profile):
        return Dose(profile.basal_u_h, seen.announced_g / profile.carb_ratio_g_u)
"""


@pytest.fixture
def study_file(tmp_path):
    """Three chunks, one for each patient."""
    (tmp_path / "gate.py").write_text(PLUG_IN)
    given = scenario("gate.py:Gate", cohort=["adult#001", "adult#002", "child#001"], replicates=600)
    given |= {
        "duration": "2 h",
        "sensor": "breton-2008",
        "meals": [{"at": "00:10", "carbs": "30 g"}],
    }
    (tmp_path / "s.yaml").write_text(json.dumps(given))
    return tmp_path / "s.yaml"


def assert_equals_unbroken(folder, study_file):
    unbroken, found = glycoloop.run(study_file), glycoloop.load(folder)
    assert found.views.equals(unbroken.views)
    assert pd.read_parquet(folder / "traces").equals(unbroken.traces)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_resumes_to_the_same_result(study_file, tmp_path, stop):
    gate, out = tmp_path / "closed", tmp_path / "out"
    gate.touch()
    line = [sys.executable, "-m", "glycoloop", "run", study_file, "--out", out, "--workers", "1"]

    def heed_interrupts():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    child = subprocess.Popen(
        line,
        env=os.environ | {"GATE": str(gate)},
        stderr=subprocess.PIPE,
        preexec_fn=heed_interrupts,
    )
    wait_for(gate.read_text)
    with pytest.raises(InputError, match="another run is writing"):
        glycoloop.run(study_file, out, resume=True)
    child.send_signal(stop)
    assert b"Traceback" not in child.communicate()[1]
    assert not {"manifest.json", "outcomes.csv", "traces"} & {path.name for path in out.iterdir()}
    for attempt, message in (
        (lambda: glycoloop.load(out), "unfinished"),
        (lambda: glycoloop.run(study_file, out), "--resume"),
    ):
        with pytest.raises(InputError, match=message):
            attempt()
    counts = []
    glycoloop.run(study_file, out, resume=True, progress=lambda done, _: counts.append(done))
    assert counts[0] == 1200
    assert_equals_unbroken(out, study_file)


@pytest.mark.slow
def test_the_workers_of_a_killed_run_end_too(study_file, tmp_path):
    (gate := tmp_path / "closed").touch()
    line = [sys.executable, "-m", "glycoloop", "run", study_file, "--out", tmp_path / "out"]
    with subprocess.Popen([*line, "--workers", "2"], env=os.environ | {"GATE": str(gate)}) as child:
        wait_for(gate.read_text)
        child.kill()

    def beats():
        before = gate.stat().st_mtime_ns
        time.sleep(0.5)
        return gate.stat().st_mtime_ns != before

    assert not all(beats() for _ in range(20))


@pytest.mark.parametrize("failing_write", range(4, 19))
def test_a_full_disk_at_any_write_loses_nothing(study_file, tmp_path, monkeypatch, failing_write):
    writes = iter(range(1, 100))

    def fsync(_):
        if next(writes) == failing_write:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match="No space"):
        glycoloop.run(study_file, tmp_path / "out")
    assert not (tmp_path / "out" / "manifest.json").exists()
    receipts = list((tmp_path / "out" / "unfinished" / "done").glob("*.json"))
    assert len(receipts) == min((failing_write - 3) // 3, 3)
    glycoloop.run(study_file, tmp_path / "out", resume=True)
    assert_equals_unbroken(tmp_path / "out", study_file)


@pytest.mark.parametrize(
    ("name", "old", "new"), [("s.yaml", "30 g", "31 g"), ("gate.py", "1200", "1201")]
)
def test_resume_refuses_a_changed_scenario_or_plug_in(study_file, tmp_path, name, old, new):
    def stop(done, _):
        if done > 600:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        glycoloop.run(study_file, tmp_path / "out", progress=stop)
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
    with pytest.raises(InputError, match=r"cannot resume .* changed"):
        glycoloop.run(study_file, tmp_path / "out", resume=True)


def test_a_failed_overwrite_keeps_the_old_study(tmp_path):
    class Broken:
        start = decide = None

    first = glycoloop.run(scenario(), tmp_path)
    with pytest.raises(glycoloop.PluginError):
        glycoloop.run(scenario({"controller": Broken}), tmp_path, overwrite=True)
    assert glycoloop.load(tmp_path).traces.equals(first.traces)


@pytest.mark.slow
def test_dask_survives_a_killed_worker_and_needs_no_shared_files(study_file, tmp_path):
    gate, elsewhere = tmp_path / "closed", tmp_path / "elsewhere"
    gate.touch()
    elsewhere.mkdir()
    line = [sys.executable, "-m", "glycoloop", "run", study_file, "--out", tmp_path / "out"]
    with dask_cluster(elsewhere, GATE=str(gate)) as (address, workers):
        child = subprocess.Popen([*line, "--scheduler", address], stdout=subprocess.DEVNULL)
        try:
            pids = set()
            wait_for(lambda: pids.update(filter(None, [gate.read_text()])) or pids)
            (tmp_path / "gate.py").unlink()
            (victim,) = (worker for worker in workers if str(worker.pid) in pids)
            victim.kill()
            victim.wait()
            gate.unlink()
            assert child.wait(120) == 0
        finally:
            child.kill()
    (tmp_path / "gate.py").write_text(PLUG_IN)
    assert_equals_unbroken(tmp_path / "out", study_file)


@pytest.mark.slow
def test_a_lost_scheduler_ends_in_a_message_and_the_run_resumes(study_file, tmp_path):
    gate, out = tmp_path / "closed", tmp_path / "out"
    gate.touch()
    line = [sys.executable, "-m", "glycoloop", "run", study_file, "--out", out]
    with dask_cluster(tmp_path, GATE=str(gate)) as (address, (scheduler, *_)):
        child = subprocess.Popen([*line, "--scheduler", address], stderr=subprocess.PIPE, text=True)
        try:
            wait_for(lambda: gate.read_text() and any(out.glob("unfinished/done/*.parquet")))
            scheduler.kill()
            said = child.communicate(timeout=90)[1]
        finally:
            child.kill()
    assert child.returncode == 1
    assert f"lost the Dask scheduler at {address}. Finished work is kept: add --resume." in said
    assert "Traceback" not in said, said
    glycoloop.run(study_file, out, resume=True)
    assert_equals_unbroken(out, study_file)


@pytest.mark.slow
def test_a_cluster_without_workers_is_waited_for_aloud_and_then_given_up(
    study_file, tmp_path, monkeypatch
):
    monkeypatch.setattr(cluster, "WAIT_FOR_WORKERS_S", 1)
    gate = tmp_path / "closed"
    gate.touch()
    with dask_cluster(tmp_path, GATE=str(gate)) as (address, (_, *workers)):

        def lose_all(done, _):
            for each in workers * bool(done):
                each.kill()

        for progress in (lose_all, None):  # in the middle of a run, then from its start
            with (
                pytest.warns(glycoloop.StudyWarning, match="no workers; waiting up to 1 s"),
                pytest.raises(glycoloop.GlycoloopError, match="has had no workers for 1 s"),
            ):
                glycoloop.run(study_file, scheduler=address, progress=progress)


@pytest.mark.slow
def test_workers_of_another_version_are_named(tmp_path):
    (record := tmp_path / "glycoloop-0.0.1.dist-info").mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: glycoloop\nVersion: 0.0.1\n")
    with (
        dask_cluster(tmp_path, PYTHONPATH=str(tmp_path)) as (address, _),
        pytest.raises(glycoloop.GlycoloopError, match=r"127.0.0.1:\d+ has glycoloop 0.0.1 where"),
    ):
        glycoloop.run(scenario(), scheduler=address)


def test_the_size_of_a_chunk_changes_nothing(monkeypatch):
    given = scenario(cohort={"generate": 5}, meals=THREE_MEALS, sensor="dexcom-g6", replicates=3)
    given["arms"] = {"pid": "pid", "usual": "basal-bolus"}
    whole = glycoloop.run(given)
    monkeypatch.setattr(BuiltIn, "most_lanes", 6)
    cut = glycoloop.run(given)
    assert (len(whole.manifest["chunks"]), len(cut.manifest["chunks"])) == (1, 3)
    assert cut.traces.equals(whole.traces)
    assert cut.views.equals(whole.views)


def test_an_arms_trace_is_let_go_before_the_next_arm_runs(monkeypatch):
    traces, alive = [], []

    def note(trace, *rest):
        alive.append(sum(earlier() is not None for earlier in traces))
        traces.append(weakref.ref(trace))
        return score(trace, *rest)

    monkeypatch.setattr(chunks, "score", note)
    late_meal = [{"at": "23:00", "at_sd": "3 h", "carbs": "30 g"}]
    gc.disable()
    try:
        glycoloop.run(scenario(arms={"a": "pid", "b": "basal-bolus", "c": "pid"}, meals=late_meal))
    finally:
        gc.enable()
    assert alive == [0, 0, 0]


def test_traces_can_be_switched_off(tmp_path):
    study = glycoloop.run(scenario(traces=False), tmp_path)
    assert study.views.equals(glycoloop.run(scenario()).views)
    assert not (tmp_path / "traces").exists()
    with pytest.raises(InputError, match="traces: false"):
        study.trace("adult#001")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("duration: 1001 d\narms: {a: pid}", "to 1440000 min"),
        ("duration: 1000 d\nreplicates: 50\narms: {a: pid}", "one patient's runs"),
        (
            "a: &a [x,x,x,x,x,x,x,x]\n"
            + "".join(
                f"{b}: &{b} [{f'*{a},' * 8}]\n"
                for a, b in zip("abcdefghi", "bcdefghij", strict=True)
            ),
            "expands to more",
        ),
        ("#" * 2**21 + "\n", "limit of 2 MiB"),
    ],
    ids=["days", "rows", "aliases", "size"],
)
def test_a_scenario_past_the_limits_is_refused(tmp_path, text, message):
    (tmp_path / "s.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        glycoloop.run(tmp_path / "s.yaml")
