"""Guesses when the vehicle may be touching the ground, which the autopilot confirms only seconds later."""

import math

_ABOVE_M, _BELOW_M = 1.5, 3.0
"""The ground is expected in this band around its known level. A vehicle that sinks through it is over lower ground."""
_PROGRESS_M, _STALL_S = 0.5, 3.0
"""Even a Land mode at its slowest, 0.3 m/s, comes down this far in this time."""
_OVERDUE_S = 7.0


class GroundContact:
    def __init__(self) -> None:
        self.is_possible = False
        """The vehicle is near the expected ground, or its descent has stalled on higher ground."""
        self.is_overdue = False
        """It has stalled for so long that the autopilot should have found that it has landed."""
        self._lowest_m, self._lowest_t = math.inf, 0.0

    def update(self, t: float, clearance_m: float | None, descending: bool) -> None:
        if clearance_m is None or not descending:
            self._lowest_m, self._lowest_t = math.inf, t
        elif clearance_m < self._lowest_m - _PROGRESS_M:
            self._lowest_m, self._lowest_t = clearance_m, t
        self.is_overdue = t - self._lowest_t > _OVERDUE_S
        self.is_possible = t - self._lowest_t > _STALL_S or (
            clearance_m is not None and -_BELOW_M < clearance_m < _ABOVE_M
        )
