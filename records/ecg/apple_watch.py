"""Apple Health's export of an ECG: lines of `key,value`, then one sample a line.

The keys are in the owner's language, so the rate and the unit are known by their values.
"""

import re
from itertools import takewhile

from base.errors import InputError
from base.files.tables import Row, parse_number
from records.ecg.leads import Channel, Recording, millivolts_per, pick_lead
from records.ecg.sheet import Sheet, cell_number
from records.ecg.table import names_time

_RATE = re.compile(
    r"(\d+(?:[.,]\d+)?)\s*(?:hz|her[tcz]\w*|гц|герц\w*|ヘルツ|赫[兹茲]|헤르츠)", re.IGNORECASE
)


def is_apple_watch(sheet: Sheet) -> bool:
    facts = _facts(sheet)
    if not 3 <= len(facts) < len(sheet.head) or any(names_time(row.cells[0]) for row in facts):
        return False
    has_version = any(row.cells[0].lower().startswith("software") for row in facts)
    return bool(_to_mv(facts[-1:]) or (has_version and _rate_hz(facts)))


def read_apple_watch(sheet: Sheet, lead: str | None, rate_hz: float | None) -> Recording:
    facts = _facts(sheet)
    pick_lead([Channel("i", "")], lead, sheet.path)
    if (rate_hz := _rate_hz(facts) if rate_hz is None else rate_hz) is None:
        raise InputError(f"{sheet.path}: its head gives no sample rate in hertz; give --rate")
    if (to_mv := _to_mv(facts)) is None:
        raise InputError(f"{sheet.path}: its head gives no unit of voltage, such as 'Unit,µV'")
    samples = sheet.numbers(sheet.head[len(facts)].line, [0], 1)[0]
    return Recording(to_mv * samples, rate_hz, 0.0, "i")


def _facts(sheet: Sheet) -> list[Row]:
    return list(takewhile(lambda row: cell_number(row.cells[0]) is None, sheet.head))


def _value(row: Row) -> str:
    """An unquoted decimal comma has split it in two."""
    return ",".join(filter(None, row.cells[1:]))


def _rate_hz(facts: list[Row]) -> float | None:
    matches = (_RATE.fullmatch(_value(row)) for row in facts)
    return next((parse_number(match[1]) for match in matches if match), None)


def _to_mv(facts: list[Row]) -> float | None:
    # From the end, since a name may be "V". A row of nothing but units belongs to a table.
    keyed = (row for row in facts[:-4:-1] if not millivolts_per(row.cells[0]))
    return next(filter(None, (millivolts_per(_value(row)) for row in keyed)), None)
