"""The patients that a built-in body ships with."""

import csv
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from sim.bodies.parameters import GROUPS

AVERAGE = "#average"


@cache
def read_patients(file: Path) -> dict[str, Any]:
    """The table's columns, with each group's geometric mean added as `<group>#average`."""
    rows = list(csv.DictReader(file.read_text(encoding="utf-8").splitlines()))
    names, groups = ([row.pop(label) for row in rows] for label in ("name", "group"))
    members = [np.array(groups) == group for group in GROUPS.values()]
    columns: dict[str, Any] = {
        "name": names + [group + AVERAGE for group in GROUPS.values()],
        "group": [*groups, *GROUPS.values()],
    }
    for name in rows[0]:
        column = np.array([float(row[name]) for row in rows])
        columns[name] = np.append(column, [np.exp(np.log(column[own]).mean()) for own in members])
    return columns
