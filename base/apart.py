"""Work whose side effects in memory are to be thrown away."""

import ctypes
import os
import pickle
import select
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

_Result = TypeVar("_Result")
_ON_PARENTS_DEATH = 1  # PR_SET_PDEATHSIG


def apart(work: Callable[[], _Result], most_s: float) -> _Result | None:
    """In a copy of this process; None if that dies or takes longer. Outside Linux, where
    copying a process is not safe, it is done here."""
    if sys.platform != "linux":
        return work()
    inward, outward = os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that threads are not copied
        child = os.fork()
    if not child:
        try:
            _cut_off_all_but(outward)
            ctypes.CDLL(None).prctl(_ON_PARENTS_DEATH, signal.SIGKILL)
            os.write(outward, pickle.dumps(work()))
        finally:
            os._exit(0)
    os.close(outward)
    try:
        with os.fdopen(inward, "rb") as answer, suppress(EOFError):
            waiting = select.poll()
            waiting.register(answer)
            if waiting.poll(1000 * most_s):
                return pickle.load(answer)
        return None
    finally:
        with suppress(ChildProcessError, ProcessLookupError):  # a host may reap children itself
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def _cut_off_all_but(kept: int) -> None:
    """Open files, pipes and sockets lead to things that the original still needs as they are."""
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in {int(each.name) for each in Path("/proc/self/fd").iterdir()} - {kept}:
        os.dup2(nowhere, descriptor)
    sys.stdout = sys.stderr = os.fdopen(nowhere, "w")
