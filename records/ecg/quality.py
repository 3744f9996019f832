"""Why a beat has no QT."""

from enum import IntEnum


class Quality(IntEnum):
    """Stored as a number, so that a table of beats can be averaged whole."""

    GOOD = 0
    CUT_OFF = 1
    ODD_SHAPE = 2
    NOISY = 3
    FLAT_T = 4
    MERGED = 5
    AMBIGUOUS = 6
    UNSTEADY = 7


REASONS = {
    Quality.CUT_OFF: "cut off",
    Quality.ODD_SHAPE: "odd shape",
    Quality.NOISY: "noisy",
    Quality.FLAT_T: "flat T wave",
    Quality.MERGED: "T wave meets next beat",
    Quality.AMBIGUOUS: "T or U wave unclear",
    Quality.UNSTEADY: "unsteady",
}


class UnmeasurableError(Exception):
    """Ends the marking of one beat."""

    def __init__(self, quality: Quality) -> None:
        self.quality = quality
