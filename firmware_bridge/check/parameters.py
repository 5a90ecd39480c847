"""Reads parameters until it is sure which the vehicle has. An autopilot is silent about one that it lacks."""

import math
from collections.abc import Iterable

from firmware_bridge.mavlink.dialect import Message
from firmware_bridge.responses.parameters import ParameterTable

_ROUND_S = 0.3
_QUIET_ROUNDS, _QUIET_ROUNDS_AFTER_LOSS = 3, 20
"""With a third of the packets lost each way, twenty rounds miss one parameter in 100,000."""


class ParameterReader:
    """Unlike a response, a check must not take a lost answer for a missing parameter. `wall` is any monotonic time."""

    def __init__(self, table: ParameterTable) -> None:
        self.table = table
        self.types: dict[str, int] = {}
        """The `MAV_PARAM_TYPE` of each parameter that has answered since it was last forgotten."""
        self._asked: dict[str, int] = {}
        self._queue: list[str] = []
        self._quiet_rounds = 0
        self._round_wall = -math.inf
        self._has_lost = False

    @property
    def is_complete(self) -> bool:
        unanswered = self._unanswered()
        in_doubt = self._has_lost or any(name in self.table.values for name in unanswered) or not self.types
        return not unanswered or self._quiet_rounds > (_QUIET_ROUNDS_AFTER_LOSS if in_doubt else _QUIET_ROUNDS)

    def forget(self, names: Iterable[str]) -> None:
        """Read these again."""
        for name in names:
            self.types.pop(name, None)
            self._asked.pop(name, None)
        self._quiet_rounds = 0

    def receive(self, message: Message) -> None:
        self.table.receive(message)
        name = message.param_id
        if name in self.table.values:
            if name not in self.types:
                self._quiet_rounds = 0
                self._has_lost |= self._asked.get(name, 0) > 1
            self.types[name] = message.param_type

    def requests(self, wall: float) -> list[Message]:
        if not self._queue and wall >= self._round_wall + _ROUND_S and not self.is_complete:
            self._queue = self._unanswered()
            self._quiet_rounds += 1
        reads = self.table.take_reads(self._queue)
        for read in reads:
            self._asked[read.param_id], self._round_wall = self._asked.get(read.param_id, 0) + 1, wall
        return reads

    def _unanswered(self) -> list[str]:
        return [name for name in self.table.names if name not in self.types]
