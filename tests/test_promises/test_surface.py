"""A program written against a released main keeps working."""

import json

import pytest
from helpers import DATA
from test_promises.surface import PARTS


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.__name__)
def test_nothing_that_was_released_is_gone(part):
    now, surfaces = part(), list(DATA.glob("released/*/surface.json"))
    gone = [
        f"{file.parent.name}: {name}: {fact}"
        for file in surfaces
        for name, facts in json.loads(file.read_text())[part.__name__].items()
        for fact in facts
        if fact not in now.get(name, [])
    ]
    assert surfaces
    assert gone == []
