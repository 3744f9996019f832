"""The evidence's tables come from runs."""

import re
import sys
from importlib import import_module

import pytest
from helpers import ROOT

from benchmarks import __main__ as command
from benchmarks import writing
from benchmarks.cells import interval, span
from benchmarks.runs import Runs, usual_folder

TABLES = {
    each["name"]: each
    for page in writing.PAGES.glob("*.md")
    for each in writing.TABLE.finditer(page.read_text())
}
FIGURE = re.compile(r"\d[\d,]*(?:\.\d+)?")
PAGE = "Before.\n<!-- table {} -->\n<!-- end -->\nBetween.\n<!-- table {} -->\nold\n<!-- end -->\n"


@pytest.mark.parametrize("name", sorted(TABLES))
def test_a_table_is_as_its_function_wrote_it(name):
    module, _, function = name.rpartition(".")
    assert callable(getattr(import_module(f"benchmarks.{module}"), function))
    assert TABLES[name]["checksum"] == writing.checksum(TABLES[name]["text"])


def test_no_table_of_figures_is_typed():
    for page in writing.PAGES.glob("*.md"):
        typed = writing.TABLE.sub("", page.read_text())
        assert re.findall(r"\| [-+*]*\d[\d.,%* \[\]/;-]*(?= \|)", typed) == [], page.name
        assert "<!--" not in typed


def test_the_readmes_headlines_stand_in_their_tables():
    readme = (ROOT / "README.md").read_text()
    for words, name, row in (
        (r"the MPC runs (\S+) times", "speed.studies.worlds", "`mpc` in `free-living`"),
        (r"and Loop (\S+) times", "speed.studies.worlds", "`loop` in `free-living`"),
        (r"study runs (\S+) times", "speed.studies.plain", "`basal-bolus`, 1,000 lanes, without"),
        (
            r"the MPC keeps (\S+)% of time in\s+range with (\S+)%",
            "therapies.rivals.real_life",
            "`mpc`",
        ),
        (r"Loop has (\S+) points less \(.*?: (\S+) to (\S+)\)", "learning.curves.loop", "UVa"),
        (r"that MPC (\S+) points more .*?\((\S+) to (\S+)\)", "learning.frontiers.gains", "`real-"),
        (r"has (\S+) points more than .*?\((\S+) to (\S+)\)", "learning.frontiers.gains", "`real-"),
    ):
        (line,) = (k for k in TABLES[name]["text"].splitlines() if k.startswith(f"| {row}"))
        assert set(re.search(words, readme).groups()) <= set(FIGURE.findall(line)), words


def test_cells():
    assert interval(-0.04, -1.26, 1234.5) == "+0.0 [-1.3, 1,234.5]"
    assert interval(2, float("nan"), float("nan")) == "+2.0"
    assert (span([3.14, 1, 2], 1), span([1.01, 1.02], 1)) == ("1.0 to 3.1", "1.0")
    rows = [{"": "a", "x": "1"}, {"": "b", "y": "2"}]
    assert writing.markdown(rows) == "|  | x | y |\n|---|---|---|\n| a | 1 |  |\n| b |  | 2 |"


@pytest.fixture
def page(tmp_path, monkeypatch):
    (path := tmp_path / "page.md").write_text(PAGE.format("bodies.drugs.studies", "ecg.qt.ludb"))
    monkeypatch.setattr(writing, "PAGES", tmp_path)
    return path


def test_the_command_writes_what_it_can_and_names_the_rest(page, monkeypatch, capsys):
    monkeypatch.setattr("benchmarks.bodies.drugs.studies", lambda _: [{"path": r"a\1"}])
    monkeypatch.setattr(sys, "argv", ["benchmarks"])
    assert command.main() == 1
    written = page.read_text()
    assert (
        "| path |\n|---|\n| a\\1 |\n\n*From `python -m benchmarks bodies.drugs.studies`" in written
    )
    assert written.startswith("Before.")
    assert written.endswith(PAGE.format("", "ecg.qt.ludb").partition("<!-- end -->")[2])
    assert "ecg.qt.ludb is left as it was: it needs --data" in capsys.readouterr().err
    monkeypatch.setattr(sys, "argv", ["benchmarks", "bodies"])
    assert (command.main(), page.read_text()) == (0, written)
    assert "bodies.drugs.studies: the same" in capsys.readouterr().out


def test_a_part_of_a_name_names_nothing(page):
    with pytest.raises(LookupError, match="no table is named bod;"):
        writing.chosen(["ecg", "bod"])


def test_changed_source_never_meets_old_runs(tmp_path):
    for name in ("sim/__init__.py", "sim/__pycache__/a.pyc", "docs/page.md", "sim/data/people.csv"):
        before = usual_folder(tmp_path)
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("new")
        assert (usual_folder(tmp_path) != before) == name.endswith((".py", ".csv"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "bodies.references.differences",
        "bodies.drugs.studies",
        "bodies.heart.nights",
        "ecg.detectors.alarms",
        "learning.frontiers.demo",
        "therapies.drugs.real_life",
        "therapies.rivals.real_life",
    ],
)
def test_a_sample_of_the_tables_is_not_stale(name, tmp_path):
    """Within two units of the last digit, since processors round differently."""
    fresh, written = writing.measured(name, Runs(tmp_path)), TABLES[name]["text"]
    for new, old in zip(*(sorted(k.splitlines()) for k in (fresh, written)), strict=True):
        for found, stated in zip(FIGURE.findall(new), FIGURE.findall(old), strict=True):
            apart = float(found.replace(",", "")) - float(stated.replace(",", ""))
            unit = 10.0 ** -len(stated.partition(".")[2])
            assert abs(apart) <= 2.01 * unit, f"{old} is now {new}: python -m benchmarks {name}"
