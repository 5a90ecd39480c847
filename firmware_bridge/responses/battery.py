"""How long the battery will last, from how fast it has drained in this flight."""

import math

from firmware_bridge.mavlink.dialect import Message

_PRIOR_PERCENT, _PRIOR_S = 2.0, 18.0
"""Until it has drained by a few steps of 1%, a battery is taken to last a quarter of an hour."""
_FRESH_S = 10.0


class Battery:
    """Follows the autopilot's first battery. One whose charge is not reported lasts for ever."""

    def __init__(self) -> None:
        self._id = math.inf
        self._first: tuple[float, int] | None = None
        self._percent, self._t = 0, -math.inf

    def receive(self, report: Message, t: float, airborne: bool) -> None:
        if report.id > self._id or not 0 <= report.battery_remaining <= 100:
            return
        if self._first is None or not airborne or report.id < self._id:
            self._first = (t, report.battery_remaining)
        self._id, self._percent, self._t = report.id, report.battery_remaining, t

    def endurance_s(self, t: float, reserve_percent: float) -> float:
        if self._first is None or not t - self._t < _FRESH_S:
            return math.inf
        first_t, first_percent = self._first
        used_percent = max(first_percent - self._percent, 0) + _PRIOR_PERCENT
        return max(self._percent - reserve_percent, 0.0) * (abs(self._t - first_t) + _PRIOR_S) / used_percent
