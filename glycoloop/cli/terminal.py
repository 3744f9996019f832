"""Progress and tables in the terminal."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import timedelta
from pathlib import Path
from typing import Any

import typer
from rich import box
from rich.console import Console
from rich.measure import Measurement
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    ProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)
from rich.table import Table
from rich.text import Text

from base.errors import WorkerError

_COMPILING = "Compiling kernels for this machine, in under a minute; later runs start at once."


@contextmanager
def progress_bar(
    title: str, unit: str, *, compiles: bool | None = None
) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a line at each tenth in a log. Says when kernels are compiling.

    If it is not known whether it `compiles`, Numba is imported to tell.
    """
    console, pace, tenths_shown = Console(stderr=True, markup=False, highlight=False), _Pace(), 0
    label = TextColumn("{task.description}", markup=False)
    columns = label, BarColumn(), MofNCompleteColumn(), unit, TimeElapsedColumn(), pace

    def update(done: int, total: int) -> None:
        nonlocal tenths_shown
        pace.note(done, total)
        bar.update(task, completed=done, total=total)
        if not console.is_terminal and 10 * done // total > tenths_shown:
            tenths_shown = 10 * done // total
            console.print(f"{title}: {done}/{total} {unit} {pace.render(None)}".strip())

    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task(title, total=None)
    if compiles:
        console.print(_COMPILING, soft_wrap=True)
    with bar, _on_compiling(console) if compiles is None else nullcontext():
        yield update


class _Pace(ProgressColumn):
    """The time left, at the pace so far."""

    def __init__(self) -> None:
        super().__init__()
        self._first: tuple[float, int] | None = None
        self._ends_s = 0.0

    def note(self, done: int, total: int) -> None:
        now_s = time.monotonic()
        begun_s, resumed = self._first = self._first or (now_s, done)
        if 10 * (done - resumed) >= total - resumed > 0 or now_s - begun_s > 60:
            self._ends_s = now_s + (total - done) * (now_s - begun_s) / max(done - resumed, 1)

    def render(self, task: Any) -> Text:
        left_s = self._ends_s - time.monotonic()
        return Text(f"(about {timedelta(seconds=round(left_s))} left)" if left_s >= 1 else "")


def _on_compiling(console: Console) -> AbstractContextManager[Any]:
    from numba.core import event

    class Notice(event.Listener):
        said = False

        def on_start(self, _: Any) -> None:
            if not self.said:
                console.print(_COMPILING, soft_wrap=True)
                self.said = True

        def on_end(self, _: Any) -> None:
            """Nothing to add."""

    return event.install_listener("numba:compile", Notice())


@contextmanager
def resumable(out: Path) -> Iterator[None]:
    from studies.storage.folder import UNFINISHED

    try:
        yield
    except (KeyboardInterrupt, OSError, WorkerError) as error:
        is_kept = (out / UNFINISHED).exists() or Path(f"{out}.{UNFINISHED}").exists()
        kept = " Finished work is kept: add --resume." if is_kept else ""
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
