"""Medtronic CareLink's CSV: sections for pump and sensor, each under the same long header."""

import pandas as pd

from base.files.tables import Row, simplify
from records.parsing.entries import join_entries, make_entries, numbers
from records.parsing.files import RecordFile
from records.parsing.table import Table, has_columns, header_with, squash
from records.parsing.temporary import lasting, overlay

_HEADER = "index", "date", "time", "sensorglucose.*|bolusvolumedelivered.*"
_MICRO_BOLUS_MIN = 5


class CareLink:
    """Medtronic CareLink."""

    def recognise(self, file: RecordFile) -> bool:
        return header_with(file, *_HEADER) is not None

    def person(self, file: RecordFile) -> str | None:
        place = header_with(file, "lastname", "firstname")
        names = [] if place is None else [row.cells[:2] for row in file.rows[place + 1 : place + 2]]
        return " ".join(simplify(name) for each in names for name in each).strip() or None

    def read(self, file: RecordFile) -> pd.DataFrame:
        table, notes = _one_table(file), file.notes
        times = table.times("time", "date")
        table.cells = table.cells.loc[times.index]
        delivered_u = table.numbers("bolusvolumedelivered.*")
        sources = table.words("bolussource")[delivered_u.index]
        daily, micro = sources.str.contains("auto insulin"), sources.str.contains("micro bolus")
        if daily.any():
            notes.warn(
                f"left out {delivered_u[daily].sum():,.2f} U of automatic insulin on "
                f"{daily.sum():,} day(s): "
                "the file gives only each day's total, so basal is unknown while the pump "
                "runs by itself"
            )
        notes.count("dropped", table.numbers("bgreading.*").index, "finger-sticks")
        notes.count(
            "did not follow",
            table.cells.index[table.words("newdevicetime") != ""],
            "changes of the pump's clock",
        )
        meals_g = table.carbs_g("bwzcarbinput.*")
        values = {"cgm": table.glucose_mgdl("sensorglucose.*"), "carbs_g": meals_g[meals_g != 0]}
        return join_entries(
            [
                make_entries(times, values),
                make_entries(times, _markers(table)),
                _boluses(table, times, delivered_u[~daily & ~micro]),
                _basal(table, times, delivered_u[micro], times[delivered_u.index[daily]]),
            ]
        )


def _one_table(file: RecordFile) -> Table:
    """Sections repeat the header, though not always with the same columns."""
    names: dict[str, str] = {}
    body: list[tuple[int, dict[str, str]]] = []
    own: list[str] = []
    for row in file.rows:
        if not row.cells[0][:1].isdigit() and has_columns(row, *_HEADER):
            own = [squash(name) for name in row.cells]
            names |= dict(zip(own, row.cells, strict=True))
        elif own and not row.cells[0].startswith("--"):
            if any(row.cells[len(own) :]):
                raise file.notes.error("this row has more cells than the header", row.line)
            body.append(
                (row.line, {name: cell for name, cell in zip(own, row.cells, strict=False) if cell})
            )
    rows = [Row(line, [cells.get(name, "") for name in names]) for line, cells in body]
    return Table(file, Row(0, list(names.values())), rows)


def _minutes(table: Table, pattern: str) -> pd.Series:
    parts = table.column(pattern)[0].str.extract(r"^(\d{1,3}):(\d\d)").astype(float)
    return 60 * parts[0] + parts[1]


def _markers(table: Table) -> dict[str, pd.Series]:
    """Guardian Connect has doses and meals as text."""
    text, values = table.column("eventmarker")[0].str.lower(), {}
    for kind, word in (("bolus_u", "insulin"), ("carbs_g", "meal")):
        cells = text.str.extract(rf"^{word}\s*:\s*(\d+(?:[.,]\d+)?)\s*(?:g|u|$)")[0].dropna()
        values[kind] = numbers(cells, "Event Marker", table.notes)
        unread = text.str.startswith(word) & ~text.index.isin(cells.index)
        table.notes.count("dropped", text.index[unread], f"markers of {word} without an amount")
    if len(values["bolus_u"]):
        table.notes.warn(
            "event markers do not name the insulin; long-acting doses among them count as boluses"
        )
    return values


def _boluses(table: Table, times: pd.Series, delivered_u: pd.Series) -> pd.DataFrame:
    """A bolus starts at its earlier row, which has only the amount selected."""
    kinds, number = table.words("bolustype"), table.words("bolusnumber")
    selected = table.numbers("bolusvolumeselected.*")
    keys = (
        kinds + "/" + number + "/" + selected.reindex(times.index).astype(str).fillna("")
    ).astype(str)
    rows = pd.DataFrame({"time": times, "key": keys, "minutes": _minutes(table, "bolusduration.*")})
    begun = rows.loc[selected.index.difference(table.numbers("bolusvolumedelivered.*").index)]
    ended = rows.loc[delivered_u.index].sort_values("time")
    paired = pd.merge_asof(
        ended,
        begun.assign(start=begun["time"]).sort_values("time"),
        on="time",
        by="key",
        suffixes=("", "_planned"),
    ).set_axis(ended.index)
    square = kinds[ended.index].str.contains("square")
    minutes = paired["minutes"].fillna(paired["minutes_planned"]).where(square)
    taken_min = (paired["time"] - paired["start"]).dt.total_seconds() / 60
    is_its_start = taken_min <= minutes.fillna(0) + 30
    return make_entries(
        paired["start"].where(is_its_start, paired["time"]), {"bolus_u": delivered_u}, minutes
    )


def _basal(
    table: Table, times: pd.Series, micro_u: pd.Series, automatic: pd.Series
) -> pd.DataFrame:
    # Newest first, so that of two rows at one time the upper is the later.
    in_order = slice(None, None, -1 if len(times) and times.iloc[0] >= times.iloc[-1] else 1)
    rates_u_h = table.numbers("basalrate.*")[in_order]
    by_itself = times[rates_u_h.index].dt.normalize().isin(automatic.dt.normalize()) & (
        rates_u_h == 0
    )
    scheduled = rates_u_h.mask(by_itself).set_axis(pd.DatetimeIndex(times[rates_u_h.index]))

    # A temporary rate is also logged as the basal rate; a percentage is not.
    amounts = table.numbers("tempbasalamount")[in_order]
    percent = amounts[table.words("tempbasaltype")[amounts.index].str.contains("percent")]
    temporary = lasting(
        times[percent.index], _minutes(table, "tempbasalduration.*"), factor=percent / 100
    )

    pulses = times[micro_u.index].sort_values()
    pulse_min = (
        (-pulses.diff(-1).dt.total_seconds() / 60)
        .clip(1 / 60, _MICRO_BOLUS_MIN)
        .fillna(_MICRO_BOLUS_MIN)
    )
    states = table.words("suspend")[in_order].loc[lambda each: each != ""]
    stopped_min = (~states.str.contains("normal")) * 1e6
    rates = overlay(
        scheduled,
        temporary,
        lasting(times[states.index], stopped_min, rate_u_h=0.0),
        lasting(pulses, pulse_min, rate_u_h=60 * micro_u / pulse_min),
    )
    return (
        rates[rates["time"] <= times.max() + pd.Timedelta(minutes=_MICRO_BOLUS_MIN)]
        if len(rates)
        else rates
    )
