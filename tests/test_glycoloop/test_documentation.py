"""The documentation's commands and snippets, run against installations as a user would make
them."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import urllib.request
import venv

import pytest
from helpers import ROOT

from scenarios.document import parse_yaml
from scenarios.loader import validate
from base.settings.sources import Sources

BLOCK = re.compile(r'^```(sh|python|yaml)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_every_scenario_in_the_manual_is_valid():
    blocks = [
        text
        for page in PAGES
        for kind, title, text in BLOCK.findall(page.read_text())
        if (kind, title) == ("yaml", "")
    ]
    assert len(blocks) >= 3
    for text in blocks:
        assert validate(parse_yaml(text, "manual"), Sources(None)).runs > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in {heading.lower().replace(" ", "-") for heading in headings}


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
def home(tmp_path_factory):
    """A new environment with the wheel in it."""
    home = tmp_path_factory.mktemp("venv")
    venv.create(home, with_pip=True)
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", home, ROOT], check=True)
    pip(home, f"{next(home.glob('*.whl'))}[gym]")
    return home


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


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_each_command_and_snippet_works_from_the_wheel(home, tmp_path, page):
    """Lines that start with `make` or `pip` are how CI and the fixture install, and are left
    out."""
    options = {
        "cwd": tmp_path,
        "env": os.environ | {"PATH": f"{home / 'bin'}{os.pathsep}{os.environ['PATH']}"},
    }
    for kind, title, text in BLOCK.findall((ROOT / page).read_text()):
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
    assert any(tmp_path.glob("results/*/outcomes.csv"))


@pytest.mark.slow
def test_an_install_from_git_runs_where_it_cannot_write(home, tmp_path):
    pip(home, "--force-reinstall", "--no-deps", "--no-compile", f"git+{ROOT.as_uri()}")
    # Permissions do not stop root, but a file in the place of each cache folder stops anyone.
    (packages,) = home.glob("lib/*/site-packages")
    for name in ("sim", "studies"):
        shutil.rmtree(packages / name / "__pycache__", ignore_errors=True)
        (packages / name / "__pycache__").touch()
    line = [home / "bin" / "glycoloop", "run", "starter", "--out", "out"]
    homeless = os.environ | dict.fromkeys(
        ("HOME", "XDG_CACHE_HOME"), str(packages / "sim" / "__pycache__")
    )
    done = subprocess.run(line, cwd=tmp_path, env=homeless, capture_output=True, text=True)
    assert (done.returncode, "Compiling" in done.stderr) == (0, True)
    assert (tmp_path / "out" / "outcomes.csv").exists()
