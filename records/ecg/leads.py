"""Choosing the ECG among a file's channels, and bringing it to millivolts."""

import re
from pathlib import Path
from typing import NamedTuple

from base.errors import InputError, unknown
from base.files.tables import simplify
from base.kernels.arrays import Floats

_MILLIVOLTS = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "nv": 1e-6}
_SPELLINGS = {
    "â?[µμ]|micro|mikro|мк": "u",
    "milli|м": "m",
    "volts?|\N{CYRILLIC SMALL LETTER VE}": "v",
}
_LEAD = re.compile(r"i{1,3}|av[rlf]|v\d?|mcl\d?")
_OTHER_SIGNAL = re.compile(
    r"\b(abp|art|bp|cvp|pap|icp|pressure|pleth|ppg|resp|respiration|spo2|sao2|temp|hr|heart rate"
    r"|pulse|rr|eeg|eog|emg|acc|marker)\d*\b"
)


class Channel(NamedTuple):
    name: str
    unit: str  # empty where the file names none


class Recording(NamedTuple):
    signal_mv: Floats
    rate_hz: float
    start_s: float
    lead: str


def millivolts_per(unit: str) -> float | None:
    """None for what is no voltage."""
    unit = unit.strip().lower()
    for spelling, symbol in _SPELLINGS.items():
        unit = re.sub(spelling, symbol, unit)
    return _MILLIVOLTS.get(unit)


def is_ecg(name: str) -> bool:
    return bool(_LEAD.fullmatch(_plain(name)) or re.match(r"e[ck]g", simplify(name)))


def pick_lead(channels: list[Channel], lead: str | None, path: Path) -> tuple[int, float]:
    """The channel's place, and the millivolts in one of its units."""
    index = _find(channels, lead, path)
    name, unit = channels[index]
    to_mv = millivolts_per(unit or "mV")
    if to_mv is None:
        raise InputError(f"{path}: '{name}' is in {unit}, which is no voltage, so it is no ECG")
    if _is_other(name) and not (lead and unit):
        raise InputError(f"{path}: by its name, '{name}' is no ECG")
    return index, to_mv


def _plain(name: str) -> str:
    name = simplify(re.sub("[µμ]", "u", name))
    return re.sub(r"^(e[ck]g (?![mun]?v$))?(lead |ml(?=i))?| [mun]?v$", "", name)


def _is_other(name: str) -> bool:
    return not is_ecg(name) and bool(_OTHER_SIGNAL.search(simplify(name)))


def _find(channels: list[Channel], lead: str | None, path: Path) -> int:
    if not channels:
        raise InputError(f"{path}: it holds no signal")
    names = [channel.name for channel in channels]
    if lead in names:
        return names.index(lead)
    plain_names = [_plain(name) for name in names]
    if (wanted := _plain(lead or "ii")) in plain_names:
        return plain_names.index(wanted)
    if len(names) == 1 and (lead is None or not _LEAD.fullmatch(plain_names[0])):
        return 0
    if lead is not None:
        raise InputError(f"{path}: {unknown('lead', lead, names)}")
    possible = [
        index
        for index, (name, unit) in enumerate(channels)
        if millivolts_per(unit or "mV") and not _is_other(name)
    ]
    likely = [index for index in possible if is_ecg(names[index])] or possible
    if not likely:
        raise InputError(f"{path}: none of its channels is an ECG in volts: {', '.join(names)}")
    if len(likely) > 1:
        listed = ", ".join(names[index] for index in likely)
        raise InputError(f"{path}: it has no lead II; choose one with --lead: {listed}")
    return likely[0]
