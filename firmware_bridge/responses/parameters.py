"""The autopilot's parameters, as far as the responder needs them. Reading changes nothing on the autopilot."""

import math
import struct
from collections.abc import Iterable

from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.responses.autopilot import Autopilot

_QUICK_ROUNDS, _QUICK_INTERVAL_S = 5, 0.5
_SLOW_INTERVAL_S = 20.0
"""Most versions do not answer for a parameter that they lack, so the asking slows down but never ends."""
_READS_PER_POLL = 6
"""ArduPilot queues 20 requests and drops the rest."""


class ParameterTable:
    """`also` names further parameters to read if the vehicle has them."""

    def __init__(self, autopilot: Autopilot, address: tuple[int, int], also: Iterable[str] = ()) -> None:
        self.values: dict[str, float] = {}
        self.address = address
        self._also = tuple(also)
        self._types: dict[str, int] = {}
        self._read_for(autopilot)

    def _read_for(self, autopilot: Autopilot) -> None:
        self.autopilot = autopilot
        """Its answers can show it to be another than its heartbeat said."""
        self.settled = False
        """Every parameter that it must have has been read once, or asked for often enough."""
        tell_tale = autopilot.lookalike[:1] if autopilot.lookalike else ()
        self.names = dict.fromkeys((*tell_tale, *self._also, *autopilot.parameter_names))
        """All that it asks for, in order."""
        self.refresh()

    def refresh(self) -> None:
        """Read every parameter again. The old values stand until the new ones arrive."""
        self._unread = dict(self.names)
        self._queue: list[str] = []
        self._rounds = 0
        self._next_round_t = -math.inf

    def receive(self, message: Message) -> None:
        name, value, lookalike = message.param_id, self.decode(message), self.autopilot.lookalike
        if name not in self.names or not math.isfinite(value):
            return
        self.values[name] = value
        self._types[name] = message.param_type
        for answered in next((names for names in self.autopilot.spellings.values() if name in names), (name,)):
            self._unread.pop(answered, None)
        if lookalike and name == lookalike[0]:
            self._read_for(lookalike[1])

    def requests(self, t: float) -> list[Message]:
        if self._unread and not self._queue and t >= self._next_round_t:
            self._queue = list(self._unread)
            self._rounds += 1
            self._next_round_t = t + (_QUICK_INTERVAL_S if self._rounds <= _QUICK_ROUNDS else _SLOW_INTERVAL_S)
        self.settled = self.settled or self._has_essentials or self._rounds > _QUICK_ROUNDS
        return self.take_reads(self._queue)

    def take_reads(self, queue: list[str]) -> list[Message]:
        """Requests for as many of these names as may go at once, which are taken off the queue."""
        names, queue[:] = queue[:_READS_PER_POLL], queue[_READS_PER_POLL:]
        return [mavlink.MAVLink_param_request_read_message(*self.address, name.encode(), -1) for name in names]

    @property
    def _has_essentials(self) -> bool:
        """The optional ones are asked for first, so by then they have had their chance."""
        return not any(name in self._unread for name in self.autopilot.parameter_names[len(self.autopilot.optional) :])

    def decode(self, message: Message) -> float:
        if self.autopilot.integers_bytewise and message.param_type != mavlink.MAV_PARAM_TYPE_REAL32:
            return int(struct.unpack("<i", struct.pack("<f", message.param_value))[0])
        return float(message.param_value)

    def set_message(self, name: str, value: float) -> Message:
        is_real = name in self.autopilot.real_parameters
        kind = self._types.get(name, mavlink.MAV_PARAM_TYPE_REAL32 if is_real else mavlink.MAV_PARAM_TYPE_INT32)
        if self.autopilot.integers_bytewise and kind != mavlink.MAV_PARAM_TYPE_REAL32:
            value = struct.unpack("<f", struct.pack("<i", round(value)))[0]
        return mavlink.MAVLink_param_set_message(*self.address, name.encode(), value, kind)
