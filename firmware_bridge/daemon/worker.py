"""A thread for writes that may block, so that a slow disk or terminal never holds up the monitor."""

import threading
from collections.abc import Callable
from queue import SimpleQueue


class Worker:
    """Runs jobs in order. Jobs handle their own errors. Once `capacity` of work waits, new jobs are refused."""

    def __init__(self, name: str, capacity: int) -> None:
        self._capacity = capacity
        self._jobs: SimpleQueue[tuple[Callable[[], None], int] | None] = SimpleQueue()
        self._given = self._done = 0  # each has one writer, so no lock is needed
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    @property
    def idle(self) -> bool:
        return self._given == self._done

    def submit(self, job: Callable[[], None], size: int = 1) -> bool:
        if self._given - self._done >= self._capacity:
            return False
        self._given += size
        self._jobs.put((job, size))
        return True

    def close(self, timeout_s: float) -> None:
        """Finish the waiting jobs, or give up on them: a hung disk must not keep the daemon from stopping."""
        self._jobs.put(None)
        self._thread.join(timeout_s)

    def _run(self) -> None:
        while item := self._jobs.get():
            item[0]()
            self._done += item[1]
