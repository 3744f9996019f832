"""Child processes that answer each line with one, and that never outlive their run."""

import json
import os
import signal
import subprocess
import tempfile
import threading
import time
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from base.errors import LaneError

_LONGEST_LINE_BYTES = 16 * 2**20
_KEPT_BYTES, _SHOWN_LINES, _MOST_COMPLAINT_BYTES = 2000, 8, 2**20
_GRACE_S, _POLL_S = 2.0, 0.1
_FILES_OF_A_CHILD = 3
# It leads the children's group, and ends them all if this process goes, even by SIGKILL.
_KEEPER = ("/bin/sh", "-c", "read line; kill -s KILL 0")


class ProgramError(LaneError):
    """A program died, hung or printed nonsense."""


@dataclass
class _Child:
    process: Any
    complaints: IO[bytes]
    """A file, since a pipe that nobody empties would block it."""
    earlier: bytes = b""

    def last_complaints(self) -> bytes:
        self.complaints.seek(max(os.fstat(self.complaints.fileno()).st_size - _KEPT_BYTES, 0))
        return (self.earlier + self.complaints.read())[-_KEPT_BYTES:]


@dataclass
class _Group:
    keeper: Any
    children: list[_Child] = field(default_factory=list)
    deadline_s: float = float("inf")
    hung: bool = False
    ended: threading.Event = field(default_factory=threading.Event)
    owner: int = field(default_factory=os.getpid)

    def watch(self) -> None:
        while not self.ended.wait(_POLL_S):
            if time.monotonic() > self.deadline_s:
                self.hung = True
                self.kill()
                return
            with suppress(OSError, ValueError):  # the files are closed at the end
                for child in self.children:
                    if os.fstat(child.complaints.fileno()).st_size > _MOST_COMPLAINT_BYTES:
                        child.earlier = child.last_complaints()
                        child.complaints.truncate(0)

    def kill(self) -> None:
        if self.keeper:
            with suppress(OSError):
                os.killpg(self.keeper.pid, signal.SIGKILL)
        for child in self.children:
            child.process.kill()

    def end(self) -> None:
        """The end of its input tells a child to leave, and it gets a moment to do so."""
        if os.getpid() != self.owner:
            return
        self.ended.set()
        try:
            for child in self.children:
                with suppress(OSError):
                    child.process.stdin.close()
            until_s = time.monotonic() + _GRACE_S
            for child in self.children:
                with suppress(subprocess.TimeoutExpired):
                    child.process.wait(max(until_s - time.monotonic(), 0))
        finally:
            self.kill()
            for child in self.children:
                child.process.wait()
                child.process.stdout.close()
                child.complaints.close()
            if self.keeper:
                self.keeper.communicate()


class Processes:
    """Copies of one command. `stop` ends them, and so does letting go of this object."""

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        folder: Path | None,
        timeout_s: float,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self._name, self._command, self._timeout_s = name, command, timeout_s
        self._options: dict[str, Any] = {
            "cwd": folder,
            "env": {**os.environ, **(environment or {})},
        }
        keeper = None
        if os.name == "posix":
            keeper = subprocess.Popen(_KEEPER, stdin=subprocess.PIPE, process_group=0)
            self._options["process_group"] = keeper.pid
        self._group = _Group(keeper)
        self.stop = weakref.finalize(self, self._group.end)
        threading.Thread(target=self._group.watch, daemon=True).start()

    def add(self) -> int:
        """Start one more, and return its place."""
        children, pipe = self._group.children, subprocess.PIPE
        _allow_open_files(_FILES_OF_A_CHILD * len(children))
        try:
            complaints = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
            process = subprocess.Popen(
                self._command, stdin=pipe, stdout=pipe, stderr=complaints, **self._options
            )
        except OSError as error:
            cause = f"{self._name} could not be started: {error.strerror}"
            raise ProgramError(cause, len(children)) from None
        children.append(_Child(process, complaints))
        return len(children) - 1

    def ask(self, lines: Mapping[int, bytes]) -> list[Any]:
        """Each line goes to the child at its place. All are sent before any is awaited."""
        group, answers = self._group, []
        try:
            for place, line in lines.items():
                group.deadline_s = time.monotonic() + self._timeout_s
                stream = group.children[place].process.stdin
                try:
                    stream.write(line)
                    stream.flush()
                except OSError:
                    raise self._silent(place) from None
            for place in lines:
                group.deadline_s = time.monotonic() + self._timeout_s
                line = group.children[place].process.stdout.readline(_LONGEST_LINE_BYTES)
                try:
                    answers.append(json.loads(line.decode()))
                except (ValueError, RecursionError):
                    if not line or group.hung:
                        raise self._silent(place) from None
                    shown = line.decode(errors="replace").strip()[:200]
                    raise self.failure(place, f"printed {shown!r}, which is no JSON") from None
        finally:
            group.deadline_s = float("inf")
        return answers

    def failure(self, place: int, cause: str) -> ProgramError:
        said = self._group.children[place].last_complaints().decode(errors="replace")
        lines = [line for line in said.splitlines() if line.strip()][-_SHOWN_LINES:]
        output = "".join(f"\n  {line}" for line in lines)
        self._group.kill()
        told = f"Its last error output:{output}" if lines else "It gave no error output."
        return ProgramError(f"{self._name} {cause}. {told}", place)

    def _silent(self, place: int) -> ProgramError:
        try:
            status = self._group.children[place].process.wait(_GRACE_S)
        except subprocess.TimeoutExpired:
            return self.failure(place, "closed its input or output")
        if self._group.hung and status:
            return self.failure(
                place,
                f"hung: it gave no answer within its `timeout` of {self._timeout_s:g} s. Each "
                "answer must end in a newline, and be flushed",
            )
        how = (
            f"status {status}" if status >= 0 else f"signal {-status} ({signal.strsignal(-status)})"
        )
        return self.failure(place, f"ended with {how} before it answered")


def _allow_open_files(count: int) -> None:
    """Many systems allow 256 or 1,024 unless they are asked for more."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < 2 * count:
            resource.setrlimit(resource.RLIMIT_NOFILE, (2 * soft if hard < 0 else hard, hard))
