"""Where jobs run: in this process, or in several on this machine."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from sim.errors import GlycoloopError

Result = TypeVar("Result")


def run_jobs(
    jobs: Mapping[int, Callable[[], Result]], workers: int
) -> Iterator[tuple[int, Result]]:
    """Yield each job's key and result as it finishes."""
    if workers == 1 or len(jobs) <= 1:
        yield from (_keyed(key, job) for key, job in jobs.items())
        return
    from concurrent.futures import BrokenExecutor

    from joblib import Parallel, delayed

    pool = Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    try:
        yield from pool(delayed(_keyed)(key, job) for key, job in jobs.items())
    except BrokenExecutor as error:
        raise GlycoloopError("a worker process died, perhaps for lack of memory") from error


def _keyed(key: int, job: Callable[[], Result]) -> tuple[int, Result]:
    return key, job()
