"""The commands that make and measure ECG waveforms."""

from pathlib import Path
from typing import Annotated

import typer

from glycoloop.cli.options import OutFile, OverwriteFile, StudyFolder, refuse_to_replace

app = typer.Typer()

_MEDIANS = {
    "hr_bpm": "{:.0f} bpm",
    "qt_ms": ", QT {:.0f} ms",
    "qtc_ms": ", QTc {:.0f} ms (Bazett)",
    "qtc_fridericia_ms": " and {:.0f} ms (Fridericia)",
}


@app.command()
def ecg(
    record: Annotated[Path, typer.Argument(metavar="RECORD", help="A CSV, EDF or WFDB file.")],
    out: OutFile,
    lead: Annotated[str | None, typer.Option(help="Default: the only one, or else ii.")] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="For a CSV without times.")
    ] = None,
    overwrite: OverwriteFile = False,
) -> None:
    """Measure R peaks, heart rate, QT and QTc in a waveform, beat by beat."""
    from base.files.writing import to_csv, write_output
    from records.ecg.files import Waveform
    from records.ecg.quality import REASONS

    refuse_to_replace(out, [record])
    beats = Waveform.read(record, lead, rate).beats()
    write_output(out, to_csv(beats.round(4)), overwrite, b",qtc_ms,")
    median, measured = beats.median().dropna(), beats["qt_ms"].count()
    medians = [text.format(median[name]) for name, text in _MEDIANS.items() if name in median]
    print(f"{len(beats)} beats, {measured} with a QT. Medians: {''.join(medians) or 'none'}.")
    if measured < len(beats):
        reasons = beats["quality"][beats["qt_ms"].isna()].map(REASONS).value_counts()
        listed = ", ".join(f"{reason} ({count})" for reason, count in reasons.items())
        print(f"{len(beats) - measured} left without a QT: {listed}.")
    print(f"Wrote {out}")


@app.command()
def waveform(
    folder: StudyFolder,
    patient: Annotated[str, typer.Option(help="Such as adult#001.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="NAME.csv, or NAME for WFDB.")],
    minute: Annotated[float, typer.Option(help="Where in the run it starts.")] = 0,
    seconds: Annotated[float, typer.Option(help="How long it is.")] = 30,
    arm: Annotated[str | None, typer.Option(help="Default: the first.")] = None,
    replicate: Annotated[int, typer.Option(help="Counted from 0.")] = 0,
    rate: Annotated[float, typer.Option(metavar="HZ", help="Samples per second.")] = 500,
    overwrite: OverwriteFile = False,
) -> None:
    """Write the synthetic ECG of one run of a study."""
    from base.files.writing import require_replaceable
    from studies.results.store import load_study

    if not overwrite and out.suffix.lower() == ".csv":
        require_replaceable(out, b"time_s,")
    study = load_study(folder)
    study.ecg(patient, minute, seconds, arm=arm, replicate=replicate, rate_hz=rate).save(out)
    print(f"Wrote {out}")
