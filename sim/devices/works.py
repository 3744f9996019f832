"""The inside of a device, as compiled steps work it: screen, logs and pump."""

from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats, Ints, inlined
from sim.devices.depot import Coming, release_u
from sim.devices.pump import pulse_u, round_bolus
from sim.history import STEP_MIN, History
from sim.trace import Rows, row_at

CGM, READ_AT, HR, QTC = range(4)
ANNOUNCED, BASAL, BOLUS = range(3)
FOR_THE_CONTROLLER, FOR_THE_HISTORY = LOGS = range(2)


class Display(NamedTuple):
    lowest_mgdl: float
    highest_mgdl: float
    screen: Floats  # a row for each of `CGM`, `READ_AT`, `HR` and `QTC`
    regular_mgdl: Floats  # the last regular reading, to which people react; NaN if it was missing
    regular_at_min: Ints  # one number
    rows: Rows
    readings_mgdl: Floats


@inlined
def show(display: Display, minute: int, lane: int, read_mgdl: float) -> float:
    """Returns what is shown. NaN is no reading."""
    if np.isnan(read_mgdl):
        return read_mgdl
    shown_mgdl = min(max(read_mgdl, display.lowest_mgdl), display.highest_mgdl)
    display.readings_mgdl[row_at(display.rows, minute), lane] = shown_mgdl
    display.screen[CGM, lane], display.screen[READ_AT, lane] = shown_mgdl, minute
    return shown_mgdl


class Reading(NamedTuple):
    display: Display
    read_mgdl: Floats


@inlined
def show_reading(minute: int, reading: Reading) -> None:
    display, read_mgdl = reading
    display.regular_at_min[0] = minute
    for lane in range(len(read_mgdl)):
        display.regular_mgdl[lane] = show(display, minute, lane, read_mgdl[lane])


@inlined
def new_reading_mgdl(display: Display, minute: int, lane: int) -> float:
    return float(display.regular_mgdl[lane]) if display.regular_at_min[0] == minute else np.nan


class Keypad(NamedTuple):
    """Where meals are entered. A log holds what has gathered since one observer last looked."""

    logs: Floats  # (`LOGS`, amounts, lanes)
    heard_min: Ints  # when each lane last announced a meal, or a change in exercise
    any_heard_min: Ints  # one number
    entry_gain: Floats  # what a mistake now makes of an entry
    bolus_gain: Floats  # and of its bolus
    entered_gain: Floats  # the latter, when the last meal was entered
    rows: Rows
    announced_g: Floats


@inlined
def enter_meal(keypad: Keypad, minute: int, lane: int, carbs_g: float) -> None:
    entered_g = carbs_g * keypad.entry_gain[lane]
    keypad.announced_g[row_at(keypad.rows, minute), lane] += entered_g
    for log in range(len(keypad.logs)):
        keypad.logs[log, ANNOUNCED, lane] += entered_g
    keypad.any_heard_min[0] = minute
    if entered_g > 0:
        keypad.heard_min[lane], keypad.entered_gain[lane] = minute, keypad.bolus_gain[lane]


class Boluses(NamedTuple):
    increment_u: float
    most_u: float
    due_u: Floats
    due_at_min: Ints  # one number: when some lane last had any
    rows: Rows
    ordered_u: Floats


@inlined
def order_bolus(boluses: Boluses, minute: int, lane: int, ordered_u: float, gain: float) -> None:
    """`gain` is what a mistake makes of it."""
    boluses.ordered_u[row_at(boluses.rows, minute), lane] += ordered_u
    boluses.due_u[lane] += round_bolus(ordered_u * gain, boluses.increment_u, boluses.most_u)
    boluses.due_at_min[0] = minute


class Columns(NamedTuple):
    basal_ordered_u: Floats
    basal_u: Floats
    bolus_u: Floats
    basal_logged_u: Floats
    bolus_logged_u: Floats


class Pumping(NamedTuple):
    pulse_u: float
    most_u_h: float
    basal_u_h: Floats
    owed_u: Floats
    pumped: Floats  # the share of an order that the pump believes it gives
    absorbed: Floats  # the share that arrives
    bolus_gain: Floats  # a further factor on that of a bolus
    boluses: Boluses
    unlogged_u: Floats
    coming: Coming
    logs: Floats
    columns: Columns
    logs_basal_apart: bool
    logs_boluses_apart: bool
    insulin_u: Floats  # what has reached the bodies: a row for each minute since the last reading


