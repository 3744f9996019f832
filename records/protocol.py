"""What a format of record is."""

from typing import Protocol

import pandas as pd

from records.parsing.files import RecordFile


class Format(Protocol):
    """Optional are `person(file)`, whose file it is, if it says so; `read_together(files)`, in
    place of `read` where the files of one export need each other; `spread_over_files`; and
    `split(file)`, which gives a copy of the file for each person in it, with their `share`."""

    def recognise(self, file: RecordFile) -> bool:
        """By its `name`, `head`, `rows` or `root`. It is asked about files of every kind."""

    def read(self, file: RecordFile) -> pd.DataFrame:
        """A row per entry: its `time`, its `value`, its `kind`, and perhaps its `minutes`.

        The kinds are `cgm` (mg/dL), `carbs_g`, `bolus_u`, `long_acting_u`, `basal_u` and
        `basal_u_h`. Without `minutes`, basal lasts until the next, and all else comes at once.
        A device's own sums for a day are `total_u`, `total_basal_u` and `total_bolus_u`.
        """
