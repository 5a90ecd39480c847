"""Works through many logs on all cores."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Protocol, TypeVar

from firmware_bridge.progress import Progress
from firmware_bridge.replay.flight import Failure


class _HasFile(Protocol):
    @property
    def file(self) -> str: ...


Job = TypeVar("Job", bound=_HasFile)
Result = TypeVar("Result")
Work = Callable[[Job, Callable[[int], object]], Result]
"""Takes a job, and a function that advances the progress bar. It must be one that pickle can name."""

_POLL_S = 0.2
_done: Any = None
"""In a worker, the counter that it shares with the others."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(work: Work[Job, Result], jobs: Sequence[Job], progress: Progress) -> Iterator[Result | Failure]:
    """Yield the outcomes in the order of the jobs."""
    cores = usable_cores()
    if min(cores, len(jobs)) <= 1:
        yield from (work(job, progress.advance) for job in jobs)
        return
    remaining = deque(jobs)
    while remaining:
        try:
            for outcome in _in_workers(work, list(remaining), min(cores, len(remaining)), progress):
                remaining.popleft()
                yield outcome
        except BrokenProcessPool:  # a worker was killed; replaying the next log alone shows whether it was the cause
            job = remaining.popleft()
            try:
                yield from _in_workers(work, [job], 1, progress)
            except BrokenProcessPool:
                yield Failure(job.file, f"{job.file}: the process that replayed it was killed")


def _in_workers(work: Work[Job, Result], jobs: Sequence[Job], workers: int, progress: Progress) -> Iterator[Result]:
    # Without a lock, which a killed worker could leave held, a step may be lost. That is good enough for a bar.
    counter = multiprocessing.RawValue("q", 0)
    shown = 0
    pool = ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(counter,))
    try:
        futures: deque[Future[Result]] = deque(pool.submit(work, job, _count) for job in jobs)
        while futures:
            finished = wait([futures[0]], _POLL_S).done
            step = max(counter.value - shown, 0)
            progress.advance(step)
            shown += step
            if finished:
                yield futures.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(counter: Any) -> None:
    global _done
    _done = counter
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a worker without a traceback
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A pool's workers would wait for ever if the command were killed."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _count(amount: int) -> None:
    _done.value += amount
