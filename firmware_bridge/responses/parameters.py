"""The autopilot's parameters, as far as the responder needs them. Reading changes nothing on the autopilot."""

import math
import struct

from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.responses.autopilot import Autopilot

_QUICK_ROUNDS, _QUICK_INTERVAL_S = 5, 0.5
_SLOW_INTERVAL_S = 20.0
"""ArduPilot does not answer for a parameter that it lacks, so the asking slows down but never ends."""
_READS_PER_POLL = 6
"""ArduPilot queues 20 requests and drops the rest."""


class ParameterTable:
    def __init__(self, autopilot: Autopilot, address: tuple[int, int]) -> None:
        self.values: dict[str, float] = {}
        self._autopilot = autopilot
        self._address = address
        self._types: dict[str, int] = {}
        self.settled = False
        """Every parameter has been read once, or asked for often enough."""
        self.refresh()

    def refresh(self) -> None:
        """Read every parameter again. The old values stand until the new ones arrive."""
        self._unread = dict.fromkeys(self._autopilot.parameter_names)
        self._queue: list[str] = []
        self._rounds = 0
        self._next_round_t = -math.inf

    def receive(self, message: Message) -> None:
        name, value = message.param_id, self.decode(message)
        if name in self._autopilot.parameter_names and math.isfinite(value):
            self.values[name] = value
            self._types[name] = message.param_type
            self._unread.pop(name, None)

    def requests(self, t: float) -> list[Message]:
        if self._unread and not self._queue and t >= self._next_round_t:
            self._queue = list(self._unread)
            self._rounds += 1
            self._next_round_t = t + (_QUICK_INTERVAL_S if self._rounds <= _QUICK_ROUNDS else _SLOW_INTERVAL_S)
        self.settled = self.settled or not self._unread or self._rounds > _QUICK_ROUNDS
        names, self._queue = self._queue[:_READS_PER_POLL], self._queue[_READS_PER_POLL:]
        return [mavlink.MAVLink_param_request_read_message(*self._address, name.encode(), -1) for name in names]

    def decode(self, message: Message) -> float:
        if self._autopilot.integers_bytewise and message.param_type != mavlink.MAV_PARAM_TYPE_REAL32:
            return int(struct.unpack("<i", struct.pack("<f", message.param_value))[0])
        return float(message.param_value)

    def set_message(self, name: str, value: int) -> Message:
        if name in self._autopilot.real_parameters:
            return mavlink.MAVLink_param_set_message(
                *self._address, name.encode(), value, mavlink.MAV_PARAM_TYPE_REAL32
            )
        field = struct.unpack("<f", struct.pack("<i", value))[0] if self._autopilot.integers_bytewise else value
        kind = self._types.get(name, mavlink.MAV_PARAM_TYPE_INT32)
        return mavlink.MAVLink_param_set_message(*self._address, name.encode(), field, kind)
