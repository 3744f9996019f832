"""Consensus glucose metrics (Battelino et al. 2019, 2023) of every lane."""

from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Bools, Floats, Ints, inlined, kernel
from base.kernels.blocks import WIDTH
from base.kernels.vectors import load_block, load_row, store_block, where
from sim.risk import from_table, scale_table

EVENT_MIN = 15
EXTENDED_HYPO_MIN = 120
BRIDGED_MIN = 45
"""For events, readings up to this far apart are joined by a line, as in iglu."""


class Tally(NamedTuple):
    """Per lane, over the rows that count and have a value."""

    samples: Floats
    below_54: Floats
    below_70: Floats
    above_140: Floats
    above_180: Floats
    above_250: Floats
    total_mgdl: Floats
    total_squares: Floats  # about 140 mg/dL, which keeps the variance exact
    low_risk: Floats
    high_risk: Floats
    lowest_mgdl: Floats
    highest_mgdl: Floats


def glucose_metrics(
    glucose_mgdl: Floats, period_min: int, windows: dict[str, Bools]
) -> dict[str, dict[str, Floats]]:
    """For each named set of rows, the metrics of glucose shaped (rows, lanes). NaN is a gap.

    A set is shaped like that too, or has one column for all lanes.
    """
    glucose_mgdl = np.ascontiguousarray(glucose_mgdl)
    sets = [chosen.reshape(len(glucose_mgdl), -1) for chosen in windows.values()]
    width = glucose_mgdl.shape[1]
    tallies = np.zeros((len(sets), -(-width // WIDTH), len(Tally._fields), WIDTH))
    tallies[:, :, Tally._fields.index("lowest_mgdl")] = np.inf
    _tally(glucose_mgdl, scale_table(), np.stack(np.broadcast_arrays(*sets)), tallies)
    by_lane = tallies.swapaxes(1, 2).reshape(len(sets), len(Tally._fields), -1)[..., :width]
    has_gaps = np.isnan(glucose_mgdl).any()
    joined_mgdl = _bridged(glucose_mgdl, BRIDGED_MIN // period_min) if has_gaps else glucose_mgdl
    events = _events(joined_mgdl, period_min)
    watched = _has_unbroken_readings(joined_mgdl, period_min)
    results = {}
    for window, counts, tally in zip(windows, sets, map(Tally._make, by_lane), strict=True):
        results[window] = _summarise(tally)
        for name, (rows, lanes) in events.items():
            started = np.bincount(lanes[counts[rows, lanes % counts.shape[1]]], minlength=width)
            results[window][name] = np.where(watched & (tally.samples > 0), started, np.nan)
    return results


@kernel
def column_totals(amounts: Floats, counts: Bools) -> Floats:
    total = np.zeros(amounts.shape[1])
    for row in range(len(counts)):
        if counts.shape[1] > 1:
            for lane in range(len(total)):
                total[lane] += amounts[row, lane] if counts[row, lane] else 0.0
        elif counts[row, 0]:
            for lane in range(len(total)):
                total[lane] += amounts[row, lane]
    return total


def _summarise(tally: Tally) -> dict[str, Floats]:
    samples = np.where(tally.samples > 0, tally.samples, np.nan)
    below_54, below_70 = 100 * tally.below_54 / samples, 100 * tally.below_70 / samples
    above_180, above_250 = 100 * tally.above_180 / samples, 100 * tally.above_250 / samples
    mean_mgdl = tally.total_mgdl / samples
    squares = np.maximum(tally.total_squares - samples * (mean_mgdl - 140) ** 2, 0)
    sd_mgdl = np.sqrt(squares / np.where(samples > 1, samples - 1, np.nan))
    gri = 3.0 * below_54 + 2.4 * (below_70 - below_54) + 1.6 * above_250
    return {
        "tir_pct": 100 * (samples - tally.below_70 - tally.above_180) / samples,
        "titr_pct": 100 * (samples - tally.below_70 - tally.above_140) / samples,
        "below_70_pct": below_70,
        "below_54_pct": below_54,
        "above_180_pct": above_180,
        "above_250_pct": above_250,
        "mean_mgdl": mean_mgdl,
        "cv_pct": 100 * sd_mgdl / np.where(mean_mgdl > 0, mean_mgdl, np.nan),
        "min_mgdl": np.where(samples > 0, tally.lowest_mgdl, np.nan),
        "max_mgdl": np.where(samples > 0, tally.highest_mgdl, np.nan),
        "gmi_pct": 3.31 + 0.02392 * mean_mgdl,
        "gri": np.minimum(gri + 0.8 * (above_180 - above_250), 100),
        "lbgi": tally.low_risk / samples,
        "hbgi": tally.high_risk / samples,
    }


@kernel
def _tally(glucose_mgdl: Floats, table: Floats, counts: Bools, tallies: Floats) -> None:
    """`counts` and `tallies` have a first axis of windows; each tally is in blocks."""
    lanes, by_lane = glucose_mgdl.shape[1], counts.shape[2] > 1
    risks, chosen_mgdl = np.empty(lanes), np.empty(lanes)
    for row in range(len(glucose_mgdl)):
        for lane in range(lanes):
            risks[lane] = from_table(table, glucose_mgdl[row, lane])
        for window in range(len(tallies)):
            for lane in range(lanes if by_lane else 0):
                chosen_mgdl[lane] = glucose_mgdl[row, lane] if counts[window, row, lane] else np.nan
            if by_lane or counts[window, row, 0]:
                _add_row(chosen_mgdl if by_lane else glucose_mgdl[row], risks, tallies[window])


@inlined
def _add_row(levels_mgdl: Floats, risks: Floats, tallies: Floats) -> None:
    for block in range(len(tallies)):
        old, level = load_block(Tally, tallies, block), load_row(levels_mgdl, block)
        known = level > -np.inf
        risk, excess = where(known, load_row(risks, block), 0.0), where(known, level - 140, 0.0)
        low, high = min(risk, 0.0), max(risk, 0.0)
        new = Tally(
            old.samples + where(known, 1.0, 0.0),
            old.below_54 + where(level < 54, 1.0, 0.0),
            old.below_70 + where(level < 70, 1.0, 0.0),
            old.above_140 + where(level > 140, 1.0, 0.0),
            old.above_180 + where(level > 180, 1.0, 0.0),
            old.above_250 + where(level > 250, 1.0, 0.0),
            old.total_mgdl + where(known, level, 0.0),
            old.total_squares + excess * excess,
            old.low_risk + 10 * (low * low),
            old.high_risk + 10 * (high * high),
            min(old.lowest_mgdl, level),
            max(old.highest_mgdl, level),
        )
        store_block(new, tallies, block)


@kernel
def _bridged(glucose_mgdl: Floats, most_rows: int) -> Floats:
    joined_mgdl = glucose_mgdl.copy()
    last = np.full(glucose_mgdl.shape[1], -most_rows - 1)
    for row in range(len(glucose_mgdl)):
        for lane in range(len(last)):
            if np.isnan(glucose_mgdl[row, lane]):
                continue
            rows = row - last[lane]
            for back in range(1, rows if rows <= most_rows else 0):
                change_mgdl = glucose_mgdl[last[lane], lane] - glucose_mgdl[row, lane]
                joined_mgdl[row - back, lane] = glucose_mgdl[row, lane] + change_mgdl * back / rows
            last[lane] = row
    return joined_mgdl


def _has_unbroken_readings(glucose_mgdl: Floats, period_min: int) -> Bools:
    """Where readings never follow each other for 15 minutes, no count of events is known."""
    known, needed = ~np.isnan(glucose_mgdl), -(-EVENT_MIN // period_min)
    unbroken = known[needed - 1 :]
    for back in range(1, needed):
        unbroken = unbroken & known[needed - 1 - back : -back][: len(unbroken)]
    return np.count_nonzero(unbroken, axis=0) > 0


def _events(glucose_mgdl: Floats, period_min: int) -> dict[str, tuple[Ints, Ints]]:
    """The row and lane at which each event of each kind starts."""
    needed = -(-EVENT_MIN // period_min)
    low = glucose_mgdl < 70
    kinds = {
        "hypo_events": (low, needed),
        "hypo_54_events": (glucose_mgdl < 54, needed),
        "extended_hypo_events": (low, EXTENDED_HYPO_MIN // period_min + 1),
        "hyper_events": (glucose_mgdl > 180, needed),
        "hyper_250_events": (glucose_mgdl > 250, needed),
    }
    known = ~np.isnan(glucose_mgdl)
    return {
        name: np.divmod(np.flatnonzero(event_starts(beyond, known, rows, needed)), low.shape[1])
        for name, (beyond, rows) in kinds.items()
    }


@kernel
def event_starts(beyond: Bools, known: Bools, rows_to_start: int, rows_to_end: int) -> Bools:
    """Mark the first row of each event. A gap breaks a run of rows, and ends any event."""
    starts = np.zeros(beyond.shape, np.bool_)
    in_event = np.zeros(beyond.shape[1], np.bool_)
    contrary_rows = np.zeros(beyond.shape[1], np.int16)
    to_start, to_end = np.int16(rows_to_start), np.int16(rows_to_end)
    for row in range(len(beyond)):
        first = starts[max(row + 1 - rows_to_start, 0)]
        for lane in range(len(in_event)):
            inside = in_event[lane]
            contrary = known[row, lane] & (beyond[row, lane] != inside)
            count = np.int16((contrary_rows[lane] + 1) * contrary)
            turns = (inside & (count == to_end)) | (~inside & (count == to_start))
            in_event[lane] = (inside ^ turns) & known[row, lane]
            contrary_rows[lane] = count * ~turns
            first[lane] = turns & ~inside
    return starts
