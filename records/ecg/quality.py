"""Why a beat has no QT."""

from enum import StrEnum


class Quality(StrEnum):
    GOOD = "good"
    CUT_OFF = "cut off"
    ODD_SHAPE = "odd shape"
    NOISY = "noisy"
    FLAT_T = "flat T wave"
    MERGED = "T wave meets next beat"
    AMBIGUOUS = "T or U wave unclear"
    UNSTEADY = "unsteady"


class UnmeasurableError(Exception):
    """Ends the marking of one beat."""

    def __init__(self, quality: Quality) -> None:
        self.quality = quality
