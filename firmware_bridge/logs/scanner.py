"""Runs the C of csrc/logs/ over the chunks of a binary log, and collects the rows that it makes."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from firmware_bridge.logs.damage import Damage
from firmware_bridge.logs.layout import RECORD_BYTES, Records
from firmware_bridge.mavlink.native import ffi, lib
from resilient_fc.rows import ROW, Rows

_Found = TypeVar("_Found")


class Scanner:
    """`step` is the C function for the format, and `start` the place of the first message."""

    def __init__(self, step: Callable[[Any, bytes, int, bool], int], start: int = 0) -> None:
        self.state = ffi.new("rfc_log_scanner *")
        self.state.at = start
        self.rest = b""
        """In the end, what was left over. None of it may be there, if the last message is longer than the file."""
        self.is_at_end = False
        self._step = step
        self._passed = 0
        self._layouts: dict[int, Any] = {}  # C only borrows them

    @property
    def message_at(self) -> int:
        """The place in the file of the message that is being read."""
        return int(self._passed + self.state.message)

    def describe(self, number: int, lengths: range, layout: Any = None, is_for_owner: bool = False) -> None:
        self._layouts[number] = layout
        self.state.types[number] = (layout or ffi.NULL, lengths.start, lengths.stop, is_for_owner)

    def refuse(self) -> None:
        """The message that is being read makes no sense, so its length cannot be trusted either."""
        self.state.at, self.state.is_out_of_step = self.state.message + 1, True
        self.state.skipped_bytes += 1

    def scan(
        self, chunks: Iterable[bytes], read: Callable[[bytes], _Found | None], damage: Damage
    ) -> Iterator[Records | _Found]:
        """Yield the records, and between them what `read` makes of each message that C leaves to its owner."""
        state, step, data = self.state, self._step, b""
        records, for_owner, needs_data = ffi.buffer(state.records), lib.RFC_LOG_FOR_OWNER, lib.RFC_LOG_NEEDS_DATA
        for chunk in itertools.chain(chunks, [None]):
            passed = min(state.at, len(data))
            data, stop = data[passed:] + (chunk or b""), None
            state.at -= passed
            self._passed += passed
            while stop != needs_data:
                stop = step(state, data, len(data), chunk is None)
                if count := state.count:
                    yield records[: count * RECORD_BYTES]
                if stop == for_owner and (found := read(data[state.message : state.at])):
                    yield found
            damage.bytes += state.skipped_bytes
            damage.dropouts += state.dropouts
            state.skipped_bytes = state.dropouts = 0
        self.rest, self.is_at_end = data[state.at :], state.at == len(data)


class RowBuffer:
    """It has room for the rows of one run of records, and is emptied after each."""

    def __init__(self) -> None:
        self.state = ffi.new("rfc_log_rows *")
        self._bytes = ffi.buffer(self.state.rows)

    def take(self) -> Rows:
        count, self.state.count = self.state.count, 0
        return bytes(self._bytes[: count * ROW.size])
