"""Where jobs run: in this process, in several on this machine, or on a Dask cluster."""

import multiprocessing
import os
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent import futures
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from base.errors import InputError, WorkerError
from base.settings.sources import Sources
from studies.running.cluster import Cluster, connected

Jobs = Mapping[int, Callable[[], Any]]

_WORTH_A_WORKER_S = 2.5  # about what one takes to start
_BYTES_OF_A_WORKER = 2**30
_MEMORY_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_POLL_S = 0.25


@dataclass(frozen=True)
class Pool:
    size: int
    cluster: Cluster | None = None

    @property
    def is_this_process(self) -> bool:
        return self.size == 1 and self.cluster is None

    def to_send(self, sources: Sources) -> Sources:
        return sources.sealed() if self.cluster else sources.anchored()

    def run(
        self, jobs: Jobs, while_waiting: Callable[[], None] = lambda: None
    ) -> Iterator[tuple[int, Any]]:
        """Yield each job's key and result as it finishes.

        Few jobs are out at once, so that results do not pile up.
        """
        if self.cluster is None and (self.size == 1 or len(jobs) <= 1):
            yield from ((key, job()) for key, job in jobs.items())
            return
        with self.cluster.executor() if self.cluster else _processes(self.size) as submit:
            submitted = ((submit(job), key) for key, job in jobs.items())
            out = dict(islice(submitted, 2 * self.size))
            while out:
                finished, _ = futures.wait(out, _POLL_S, futures.FIRST_COMPLETED)
                # A failure comes last, so that what finished beside it is kept.
                for each in sorted(finished, key=lambda f: f.cancelled() or bool(f.exception())):
                    yield out.pop(each), each.result()
                    out.update(islice(submitted, 1))
                if self.cluster and not finished:
                    self.cluster.require_alive()
                while_waiting()


@contextmanager
def _processes(size: int) -> Iterator[Callable[..., futures.Future[Any]]]:
    """Loky's do not import the main script again, so it needs no guard, and a notebook works."""
    from joblib.externals.loky import get_reusable_executor

    # It replaces a worker that has grown, loses nothing by that, and takes it for a leak.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    executor = get_reusable_executor(
        size, timeout=60, env=threads, initializer=_leave_with, initargs=(os.getpid(),)
    )
    try:
        yield executor.submit
    except futures.BrokenExecutor as error:
        raise WorkerError("a worker process died, perhaps for lack of memory") from error
    except BaseException:
        executor.shutdown(kill_workers=True)
        raise


def _leave_with(parent: int) -> None:
    """The workers of a killed run would else work on, and then wait for ever."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def open_pool(workers: int | None, scheduler: str | None, shared_s: float = 0) -> Iterator[Pool]:
    """Without `workers`, as many as the `shared_s` seconds that they could share are worth."""
    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise InputError(f"workers must be a whole number from 1, got {workers!r}")
    if scheduler is None:
        yield Pool(workers or usual_workers(shared_s))
    elif workers not in (None, 1):
        raise InputError("give either workers or a scheduler, not both")
    else:
        with connected(scheduler) as cluster:
            yield Pool(cluster.workers(), cluster)


def usual_workers(shared_s: float) -> int:
    """Within a container's cores and memory. A process that is a worker itself starts none."""
    worthwhile = int(shared_s / _WORTH_A_WORKER_S)
    if worthwhile < 2 or multiprocessing.parent_process():
        return 1
    from joblib import cpu_count

    limits = [worthwhile, cpu_count()]
    with suppress(AttributeError, ValueError):  # Windows has no sysconf
        limits.append(
            os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // _BYTES_OF_A_WORKER
        )
    for path in _MEMORY_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text(encoding="ascii")) // _BYTES_OF_A_WORKER)
    return max(min(limits), 1)
