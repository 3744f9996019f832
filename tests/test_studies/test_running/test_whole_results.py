"""Nothing half-done passes as whole, and nothing that a user edited is lost."""

import json
import shutil

import pytest
from helpers import DATA, scenario

import glycoloop
from benchmarks.twins.truths import PLAIN, truths
from glycoloop import InputError, StudyWarning
from studies.results.writing import StudyWriter

GIVEN = scenario(
    "pid", duration="1 h", cohort=["adult#001", "adult#002", "child#001"], replicates=600
) | {"sensor": "dexcom-g6"}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return glycoloop.run(GIVEN, tmp_path_factory.mktemp("whole") / "study")


@pytest.fixture
def folder(whole, tmp_path):
    return shutil.copytree(whole.folder, tmp_path / "study")


def digests(folder):
    return json.loads((folder / "manifest.json").read_text())["digests"]


def cut_short(path):
    path.write_bytes(path.read_bytes()[:100])


def test_every_file_has_a_digest(folder):
    files = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    assert digests(folder).keys() == files - {"manifest.json"}


@pytest.mark.parametrize("damage", [cut_short, lambda path: path.unlink()])
@pytest.mark.parametrize("part", ["ready/traces", "done"])
def test_a_stopped_run_redoes_what_is_damaged_from_its_folder_alone(
    whole, command, tmp_path, monkeypatch, damage, part
):
    with monkeypatch.context() as stopping:
        stopping.setattr(StudyWriter, "finish", lambda _: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            glycoloop.run(GIVEN, tmp_path)
    damage(sorted((tmp_path / "unfinished" / part).glob("*.parquet"))[1])
    assert command("run", tmp_path, "--out", tmp_path, "--resume")[0] == 0
    assert digests(tmp_path) == digests(whole.folder)


@pytest.mark.parametrize("lost", ["traces/*", "*.csv", "traces/*1.parquet", "outcomes.parquet"])
def test_a_finished_study_is_restored(whole, folder, lost):
    for path in folder.glob(lost):
        path.unlink()
    restored = glycoloop.run(GIVEN, folder, resume=True)
    assert restored.traces.equals(whole.traces)
    assert (folder / "outcomes.csv").read_bytes() == (whole.folder / "outcomes.csv").read_bytes()


def test_another_studys_traces_do_not_load(folder, tmp_path):
    glycoloop.run(GIVEN | {"seed": 1}, tmp_path / "other")
    shutil.copytree(tmp_path / "other" / "traces", folder / "traces", dirs_exist_ok=True)
    with pytest.raises(InputError, match=r"damaged.*--resume"):
        glycoloop.load(folder).trace("adult#001")


def test_an_edited_file_is_kept(folder):
    (folder / "scenario.yaml").write_text("mine")
    with pytest.warns(StudyWarning, match="is kept as scenario.edited.yaml"):
        glycoloop.run(scenario(duration="1 h"), folder, overwrite=True)
    assert (folder / "scenario.edited.yaml").read_text() == "mine"


def test_a_twins_edited_scenario_is_kept(tmp_path):
    record = truths(PLAIN | {"cohort": ["adult#001"]}, "pid", 4)["adult#001"].record
    glycoloop.twin(record, tmp_path)
    (tmp_path / "compare.yaml").write_text("mine")
    with pytest.warns(StudyWarning, match="is kept as compare.edited.yaml"):
        glycoloop.twin(record, tmp_path, overwrite=True)
    assert (tmp_path / "compare.edited.yaml").read_text() == "mine"


def test_the_kept_scenario_is_short_and_gives_the_same_study(tmp_path):
    study = glycoloop.run(DATA / "every-key.yaml", tmp_path)
    assert "at_within" not in (tmp_path / "scenario.yaml").read_text()
    assert glycoloop.run(tmp_path / "scenario.yaml").traces.equals(study.traces)


def test_restoring_never_replaces_the_outcomes(tmp_path):
    (tmp_path / "dice.py").write_text(
        "import random, glycoloop\n"
        "class Dice:\n"
        "    def start(self, setup): ...\n"
        "    def decide(self, seen, _): return glycoloop.Dose(3 * random.random())\n"
    )
    given, folder = scenario(f"{tmp_path / 'dice.py'}:Dice", duration="3 h"), tmp_path / "s"
    first = glycoloop.run(given, folder)
    shutil.rmtree(folder / "traces")
    with pytest.raises(InputError, match="cannot restore"):
        glycoloop.run(given, folder, resume=True)
    assert glycoloop.load(folder).views.equals(first.views)
    assert not (folder / "unfinished").exists()
