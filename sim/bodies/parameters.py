"""What describes a patient of any body, and how a parameter is declared."""

from typing import NamedTuple

from base.settings.units import MGDL_PER_MMOLL, split_quantity

GROUPS = {"adolescents": "adolescent", "adults": "adult", "children": "child"}
WEIGHT_KG_AT_AGE = {6: 21, 9: 29, 13: 46, 16: 59, 20: 68, 35: 77}
THERAPY = ("CR", "CF", "TDI")


class Parameter(NamedTuple):
    unit: str
    low: float
    high: float
    meaning: str
    source: str
    default: float | None = None  # for those that the table of patients lacks

    def parse(self, value: object) -> float:
        """Read a value written with this parameter's unit."""
        number, unit = split_quantity(value) or (None, None)
        own = self.unit.lower()
        if number is not None and unit in (own, own.removeprefix("1")):
            return number
        if number is not None and unit == own.replace("mg/dl", "mmol/l"):
            return number * MGDL_PER_MMOLL
        written = f"a number with the unit {self.unit}" if own else "a plain number"
        raise ValueError(f"expected {written}, or a percentage of the usual value, got {value!r}")


def person(source: str, therapy_source: str) -> dict[str, Parameter]:
    """The parameters that every body has."""
    return {
        "age": Parameter("years", 1, 110, "age", therapy_source),
        "CR": Parameter("g/U", 0.5, 200, "carb ratio", therapy_source),
        "CF": Parameter("mg/dL/U", 1, 600, "correction factor", therapy_source),
        "TDI": Parameter("U/d", 1, 400, "total daily insulin", therapy_source),
        "BW": Parameter("kg", 5, 300, "body weight", source),
        "Gb": Parameter("mg/dL", 70, 300, "fasting glucose on basal insulin", source),
    }
