"""EDF and EDF+. The patient's fields are never read, and no message quotes the header."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from base.errors import InputError
from base.kernels.arrays import Floats
from records.ecg.leads import Channel, Recording, pick_lead
from records.ecg.timing import with_gaps

_HEAD_BYTES = 256  # and as many again for each signal


def read_edf(path: Path, lead: str | None) -> Recording:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # what edfio warns of and reads anyway is refused below
            return _read(path, lead)
    except (InputError, MemoryError):
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except Exception:  # edfio raises all kinds on a damaged file, and quotes what it found
        raise InputError(
            f"{path}: a damaged EDF file: its header or its time stamps cannot be read"
        ) from None


def _read(path: Path, lead: str | None) -> Recording:
    import edfio

    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head[:8].strip() != b"0":
        raise InputError(f"{path}: it does not start as an EDF file does")
    if int(head[184:192]) != _HEAD_BYTES * (1 + int(head[252:256])):
        raise InputError(f"{path}: a damaged EDF file: its header has the wrong length")
    edf = edfio.read_edf(path, header_encoding="latin-1")
    promised = int(head[236:244])  # -1 from a recorder that was never stopped
    if promised not in (-1, edf.num_data_records):
        raise InputError(
            f"{path}: a damaged EDF file: its header promises {promised} data records, "
            f"but it holds {edf.num_data_records}"
        )
    channels = [Channel(each.label.strip(), each.physical_dimension) for each in edf.signals]
    index, to_mv = pick_lead(channels, lead, path)
    signal, name = edf.signals[index], channels[index].name
    span = signal.physical_max - signal.physical_min
    if signal.digital_max <= signal.digital_min or not 0 < abs(span) < np.inf:
        raise InputError(f"{path}: a damaged EDF file: '{name}' has no range to scale it by")
    signal_mv, rate_hz = to_mv * signal.data, signal.sampling_frequency
    if edf.reserved.startswith("EDF+D"):
        length = signal.samples_per_data_record
        onsets_s = _record_onsets_s(path, edf, int(head[252:256]))
        skipped = np.diff(np.round((onsets_s - onsets_s[0]) * rate_hz)) - length
        if not (skipped >= -1).all():  # one sample may be rounding
            raise InputError(f"{path}: a damaged EDF file: its data records overlap in time")
        gaps = np.flatnonzero(skipped > 1)
        signal_mv = with_gaps(signal_mv, (gaps + 1) * length, skipped[gaps], path)
    return Recording(signal_mv, rate_hz, 0.0, name)


def _record_onsets_s(path: Path, edf: Any, signals: int) -> Floats:
    """Each record's annotations start with its time, which edfio does not give out."""
    content = np.memmap(path, np.uint8, "r")
    fields = content[_HEAD_BYTES : edf.bytes_in_header_record].tobytes()
    labels = [fields[16 * k :][:16].strip() for k in range(signals)]
    sizes = [2 * int(fields[216 * signals + 8 * k :][:8]) for k in range(signals)]
    place = labels.index(b"EDF Annotations")
    records = content[edf.bytes_in_header_record :][: edf.num_data_records * sum(sizes)]
    notes = np.asarray(records).reshape(-1, sum(sizes))[:, sum(sizes[:place]) :][:, : sizes[place]]
    return np.array([float(note.tobytes().partition(b"\x14")[0]) for note in notes])
