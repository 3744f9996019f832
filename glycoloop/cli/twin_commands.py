"""The command that makes digital twins."""

from pathlib import Path
from typing import Annotated

import typer

from glycoloop.cli.options import (
    Columns,
    Dates,
    FormatName,
    Out,
    Overwrite,
    Resume,
    Scheduler,
    Serving,
    Units,
    Workers,
    Zone,
    reading_options,
)

app = typer.Typer()


@app.command()
def twin(
    records: Annotated[
        list[Path],
        typer.Argument(metavar="RECORD...", help="Exports with doses, or their folders."),
    ],
    out: Out,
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
    """Fit a digital twin to each person's record, to try controllers on their own days."""
    from glycoloop import _twin
    from glycoloop.cli.terminal import number, print_table, progress_bar, resumable
    from studies.twins.making import SCENARIO

    with progress_bar("twin", "people") as progress, resumable(out):
        made = _twin.twin(
            records,
            out,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            resume=resume,
            progress=progress,
            **reading_options(dates, units, timezone, columns, serving, format_name),
        )
    print(*made.manifest["notes"], sep="\n")
    headers = ["Twin", "Complete\ndays", "In range %\nrecord / twin", "Below 70 %\nrecord / twin"]
    headers += ["Unlogged\ng/day", "10% less insulin:\nrise in mg/dL", "Verdict"]
    rows = (
        [
            each.twin,
            f"{each.complete_days}/{each.days}",
            f"{number(each.record_tir_pct)} / {number(each.twin_tir_pct)}",
            f"{number(each.record_below_70_pct)} / {number(each.twin_below_70_pct)}",
            f"{each.unlogged_g_day:.0f}",
            f"{each.effect_mgdl:.0f} [{each.effect_low_mgdl:.0f}, {each.effect_high_mgdl:.0f}]",
            each.verdict,
        ]
        for each in made.scores.itertuples()
    )
    print_table(made.manifest["note"], headers, rows)
    for each in made.scores.query("doubts != ''").itertuples():
        print(f"{each.twin}: {each.doubts}")
    print(
        f"\nThe twins are in {out}, with a page on each in pages/. They are personal data.\n"
        f"Next: glycoloop run {out / SCENARIO} --out results/twins"
    )
