"""A study keeps what its plug-ins need, and says so when a repeat differs."""

import shutil
import subprocess
import sys

import pytest
from helpers import DATA, dask_cluster, scenario

import glycoloop
from glycoloop import InputError, StudyWarning

pytestmark = pytest.mark.filterwarnings("error::glycoloop.StudyWarning")


@pytest.fixture
def own(tmp_path):
    return shutil.copytree(DATA / "own-files", tmp_path / "own")


def rewrite(file, old, new):
    file.write_text(file.read_text().replace(old, new))


def test_it_repeats_bit_for_bit_after_its_folder_is_gone(own, tmp_path):
    first = glycoloop.run(own / "study.yaml", tmp_path / "first", workers=2)
    assert set(first.manifest["sources"]) == {"mine.py", "limits.py", "gains.json"}
    rewrite(own / "gains.json", "0.8", "0.2")
    weaker = glycoloop.run(own / "study.yaml")
    rewrite(own / "limits.py", "max(low, min(high, value))", "0")
    means = [
        each.summary().mean_mgdl["mine"]
        for each in (first, weaker, glycoloop.run(own / "study.yaml"))
    ]
    assert means[0] + 5 < means[1] < means[2] - 5
    assert glycoloop.run(tmp_path / "first").traces.equals(first.traces)
    shutil.rmtree(own)
    assert glycoloop.run(tmp_path / "first", workers=2).traces.equals(first.traces)


def test_a_file_whose_name_is_computed_is_kept_too(own, tmp_path):
    rewrite(own / "mine.py", '"gains.json"', '"nosj.sniag"[::-1]')
    first = glycoloop.run(own / "study.yaml", tmp_path / "first")
    shutil.rmtree(own)
    assert list(first.manifest["read"]) == ["gains.json"]
    assert glycoloop.run(tmp_path / "first").traces.equals(first.traces)


def test_a_file_that_cannot_travel_is_named_and_so_is_a_repeat_that_differs(own, tmp_path):
    elsewhere = (own / "gains.json").rename(tmp_path / "gains.json")
    rewrite(own / "mine.py", 'Path(__file__).parent / "gains.json"', f"Path({str(elsewhere)!r})")
    with pytest.warns(StudyWarning, match="not a copy"):
        glycoloop.run(own / "study.yaml", tmp_path / "first")
    rewrite(elsewhere, "0.8", "0.2")
    with pytest.warns(StudyWarning) as caught:
        glycoloop.run(tmp_path / "first")
    assert all(
        words in str(caught[-1].message)
        for words in ("DIFFERS", "in mine (", "gains.json has changed")
    )


def test_two_plug_ins_keep_their_own_neighbours(own, tmp_path):
    other = shutil.copytree(own, tmp_path / "other")
    rewrite(other / "limits.py", "max(low, min(high, value))", "0")
    found = glycoloop.run(
        scenario(arms={each.name: f"{each}/mine.py:Mine" for each in (own, other)})
    )
    assert (found.outcomes.insulin_u_day > 0).tolist() == [True, False]


def test_a_class_from_a_script_repeats_without_the_script_being_run(own, tmp_path):
    call = (
        "\nimport glycoloop\nPath('ran').touch()\nglycoloop.run({'duration': '3 h', 'cohort': "
        "'adults', 'arms': {'a': Mine}}, '../first')\n"
    )
    (own / "script.py").write_text((own / "mine.py").read_text() + call)
    subprocess.run([sys.executable, "script.py"], cwd=own, check=True)
    shutil.rmtree(own)
    assert glycoloop.run(tmp_path / "first").traces.equals(
        glycoloop.load(tmp_path / "first").traces
    )


def test_a_class_that_cannot_be_kept_says_why(tmp_path):
    class Local:
        def start(self, setup):
            return None

        def decide(self, seen, _):
            return glycoloop.Dose(1.0)

    with pytest.warns(StudyWarning, match="defined inside a function"):
        glycoloop.run(scenario(Local), tmp_path)
    with pytest.raises(InputError, match="defined inside a function"):
        glycoloop.run(tmp_path)


@pytest.mark.slow
def test_its_files_reach_a_cluster(own, tmp_path):
    from scenarios.loader import load_scenario

    rewrite(own / "mine.py", '"gains.json"', '"nosj.sniag"[::-1]')
    rewrite(own / "study.yaml", "arms:", 'files: ["*.json"]\narms:')
    checked, here = load_scenario(own / "study.yaml"), glycoloop.run(own / "study.yaml")
    shutil.rmtree(own)
    with dask_cluster(tmp_path) as (address, _):
        assert glycoloop.run(checked, scheduler=address).traces.equals(here.traces)
