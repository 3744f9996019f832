"""Where jobs run: in this process, in several on this machine, or on a Dask cluster."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

from base.errors import GlycoloopError, InputError

Jobs = Mapping[int, Callable[[], Any]]

_WAIT_FOR_WORKERS_S = 60


@dataclass(frozen=True)
class Pool:
    size: int
    client: Any = None  # of Dask

    @property
    def is_this_process(self) -> bool:
        return self.size == 1 and self.client is None

    def run(self, jobs: Jobs) -> Iterator[tuple[int, Any]]:
        """Yield each job's key and result as it finishes."""
        if self.client is not None:
            return self._on_dask(jobs)
        if self.size == 1 or len(jobs) <= 1:
            return (_keyed(key, job) for key, job in jobs.items())
        return self._in_processes(jobs)

    def _in_processes(self, jobs: Jobs) -> Iterator[tuple[int, Any]]:
        from concurrent.futures import BrokenExecutor

        from joblib import Parallel, delayed

        size = min(self.size, len(jobs))
        processes = Parallel(size, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        # It replaces a worker that has grown, loses nothing by that, and takes it for a leak.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        try:
            yield from processes(delayed(_keyed)(key, job) for key, job in jobs.items())
        except BrokenExecutor as error:
            raise GlycoloopError("a worker process died, perhaps for lack of memory") from error

    def _on_dask(self, jobs: Jobs) -> Iterator[tuple[int, Any]]:
        """Few jobs are out at once, so results do not pile up. Dask redoes those of a lost
        worker."""
        from distributed import as_completed

        submitted = (self.client.submit(_keyed, key, job, pure=False) for key, job in jobs.items())
        out = as_completed(islice(submitted, 2 * self.size), loop=self.client.loop)
        for future in out:
            try:
                result = future.result()
            except GlycoloopError:
                raise
            except Exception as error:
                raise GlycoloopError(f"the Dask cluster failed: {error!r}") from error
            future.release()
            out.update(list(islice(submitted, 1)))
            yield result


@contextmanager
def open_pool(workers: int, scheduler: str | None) -> Iterator[Pool]:
    if scheduler is None:
        yield Pool(workers)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_S)
        except TimeoutError:
            raise GlycoloopError(f"the scheduler at {scheduler} has no workers") from None
        yield Pool(len(client.nthreads()), client)


def _keyed(key: int, job: Callable[[], Any]) -> tuple[int, Any]:
    return key, job()
