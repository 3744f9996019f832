"""A Dask cluster, and what is said when it fails."""

import logging
import platform
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import version
from typing import Any

from base.errors import GlycoloopError, InputError, StudyWarning, WorkerError

WAIT_FOR_WORKERS_S = 60
_CONNECT_S = 10
_PACKAGES = ("glycoloop", "numpy", "scipy", "numba")
_ONE_AT_A_TIME = threading.Lock()  # a worker may have threads, and BLAS limits are per process


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._empty_since_s: float | None = None

    def workers(self) -> int:
        try:
            return len(self._client.nthreads())
        except Exception as error:  # of many kinds, by how far the client has noticed
            raise self._lost() from error

    def require_alive(self) -> None:
        """It may be without workers for a while. Dask does a lost worker's jobs again."""
        if self.workers():
            self._empty_since_s = None
        elif self._empty_since_s is None:
            self._empty_since_s = time.monotonic()
            warnings.warn(
                f"the scheduler at {self._address} has no workers; waiting up to "
                f"{WAIT_FOR_WORKERS_S} s for `dask worker {self._address}`",
                StudyWarning,
                stacklevel=1,
            )
        elif time.monotonic() - self._empty_since_s > WAIT_FOR_WORKERS_S:
            raise WorkerError(
                f"the scheduler at {self._address} has had no workers for {WAIT_FOR_WORKERS_S} s"
            )

    def require_same_versions(self) -> None:
        found = [
            f"{worker} has {f'{name} {theirs}' if isinstance(theirs, str) else f'no {name}'}"
            f" where this machine has {version(name)}"
            for name in _PACKAGES
            for worker, theirs in self._client.run(version, name, on_error="return").items()
            if theirs != version(name)
        ]
        if found:
            raise WorkerError(f"the workers need the same versions: {'; '.join(found[:5])}")

    @contextmanager
    def executor(self) -> Iterator[Callable[..., Future[Any]]]:
        executor = self._client.get_executor(pure=False)
        needed = {name: version(name) for name in _PACKAGES}
        try:
            yield partial(executor.submit, _on_a_worker, needed)
        except GlycoloopError:
            raise
        except CancelledError as error:
            raise self._lost() from error
        except Exception as error:
            self.workers()
            raise WorkerError(f"the Dask cluster failed: {error!r}") from error

    def _lost(self) -> WorkerError:
        return WorkerError(f"lost the Dask scheduler at {self._address}")


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
    with _without_dasks_log():
        try:
            client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
        try:
            cluster = Cluster(client, address)
            while not cluster.workers():
                cluster.require_alive()
                time.sleep(0.2)
            cluster.require_same_versions()
            yield cluster
        finally:
            with suppress(Exception):  # the scheduler may be gone
                client.close()


@contextmanager
def _without_dasks_log() -> Iterator[None]:
    """Its tracebacks would bury the message."""
    names = ("distributed", "distributed.client", "tornado.application")
    levels = {log: log.level for log in map(logging.getLogger, names)}
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)


def _on_a_worker(needed: dict[str, str], job: Callable[[], Any]) -> Any:
    """One that joined late has not been asked for its versions."""
    for name, wanted in needed.items():
        if version(name) != wanted:
            raise WorkerError(
                f"a worker on {platform.node()} has {name} {version(name)} where {wanted} is needed"
            )
    with _ONE_AT_A_TIME:
        return job()
