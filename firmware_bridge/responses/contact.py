"""Guesses when the vehicle may be touching the ground, which the autopilot confirms only seconds later."""

import math

_NEAR_M, _VERY_NEAR_M, _BELOW_M = 1.5, 0.6, 3.0
"""The ground is expected in this band around its known level. A vehicle that sinks through it is over lower ground."""
_PROGRESS_M, _STALL_S = 0.5, 3.0
"""Even a Land mode at its slowest, 0.3 m/s, comes down this far in this time."""
_OVERDUE_S = 7.0


class GroundContact:
    def __init__(self) -> None:
        self.is_possible = self.is_likely = False
        """The vehicle is near the expected ground, or very near it; or it has stalled."""
        self.has_stalled = False
        """A descent has stopped although it should go on."""
        self.is_overdue = False
        """It has stalled for so long that the autopilot should have found that it has landed."""
        self._lowest_m, self._lowest_t = math.inf, 0.0

    def update(self, t: float, clearance_m: float | None, descending: bool) -> None:
        if clearance_m is None or not descending:
            self._lowest_m, self._lowest_t = math.inf, t
        elif clearance_m < self._lowest_m - _PROGRESS_M:
            self._lowest_m, self._lowest_t = clearance_m, t
        self.is_overdue = t - self._lowest_t > _OVERDUE_S
        self.has_stalled = t - self._lowest_t > _STALL_S
        above_m = clearance_m if clearance_m is not None and clearance_m > -_BELOW_M else math.inf
        self.is_possible = self.has_stalled or above_m < _NEAR_M
        self.is_likely = self.has_stalled or above_m < _VERY_NEAR_M
