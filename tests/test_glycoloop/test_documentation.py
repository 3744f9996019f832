import re

import pytest
from helpers import DOC_BLOCK, ROOT

import glycoloop
from base.settings.sources import Sources
from scenarios.document import parse_yaml
from scenarios.loader import validate

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_citation_names_this_version():
    cited = parse_yaml((ROOT / "CITATION.cff").read_text(), "CITATION.cff").data
    assert cited["version"] == glycoloop.__version__


@pytest.mark.slow
def test_the_notebook_runs():
    client, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))
    notebook = nbformat.read(ROOT / "examples" / "first_study.ipynb", 4)
    client.NotebookClient(notebook, resources={"metadata": {"path": ROOT}}).execute()
    assert all(cell.outputs for cell in notebook.cells[2:] if cell.cell_type == "code")


def test_every_scenario_in_the_manual_is_valid():
    blocks = [
        text
        for page in PAGES
        for kind, title, text in DOC_BLOCK.findall(page.read_text())
        if (kind, title) == ("yaml", "")
    ]
    assert len(blocks) >= 3
    for text in blocks:
        assert validate(parse_yaml(text, "manual"), Sources(None)).runs > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in {
                re.sub("[.`:,?']", "", each).lower().replace(" ", "-") for each in headings
            }
