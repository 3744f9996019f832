"""The work that a browser can ask for, in a process of its own that can be watched and stopped."""

import multiprocessing
import shutil
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from base.errors import GlycoloopError, InputError, unknown
from base.files.text import decode, read_bytes
from base.settings.sources import Sources
from dashboard.library import Entry, Library
from scenarios.document import parse_yaml
from scenarios.editing import rewrite
from scenarios.loader import MOST_BYTES, validate
from scenarios.schema import Scenario
from studies.results.record import Record
from studies.running.runner import run
from studies.storage.manifest import MANIFEST
from studies.twins.making import SCENARIO, make_twins

_TWIN_BYTES = 64 * 2**20
Work = Callable[..., object]
"""Called with the keywords `out`, a folder, and `progress`. It is pickled."""


def read_typed(text: str, library: Library | None = None) -> Scenario:
    """Text from a browser gets no folder, so it can name no file: neither code nor data. It can
    name twins that the library lists, whose own files are handed to it."""
    if len(text) > MOST_BYTES:
        raise InputError(f"a scenario may be at most {MOST_BYTES // 2**20} MiB")
    document, files = parse_yaml(text, "line"), {}
    match document.data:
        case {"cohort": {"twins": str(name)}} if library:
            if name not in (twins := library.twins()):
                raise document.error(("cohort", "twins"), unknown("folder of twins", name, twins))
            folder = twins[name].folder
            files = {
                (Path(name) / path.relative_to(folder)).as_posix(): read_bytes(path, _TWIN_BYTES)
                for path in (folder / MANIFEST, *folder.glob("twins/*.parquet"))
            }
    return validate(document, Sources(None, files))


def comparison_on(twins: Entry) -> str:
    """The scenario that came with the twins, naming them as the library does."""
    text = decode(read_bytes(twins.folder / SCENARIO, MOST_BYTES), SCENARIO)
    match data := parse_yaml(text, SCENARIO).data:
        case {"cohort": {"twins": _} as cohort}:
            return rewrite(text, data | {"cohort": cohort | {"twins": twins.name}})
    raise InputError(f"the {SCENARIO} in {twins.name} has no `cohort: {{twins: ...}}`")


def run_typed(text: str, library: Library, **where: Any) -> None:
    run(read_typed(text, library), **where)


def twin_of(record: Record, **where: Any) -> None:
    record.table.attrs["notes"] = record.notes
    make_twins({record.name: record.table}, **where)


class Job:
    def __init__(self, work: Work, folder: Path, steps: str) -> None:
        context = multiprocessing.get_context("spawn")
        self.folder, self.steps = folder, steps
        self._counts, self._started_s = context.Array("q", 2, lock=False), time.monotonic()
        self._failure = ""
        self._listener, sender = context.Pipe(duplex=False)
        self._process = context.Process(
            target=_work, args=(work, folder, self._counts, sender), daemon=True
        )
        self._process.start()
        sender.close()

    @property
    def running(self) -> bool:
        return self._process.is_alive()

    @property
    def counts(self) -> tuple[int, int]:
        """The steps done and their total, which is 0 until the work has begun."""
        return self._counts[0], self._counts[1]

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._started_s

    @property
    def failure(self) -> str:
        """Once it has stopped: why there is no result, or nothing if there is one."""
        if not (self._failure or (self.folder / MANIFEST).exists()):
            try:
                self._failure = self._listener.recv()
            except EOFError:
                self._failure = f"The run stopped with exit status {self._process.exitcode}."
        return self._failure

    def cancel(self) -> None:
        self._process.kill()
        self._process.join()
        if not (self.folder / MANIFEST).exists():
            self._failure = "Cancelled."
            shutil.rmtree(self.folder, ignore_errors=True)


class Desk:
    """One job at a time, shared by every open page. Hold `lock` to look at it."""

    def __init__(self) -> None:
        self.job: Job | None = None
        self.started = 0
        self.lock = threading.Lock()

    def start(self, work: Work, folder: Path, steps: str) -> None:
        with self.lock:
            if not (self.job and self.job.running):
                self.job = Job(work, folder, steps)
                self.started += 1


def _work(work: Work, folder: Path, counts: Any, sender: Any) -> None:
    def progress(done: int, total: int) -> None:
        counts[:] = done, total

    try:
        work(out=folder, progress=progress)
    except (GlycoloopError, OSError) as error:
        sender.send(str(error)[:2000])
