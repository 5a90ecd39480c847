"""Tests GPS that looks right but is not yet believed, with a manoeuvre that no one else can know in advance.

The monitor does the judging: it takes GPS back sooner if that follows the motion, and not at all if it ignores it.
"""

import math
import random

from resilient_fc.planning.motion import Point
from resilient_fc.status import Mode, Status

_SPEED_MPS = 1.5
"""Three times what the monitor needs to see. The vehicle stays within about 3 m of its place."""
_SHORTEST_S, _LONGEST_S = 1.2, 2.2
"""Of one leg. The monitor compares changes of velocity that take from half a second to three."""
_PATIENCE_S = 20.0
"""Outlasts the monitor's longest probation. A spoofer that looks right for ever must not keep the vehicle up."""

unpredictable: random.Random = random.SystemRandom()


class Challenge:
    def __init__(self) -> None:
        self.is_running = False
        self.velocity: Point = (0.0, 0.0)
        """To add to the setpoint."""
        self._bearing_rad = unpredictable.uniform(0.0, math.tau)
        self._t = self._turn_t = -math.inf
        self._spent_s = 0.0

    def update(self, status: Status, has_fix: bool) -> None:
        step_s, self._t = min(abs(status.t - self._t), 1.0), status.t
        believed = status.mode is Mode.NORMAL
        looks_right = has_fix and status.statistic <= 1
        in_doubt = looks_right and not believed and not status.needs_operator
        self._spent_s = 0.0 if believed else self._spent_s + step_s * in_doubt
        self.is_running = in_doubt and self._spent_s < _PATIENCE_S
        if not 0 < self._turn_t - status.t <= _LONGEST_S:
            self._turn_t = status.t + unpredictable.uniform(_SHORTEST_S, _LONGEST_S)
            self._bearing_rad += unpredictable.uniform(0.5 * math.pi, 1.5 * math.pi)
        speed_mps = _SPEED_MPS * self.is_running
        self.velocity = (speed_mps * math.cos(self._bearing_rad), speed_mps * math.sin(self._bearing_rad))
