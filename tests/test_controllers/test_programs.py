import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, by_arm, scenario, trace, wait_for

import glycoloop
from dashboard.work.typed import read_typed
from glycoloop import InputError, PluginError
from scenarios.document import parse_yaml

TWO = ["adult#001", "child#003"]
SCRIPT = """
import json, os, sys, time
open("pids", "a").write(f"{os.getpid()} ")
for line in sys.stdin:
    m = json.loads(line)
    answer = {"hello": {"protocol": 1, "batches": BATCHES}, "start": {}}.get(m["type"])
    if m["type"] == "start":
        start = m
    if answer is None:
        answer = {"minute": m["minute"], "basal_u_h": m["profile"]["basal_u_h"]}
        DECIDE
    print(json.dumps(answer), flush=True)
"""
AT_65 = (
    'if m["minute"] == 65 and start["profile"]["age_years"] < 18: '
    'print("oh no", file=sys.stderr, flush=True); '
)
ECHO = """
        def own(change, given):
            return [change(each) for each in given] if start["lanes"] > 1 else change(given)
        answer["bolus_u"] = own(lambda carbs_g: carbs_g / 10, m["announced_g"])
        answer["long_acting_u"] = m["minute"] == 5
        answer["advise_carbs_g"] = start["options"]["g"] * (m["minute"] == 10)
        answer["log"] = {
            "cgm": m["cgm_mgdl"],
            "meter": m["meter_mgdl"],
            "target": m["profile"]["target_mgdl"],
            "clock": m["minute_of_day"],
            "rows": own(len, start["run_in"]["cgm_mgdl"]),
            "kg": start["profile"]["weight_kg"],
        }
"""


