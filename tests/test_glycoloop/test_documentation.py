import re

import pytest
from helpers import DOC_BLOCK, ROOT

from base.settings.sources import Sources
from scenarios.document import parse_yaml
from scenarios.loader import validate

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in {
                re.sub("[.`:,?']", "", each).lower().replace(" ", "-") for each in headings
            }
