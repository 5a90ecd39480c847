"""Keeps a series of any length in bounded memory, without losing its peaks."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Generic, TypeVar

T = TypeVar("T")


class Thinned(Generic[T]):
    """Splits the series into `buckets` to twice as many equal parts. Of each it keeps the first item, and the
    largest by each of `peaks`. The very last item is kept too."""

    def __init__(self, buckets: int, peaks: Sequence[Callable[[T], float]] = ()) -> None:
        self._buckets = buckets
        self._peaks = peaks
        self._items: list[tuple[int, T]] = []
        self._count = 0

    def add(self, item: T) -> None:
        self._items.append((self._count, item))
        self._count += 1
        if len(self._items) > 4 * self._buckets * (len(self._peaks) + 1):
            self._thin()

    def items(self) -> list[T]:
        self._thin()
        return [item for _, item in self._items]

    def _thin(self) -> None:
        # A power of two, so that the parts of an earlier thinning nest in those of a later one.
        size = 1 << max((self._count // self._buckets).bit_length() - 1, 0)
        kept = dict(self._items[-1:])
        for _, part in groupby(self._items, lambda entry: entry[0] // size):
            entries = list(part)
            kept.update(entries[:1])
            for peak in self._peaks:
                values = [peak(item) for _, item in entries]
                kept.update([entries[values.index(max(values))]])
        self._items = sorted(kept.items())
