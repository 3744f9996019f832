"""The terminal, the page, the report and the three kinds of table show the same numbers."""

import html
import random
import re

import pandas as pd
import pytest
from helpers import THREE_MEALS, scenario

import glycoloop
from dashboard.pages import compare
from dashboard.report import as_file
from dashboard.view import View

ARMS = {"usual": "basal-bolus", "pid": "pid", "loop": "loop"}
CHOICES = {
    "reference": list(ARMS),
    "primary": ["tir_pct", "below_70_pct", "titr_pct", "own_pct", "gri"],
    "group": [None, "adult", "adolescent", "child"],
    "window": ["all", "day", "night", "fed"],
    "signal": ["plasma", "cgm"],
    "units": ["mg/dL", "mmol/L"],
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    outcomes = {
        "windows": {"fed": {"after_meals": "2 h"}},
        "ranges": {"own": {"from": "63 mg/dL", "to": "140 mg/dL"}},
        "non_inferiority": {"mean": "9 mg/dL"},
    }
    given = scenario(arms=ARMS, cohort="all", meals=THREE_MEALS, replicates=2, sensor="dexcom-g6")
    return glycoloop.run(given | {"outcomes": outcomes}, tmp_path_factory.mktemp("views") / "s")


def by_rows(page):
    """The text of each row of a page's tables."""
    rows = re.findall(r"<tr.*?</tr>", page, re.DOTALL)
    return [html.unescape(" ".join(re.sub("<.*?>", " ", row).split())) for row in rows]


def by_columns(text, separator):
    """The first table of a paper, turned so that each arm is a row."""
    text = re.sub(r"\\parbox\[.]{.*?}|\\(raggedleft|strut|hline|hspace{0pt}|par\b)", "", text)
    text = text.replace("$-$", "-").replace("\N{MINUS SIGN}", "-")
    rows = [line.removesuffix("|").split(separator) for line in text.splitlines()]
    rows = [[re.sub(r"[\\{}]", "", cell).strip() for cell in row] for row in rows]
    rows = [row[-3:] for row in rows if len(row) >= 3]
    again = [index for index, row in enumerate(rows) if row == list(ARMS)]
    return [" ".join(column) for column in zip(*rows[again[0] : [*again, None][1]], strict=True)]


def check(study, command, place, seed):
    view = {key: random.Random(f"{seed} {key}").choice(each) for key, each in CHOICES.items()}
    view = {key: value for key, value in view.items() if value}
    flags = [part for key, value in view.items() for part in (f"--{key}", value)]
    for name, file in (("report", "html"), ("table", "csv"), ("table", "md"), ("table", "tex")):
        out = place / f"{seed}.{file}"
        assert command(name, study.folder, "--out", out, *flags)[0] == 0
    written = {path.suffix: path.read_text(encoding="utf-8") for path in place.glob(f"{seed}.*")}
    shown = {
        "terminal": command("show", study.folder, *flags)[1].splitlines(),
        "page": by_rows(as_file("", compare.page(study, View("compare", view))[1:], {})),
        "report": by_rows(written[".html"]),
        "markdown": by_columns(written[".md"], "|"),
        "latex": by_columns(written[".tex"], "&"),
    }
    table = pd.read_csv(place / f"{seed}.csv")
    table = table[table.group == table.group[0]].set_index(["arm", "outcome"])

    runs = study.views.query("signal == @view['signal'] and window == @view['window']")
    runs = runs[
        ~runs.patient.str.endswith("average") & (runs.group == view.get("group", runs.group))
    ]
    per_mgdl = 1 if view["units"] == "mg/dL" else 1 / 18.016
    for outcome in dict.fromkeys(["tir_pct", "below_70_pct", "mean_mgdl", view["primary"]]):
        means = runs.groupby("arm")[outcome].mean() * (per_mgdl if outcome == "mean_mgdl" else 1)
        for arm in ARMS:
            cell, difference = table.loc[arm, outcome], means[arm] - means[view["reference"]]
            assert cell["mean"] == pytest.approx(means[arm])
            digits = (
                2 if outcome == "below_70_pct" or (outcome == "mean_mgdl" and per_mgdl < 1) else 1
            )
            wanted = [f"{means[arm]:.{digits}f}"]
            if arm != view["reference"]:
                assert cell.estimate == pytest.approx(difference, abs=1e-9)
                ends = (f"{each:+z.{digits}f}" for each in (cell.estimate, cell.low, cell.high))
                wanted.append("{} [{}, {}]".format(*ends))
            rate = table.loc[arm, "hypo_54_events"]
            wanted.append(f"{rate.rate:.1f} [{rate.rate_low:.1f}, {rate.rate_high:.1f}]")
            for name, rows in shown.items():
                own = " ".join(row for row in rows if row.startswith(f"{arm} "))
                assert [each for each in wanted if f" {each}" not in own] == [], (name, view, own)


@pytest.mark.parametrize("seed", range(3))
def test_a_view_has_the_same_numbers_everywhere(study, command, tmp_path, seed):
    check(study, command, tmp_path, seed)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 200, 50))
def test_two_hundred_views(study, command, tmp_path, first):
    for seed in range(first, first + 50):
        check(study, command, tmp_path, seed)
