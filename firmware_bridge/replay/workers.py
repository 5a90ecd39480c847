"""The processes that share the work on many logs."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, wait
from typing import Any, TypeVar

from firmware_bridge.progress import Progress

Result = TypeVar("Result")

_POLL_S = 0.2
_done: Any = None
"""In a worker, the counter that it shares with the others."""


def in_workers(
    work: Callable[..., Result], jobs: Sequence[object], workers: int, progress: Progress
) -> Iterator[Result]:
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
