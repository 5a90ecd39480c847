"""A progress bar for long work. It shows only on a terminal, and only once the work has lasted a second."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_DELAY_S = 1.0
_REDRAW_S = 0.2
_WIDTH = 30


class _PlainBar:
    """Stands in for tqdm where that is not installed."""

    def __init__(self, label: str, total: int) -> None:
        self._label, self._total, self._done = label, max(total, 1), 0
        self._next_draw = time.monotonic() + _DELAY_S
        self._drawn = 0

    def update(self, amount: int) -> None:
        self._done += amount
        if time.monotonic() >= self._next_draw:
            self._next_draw = time.monotonic() + _REDRAW_S
            share = min(self._done / self._total, 1.0)
            line = f"{self._label}: {share:4.0%}|{'#' * round(share * _WIDTH):{_WIDTH}}|"
            self._drawn = len(line)
            print("\r" + line, end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._drawn:
            print("\r" + " " * self._drawn + "\r", end="", file=sys.stderr, flush=True)
            self._drawn = 0

    close = clear


class Progress:
    def __init__(self, bar: Any) -> None:
        self._bar = bar

    def advance(self, amount: int = 1) -> None:
        if self._bar is not None:
            self._bar.update(amount)

    def clear(self) -> None:
        """Make room for a line of output. The bar returns with the next step."""
        if self._bar is not None:
            self._bar.clear()


@contextmanager
def progress_bar(label: str, total: int, unit: str = "B") -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield Progress(None)
        return
    bar: Any
    try:
        from tqdm import tqdm
    except ImportError:
        bar = _PlainBar(label, total)
    else:
        tqdm.monitor_interval = 0  # no thread, so that worker processes can be forked safely
        bar = tqdm(
            desc=label,
            total=total,
            unit=unit,
            unit_scale=unit == "B",
            delay=_DELAY_S,
            leave=False,
            miniters=0,
            mininterval=_REDRAW_S,
        )
    try:
        yield Progress(bar)
    finally:
        bar.close()