@pytest.fixture
def program(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make(decide="pass", batches=False, **options):
        Path("p.py").write_text(SCRIPT.replace("DECIDE", decide).replace("BATCHES", str(batches)))
        return {"controller": "program", "command": [sys.executable, "-S", "p.py"], **options}

    return make


def survivors():
    states = (Path(f"/proc/{pid}/stat") for pid in Path("pids").read_text().split())
    return [each for each in states if each.exists() and ") Z " not in each.read_text()]


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    folder = shutil.copytree(ROOT / "examples" / "programs", tmp_path_factory.mktemp("a") / "b")
    build = (folder / "programs.yaml").read_text().splitlines()[0].partition("First: ")[2]
    subprocess.run(build.split(), cwd=folder, check=True)
    return folder


def example(folder, arm, **changes):
    given = parse_yaml((folder / "programs.yaml").read_text(), "example").data
    given["arms"] = {name: given["arms"][name] for name in ("python", arm)}
    (folder / f"{arm}.yaml").write_text(json.dumps(given | changes))
    return folder / f"{arm}.yaml"


def test_the_c_example_equals_python_bit_for_bit_and_repeats_from_its_study(examples, tmp_path):
    study = glycoloop.run(example(examples, "c", pump="ideal"), tmp_path, workers=2)
    python, c = (
        study.traces.query("arm == @arm").iloc[:, 1:].reset_index(drop=True) for arm in study.arms
    )
    assert (len(study.patients), python.equals(c), c.basal_u.nunique() > 1000) == (33, True, True)
    assert study.warnings == []
    assert glycoloop.run(tmp_path, workers=1).traces.equals(study.traces)
    with pytest.raises(InputError, match="a program cannot be run from here"):
        study.settings("adult#001", arm="c", with_code=False)


def test_a_program_takes_the_battery(examples):
    checks = glycoloop.check_controller(example(examples, "c"))
    assert checks["passed"].tolist() == [True] * 12


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
@pytest.mark.parametrize("cohort", [TWO, TWO[:1]])
def test_the_octave_example_equals_python(examples, cohort):
    """Its JSON does not keep the last digits."""
    python, octave = by_arm(
        example(examples, "octave", cohort=cohort, duration="1 d", pump="ideal")
    )
    assert octave.plasma_mgdl.to_numpy() == pytest.approx(python.plasma_mgdl.to_numpy(), abs=1e-6)
    assert octave.log_slope_mgdl_min.abs().max() > 1


@pytest.mark.parametrize("batches", [False, True])
def test_it_knows_what_any_controller_does_and_can_order_all_that_one_can(program, batches):
    arm = program(
        ECHO,
        batches,
        options={"g": 7},
        learns=True,
        decides_at_announcements=True,
        period="5 min",
    )
    given = {"cohort": TWO, "start": "06:00", "duration": "2 h", "sensor": {"period": "1 min"}}
    given |= {"run_in": {"duration": "1 d"}, "profile": {"target": "115 mg/dL"}}
    found = trace(arm, meals=[{"at": "07:02", "carbs": "40 g"}], **given)
    asked = found.dropna(subset="log_cgm")
    assert asked.log_cgm.equals(asked.cgm_mgdl)
    assert asked.log_clock.equals(asked.minute + 360.0)
    assert (set(asked.log_rows), set(asked.log_target), asked.log_meter.count()) == (
        {288},
        {115},
        0,
    )
    assert asked.log_kg.unique() == pytest.approx([102.32, 41.2], abs=0.1)
    assert found.query("bolus_u > 0")[["minute", "bolus_u"]].values.tolist() == [[62, 4]] * 2
    assert (found.injected_u.sum(), found.rescue_g.sum()) == (2, 14)


@pytest.mark.parametrize(("batches", "processes"), [(False, 2), (True, 1)])
def test_each_patient_has_a_process_unless_it_takes_batches(program, batches, processes):
    arm = program('answer["log"] = {"pid": os.getpid()}', batches)
    assert trace(arm, cohort=TWO, duration="1 h").log_pid.nunique() == processes
    assert not survivors()


@pytest.mark.parametrize(
    ("act", "cause"),
    [
        ("sys.exit(3)", "ended with status 3"),
        ("os.abort()", "ended with signal 6"),
        ("time.sleep(99)", "hung: it gave no answer within its `timeout` of 1 s"),
        ('print("debug")', "printed 'debug', which is no JSON"),
        ("print({})", 'answered {}; expected "minute": 65'),
        ('answer["bolus"] = 1', "unknown key 'bolus'; did you mean 'bolus_u'"),
        ('answer["bolus_u"] = "1"', 'answered "1" for bolus_u'),
        ('answer["bolus_u"] = -1', "answered bolus_u = -1"),
        ('answer["basal_u_h"] = None', "answered basal_u_h = null"),
        ('answer["log"] = 3', "a log of int"),
    ],
)
def test_a_failure_names_the_program_the_patient_the_minute_and_its_last_words(program, act, cause):
    with pytest.raises(PluginError) as failure:
        trace(program(AT_65 + act, timeout="1 s"), cohort=TWO, duration="2 h")
    for words in ("p.py`", "patient child#003:", "at minute 65", cause, "oh no"):
        assert words in str(failure.value)
    assert not survivors()


def test_a_program_that_is_missing_or_speaks_another_version_is_refused(program):
    for command, kind, message in (
        (["./absent"], InputError, "there is no file .*absent"),
        (["absent"], InputError, "not on the PATH"),
        ("./a --b", InputError, "a list of words"),
        (["./p.py"], PluginError, "could not be started: Permission denied"),
        (["cat"], PluginError, "answered the greeting with"),
        (["echo", '{"protocol": 2}'], PluginError, "answered the greeting|ended with status 0"),
    ):
        with pytest.raises(kind, match=message):
            trace(program(command=command))


def test_much_error_output_blocks_nothing(program):
    assert trace(program('sys.stderr.write("x" * 100_000)'), duration="4 h").basal_u.sum() > 4


@pytest.mark.parametrize(("how", "cohort"), [(signal.SIGKILL, TWO), (signal.SIGINT, TWO[:1])])
def test_no_process_outlives_a_run_that_is_stopped(program, how, cohort):
    """With two patients it is stopped in the look that comes before the study."""
    hang = 'pid = os.fork(); pid and open("pids", "a").write(f"{pid} "); '
    hang += 'open("hung", "w"); time.sleep(99)'
    Path("s.yaml").write_text(json.dumps(scenario(program(hang), cohort=cohort)))
    line = [sys.executable, "-m", "glycoloop", "run", "s.yaml", "--out", "out"]
    with subprocess.Popen(line, stderr=subprocess.DEVNULL) as run:
        wait_for(lambda: Path("hung").exists() and len(survivors()) == 2 * len(cohort))
        run.send_signal(how)
    wait_for(lambda: not survivors())


def test_neither_the_editor_nor_opening_a_result_runs_a_command(program, command, tmp_path):
    given = scenario(program(), duration="1 h")
    glycoloop.run(given, tmp_path / "out")
    Path("pids").unlink()
    for typed in (given, given | {"arms": {"a": "pid"}, "sweep": {"controller": [program()]}}):
        with pytest.raises(InputError):
            read_typed(json.dumps(typed))
    Path("s.yaml").write_text(json.dumps(given | {"pump": "pens", "cohort": TWO}))
    assert command("check", "s.yaml")[0] == command("report", "out", "--out", "r.html")[0] == 0
    assert command("table", "out", "--out", "t.md", "--methods")[0] == 0
    assert "an external program, command: " in Path("t.md").read_text()
    assert len(glycoloop.load("out").settings("adult#001")) == 2
    assert not Path("pids").exists()
