import shutil
import subprocess

import pandas as pd
import pytest
from helpers import ROOT, THREE_MEALS, scenario

import glycoloop

HOSTILE = r"a_1 & 50% $x$ #{\input{x}} <b>|*é Ж"
NEEDS_LATEX = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place = tmp_path_factory.mktemp("paper") / "study"
    arms = {"usual": "basal-bolus", HOSTILE: "pid"}
    outcomes = {"non_inferiority": {"below_70": "1%"}}
    glycoloop.run(
        scenario(arms=arms, cohort="all", meals=THREE_MEALS, name=HOSTILE, outcomes=outcomes), place
    )
    return place


def compiles(file):
    line = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", file.name]
    log = subprocess.run(line, cwd=file.parent, capture_output=True).stdout.decode(errors="replace")
    return "Output written" in log and "Overfull" not in log


def test_the_numbers_are_those_of_the_runs_in_either_unit(command, folder, tmp_path):
    assert command("table", folder, "--out", tmp_path / "t.csv", "--units", "mmol/l")[0] == 0
    table = pd.read_csv(tmp_path / "t.csv").set_index(["group", "arm", "outcome"])
    runs = pd.read_csv(folder / "outcomes.csv").query(
        "group == 'child' and patient != 'child#average'"
    )
    usual, own = (runs[runs.arm == arm].mean_mgdl.to_numpy() / 18.016 for arm in ("usual", HOSTILE))
    row = table.loc["children", HOSTILE, "mean_mgdl"]
    assert [row.patients, row["mean"], row.sd, row.estimate] == pytest.approx(
        [10, own.mean(), own.std(ddof=1), (own - usual).mean()]
    )
    assert table.loc["all", "usual", "below_70_pct"].label == "Below 3.9"


def test_markdown_keeps_names_as_text_and_cites_what_was_used(command, folder, tmp_path):
    command("table", folder, "--out", tmp_path / "t.md", "--methods")
    text = (tmp_path / "t.md").read_text(encoding="utf-8")
    assert r"a\_1 &amp; 50% \$x\$" in text
    assert "<b>" not in text
    assert ("Average patients (3)" in text, "Kovatchev et al." in text, "Hovorka" in text) == (
        True,
        True,
        False,
    )


@NEEDS_LATEX
def test_latex_compiles_alone_and_inside_a_document(command, folder, tmp_path):
    command("table", folder, "--out", tmp_path / "t.tex", "--methods")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\input{t}\typeout{AFTER}\end{document}"
    )
    assert compiles(tmp_path / "t.tex")
    assert compiles(tmp_path / "paper.tex")
    assert "AFTER" in (tmp_path / "paper.log").read_text(errors="replace")


@NEEDS_LATEX
@pytest.mark.slow
@pytest.mark.parametrize("name", ["overnight", "three-meals"])
def test_an_example_protocol_ends_in_a_table(command, tmp_path, name):
    status, _, errors = command(
        "run", ROOT / "examples" / "protocols" / f"{name}.yaml", "--out", tmp_path / "s"
    )
    assert (status, "warning" in errors) == (0, False)
    command("table", tmp_path / "s", "--out", tmp_path / "t.tex", "--methods")
    assert compiles(tmp_path / "t.tex")


@pytest.mark.parametrize("line", [("table", "t.md"), ("report", "t.html"), ("cohort", "t.csv")])
def test_a_command_replaces_only_its_own_result(command, folder, tmp_path, line):
    out = tmp_path / line[1]
    out.write_text("mine")
    assert (command(line[0], folder, "--out", out)[0], out.read_text()) == (2, "mine")
    assert [command(line[0], folder, "--out", out, *more)[0] for more in (["--overwrite"], [])] == [
        0,
        0,
    ]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
@pytest.mark.parametrize(
    ("kind", "start"), [("svg", b"<svg"), ("pdf", b"%PDF"), ("png", b"\x89PNG")]
)
def test_a_figure_is_saved(command, folder, tmp_path, kind, start):
    assert command("figure", folder, "differences", "--out", tmp_path / f"f.{kind}")[0] == 0
    assert (tmp_path / f"f.{kind}").read_bytes().startswith(start)


def test_another_studys_outcomes_are_noticed(command, folder, tmp_path):
    glycoloop.run(scenario(), tmp_path / "s")
    shutil.copyfile(folder / "outcomes.parquet", tmp_path / "s" / "outcomes.parquet")
    status, _, errors = command("report", tmp_path / "s", "--out", tmp_path / "r.html")
    assert (status, "is damaged" in errors) == (2, True)


def test_the_methods_give_what_was_changed_in_the_unit_that_was_asked_for(tmp_path):
    given = {
        "duration": "6 h",
        "cohort": "children",
        "sensor": {"model": "dexcom-g6", "noise": "200%"},
        "initial_glucose": "8 mmol/L",
        "overrides": {"children": {"BW": "40 kg"}},
        "meals": [{"at": "01:00", "carbs": "30 g", "announced": "30 min late", "kind": "fatty"}],
        "outcomes": {"primary": "mean", "windows": {"post": {"after_meals": "3 h"}}},
        "arms": {"a": "basal-bolus", "b": {"controller": "pid", "target": "6.5 mmol/L"}},
    }
    study = glycoloop.run(given)
    assert study.scenario["arms"]["b"]["target"] == "117.104 mg/dL"
    glycoloop.table(study, tmp_path / "t.md", units="mmol/L", window="post", methods=True)
    text = (tmp_path / "t.md").read_text()
    for part in ("noise: 200%", "was 8 mmol/L", "BW: 40 kg", "30 min late", "fatty"):
        assert part in text
    for part in ("feedback, target: 6.5 mmol/L)", "within 3 h of", "outcome was mean glucose"):
        assert part in text

    bars = glycoloop.figure(study, averages=False).data
    drawn = next(bar for bar in bars if "in range" in bar.hovertemplate)
    tabled = glycoloop.table(study).query("outcome == 'tir_pct'")["mean"]
    assert drawn.x[:2] == pytest.approx(tabled.tolist())


def test_the_printed_p_value_is_corrected_for_the_number_of_arms(tmp_path):
    """Two arms with the same p value: Holm's method doubles it for both."""
    arms = {"usual": "basal-bolus", "a": "pid", "b": "pid"}
    study = glycoloop.run(scenario(arms=arms, cohort="adults", meals=THREE_MEALS))
    plain = study.comparison.query("outcome == 'tir_pct'").p.iloc[0]
    assert 0.001 < plain < 0.5
    glycoloop.table(study, tmp_path / "t.md")
    line = next(each for each in (tmp_path / "t.md").read_text().splitlines() if ";p " in each)
    assert [cell.strip() for cell in line.split("|")[3:5]] == [f"{2 * plain:.3f}"] * 2
