"""Running a typed scenario in a process of its own."""

import multiprocessing
import shutil
from pathlib import Path
from typing import Any

from base.errors import GlycoloopError, InputError
from base.settings.sources import Sources
from scenarios.document import parse_yaml
from scenarios.loader import MOST_BYTES, validate
from scenarios.schema import Scenario
from studies.running.runner import run
from studies.storage.manifest import MANIFEST


def read_typed(text: str) -> Scenario:
    """Text from a browser gets no folder, so it can name no file: neither code nor data."""
    if len(text) > MOST_BYTES:
        raise InputError(f"a scenario may be at most {MOST_BYTES // 2**20} MiB")
    return validate(parse_yaml(text, "line"), Sources(None))


class Job:
    def __init__(self, text: str, runs: int, folder: Path) -> None:
        context = multiprocessing.get_context("spawn")
        self.folder = folder
        self._runs, self._done = runs, context.Value("q", 0, lock=False)
        self._failure = ""
        self._listener, sender = context.Pipe(duplex=False)
        self._process = context.Process(
            target=_work, args=(text, folder, self._done, sender), daemon=True
        )
        self._process.start()
        sender.close()

    @property
    def running(self) -> bool:
        return self._process.is_alive()

    @property
    def counts(self) -> tuple[int, int]:
        return self._done.value, self._runs

    @property
    def failure(self) -> str:
        """Once it has stopped: why there is no study, or nothing if there is one."""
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


def _work(text: str, folder: Path, done: Any, sender: Any) -> None:
    try:
        run(read_typed(text), folder, progress=lambda runs, _: setattr(done, "value", runs))
    except (GlycoloopError, OSError) as error:
        sender.send(str(error)[:2000])
