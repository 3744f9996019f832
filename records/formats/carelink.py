"""Medtronic CareLink's CSV: sections for pump and sensor, each under the same long header."""

import pandas as pd

from base.files.tables import Row, simplify
from records.parsing.entries import Notes, join_entries, make_entries, numbers
from records.parsing.files import RecordFile
from records.parsing.meters import leave_out_meters
from records.parsing.table import Table, has_columns, header_with, squash
from records.parsing.temporary import lasting, overlay

_HEADER = "index", "date", "time", "sensorglucose.*|bolusvolumedelivered.*"
_MICRO_BOLUS_MIN = 5
_LONGEST_PAUSE_MIN = 180  # about when a pump that gives nothing leaves its automatic mode
# What `Bolus Source` can be.
_DAILY, _AUTOMATIC_BASAL = "auto insulin", "micro bolus|auto basal"
_BOLUS = "^$|wizard|manual|easy|preset|remote|food|meal|correction|auto bolus"
_WORDS = {
    "bolustype": "normal|square|dual",
    "tempbasaltype": "percent|rate|absolute",
    "suspend": "normal pumping|suspend|plgm|low sg|new reservoir",
}
_LEAVES_AUTOMATION = "open loop|(?:auto mode|smartguard).*(?:exit|off$)(?<!plgm off)"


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
        daily, micro = (sources.str.contains(each) for each in (_DAILY, _AUTOMATIC_BASAL))
        boluses = sources.str.contains(_BOLUS) & ~daily & ~micro
        notes.name_each("left out", sources[~(daily | micro | boluses)], delivered_u)
        days = times[delivered_u.index].dt.normalize()
        summed = daily & (delivered_u > 0) & ~days.isin(days[micro])
        if summed.any():
            notes.warn(
                f"left out {delivered_u[summed].sum():,.2f} U of automatic insulin on "
                f"{summed.sum():,} day(s): "
                "the file gives only each day's total, so basal is unknown while the pump "
                "runs by itself"
            )
        by_itself_u = delivered_u[micro | sources.str.contains("auto bolus")].groupby(days).sum()
        _hold_against(delivered_u[daily & ~summed].groupby(days).sum(), by_itself_u, notes)
        for pattern, known in _WORDS.items():
            words = table.words(pattern)
            notes.name_each("read as usual", words[~words.str.contains(f"^$|{known}")])
        leave_out_meters(table.numbers("bgreading.*").index, notes)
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
                _boluses(table, times, delivered_u[boluses]),
                _basal(table, times, delivered_u[micro], days[summed]),
            ]
        )


def _hold_against(totals_u: pd.Series, ours_u: pd.Series, notes: Notes) -> None:
    if (off := (ours_u.reindex(totals_u.index) - totals_u).abs() > 0.05 * totals_u).any():
        notes.warn(
            f"on {off.sum():,} day(s) the file's own total of automatic insulin is over 5% from "
            f"the sum of its rows, first on {off.idxmax():%Y-%m-%d}"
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


def _automatic_spans(table: Table, times: pd.Series, pulses: pd.Series) -> pd.DataFrame:
    """From one pulse to the next the schedule is idle, unless the pump is seen to go manual."""
    alarms = table.words("alarm") + table.words("alert")
    manual = alarms.str.contains(_LEAVES_AUTOMATION) | table.words("bolussource").str.contains(
        "wizard"
    )
    exits = pd.DatetimeIndex([*times[manual].sort_values(), *[times.max()] * bool(len(times))])
    next_exit = pd.Series(exits[exits.searchsorted(pulses)], pulses.index, times.dtype)
    pause_min = (
        pulses.shift(-1).fillna(next_exit).clip(upper=next_exit) - pulses
    ).dt.total_seconds() / 60
    return lasting(pulses, pause_min.where(pause_min <= _LONGEST_PAUSE_MIN, 0), rate_u_h=0.0)


def _after_the_last_pulse(table: Table, times: pd.Series, pulses: pd.Series) -> pd.DataFrame:
    """If the pump's rows end in automatic mode and the sensor's go on, basal is unknown."""
    last, pause = pulses[-1:], pd.Timedelta(minutes=_LONGEST_PAUSE_MIN)
    pump_ends = times[table.column("basalrate.*")[0] != ""].max()
    last = last[~(pump_ends > last + pause) & (times.max() > last + pause)]
    return lasting(last + pd.Timedelta(minutes=_MICRO_BOLUS_MIN), 1e6, factor=float("nan"))


def _basal(
    table: Table, times: pd.Series, micro_u: pd.Series, automatic: pd.Series
) -> pd.DataFrame:
    # Newest first, so that of two rows at one time the upper is the later.
    in_order = slice(None, None, -1 if len(times) and times.iloc[0] >= times.iloc[-1] else 1)
    rates_u_h = table.numbers("basalrate.*")[in_order]
    days = times[rates_u_h.index].dt.normalize()
    by_itself = days.isin(automatic) & (rates_u_h == 0)
    # Some pumps log a rate of 0 when they take over. Others go on logging a schedule that is idle;
    # but a few hours of a day may be the manual ones.
    hours = times.dt.hour.groupby(times.dt.normalize()).nunique()
    unmarked = automatic[~automatic.isin(days[by_itself]) & automatic.isin(hours.index[hours > 6])]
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
        lasting(unmarked, 1440, factor=float("nan")),
        _automatic_spans(table, times, pulses),
        _after_the_last_pulse(table, times, pulses),
        lasting(times[states.index], stopped_min, rate_u_h=0.0),
        lasting(pulses, pulse_min, rate_u_h=60 * micro_u / pulse_min),
    )
    return (
        rates[rates["time"] <= times.max() + pd.Timedelta(minutes=_MICRO_BOLUS_MIN)]
        if len(rates)
        else rates
    )
