"""Work whose side effects in memory are to be thrown away."""

import os
import pickle
import select
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

_Result = TypeVar("_Result")


def apart(work: Callable[[], _Result], most_s: float) -> _Result | None:
    """In a silenced copy of this process; None if that dies or takes longer. Outside Linux, where
    copying a process is not safe, it is done here."""
    if sys.platform != "linux":
        return work()
    inward, outward = os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that threads are not copied
        child = os.fork()
    if not child:
        try:
            sys.stdout = sys.stderr = silence = open(os.devnull, "w")  # noqa: PTH123, SIM115
            for stream in (1, 2):
                os.dup2(silence.fileno(), stream)
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(int(most_s) + 1)  # should its parent be killed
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
