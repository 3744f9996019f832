"""A paper's tables and figures, as plain data that a result's manifest holds."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel

from studies.results.evaluation import Evaluation

PUBLISHED, HERE, YARDSTICK = "published", "here", "yardstick"


class Table(BaseModel):
    title: str = ""
    rows: list[dict[str, str | float | None]]
    """Each begins with its name, and has a `Source`."""
    decimals: dict[str, int]

    @classmethod
    def of(
        cls,
        table: pd.DataFrame,
        decimals: int,
        title: str = "",
        others: dict[str, int] | None = None,
    ) -> "Table":
        places = dict.fromkeys(table.select_dtypes("number"), decimals) | (others or {})
        rows = table.astype(object).where(table.notna(), None).to_dict("records")
        return cls.model_validate({"title": title, "rows": rows, "decimals": places})


class Line(BaseModel):
    name: str
    x: list[float]
    y: list[float | None]
    is_measured: bool = False

    @classmethod
    def of(
        cls, name: str, x: Iterable[float], y: Iterable[float], is_measured: bool = False
    ) -> "Line":
        values = [None if np.isnan(each) else round(float(each), 4) for each in y]
        return cls(name=name, x=list(map(float, x)), y=values, is_measured=is_measured)


class Plot(BaseModel):
    x_title: str
    y_title: str
    lines: list[Line]
    levels: list[float] = []
    marks: Literal["lines", "lines+markers"] = "lines"


class Item(BaseModel):
    label: str
    """As in the paper, such as `Table 3`."""
    title: str
    said: list[str] = []
    """How it was made, and a sentence on each difference."""
    tables: list[Table] = []
    plot: Plot | None = None
    why_not: str = ""


class Reproduction(BaseModel):
    citation: str
    answer: str
    data: str
    items: list[Item]

    @classmethod
    def of(cls, found: Evaluation) -> "Reproduction":
        return cls.model_validate(found.manifest["reproduction"])

    @property
    def numbers(self) -> pd.DataFrame:
        """A row for each number of each table."""
        rows = [
            (
                item.label,
                item.title,
                table.title,
                str(next(iter(row.values()))),
                row.get("Source", HERE),
                name,
                value,
            )
            for item in self.items
            for table in item.tables
            for row in table.rows
            for name, value in row.items()
            if isinstance(value, float)
        ]
        return pd.DataFrame(
            rows, columns=["item", "title", "part", "row", "source", "column", "value"]
        )


def no_result(label: str, what: str) -> Item:
    return Item(label=label, title=what, why_not="It holds no result.")
