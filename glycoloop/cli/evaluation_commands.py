"""The commands that score predictors and detectors."""

from pathlib import Path
from typing import Annotated

import typer

from base.errors import InputError
from glycoloop.cli.options import (
    Columns,
    Dates,
    FormatName,
    Out,
    OutFile,
    Overwrite,
    OverwriteFile,
    Resume,
    ScenarioName,
    Scheduler,
    Serving,
    Units,
    Workers,
    Zone,
    reading_options,
    refuse_to_replace,
)

app = typer.Typer()

_LIST = "Separated by commas; with options, `{model: elm, hidden: 20}`. Default: all."


@app.command()
def forecast(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="SOURCE...", help="A scenario, or records or their folder."),
    ],
    out: Out,
    predictors: Annotated[str | None, typer.Option(metavar="A,B", help=_LIST)] = None,
    horizons: Annotated[str, typer.Option(metavar="MINUTES", help="Separated by commas.")] = "30",
    rotate: Annotated[bool, typer.Option("--rotate", help="Test on each third in turn.")] = False,
    split: Annotated[
        str, typer.Option(help="`contiguous` thirds, or `random` ones, which leak.")
    ] = "contiguous",
    trained_on: Annotated[
        str,
        typer.Option(help="The `person`, the `population` of other subjects, or a saved NAME.npz."),
    ] = "person",
    adapt: Annotated[
        bool, typer.Option("--adapt", help="Then adapt that to each subject's training data.")
    ] = False,
    training_scores: Annotated[
        bool, typer.Option("--training-scores", help="Also score on the data that was fitted.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
    dates: Dates = None,
    units: Units = None,
    timezone: Zone = None,
    columns: Columns = None,
    serving: Serving = None,
    format_name: FormatName = None,
) -> None:
    """Fit glucose predictors to each subject, and score them on data they have not seen."""
    from glycoloop.cli.evaluation_tables import print_forecast_scores
    from glycoloop.cli.terminal import progress_bar, resumable
    from studies.evaluations import forecasting

    minutes = forecasting.horizons_from(horizons)
    with progress_bar("forecast", "fits") as progress, resumable(out):
        result = forecasting.forecast(
            sources,
            predictors,
            out,
            horizons_min=minutes,
            rotate=rotate,
            split=split,
            trained_on=trained_on,
            adapt=adapt,
            training_scores=training_scores,
            overwrite=overwrite,
            resume=resume,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            **reading_options(dates, units, timezone, columns, serving, format_name),
        )
    print_forecast_scores(result)
    print(f"\nThe scores are in {out}")


@app.command()
def detect(
    scenario: ScenarioName,
    out: Out,
    detectors: Annotated[str | None, typer.Option(metavar="A,B", help=_LIST)] = None,
    low: Annotated[str, typer.Option(help="Hypoglycaemia is below this.")] = "60 mg/dL",
    baseline: Annotated[str, typer.Option(help="Average the night's start over this.")] = "0 min",
    smoothing: Annotated[str, typer.Option(help="Smooth heart rate and QTc over this.")] = "0 min",
    least_specificity: Annotated[
        str | None, typer.Option(help="For thresholds, such as 90%.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
) -> None:
    """Train ECG hypoglycaemia detectors on half of the patients, and test them on the others."""
    from glycoloop.cli.evaluation_tables import print_detector_scores
    from glycoloop.cli.terminal import progress_bar, resumable
    from studies.evaluations import detection

    with progress_bar("detect", "detectors") as progress, resumable(out):
        result = detection.detect(
            scenario,
            detectors,
            out,
            overwrite=overwrite,
            resume=resume,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            low=low,
            baseline=baseline,
            smoothing=smoothing,
            least_specificity=least_specificity,
        )
    print_detector_scores(result)
    print(f"\nSynthetic ECG is no clinical evidence. The scores are in {out}")


@app.command()
def diary(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="SOURCE...", help="Diaries, or a scenario such as `diary`."),
    ],
    out: Out,
    at: Annotated[
        str, typer.Option(help="Forecast `during` each interval, or at its `start`.")
    ] = "during",
    overwrite: Overwrite = False,
    dates: Dates = None,
    units: Units = None,
) -> None:
    """Forecast the next finger-stick reading of a diary, as Zainuddin et al. 2009 do."""
    from glycoloop.cli.evaluation_tables import print_diary_scores
    from glycoloop.cli.terminal import progress_bar
    from studies.evaluations.diaries import scoring

    reading = reading_options(dates, units, None, None)
    with progress_bar("diary", "subjects") as progress:
        result = scoring.diary(
            sources, out, at=at, overwrite=overwrite, progress=progress, **reading
        )
    print_diary_scores(result)
    print(f"\nThe scores are in {out}")


@app.command()
def reproduce(
    paper: Annotated[str, typer.Argument(help="isfahani, zainuddin, ling or chan.")],
    out: Out,
    records: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[RECORD...]", help="Your own, in place of the paper's patients."),
    ] = None,
    workers: Workers = None,
    overwrite: Overwrite = False,
    dates: Dates = None,
    units: Units = None,
    timezone: Zone = None,
    columns: Columns = None,
    serving: Serving = None,
    format_name: FormatName = None,
) -> None:
    """Make a paper's tables and figures again, and write them beside the published ones."""
    from glycoloop import _paged
    from glycoloop.cli.terminal import print_table, progress_bar
    from studies.results.reproduction import Reproduction

    options = reading_options(dates, units, timezone, columns, serving, format_name)
    options |= {"records": records or (), "workers": workers, "overwrite": overwrite}
    with progress_bar(paper, "parts") as progress:
        made = Reproduction.of(_paged.reproduce(paper, out, progress=progress, **options))
    rows = ([each.label, each.title, each.why_not or "Made again."] for each in made.items)
    print_table(made.citation, ["In the paper", "What", "Here"], rows, numeric=False)
    print(f"\n{made.answer}\nThe report is in {out / 'report.html'}")


@app.command(name="import")
def import_(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="The files, folders or zips of one person."),
    ],
    out: OutFile,
    overwrite: OverwriteFile = False,
    dates: Dates = None,
    units: Units = None,
    timezone: Zone = None,
    columns: Columns = None,
    serving: Serving = None,
    format_name: FormatName = None,
    person: Annotated[
        str | None, typer.Option(metavar="ID", help="One of a trial's people.")
    ] = None,
) -> None:
    """Turn one person's exports into one plain record, and give an account of it.

    A trial's tables become a folder, named like --out, with a record for each person.
    """
    from base.files.writing import require_replaceable, to_csv, write_output
    from records.formats.plain import OWN_HEADER
    from records.parsing.files import list_files
    from records.reader import read_trial
    from studies.results.record import table_file

    refuse_to_replace(out, list_files(files))
    reading = reading_options(dates, units, timezone, columns, serving, format_name)
    written: set[Path] = set()
    for name, record in read_trial(files, person=person, **reading):
        place = out if name is None else table_file(out.with_suffix(""), name)
        if place in written:
            raise InputError(f"two people would both be written to {place}; use --person")
        if not overwrite:
            require_replaceable(place, OWN_HEADER.encode())
        write_output(place, to_csv(record))
        written.add(place)
        print(*record.attrs["notes"], f"Wrote {place}", sep="\n")
