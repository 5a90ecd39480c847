"""Puts an onboard log's samples in time order, by the rules of csrc/logs/timeline.c."""

from collections.abc import Iterable, Iterator

from firmware_bridge.logs.damage import Damage
from firmware_bridge.mavlink.native import ffi, lib
from resilient_fc.rows import ROW, WIDTH, Batch, row_of
from resilient_fc.samples import Reboot, ReceiverNews

_RUN_BYTES = 1024 * ROW.size


def in_time_order(batches: Iterable[Batch], damage: Damage) -> Iterator[Batch]:
    """Sort samples that are nearly in order, drop those with a stray time, and add a Reboot if the clock restarts."""
    timeline, rows = _Timeline(damage), bytearray()
    for batch in batches:
        rows += batch if isinstance(batch, bytes) else row_of(batch) or timeline.place_of(batch)
        if len(rows) >= _RUN_BYTES:
            yield from timeline.add(bytes(rows))
            rows.clear()
    yield from timeline.add(bytes(rows))
    yield from timeline.end()


class _Timeline:
    def __init__(self, damage: Damage) -> None:
        self._state = ffi.new("rfc_timeline *")
        self._damage = damage
        self._reasons: list[str] = []

    def place_of(self, news: Batch) -> bytes:
        """A row that stands for a receiver's news. There are only a few reasons."""
        assert isinstance(news, ReceiverNews)
        if news.reason not in self._reasons:
            self._reasons.append(news.reason)
        return ROW.pack(lib.RFC_TIMELINE_NEWS, news.t, self._reasons.index(news.reason), *[0] * (WIDTH - 3))

    def add(self, rows: bytes) -> Iterator[Batch]:
        while rows:
            taken = lib.rfc_timeline_add(self._state, ffi.from_buffer("double[]", rows), len(rows) // ROW.size)
            rows = rows[taken * ROW.size :]
            yield from self._released()

    def end(self) -> Iterator[Batch]:
        lib.rfc_timeline_end(self._state)
        return self._released()

    def _released(self) -> Iterator[Batch]:
        state = self._state
        self._damage.mistimed_samples += state.mistimed
        state.mistimed = 0
        rows, start = ffi.buffer(state.out, state.count * ROW.size)[:], 0
        for index, kind in enumerate(memoryview(rows).cast("d")[::WIDTH] if state.has_plain else ()):
            if kind in (lib.RFC_ROW_REBOOT, lib.RFC_TIMELINE_NEWS):
                if start < index * ROW.size:
                    yield rows[start : index * ROW.size]
                _, t, reason, *_ = ROW.unpack_from(rows, index * ROW.size)
                yield Reboot(t) if kind == lib.RFC_ROW_REBOOT else ReceiverNews(t, self._reasons[int(reason)])
                start = (index + 1) * ROW.size
        if start < len(rows):
            yield rows[start:]
