"""The work that a browser can ask for, in a process of its own that can be watched and stopped."""

import multiprocessing
import shutil
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from base.errors import GlycoloopError
from studies.storage.manifest import MANIFEST

Work = Callable[..., object]
"""Called with the keywords `out`, a folder, and `progress`. It is pickled."""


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
