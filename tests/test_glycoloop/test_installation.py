"""Installations as a user would make them, and the documentation run against those."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import urllib.request
import venv
import zipfile

import pytest
from helpers import DOC_BLOCK, ROOT, dask_cluster

pytestmark = pytest.mark.slow

SCRIPT = """
import sys
import controllers.mine, scenarios, sim
import glycoloop

where = {"scheduler": sys.argv[1]} if sys.argv[1:] else {"workers": 2}
study = glycoloop.run("starter", **where)
assert len(study.manifest["chunks"]) == 2 and len(study.outcomes) == 44
assert study.traces.equals(glycoloop.run("starter").traces)
assert {sys.modules[name].OWNER for name in ("controllers.mine", "scenarios", "sim")} == {"user"}
"""


def pip(home, *arguments):
    line = [
        home / "bin" / "pip",
        "install",
        "--quiet",
        "--constraint",
        ROOT / ".ci" / "constraints.txt",
    ]
    subprocess.run([*line, *arguments], check=True)


@pytest.fixture(scope="module")
def wheels(tmp_path_factory):
    """Without `--wheel`, `build` makes the sdist and then the wheel from that."""
    found = {}
    for name, options in {"wheel": ["--wheel"], "sdist": []}.items():
        out = tmp_path_factory.mktemp(name)
        subprocess.run([sys.executable, "-m", "build", *options, "--outdir", out, ROOT], check=True)
        (found[name],) = out.glob("*.whl")
    return found


@pytest.fixture(scope="module")
def home(tmp_path_factory, wheels):
    """A new environment with the wheel in it."""
    home = tmp_path_factory.mktemp("venv")
    venv.create(home, with_pip=True)
    pip(home, f"{wheels['wheel']}[gym,dask]")
    return home


@pytest.fixture(autouse=True)
def only_what_is_installed(monkeypatch):
    monkeypatch.delenv("PYTHONPATH")


@pytest.fixture
def project(tmp_path):
    """A user's folder, with modules named like ours."""
    files = {
        "controllers/mine.py": "OWNER = 'user'",
        "scenarios/__init__.py": "OWNER = 'user'",
        "sim.py": "OWNER = 'user'",
        "script.py": SCRIPT,
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


def serves_a_page(line, **options):
    with subprocess.Popen(
        [*line, "--port", "0"], stdout=subprocess.PIPE, text=True, **options
    ) as server:
        try:
            address = next(
                found[0] for said in server.stdout if (found := re.search(r"http://\S+", said))
            )
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            return direct.open(f"{address}assets/style.css").status == 200
        finally:
            server.kill()


GUIDES = [
    f"docs/guides/{each.name}"
    for each in sorted(ROOT.glob("docs/guides/*.md"))
    if "```sh" in each.read_text()
]


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", *GUIDES])
def test_each_command_and_snippet_works_from_the_wheel(home, tmp_path, page):
    """Lines that start with `make` or `pip` are how CI and the fixture install, and are left
    out."""
    options = {
        "cwd": tmp_path,
        "env": os.environ | {"PATH": f"{home / 'bin'}{os.pathsep}{os.environ['PATH']}"},
    }
    for kind, title, text in DOC_BLOCK.findall((ROOT / page).read_text()):
        if title:
            (tmp_path / title).write_text(text)
        elif kind == "python":
            subprocess.run(["python", "-c", text], check=True, **options)
        for line in (
            shlex.split(each, comments=True) for each in text.splitlines() if kind == "sh"
        ):
            if line[:2] in (["glycoloop", "demo"], ["glycoloop", "dashboard"]):
                assert serves_a_page(line, **options)
            elif line[0] == "glycoloop":
                subprocess.run(line, check=True, **options)
    assert any(tmp_path.glob("results/*/manifest.json"))


def test_both_wheels_hold_the_same_files_under_one_name(wheels):
    direct, from_sdist = (set(zipfile.ZipFile(wheel).namelist()) for wheel in wheels.values())
    assert direct == from_sdist
    assert {re.match(r"\w+", name)[0] for name in direct} == {"glycoloop"}


def test_a_run_on_dask_beside_modules_named_like_ours(home, project):
    with dask_cluster(project, home / "bin" / "dask", PYTHONPATH=str(project)) as (address, _):
        subprocess.run([home / "bin" / "python", "script.py", address], cwd=project, check=True)


def test_python_started_in_the_clone_works_beside_the_wheel(home):
    subprocess.run(
        [home / "bin" / "python", "-m", "glycoloop", "check", "demo"], cwd=ROOT, check=True
    )


@pytest.mark.parametrize("origin", ["wheel", "sdist", "git"])
def test_a_script_runs_beside_modules_named_like_ours(home, wheels, project, origin):
    pip(home, "--force-reinstall", "--no-deps", wheels.get(origin, f"git+{ROOT.as_uri()}"))
    subprocess.run([home / "bin" / "python", "script.py"], cwd=project, check=True)


def test_an_install_runs_where_it_cannot_write(home, tmp_path):
    # Permissions do not stop root, but a file in the place of each cache folder stops anyone.
    for marker in list(home.glob("lib/*/site-packages/glycoloop/**/__init__.py")):
        shutil.rmtree(cache := marker.with_name("__pycache__"), ignore_errors=True)
        cache.touch()
    line = [home / "bin" / "glycoloop", "run", "starter", "--out", "out"]
    homeless = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(cache))
    done = subprocess.run(line, cwd=tmp_path, env=homeless, capture_output=True, text=True)
    assert (done.returncode, "Compiling" in done.stderr) == (0, True)
    assert (tmp_path / "out" / "outcomes.csv").exists()
