"""Notices an autopilot that flies on the false one of two receivers.

The monitor then carries on with the honest one and raises no alarm, and it never sees the autopilot's position.
"""

import math
from collections.abc import Mapping

from firmware_bridge.logbook import Logbook
from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.mavlink.framing import Frame, decode
from firmware_bridge.mavlink.streams import rate_request
from firmware_bridge.responses.output import Notice, Output
from resilient_fc.geodesy import to_north_east
from resilient_fc.status import Mode, Sensor, Status

_RECEIVERS = {"gps": "GPS 1", "second_gps": "GPS 2"}
_APART_M = 10.0
"""Or the error bound, if that is more. Two honest receivers, and the filters on them, stay closer."""
_APART_S = 0.4
_FRESH_S = 1.5
_ASKING_S = 2.0
_RATE_HZ = 4.0
_REMINDER_S = 30.0
_FAILED = 2.0
"""A statistic over the threshold, so that a response does not wait for GPS that only looks right."""


class Misled:
    """Its verdict is `Logbook.false_receiver`, so that a restarted daemon does not give that receiver back."""

    MESSAGE_ID: int = mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT

    def __init__(self, logbook: Logbook, may_request: bool) -> None:
        self._logbook, self._may_request = logbook, may_request
        self._frame: Frame | None = None
        self._apart_t = math.inf
        self._asked_t = self._told_t = -math.inf

    def receive(self, frame: Frame) -> None:
        """It is decoded only while a receiver disagrees."""
        self._frame = frame

    def tick(self, status: Status, sensors: Mapping[str, Sensor], autopilot: tuple[int, int]) -> Output:
        output, logbook = Output([], []), self._logbook
        suspect = next((name for name in _RECEIVERS if name in sensors and sensors[name].health == "disagrees"), None)
        position = self._fresh_position(status.t) if suspect else None
        if suspect and not position and self._may_request and abs(status.t - self._asked_t) > _ASKING_S:
            self._asked_t = status.t
            output.messages.append(rate_request(autopilot, self.MESSAGE_ID, _RATE_HZ))

        self._apart_t = min(self._apart_t, status.t) if position and _is_apart(position, status) else math.inf
        blamed = sensors.get(logbook.false_receiver or "")
        if status.t - self._apart_t >= _APART_S:
            logbook.false_receiver = suspect
            if abs(status.t - self._told_t) > _REMINDER_S:
                self._told_t = status.t
                text = f"autopilot follows false {_RECEIVERS[suspect or '']}"
                output.notices.append(Notice(status.t, mavlink.MAV_SEVERITY_CRITICAL, text))
        elif blamed and (blamed.health == "healthy" or not (status.airborne or suspect)):
            logbook.false_receiver, self._told_t = None, -math.inf
        return output

    def as_alarm(self, status: Status) -> Status:
        """The status for a response to act on. The estimate is still that of the honest receiver."""
        return status if self._logbook.false_receiver is None else as_alarm(status)

    def _fresh_position(self, t: float) -> Message | None:
        message = self._frame and decode(self._frame)
        return message if message and abs(t - message.time_boot_ms / 1000) < _FRESH_S else None


def as_alarm(status: Status) -> Status:
    if status.mode is not Mode.NORMAL:
        return status
    return status._replace(mode=Mode.EMERGENCY, cause="alarm", statistic=_FAILED)


def _is_apart(position: Message, status: Status) -> bool:
    if status.mode is not Mode.NORMAL or status.lat_deg is None or status.lon_deg is None:
        return False
    if not (position.lat or position.lon):  # It has no position.
        return False
    age_s = status.t - position.time_boot_ms / 1000
    then = (-age_s * status.velocity_north_mps, -age_s * status.velocity_east_mps)
    its = to_north_east(status.lat_deg, status.lon_deg, position.lat * 1e-7, position.lon * 1e-7)
    return math.dist(its, then) > max(_APART_M, status.error_bound_m)
