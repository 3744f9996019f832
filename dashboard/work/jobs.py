"""One job at a time, in a process of its own that can be watched and stopped."""

import multiprocessing
import os
import signal
import threading
import time
from pathlib import Path
from typing import Any

from base.errors import GlycoloopError, InputError, describe_exception
from dashboard.library import Entry, Library
from dashboard.notes import Note, Request
from dashboard.work.preparing import Pages, prepared, resumed
from studies.storage.manifest import MANIFEST


class Job:
    def __init__(
        self, library: Library, folder: Path, steps: str, pages: Pages, is_new: bool
    ) -> None:
        context = multiprocessing.get_context("spawn")
        self.folder, self.is_new, self.is_cancelled = folder, is_new, False
        self.key = f"{time.time_ns():x}"
        self._library, self._steps, self._started_s = library, steps, time.monotonic()
        self._counts = context.Array("q", 2, lock=False)
        arguments = library.root, folder, pages, not is_new, self._counts
        self._process = context.Process(target=_work, args=arguments, daemon=True)
        self._process.start()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    @property
    def progress(self) -> dict[str, Any]:
        """The total is 0 until the work has begun."""
        counts = {"done": self._counts[0], "total": self._counts[1], "steps": self._steps}
        return counts | {"elapsed_s": round(time.monotonic() - self._started_s)}

    def cancel(self) -> None:
        self.is_cancelled = True
        self._process.kill()
        self._watcher.join()

    def _watch(self) -> None:
        self._process.join()
        try:
            # The end of the server terminates it, which leaves it interrupted.
            if (self.folder / MANIFEST).exists():
                self.is_cancelled = False
            elif self.is_cancelled and self.is_new:
                self._library.delete(self.folder)
            elif not self.is_cancelled and self._process.exitcode not in (0, -signal.SIGTERM):
                reason = "It was killed or crashed, perhaps for lack of memory."
                Note.change(self.folder, failure=reason)
        finally:
            self._library.at_work = None


class Desk:
    """Shared by every open page. Starting gives the job's key."""

    def __init__(self, library: Library, pages: Pages) -> None:
        self.job: Job | None = None
        self._library, self._pages, self._lock = library, pages, threading.Lock()

    def start(self, request: Request) -> str:
        work = prepared(request, self._library, self._pages)
        with self._lock:
            folder = self._library.new_folder(work.folder_name)
            noted = {"request": work.request, "first_title": work.title}
            return self._begin(folder, work.steps, True, **noted)

    def resume(self, entry: Entry) -> str:
        if entry.state not in ("failed", "interrupted"):
            raise InputError(f"{entry.title} is {entry.state}")
        work = resumed(entry.folder, self._library, self._pages)
        with self._lock:
            return self._begin(entry.folder, work.steps, False, failure="")

    def cancel(self) -> None:
        with self._lock:
            if self.job and self._library.at_work:
                self.job.cancel()

    def _begin(self, folder: Path, steps: str, is_new: bool, **noted: Any) -> str:
        if self._library.at_work:
            raise InputError("One piece of work runs at a time: wait for it, or cancel it.")
        self._library.at_work = folder
        try:
            Note.change(folder, **noted)
            self.job = Job(self._library, folder, steps, self._pages, is_new)
        except BaseException:
            self._library.at_work = None
            raise
        return self.job.key


def _work(root: Path, folder: Path, pages: Pages, resume: bool, counts: Any) -> None:
    def progress(done: int, total: int) -> None:
        counts[:] = done, total

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's
    threading.Thread(target=_leave_with_the_server, daemon=True).start()
    multiprocessing.current_process().daemon = False  # or it could have no workers
    try:
        resumed(folder, Library(root), pages).do(out=folder, progress=progress, resume=resume)
    except (GlycoloopError, OSError) as error:
        Note.change(folder, failure=str(error)[:2000])
    except Exception as error:
        Note.change(folder, failure=f"It {describe_exception(error)}"[:2000])
    os._exit(0)  # without waiting for idle workers, who leave with it


def _leave_with_the_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(1)
