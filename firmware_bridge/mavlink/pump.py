"""Python's end of the C reader: a buffer goes in, and only what needs Python comes out."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from firmware_bridge.mavlink.framing import Frame, Framer, describe
from firmware_bridge.mavlink.native import ffi, lib
from resilient_fc._native import Struct
from resilient_fc.monitor import Monitor
from resilient_fc.rows import ROW, ROW_KINDS, Rows, unpack
from resilient_fc.samples import Sample
from resilient_fc.status import Event

OURS: int = lib.RFC_PUMP_OURS
OTHERS: int = lib.RFC_PUMP_OTHERS
"""Whose frames: the autopilot's, or those of anyone else."""

_DRAINED, _DUE, _WANTED, _STRAY = lib.RFC_PUMP_DRAINED, lib.RFC_PUMP_DUE, lib.RFC_PUMP_WANTED, lib.RFC_PUMP_STRAY


class Fed(NamedTuple):
    """The monitor has taken a sample that raised events, is a fix, or has reached `due_t`."""

    kind: type[Sample]
    t: float
    events: tuple[Event, ...]


class Stray:
    """A frame's stamp does not fit the clock. It is dropped, unless `take_again` is called."""


class Pump:
    def __init__(self) -> None:
        self.framer = Framer()
        self._state = ffi.new("rfc_pump *", {"framer": self.framer.state, "rows_at_once": lib.RFC_PUMP_ROWS})
        self.reader = ffi.addressof(self._state, "reader")
        """The `rfc_mav_reader`."""
        self._rows, self._tape = ffi.buffer(self._state.rows), ffi.buffer(self._state.tape)
        self._monitor: Monitor | None = None
        self._observe: Callable[[Iterable[Sample]], None] | None = None
        self._taped: list[bytes] = []

    @property
    def frames(self) -> int:
        """How many it has met."""
        return int(self._state.frames)

    def want(self, message_ids: Iterable[int], whose: int) -> None:
        for message_id in message_ids:
            self._state.wanted[message_id] |= whose

    def keep(self, message_id: int) -> None:
        """For one message of the autopilot's that comes often and is seldom needed."""
        self._state.kept_id, self._state.kept[0] = message_id, 0

    def kept(self) -> Frame | None:
        """The latest of those."""
        return _copied(describe(self._state.kept)) if self._state.kept[0] else None

    def hand_over_at_once(self) -> None:
        """Let no rows gather, until there is a monitor to feed."""
        self._state.rows_at_once = 1

    def feed(self, monitor: Monitor, observe: Callable[[Iterable[Sample]], None] | None = None) -> None:
        """From now on samples go straight to this monitor, which must compute in `double`, and then to `observe`."""
        self._monitor, self._state.monitor, self._observe = monitor, monitor._state, observe
        self._state.rows_at_once = lib.RFC_PUMP_ROWS
        self.due_t = -math.inf

    @property
    def due_t(self) -> float:
        return float(self._state.due_t)

    @due_t.setter
    def due_t(self, t: float) -> None:
        self._state.due_t = t

    def run(self, source: bytes | list[Frame], has_ended: bool = False) -> Iterator[Rows | Fed | Frame | Stray]:
        """Run it to its end. While an item is dealt with, the reader stands just after that item."""
        state, is_framed = self._state, isinstance(source, list)
        data = b"".join([frame.raw for frame in source]) if isinstance(source, list) else source
        lib.rfc_pump_begin(state, data, len(data), is_framed, has_ended)
        while True:
            stop = lib.rfc_pump_run(state)
            if self._monitor is None:
                if rows := self._passed_rows():
                    yield rows
            elif self._observe:
                self._observe(unpack([self._passed_rows()]))
            if stop == _DRAINED:
                return
            if stop == _DUE and self._monitor:
                row = state.rows[state.rows_fed - 1]
                yield Fed(ROW_KINDS[int(row[0])], row[1], self._monitor._new_events())
            elif stop == _WANTED:
                yield _copied(state.frame)
            elif stop == _STRAY:
                yield Stray()
            elif state.taped:
                self._taped.append(self._cut_tape())

    def take_again(self) -> None:
        self._state.is_to_take = True

    def record_at(self, unix_us: int) -> None:
        """Keep the frames that follow, with this time."""
        self._state.records, self._state.stamp_us = True, unix_us

    def withhold(self) -> None:
        """Leave the frame that was just given out of the recording."""
        self._state.is_to_record = False

    def take_recording(self) -> bytes:
        pieces, self._taped = self._taped, []
        return b"".join([*pieces, self._cut_tape()])

    def move_counts(self, counts: Counter[int]) -> None:
        """Add how many of each message the autopilot has sent since the last call."""
        state, ours = self._state, self._state.counts
        for message_id in ffi.unpack(state.counted, state.kinds_counted):
            counts[message_id] += ours[message_id]
            ours[message_id] = 0
        state.kinds_counted = 0

    def reboot(self) -> None:
        lib.rfc_mav_reboot(self.reader)
        self._state.sensors = ffi.new("rfc_link_sensors *")[0]

    def note_neighbour(self) -> None:
        """Another vehicle is on the link, so a sensor with a system id of its own may be that one's."""
        self._state.has_neighbours = True

    def _passed_rows(self) -> Rows:
        return bytes(self._rows[self._state.rows_before * ROW.size : self._state.rows_fed * ROW.size])

    def _cut_tape(self) -> bytes:
        size, self._state.taped = self._state.taped, 0
        return bytes(self._tape[:size])


def _copied(frame: Struct) -> Frame:
    raw, header = ffi.buffer(frame.raw, frame.size)[:], frame.header
    return Frame(frame.id, frame.system, frame.component, raw[header : header + frame.length], raw)
