"""A pytest plug-in that runs the collected tests against one mutant after another.

Tests are collected once. Each mutant is built from a temporary copy of the sources and tried in a forked process, so
that one which crashes or hangs takes nothing with it. It stops at the first test that fails.
"""

import mmap
import os
import signal
import subprocess
import time
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol
from hypothesis import Phase, settings

from resilient_fc import Monitor
from tests.mutation.mutants import Mutant
from tests.resilient_fc.parts import build

NOT_BUILT = "it does not compile"
_REAL_FLIGHTS = {"real_logs", "real_log_folders"}


class Trials:
    def __init__(self, csrc: Path, mutants: Sequence[Mutant], report: Callable[[Mutant, str | None], None]) -> None:
        """`report` gets each mutant and the test that killed it, or None, or NOT_BUILT."""
        self.csrc, self.mutants, self.report = csrc, mutants, report
        self.cost_s: dict[pytest.Item, float] = {}
        self.failing: list[str] = []
        self._kills: Counter[tuple[str, pytest.Item]] = Counter()

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection(self) -> None:
        settings.register_profile("mutation", settings(), phases=[Phase.explicit, Phase.generate])
        settings.load_profile("mutation")
        build.CSRC = self.csrc
        Monitor._load = staticmethod(build.load)

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if session.testsfailed:
            raise session.Interrupted("the tests cannot be collected")
        self._measure([item for item in session.items if not _REAL_FLIGHTS & set(getattr(item, "fixturenames", ()))])
        for mutant in self.mutants:
            path = self.csrc / mutant.path
            original = path.read_text(encoding="utf-8")
            path.write_text(mutant.applied_to(original), encoding="utf-8")
            killer = self._try(mutant)
            path.write_text(original, encoding="utf-8")
            self.report(mutant, killer)
        return True

    def _measure(self, items: list[pytest.Item]) -> None:
        """A test counts only if it passes on the sources as they are."""
        for precision in ("double", "float"):
            build.interface(self.csrc, precision)
        build.load("double")
        costs_s = memoryview(mmap.mmap(-1, 8 * len(items) + 8)).cast("d")

        def run() -> None:
            for index, item in enumerate(items):
                started_s = time.process_time()
                if _passes(item):
                    costs_s[index] = time.process_time() - started_s + 1e-3

        _in_a_fork(run)
        self.cost_s = {item: cost_s for item, cost_s in zip(items, costs_s, strict=False) if cost_s}
        self.failing = [item.nodeid for item in items if item not in self.cost_s]

    def _try(self, mutant: Mutant) -> str | None:
        build.load.cache_clear()
        items = sorted(self.cost_s, key=lambda item: self.cost_s[item] / self._promise(mutant, item))
        running = memoryview(mmap.mmap(-1, 8)).cast("q")
        running[0] = -1

        def run() -> None:
            try:
                build.load("double")
            except subprocess.CalledProcessError:
                return
            for index, item in enumerate(items):
                running[0] = index
                signal.setitimer(signal.ITIMER_PROF, 5 + 10 * self.cost_s[item])  # Of CPU time, and fatal.
                if not _passes(item):
                    return
            running[0] = len(items)

        _in_a_fork(run)
        if running[0] in (-1, len(items)):
            return NOT_BUILT if running[0] < 0 else None
        self._kills[mutant.path, items[running[0]]] += 1
        return items[running[0]].nodeid

    def _promise(self, mutant: Mutant, item: pytest.Item) -> float:
        """How likely a test is to kill. It sets only the order, and so the time that a run takes."""
        named = any(word in item.path.stem for word in Path(mutant.path).with_suffix("").parts)
        return 1 + 20 * named + 20 * self._kills[mutant.path, item]


def _passes(item: pytest.Item) -> bool:
    return all(report.passed and not hasattr(report, "wasxfail") for report in runtestprotocol(item, log=False))


def _in_a_fork(work: Callable[[], None]) -> None:
    if child := os.fork():
        os.waitpid(child, 0)
        return
    try:
        work()
    finally:
        os._exit(0)
