"""PhysioNet's WFDB records. No message quotes the header, whose comments describe the patient."""

from pathlib import Path
from types import ModuleType

from base.errors import InputError
from records.ecg.leads import Channel, Recording, pick_lead


def import_wfdb() -> ModuleType:
    try:
        import wfdb
    except ImportError:
        raise InputError("WFDB records need the package wfdb: pip install wfdb") from None
    return wfdb


def read_wfdb(record: Path, lead: str | None) -> Recording:
    wfdb, name, cause = import_wfdb(), str(record.resolve()), "its header is damaged"
    try:
        header = wfdb.rdheader(name, rd_segments=True)
        channels = _channels(getattr(header, "segments", [header]), Path(f"{name}.hea"))
        index, to_mv = pick_lead(channels, lead, record)
        cause = "its signal file is shorter than its header says, or in another format"
        stored = wfdb.rdrecord(name, channels=[index], smooth_frames=False)
        signal_mv, rate_hz = to_mv * stored.e_p_signal[0], stored.fs * stored.samps_per_frame[0]
    except (InputError, MemoryError):
        raise
    except OSError as error:
        raise InputError(
            f"{record}: not a readable WFDB record: a file that it needs: {error.strerror}"
        ) from None
    except Exception:  # wfdb raises all kinds on a damaged record
        raise InputError(f"{record}: not a readable WFDB record: {cause}") from None
    return Recording(signal_mv, rate_hz, 0.0, channels[index].name)


def _channels(segments: list, header: Path) -> list[Channel]:
    """The first segment of a record that has several lists every signal."""
    first, content = next(filter(None, segments)), header.read_bytes()
    # wfdb drops what is not ASCII, which turns µV into V.
    volts = "uV" if b"\xb5V" in content or "μV".encode() in content else "V"
    return [
        Channel(name or f"signal {place}", volts if unit == "V" else unit or "")
        for place, (name, unit) in enumerate(
            zip(first.sig_name or [], first.units or [], strict=True), start=1
        )
    ]
