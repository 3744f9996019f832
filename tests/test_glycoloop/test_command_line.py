import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from helpers import ROOT

import glycoloop
from scenarios.reference import markdown


def test_run_writes_a_study_and_ends_with_a_table(command, tmp_path):
    status, output, errors = command("run", "starter", "--out", tmp_path / "out")
    outcomes = pd.read_csv(tmp_path / "out" / "outcomes.csv")
    assert (status, len(outcomes)) == (0, 44)
    people = outcomes[(outcomes.arm == "pid") & (outcomes.patient != "adult#average")]
    assert f"{people.tir_pct.mean():.1f}" in output
    assert "Difference from usual-care" in output
    assert "44/44 runs" in errors
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert written == {
        "manifest.json",
        "traces",
        "outcomes.csv",
        "outcomes.parquet",
        "comparison.csv",
        "rates.csv",
        "scenario.yaml",
    }


def test_a_study_is_replaced_only_when_asked(command, tmp_path):
    glycoloop.run("starter", tmp_path)
    (tmp_path / "scores.csv").write_text("mine")
    status, _, errors = command("run", "starter", "--out", tmp_path)
    assert (status, "--overwrite" in errors) == (2, True)
    assert command("run", "starter", "--out", tmp_path, "--overwrite")[0] == 0
    assert (tmp_path / "scores.csv").read_text() == "mine"


@pytest.mark.parametrize("name", ["thesis.tex", "manifest.json", "unfinished/thesis.tex"])
def test_a_folder_of_other_files_is_never_overwritten(command, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("{}")
    assert command("run", "starter", "--out", tmp_path, "--overwrite")[0] == 2
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [tmp_path / name]


def test_a_wrong_file_exits_with_2_and_writes_nothing(command, tmp_path):
    (tmp_path / "bad.yaml").write_text("duration: 3\narms: {a: pid}\n")
    status, output, errors = command("run", tmp_path / "bad.yaml", "--out", tmp_path / "out")
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert "bad.yaml:1: duration: 3 has no unit" in errors
    assert not (tmp_path / "out").exists()


def test_a_misspelt_built_in_gets_a_suggestion(command):
    assert "did you mean 'three-day-diet'" in command("check", "three-day-deit")[2]


def test_new_writes_a_valid_file_and_replaces_none(command, tmp_path):
    assert command("new", tmp_path / "s.yaml")[0] == 0
    assert "= 44 runs of 2 d, or 88 patient-days" in command("check", tmp_path / "s.yaml")[1]
    assert command("new", tmp_path / "s.yaml")[0] == 2


def test_list_and_schema(command):
    assert all(name in command("list")[1] for name in ("child#average", "Vmx", "starter", "elm"))
    assert json.loads(command("schema")[1])["required"] == ["duration", "arms"]


def test_the_reference_is_current():
    assert (ROOT / "docs" / "reference.md").read_text() == markdown(), "run `make reference`"


def test_overwriting_leaves_nothing_of_the_old_results(tmp_path):
    glycoloop.run("starter", tmp_path)
    glycoloop.forecast("starter", "hold-last", tmp_path, overwrite=True)
    assert not {"traces", "outcomes.csv", "unfinished"} & {path.name for path in tmp_path.iterdir()}


def test_a_name_survives_a_console_that_cannot_show_it(tmp_path):
    line = [sys.executable, "-m", "glycoloop", "new", tmp_path / "опыт.yaml"]
    done = subprocess.run(
        line, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_pipe_that_closes_early_is_no_error_worth_a_word():
    child = subprocess.Popen(
        [sys.executable, "-m", "glycoloop", "schema"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )
    child.stdout.close()
    assert child.stderr.read() == b""
    child.wait()


def test_ctrl_c_during_start_up_is_one_line():
    program = (
        "import sys; from glycoloop.cli import main\n"
        "class Stop:\n  def find_spec(self, *_): raise KeyboardInterrupt\n"
        "sys.meta_path.insert(0, Stop()); main(['list'])"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, "error: interrupted.\n")
