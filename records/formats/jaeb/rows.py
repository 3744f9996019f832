"""What the rows of a Jaeb table hold, in the layouts of its trials."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from base.kernels.arrays import Bools, Floats, Ints
from base.settings.units import MGDL_PER_MMOLL

_STAMPS = ("datadttmadjusted", "datadttmadj", "utcdttm", "datadttm", "devicedttm")
_DAYS, _CLOCK = "devicedttmdaysfromenroll", "devicetm"
_ENROLLED = np.datetime64("2015-01-01", "s")
_TIME_FORMATS = (
    "%Y-%m-%d %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%m/%d/%Y", "%d%b%y:%H:%M:%S", "%d%b%Y:%H:%M:%S",
    "%Y-%m-%dT%H:%M:%S", "%m/%d/%Y %H:%M:%S", "%m/%d/%Y %H:%M", "%Y-%m-%d %H:%M", "%Y-%m-%d",
)  # fmt: skip
_GLUCOSE = ("cgmvalue", "cgmval", "cgm", "glucosevalue", "value")
_RATES = ("commandedbasalrate", "basalrate", "rate")
_MEALS = ("carbamount", "carbinput", "carbsnet")
_STEP_BOLUSES = ("bolusdelivprev", "mealbolusdelivprev")
AMOUNTS = (*_GLUCOSE, *_RATES, *_MEALS, *_STEP_BOLUSES, "bolusamount", "normal", "basaldelivprev")
_KNOWN = {
    "bolustype": "standard|extended|automatic|normal|dual/square|square|combination",
    "basaltype": "scheduled|temp|suspend|automated",
    "carbunits": "grams",
}
USED = {
    *("ptid", _DAYS, _CLOCK, *_STAMPS, *AMOUNTS, *_KNOWN, "recordtype", "units", "duration"),
    *("highlowindicator", "unusuable", "extended", "extendedbolusportion", "injvalue"),
}
_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?$"
_STEP_MIN, _DAY_MIN = 5, 1440

Found = tuple[str, Floats, Floats | float, Floats | float]
"""A kind; by row its values, NaN where there is none; how long each lasts; and by how many minutes
it starts before its time stamp."""


def has_a_time(names: list[str]) -> bool:
    return bool(set(names) & {*_STAMPS, _DAYS})


class Rows:
    """A block of rows, as text by column. `said` counts what is to be told in the account."""

    def __init__(self, block: pa.RecordBatch, said: Counter[str]) -> None:
        self._block, self._said = block, said

    def seconds(self) -> tuple[Ints, Bools]:
        """Since 1970, and whether each is known. An adjusted time comes before the device's."""
        if self._has(_DAYS):
            clock = pc.strptime(self._text(_CLOCK), "%H:%M:%S", "s", error_is_null=True)
            since = clock.to_numpy(zero_copy_only=False) - np.datetime64("1900-01-01", "s")
            days = self._numbers(_DAYS)
            times = _ENROLLED + since + (86400 * np.nan_to_num(days)).astype("timedelta64[s]")
            return times.astype(np.int64), ~np.isnat(times) & ~np.isnan(days)
        times = np.full(len(self._block), np.datetime64("NaT", "s"))
        for text in map(self._text, filter(self._has, _STAMPS)):
            filled = pc.not_equal(text, "").to_numpy(zero_copy_only=False)
            for attempt in ("", *_TIME_FORMATS):
                if not len(rows := np.flatnonzero(np.isnat(times) & filled)):
                    break
                if not attempt:  # fractions of a second, which `strptime` cannot read
                    has_some = pc.any(pc.match_substring(text, ".")).as_py()
                    text = pc.replace_substring_regex(text, r"\.\d+$", "") if has_some else text
                    continue
                read = pc.strptime(text.take(rows), attempt, "s", error_is_null=True)
                read = read.to_numpy(zero_copy_only=False)
                times[rows] = np.where(read > np.datetime64("1900"), read, np.datetime64("NaT"))
        return times.astype(np.int64), ~np.isnat(times)

    def entries(self) -> Iterator[Found]:
        for column, known in _KNOWN.items():
            for kind, count in self._counts(column):
                if not re.fullmatch(f"|{known}", kind):
                    self._said[f"read as usual {{}} row(s) of the unknown kind '{kind[:60]}'"] += (
                        count
                    )
        if name := self._first(_GLUCOSE):
            yield "cgm", self._readings_mgdl(name), np.nan, 0
        if name := self._first(_MEALS):  # it is repeated on an extended bolus's second row
            is_repeat = self._is("extendedbolusportion", "later")
            yield "carbs_g", _some(np.where(is_repeat, 0, self._numbers(name))), np.nan, 0
        if name := self._first(_RATES):
            rates_u_h = np.where(self._is("basaltype", "suspend"), 0, self._numbers(name))
            yield "basal_u_h", rates_u_h, self._numbers("duration").clip(0) / 60_000, 0
        if self._has("bolusamount"):
            yield self._stamped_at_the_end()
        if self._has("normal"):
            self._count(
                "left out {} injections of an unnamed insulin", self._numbers("injvalue") > 0
            )
            lengths = self._numbers("duration")  # Diasend's uploads have minutes, and others ms
            yield "bolus_u", _some(self._numbers("normal")), np.nan, 0
            minutes = np.where(lengths > _DAY_MIN, lengths / 60_000, lengths)
            yield "bolus_u", _some(self._numbers("extended")), minutes, 0
        if self._has("basaldelivprev"):
            boluses_u = sum(np.nan_to_num(self._numbers(name)) for name in _STEP_BOLUSES)
            yield "basal_u", self._numbers("basaldelivprev"), _STEP_MIN, _STEP_MIN
            yield "bolus_u", _some(np.asarray(boluses_u)), np.nan, _STEP_MIN

    def _stamped_at_the_end(self) -> Found:
        extended = self._is("bolustype", "extended") & ~self._is("extendedbolusportion", "now")
        minutes = np.where(extended, np.nan_to_num(self._numbers("duration")), np.nan)
        self._count(
            "took as given at their end {} extended boluses of no length", extended & ~(minutes > 0)
        )
        return "bolus_u", _some(self._numbers("bolusamount")), minutes, np.nan_to_num(minutes)

    def _readings_mgdl(self, name: str) -> Floats:
        levels = self._numbers(name)
        # The Loop study has mmol/L, under a header that another trial uses for mg/dL.
        in_mmoll = self._is("units", "mmol/l") | (self._has("utcdttm") and not self._has("units"))
        levels_mgdl = np.where(in_mmoll, MGDL_PER_MMOLL * levels, levels)
        marks = self._numbers("highlowindicator")
        self._count("read {} values of Low or High as 40 or 400 mg/dL", (marks == 1) | (marks == 2))
        levels_mgdl = np.select([marks == 1, marks == 2], [400, 40], levels_mgdl)
        for kind, count in self._counts("recordtype"):
            if kind in ("calibration", "bgm", "ketone"):
                self._said["dropped {} finger-sticks and calibrations"] += count
            elif kind not in ("", "cgm"):
                self._said[f"left out {{}} row(s) of the unknown kind '{kind[:60]}'"] += count
        self._count(
            "dropped {} readings that are marked as unusable", bad := self._is("unusuable", "true")
        )
        is_read = (self._is("recordtype", "cgm") | self._is("recordtype", "")) & ~bad
        return np.where(is_read, levels_mgdl, np.nan)

    def _has(self, name: str) -> bool:
        return name in self._block.schema.names

    def _first(self, names: tuple[str, ...]) -> str | None:
        return next(filter(self._has, names), None)

    def _text(self, name: str) -> pa.Array:
        if not self._has(name):
            return pa.repeat("", len(self._block))
        return pc.ascii_trim(self._block[name], ' "')

    def _is(self, name: str, word: str) -> Bools:
        return pc.equal(pc.ascii_lower(self._text(name)), word).to_numpy(zero_copy_only=False)

    def _counts(self, name: str) -> list[tuple[str, int]]:
        counts = pc.value_counts(pc.ascii_lower(self._text(name))) if self._has(name) else []
        return [(each["values"].as_py(), each["counts"].as_py()) for each in counts]

    def _count(self, what: str, rows: Bools) -> None:
        self._said[what] += int(rows.sum())

    def _numbers(self, name: str) -> Floats:
        if not self._has(name):
            return np.full(len(self._block), np.nan)
        text = pc.replace_substring(self._text(name), ",", ".")
        readable = pc.match_substring_regex(text, _NUMBER)
        wrong = pc.and_not(pc.not_equal(text, ""), readable).to_numpy(zero_copy_only=False)
        self._count(f"dropped {{}} values of '{name}' that are no number", wrong)
        return pc.if_else(readable, text, "nan").cast(pa.float64()).to_numpy()


def _some(amounts: Floats) -> Floats:
    return np.where(amounts == 0, np.nan, amounts)
