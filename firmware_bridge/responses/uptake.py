"""Whether the autopilot's filter is using what should stand in for GPS.

Its position alone would not show that for many seconds, and ArduPilot's flags stay up for as long. But a sensor's test
ratio is computed afresh each time that it is fused. Unfused, it stands still in ArduPilot and is NaN in PX4.
"""

import math
from typing import Literal

from firmware_bridge.mavlink.dialect import Message, mavlink

RATE_HZ = 5.0
_FIELDS = {
    "EKF_STATUS_REPORT": {
        "position": "pos_horiz_variance",
        "airspeed": "airspeed_variance",
        "height": "pos_vert_variance",
    },
    "ESTIMATOR_STATUS": {"position": "pos_horiz_ratio", "airspeed": "tas_ratio", "height": "pos_vert_ratio"},
}
_HAS_POSITION = mavlink.ESTIMATOR_POS_HORIZ_REL | mavlink.ESTIMATOR_POS_HORIZ_ABS  # The same bits in both messages.
_FRESH_S = 1.0
_START_S = 2.0
"""EKF2 takes up a parameter up to a second after confirming it, and the sensor a few samples later."""
_TRIAL_S, _TRIAL_GAP_S = 4.0, 1.0
"""GPS may keep the ratio alive during that second, so at first a short gap counts."""
_GAP_S = 3.0
"""Once it has worked, a stutter of the link must not hand the vehicle back to a spoofer."""


class Uptake:
    def __init__(self, sensor: Literal["position", "airspeed"]) -> None:
        self._sensor = sensor
        self._last = (math.nan, math.nan)
        self._heard_t = self._used_t = -math.inf
        self._due_t = math.inf

    def receive(self, message: Message, t: float) -> None:
        if (fields := _FIELDS.get(message.get_type())) is None:
            return
        ratio, height = getattr(message, fields[self._sensor]), getattr(message, fields["height"])
        stands_still = ratio == self._last[0] and height != self._last[1]
        # Nothing is held against it for the time in which it was not heard.
        if (math.isfinite(ratio) and self._navigates(message) and not stands_still) or not self.is_heard(t):
            self._used_t = t
        self._last, self._heard_t = (ratio, height), t

    def _navigates(self, report: Message) -> bool:
        """PX4 fuses airspeed even where it cannot dead-reckon on it. When it can, it claims a velocity but no position
        up to 1.15. From 1.16 it goes on claiming a position either way, and the prediction tells.
        """
        has_position = bool(report.flags & _HAS_POSITION)
        if self._sensor == "position" or report.get_type() != "ESTIMATOR_STATUS":
            return has_position
        tells = mavlink.ESTIMATOR_PRED_POS_HORIZ_REL if has_position else mavlink.ESTIMATOR_VELOCITY_HORIZ
        return bool(report.flags & tells)

    def is_heard(self, t: float) -> bool:
        return abs(t - self._heard_t) < _FRESH_S

    def is_idle(self, t: float, for_s: float = _GAP_S) -> bool:
        """Only on evidence: a report that is not heard says nothing."""
        return self.is_heard(t) and self._heard_t - self._used_t >= for_s

    def expect(self, t: float, is_due: bool) -> None:
        """Call it at every tick."""
        self._due_t = min(self._due_t, t) if is_due else math.inf

    def has_failed(self, t: float) -> bool:
        due_s = t - self._due_t
        return due_s >= _START_S and self.is_idle(t, _TRIAL_GAP_S if due_s < _TRIAL_S else _GAP_S)

    def is_unknown(self, t: float) -> bool:
        return t - self._due_t >= _START_S and not self.is_heard(t)
