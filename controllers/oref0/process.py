"""Installing oref0, and talking to the Node process that runs it."""

import json
import os
import queue
import shutil
import subprocess
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from base.errors import GlycoloopError, InputError, PluginError

VERSION = "0.7.1"
INSTALL_COMMAND = "glycoloop install oref0"


def home() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("GLYCOLOOP_OREF0") or cache / "glycoloop" / f"oref0-{VERSION}")


def _program(name: str) -> str:
    if found := shutil.which(name):
        return found
    raise InputError(
        f"oref0 needs Node.js, and `{name}` is not on the PATH: install Node.js with npm "
        f"(nodejs.org), then run `{INSTALL_COMMAND}`"
    )


def install() -> Path:
    options = ["--prefix", str(home()), "--ignore-scripts", "--no-audit", "--no-fund"]
    command = [_program("npm"), "install", *options, f"oref0@{VERSION}"]
    home().mkdir(parents=True, exist_ok=True)
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise GlycoloopError(f"npm could not install oref0: {done.stderr.strip()[-500:]}")
    return home()


def node_command() -> list[str]:
    """Raises an error that says what to do if Node or oref0 is missing."""
    node, package = _program("node"), home() / "node_modules" / "oref0"
    if not package.is_dir():
        raise InputError(f"oref0 is not installed in {home()}: run `{INSTALL_COMMAND}`")
    return [node, str(Path(__file__).with_name("bridge.js")), str(package.resolve())]


class JsonProcess:
    """A child that answers each line of JSON with one. It is stopped when this object goes."""

    def __init__(self, command: list[str], timeout_s: float) -> None:
        pipe, environment = subprocess.PIPE, os.environ | {"TZ": "UTC"}
        self._child = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=pipe, text=True, env=environment
        )
        self._timeout_s = timeout_s
        self._answers: queue.Queue[str] = queue.Queue()
        self._complaints: deque[str] = deque(maxlen=30)
        _drain(self._child.stdout, self._answers.put)
        self._listener = _drain(self._child.stderr, self._complaints.append)
        self._stop = weakref.finalize(self, _stop, self._child)

    def ask(self, message: Any) -> Any:
        # From a thread, because a child that hangs without reading would block the write as well.
        threading.Thread(
            target=_write, args=(self._child.stdin, json.dumps(message)), daemon=True
        ).start()
        try:
            answer = self._answers.get(timeout=self._timeout_s)
        except queue.Empty:
            self._stop()
            raise PluginError(
                f"its Node process hung: no answer in {self._timeout_s:g} s"
            ) from None
        if not answer:
            self._listener.join(timeout=5)
            errors = [line.strip() for line in self._complaints if "Error" in line]
            self._stop()
            cause = errors[-1] if errors else f"exit status {self._child.returncode}"
            raise PluginError(f"its Node process crashed: {cause}")
        return json.loads(answer)


def _write(stream: Any, line: str) -> None:
    with suppress(OSError, ValueError):  # the reader reports the child's death
        stream.write(line + "\n")
        stream.flush()


def _drain(stream: Iterable[str] | None, keep: Callable[[str], None]) -> threading.Thread:
    def read() -> None:
        for line in stream or ():
            keep(line)
        keep("")

    thread = threading.Thread(target=read, daemon=True)
    thread.start()
    return thread


def _stop(child: subprocess.Popen[str]) -> None:
    child.kill()
    child.wait()
