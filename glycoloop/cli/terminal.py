"""Progress and tables in the terminal."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer
from rich import box
from rich.console import Console
from rich.measure import Measurement
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text


@contextmanager
def progress_bar(title: str, unit: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a line at each tenth in a log. Says when kernels are compiling."""
    from numba.core import event

    console = Console(stderr=True, markup=False, highlight=False)
    label = TextColumn("{task.description}", markup=False)
    columns = label, BarColumn(), MofNCompleteColumn(), unit, TimeElapsedColumn()
    tenths_shown = 0

    class CompileNotice(event.Listener):
        said = False

        def on_start(self, _: Any) -> None:
            if not self.said:
                console.print("Compiling kernels for this machine; later runs start at once.")
                self.said = True

        def on_end(self, _: Any) -> None:
            """Nothing to add."""

    def update(done: int, total: int) -> None:
        nonlocal tenths_shown
        bar.update(task, completed=done, total=total)
        if not console.is_terminal and 10 * done // total > tenths_shown:
            tenths_shown = 10 * done // total
            console.print(f"{title}: {done}/{total} {unit}")

    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task(title, total=None)
    with bar, event.install_listener("numba:compile", CompileNotice()):
        yield update


@contextmanager
def resumable(out: Path) -> Iterator[None]:
    from studies.storage.folder import UNFINISHED

    try:
        yield
    except (KeyboardInterrupt, OSError) as error:
        kept = " Finished work is kept: add --resume." if (out / UNFINISHED).exists() else ""
        cause = "interrupted" if isinstance(error, KeyboardInterrupt) else error
        print(f"error: {cause}.{kept}", file=sys.stderr)
        raise typer.Exit(1) from None


def print_table(
    title: str, headers: Sequence[str], rows: Iterable[Sequence[object]], *, numeric: bool = True
) -> None:
    """Cells are plain text, and a number is never cut short to fit the window."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        table.add_column(Text(header), justify="right" if numeric and index else "left")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    console = Console()
    if numeric:
        needed = Measurement.get(console, console.options.update_width(1000), table).maximum
        console = Console(width=max(console.width, needed))
    console.print(Text(f"\n{title}", style="bold"), soft_wrap=True)
    console.print(table)


def number(value: float, decimals: int = 1, *, signed: bool = False) -> str:
    return "n/a" if value != value else f"{value:{'+' if signed else ''}z.{decimals}f}"
