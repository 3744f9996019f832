"""Consensus glucose metrics (Battelino et al. 2019, 2023) of every lane."""

from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Bools, Floats, Ints, kernel
from sim.risk import symmetrised

EVENT_MIN = 15
EXTENDED_HYPO_MIN = 120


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
    risk = symmetrised(glucose_mgdl)
    events = _events(glucose_mgdl, period_min)
    watched = _has_unbroken_readings(glucose_mgdl, period_min)
    results = {}
    for window, chosen in windows.items():
        counts = chosen.reshape(len(glucose_mgdl), -1)
        tally = Tally(*np.zeros((len(Tally._fields), glucose_mgdl.shape[1])))
        _tally(glucose_mgdl, risk, counts, tally)
        results[window] = _summarise(tally)
        for name, (rows, lanes) in events.items():
            started = np.bincount(
                lanes[counts[rows, lanes % counts.shape[1]]], minlength=len(tally.samples)
            )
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
def _tally(glucose_mgdl: Floats, risk: Floats, counts: Bools, tally: Tally) -> None:
    tally.lowest_mgdl[:] = np.inf
    by_lane = counts.shape[1] > 1
    for row in range(len(counts)):
        for lane in range(glucose_mgdl.shape[1] if by_lane or counts[row, 0] else 0):
            level = glucose_mgdl[row, lane]
            if np.isnan(level) or (by_lane and not counts[row, lane]):
                continue
            tally.samples[lane] += 1
            tally.below_54[lane] += level < 54
            tally.below_70[lane] += level < 70
            tally.above_140[lane] += level > 140
            tally.above_180[lane] += level > 180
            tally.above_250[lane] += level > 250
            tally.total_mgdl[lane] += level
            tally.total_squares[lane] += (level - 140) ** 2
            tally.low_risk[lane] += 10 * min(risk[row, lane], 0.0) ** 2
            tally.high_risk[lane] += 10 * max(risk[row, lane], 0.0) ** 2
            tally.lowest_mgdl[lane] = min(tally.lowest_mgdl[lane], level)
            tally.highest_mgdl[lane] = max(tally.highest_mgdl[lane], level)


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
    """Mark the first row of each event. A gap breaks a run of rows, but ends no event."""
    starts = np.zeros_like(beyond)
    in_event = np.zeros(beyond.shape[1], np.bool_)
    contrary_rows = np.zeros(beyond.shape[1], np.int64)
    for row in range(len(beyond)):
        for lane in range(len(in_event)):
            contrary = known[row, lane] & (beyond[row, lane] != in_event[lane])
            contrary_rows[lane] = (contrary_rows[lane] + 1) * contrary
            if contrary_rows[lane] == (rows_to_end if in_event[lane] else rows_to_start):
                in_event[lane] = not in_event[lane]
                contrary_rows[lane] = 0
                if in_event[lane]:
                    starts[row + 1 - rows_to_start, lane] = True
    return starts
