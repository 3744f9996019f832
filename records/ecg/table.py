"""A table with a column for each lead: ours, PhysioNet's, Polar Sensor Logger's, ECGLogger's."""

import re

from base.errors import InputError
from base.files.tables import Row, parse_number, simplify
from base.kernels.arrays import Floats
from records.ecg.leads import Channel, Recording, is_ecg, millivolts_per, pick_lead
from records.ecg.sheet import Sheet, cell_number
from records.ecg.timing import space_evenly

_TIME = re.compile(
    r"(?:(?:elapsed|sensor) )?(?:time(?: ?stamps?)?|t|seconds|sample interval)"
    r"(?: (s|sec|seconds|ms|msec|milliseconds|us|ns|hh mm ss mmm))?"
)
_SECONDS = {"ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3, "us": 1e-6, "ns": 1e-9}
_NO_SIGNAL = re.compile(r"|samples?( no)?|index|unnamed \d+|phone timestamp|date|time and date")
_OTHER_UNIT = re.compile(r"mm ?hg|cm ?h2o|k?pa|%|bpm|ohms?|deg ?c|°c|m?g|m?s|nu", re.IGNORECASE)
_LEAST_GUESSED_RATE_HZ = 20


def names_time(header: str) -> bool:
    return bool(_TIME.fullmatch(_words(header)))


def read_table(sheet: Sheet, lead: str | None, rate_hz: float | None) -> Recording:
    first = _first_data_row(sheet)
    columns, line = _columns(sheet.head[:first], sheet.head[first], lead), sheet.head[first].line
    times = [k for k, (name, _) in enumerate(columns) if names_time(name)]
    leads = [
        k
        for k, (name, _) in enumerate(columns)
        if k not in times and not _NO_SIGNAL.fullmatch(simplify(name))
    ]
    place, to_mv = pick_lead([columns[k] for k in leads], lead, sheet.path)
    column, name = leads[place], columns[leads[place]].name
    if rate_hz is not None:
        return Recording(to_mv * sheet.numbers(line, [column], len(columns))[0], rate_hz, 0.0, name)
    if not times:
        raise InputError(
            f"{sheet.path}: it has no column `time_s`; give the sampling rate with --rate"
        )
    # Of several clocks, the sensor's own is the steady one.
    clock = min(times, key=lambda k: "sensor" not in columns[k].name.lower())
    samples, ticks = sheet.numbers(line, [column, clock], len(columns))
    tick_s, is_stated = _tick_s(columns[clock], ticks)
    start_s = ticks[0] * tick_s if tick_s == 1 or ticks[0] < 1e11 else 0.0
    ticks -= ticks[0]
    ticks *= tick_s
    even, about = space_evenly(to_mv * samples, ticks, sheet.path), f"'{columns[clock].name}'"
    if even is None:
        raise InputError(
            f"{sheet.path}: its times do not rise evenly; mend the column {about}, or give --rate"
        )
    if not is_stated and even[1] < _LEAST_GUESSED_RATE_HZ:
        raise InputError(
            f"{sheet.path}: in seconds, the column {about} gives only {even[1]:g} Hz; "
            "name its unit, as in `time_ms`, or give --rate"
        )
    return Recording(*even, float(start_s), name)


def _words(header: str) -> str:
    return simplify(re.sub("[µμ]", "u", header))


def _first_data_row(sheet: Sheet) -> int:
    # Where the samples start with a number, "Version,1.9" is none of them.
    led_by_number = any(cell_number(row.cells[0]) is not None for row in sheet.head)
    for index, (_, cells) in enumerate(sheet.head):
        is_fact = led_by_number and cells[0][:1].isalpha() and cells[0].lower() != "nan"
        numbers = sum(cell_number(cell) is not None for cell in cells)
        if not is_fact and 2 * numbers >= sum(map(bool, cells)):
            return index
    raise InputError(f"{sheet.path}: found no rows of numbers")


def _columns(above: list[Row], data: Row, lead: str | None) -> list[Channel]:
    rows = [[cell.strip("'") for cell in row.cells] for row in above[-2:]]
    names = rows[-1] if rows else ["?"] * len(data.cells)
    if len(rows) == 2 and len(rows[0]) == len(names) and _holds_units(rows[0], names):
        names, units = rows[0], [unit.strip("()[]") for unit in names]
    else:
        units = [_unit_in(name) for name in names]
    if any(map(names_time, names)) or all(map(is_ecg, names)):
        return list(map(Channel, names, units))
    # This row may be no header but "Name,Jane Doe", so only what is known to be harmless is kept.
    return [
        Channel(name, unit)
        if is_ecg(name) or name.lower() == (lead or "").lower() or _is_counter(name)
        else Channel(f"column {place}", unit if _is_unit(unit) else "")
        for place, (name, unit) in enumerate(zip(names, units, strict=True), start=1)
    ]


def _is_counter(name: str) -> bool:
    return name != "?" and bool(_NO_SIGNAL.fullmatch(simplify(name)))


def _is_unit(text: str) -> bool:
    return bool(millivolts_per(text) or _OTHER_UNIT.fullmatch(text))


def _holds_units(upper: list[str], lower: list[str]) -> bool:
    # A lone V is also the name of a chest lead.
    units = [cell.strip("()[]") for cell in lower]
    return names_time(upper[0]) or any(_is_unit(unit) and unit != "V" for unit in units)


def _unit_in(name: str) -> str:
    """Of `II (mV)`, `ecg [uV]` or `abp_mmhg`."""
    if bracketed := re.search(r"[(\[]([^(\[]+)[)\]]$", name):
        unit = bracketed[1].replace(" ", "")
        return unit if _is_unit(unit) or re.fullmatch(r"\W+V", unit) else ""  # a garbled µV
    suffix = re.search(r"(?<!lead)[\s_/]([^\s_/]+)$", name, re.IGNORECASE)
    return suffix[1] if suffix and _is_unit(suffix[1]) else ""


def _tick_s(clock: Channel, ticks: Floats) -> tuple[float, bool]:
    """Seconds per unit of a time column, and whether the file says so."""
    if interval := re.fullmatch(r"(\S+) sec", clock.unit):
        return parse_number(interval[1]) or 0.0, True
    for unit in (_words(clock.unit), _words(clock.name).rpartition(" ")[2]):
        if unit in ("s", "sec", "seconds", *_SECONDS):
            return _SECONDS.get(unit, 1.0), True
    # A time since 1970 shows its unit by its size.
    return next((tick for tick in (1e-9, 1e-6, 1e-3) if ticks[0] * tick > 1e8), 1.0), False
