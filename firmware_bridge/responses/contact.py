"""Guesses when the vehicle is touching the ground, which the autopilot confirms only seconds later."""

import math
from enum import IntEnum

_NEAR_M, _VERY_NEAR_M, _BELOW_M = 1.5, 0.6, 3.0
"""The ground is expected in this band around its known level. A vehicle that sinks through it is over lower ground."""
_PROGRESS_M, _STALL_S = 0.5, 3.0
"""Even a Land mode at its slowest, 0.3 m/s, comes down this far in this time."""
_OVERDUE_S = 7.0
_STANDING_MPS, _SINKING_MPS = 0.15, 0.5
"""The rate of descent that may be measured on the ground, and one that cannot."""
_UNDER_WAY_S, _STANDING_S = 1.5, 0.25


class Contact(IntEnum):
    NONE = 0
    POSSIBLE = 1
    """The vehicle is near the expected ground."""
    LIKELY = 2
    MADE = 3
    """A descent has stopped although it should go on."""


class GroundContact:
    def __init__(self) -> None:
        self.level = Contact.NONE
        self.is_overdue = False
        """A descent has stopped for so long that the autopilot should have found that it has landed."""
        self._lowest_m, self._lowest_t = math.inf, 0.0
        self._moving_t = self._clear_t = 0.0
        self._stands = False

    def update(self, t: float, clearance_m: float | None, sink_mps: float, jolt_t: float, descending: bool) -> None:
        """A hard touchdown shows at once as a jolt, and a soft one in half a second, in the rate of descent. If
        vibration spoils both, the height shows it in three.
        """
        if clearance_m is None or not descending:
            self._lowest_m, self._lowest_t = math.inf, t
        elif clearance_m < self._lowest_m - _PROGRESS_M:
            self._lowest_m, self._lowest_t = clearance_m, t
        if not descending:
            self._moving_t = t + _UNDER_WAY_S
        elif clearance_m is None or sink_mps > (_SINKING_MPS if self._stands else _STANDING_MPS):
            self._moving_t = max(self._moving_t, t)
        self._stands = t - self._moving_t > _STANDING_S
        self.is_overdue = t - self._lowest_t > _OVERDUE_S
        above_m = clearance_m if clearance_m is not None and clearance_m > -_BELOW_M else math.inf
        if not (descending and above_m < _NEAR_M):
            self._clear_t = t
        was_jolted = self._clear_t < jolt_t and 0 <= t - jolt_t < _STALL_S
        if was_jolted or self._stands or t - self._lowest_t > _STALL_S:
            self.level = Contact.MADE
        else:
            self.level = Contact((above_m < _NEAR_M) + (above_m < _VERY_NEAR_M))