@inlined
def deliver(now_min: int, p: Pumping) -> None:
    """The insulin of the minute that has just ended."""
    if now_min:
        minute, rows = now_min - 1, p.boluses.rows
        insulin_u, row = p.insulin_u[minute % rows.period_min], row_at(rows, minute)
        _give_basal(p, row, insulin_u)
        if len(p.coming.ahead_u_h[0]):
            _release(p, minute, row, insulin_u)
        if p.boluses.due_at_min[0] == minute:
            _give_boluses(p, row, insulin_u)


@inlined
def _give_basal(p: Pumping, row: int, insulin_u: Floats) -> None:
    """In loops so simple that each is vectorised."""
    c, lanes, owed_u = p.columns, len(insulin_u), p.owed_u
    for lane in range(lanes):
        due_u = owed_u[lane] + min(p.basal_u_h[lane], p.most_u_h) / 60
        insulin_u[lane] = given_u = pulse_u(due_u, p.pulse_u)
        owed_u[lane] = due_u - given_u
    for log in range(len(p.logs)):
        _add_products(p.logs[log, BASAL], p.pumped, insulin_u)
    if p.logs_basal_apart:
        _add_products(c.basal_logged_u[row], p.pumped, insulin_u)
    for lane in range(lanes):
        c.basal_ordered_u[row, lane] += p.basal_u_h[lane] / 60
    for lane in range(lanes):
        insulin_u[lane] *= p.absorbed[lane]
        c.basal_u[row, lane] += insulin_u[lane]


@inlined
def _add_products(total: Floats, shares: Floats, amounts: Floats) -> None:
    for lane in range(len(total)):
        total[lane] += shares[lane] * amounts[lane]


@inlined
def _release(p: Pumping, minute: int, row: int, insulin_u: Floats) -> None:
    c = p.columns
    for lane in range(len(insulin_u)):
        believed_u, released_u = release_u(p.coming, minute, lane)
        insulin_u[lane] += released_u
        c.basal_u[row, lane] += released_u
        c.basal_ordered_u[row, lane] += believed_u
        for log in range(len(p.logs)):
            p.logs[log, BASAL, lane] += believed_u
        if p.logs_basal_apart:
            c.basal_logged_u[row, lane] += believed_u


@inlined
def _give_boluses(p: Pumping, row: int, insulin_u: Floats) -> None:
    c, due_u = p.columns, p.boluses.due_u
    for lane in range(len(insulin_u)):
        if due_u[lane] or p.unlogged_u[lane]:
            pumped_u = p.pumped[lane] * due_u[lane]
            for log in range(len(p.logs)):
                p.logs[log, BOLUS, lane] += pumped_u
            if p.logs_boluses_apart:
                c.bolus_logged_u[row, lane] += pumped_u
            for given_u in (
                p.absorbed[lane] * due_u[lane] * p.bolus_gain[lane],
                p.unlogged_u[lane],
            ):
                c.bolus_u[row, lane] += given_u
                insulin_u[lane] += given_u
            due_u[lane] = p.unlogged_u[lane] = 0.0


class Recording(NamedTuple):
    screen: Floats
    log: Floats
    cgm_mgdl: Floats
    carbs_g: Floats
    basal_u: Floats
    bolus_u: Floats

    @classmethod
    def of(cls, screen: Floats, log: Floats, h: History) -> "Recording":
        return cls(screen, log, h.cgm_mgdl, h.carbs_g, h.basal_u, h.bolus_u)


@inlined
def record(minute: int, r: Recording) -> None:
    step = minute // STEP_MIN
    for lane in range(r.screen.shape[1]):
        recent = minute - r.screen[READ_AT, lane] < STEP_MIN
        r.cgm_mgdl[step, lane] = r.screen[CGM, lane] if recent else np.nan
    for amount, column in enumerate((r.carbs_g, r.basal_u, r.bolus_u)):
        for lane in range(r.screen.shape[1]):
            column[step, lane], r.log[amount, lane] = r.log[amount, lane], 0.0
