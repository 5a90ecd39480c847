"""Works through many logs on all cores."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

from firmware_bridge.progress import Progress
from firmware_bridge.replay.flight import Failure


class _HasFile(Protocol):
    @property
    def file(self) -> str: ...


Job = TypeVar("Job", bound=_HasFile)
Result = TypeVar("Result")
Work = Callable[[Job, Callable[[int], object]], Result]
"""Takes a job, and a function that advances the progress bar. It must be one that pickle can name."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(work: Work[Job, Result], jobs: Sequence[Job], progress: Progress) -> Iterator[Result | Failure]:
    """Yield the outcomes in the order of the jobs."""
    cores = usable_cores()
    if min(cores, len(jobs)) <= 1:
        yield from (work(job, progress.advance) for job in jobs)
        return
    # Importing these takes as long as replaying a short flight.
    from concurrent.futures.process import BrokenProcessPool

    from firmware_bridge.replay.workers import in_workers

    remaining = deque(jobs)
    while remaining:
        try:
            for outcome in in_workers(work, list(remaining), min(cores, len(remaining)), progress):
                remaining.popleft()
                yield outcome
        except BrokenProcessPool:  # a worker was killed; replaying the next log alone shows whether it was the cause
            job = remaining.popleft()
            try:
                yield from in_workers(work, [job], 1, progress)
            except BrokenProcessPool:
                yield Failure(job.file, f"{job.file}: the process that replayed it was killed")
