"""The clock of another program on the autopilot's port, such as MAVROS.

Once such a program has answered 500 of its `TIMESYNC` requests, PX4 takes every stamp on that port to be on that
program's clock, and drops a position that then seems years old. Before that it ignores stamps. So a stamp on the other
clock is never worse than one on the autopilot's.
"""

import statistics
from collections import deque

from firmware_bridge.mavlink.dialect import Message

_SAMPLES = 15
_NOW_S = 5.0


class PeerClock:
    def __init__(self, autopilot: tuple[int, int]) -> None:
        self._autopilot = autopilot
        self._answers: deque[int] = deque(maxlen=_SAMPLES)
        self._requests: deque[int] = deque(maxlen=_SAMPLES)

    def receive(self, message: Message, t: float) -> None:
        """An answer holds both clocks. Behind some routers only the autopilot's own answers are heard."""
        is_own = (message.get_srcSystem(), message.get_srcComponent()) == self._autopilot
        own_ns, other_ns = (message.tc1, message.ts1) if is_own else (message.ts1, message.tc1)
        if own_ns > 0 and other_ns > 0 and abs(own_ns / 1e9 - t) < _NOW_S:
            (self._requests if is_own else self._answers).append((other_ns - own_ns) // 1000)

    @property
    def offset_us(self) -> int:
        """It outlives the program, as PX4's does."""
        return statistics.median_low(self._answers or self._requests or [0])
