"""What the ground station is told, and when."""

import math
from collections.abc import Sequence

from firmware_bridge.daemon.messages import heartbeat, map_markers, named_values, status_text
from firmware_bridge.guidance import Fitness, LatLon, directions, fitness, good_for, way_home
from firmware_bridge.mavlink.dialect import Message, mavlink
from resilient_fc.status import Event, Mode, Status

VALUES_PERIOD_S = 0.5
_HEARTBEAT_PERIOD_S = 1.0
_COUNTDOWN_S = (0.0, 5.0, 10.0, 20.0, 30.0, 60.0)
_REMINDER_S = 30.0  # the text that announced the emergency may have been lost
_DIRECTIONS_PERIOD_S = 10.0  # ground stations read texts aloud, and this one takes a few seconds

# A recording sent at full speed would otherwise be answered with a flood that buries the alarm.
_BURST = 20.0
_REFILL_PER_WALL_S = 20.0

_CAUSES = {"alarm": "GPS spoofing ALARM", "gps_lost": "GPS lost", "imu_lost": "IMU data lost", "none": "emergency"}
_REASON_SEVERITIES = {
    "alarm": mavlink.MAV_SEVERITY_WARNING,
    "warning": mavlink.MAV_SEVERITY_WARNING,
    "recovered": mavlink.MAV_SEVERITY_NOTICE,  # it says how large an offset could hide
}


class _Period:
    """Comes due on the autopilot's clock or the wall clock, whichever runs faster."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._t = self._wall = -math.inf

    def due(self, t: float, wall: float) -> bool:
        return not 0 <= t - self._t < self._period_s - 1e-6 or wall - self._wall >= self._period_s

    def restart(self, t: float, wall: float) -> None:
        self._t, self._wall = t, wall


class _Guide:
    """Tells the way home, and what the estimate is good for, through one emergency. Only flight needs repeats."""

    def __init__(self) -> None:
        self._directions, self._reminder = _Period(_DIRECTIONS_PERIOD_S), _Period(_REMINDER_S)
        self._has_begun = False
        self._told = Fitness.LANDING

    def texts(self, status: Status, home: LatLon | None, wall: float) -> list[Message]:
        texts = []
        way = way_home(status, home)
        if not self._has_begun or (way and status.airborne and self._directions.due(status.t, wall)):
            self._has_begun = True
            self._directions.restart(status.t, wall)
            text = directions(way, status.error_bound_m) if way else "home unknown: no trusted take-off seen"
            texts.append(status_text(mavlink.MAV_SEVERITY_NOTICE, text))
        # Better news waits for the reminder, so that a vehicle on the border of two grades does not chatter.
        now = fitness(status, home)
        if status.airborne and (now < self._told or self._reminder.due(status.t, wall)):
            self._told = now
            self._reminder.restart(status.t, wall)
            severity = mavlink.MAV_SEVERITY_NOTICE if now == Fitness.LANDING else mavlink.MAV_SEVERITY_WARNING
            texts.append(status_text(severity, good_for(status, home)))
        return texts


class Publisher:
    def __init__(self) -> None:
        self.congested = False
        """While set, only changes are published."""
        self.home: LatLon | None = None
        """Latitude and longitude, in degrees, of a take-off that the monitor saw while it trusted GPS."""
        self.system = 1
        """The vehicle's system id, which tells its map marker from another's."""
        self._values, self._heartbeat = _Period(VALUES_PERIOD_S), _Period(_HEARTBEAT_PERIOD_S)
        self._shown = (Mode.INITIALIZING, "none")
        self._told_escape_s = math.inf
        self._told_t = 0.0
        self._guide: _Guide | None = None
        self._allowance, self._allowance_wall = _BURST, 0.0

    def peer_keeps_pace(self) -> None:
        """The other end has shown that it reads what it is sent."""
        self._allowance = _BURST

    def is_due(self, t: float, wall: float) -> bool:
        """Whether there is something to send even if nothing has changed."""
        return self._values.due(t, wall)

    def messages(self, status: Status, events: Sequence[Event], wall: float) -> list[Message]:
        changed = (status.mode, status.cause) != self._shown
        repeat = not changed and self.is_due(status.t, wall) and self._may_repeat(wall)
        messages = self._texts(status, events, changed, repeat)
        if status.mode != Mode.EMERGENCY:
            self._guide = None
        elif changed or repeat:
            self._guide = self._guide or _Guide()
            messages += self._guide.texts(status, self.home, wall)
        if changed or repeat:
            self._values.restart(status.t, wall)
            messages = named_values(status, self.home) + messages
            if self._heartbeat.due(status.t + VALUES_PERIOD_S / 2, wall + VALUES_PERIOD_S / 2):
                self._heartbeat.restart(status.t, wall)
                messages = [heartbeat(), *messages, *map_markers(status, self.system)]
        return messages

    def _may_repeat(self, wall: float) -> bool:
        self._allowance = min(self._allowance + (wall - self._allowance_wall) * _REFILL_PER_WALL_S, _BURST)
        self._allowance_wall = wall
        if self.congested or self._allowance < 1:
            return False
        self._allowance -= 1
        return True

    def _texts(self, status: Status, events: Sequence[Event], changed: bool, repeat: bool) -> list[Message]:
        texts = []
        if status.mode == Mode.EMERGENCY:
            left_s = status.escape_time_s
            passed_mark = any(left_s <= mark_s < self._told_escape_s for mark_s in _COUNTDOWN_S)
            if changed or passed_mark or (repeat and status.t - self._told_t >= _REMINDER_S):
                self._told_escape_s, self._told_t = left_s, status.t
                left = f"escape time {math.ceil(left_s)} s" if left_s > 0 else "escape time is up"
                texts.append(status_text(mavlink.MAV_SEVERITY_CRITICAL, f"{_CAUSES[status.cause]}, {left}"))
        elif changed and status.mode == Mode.NORMAL:
            again = " again" if self._shown[0] == Mode.EMERGENCY else ""
            texts.append(status_text(mavlink.MAV_SEVERITY_NOTICE, f"normal, GPS trusted{again}"))
        elif changed:
            texts.append(status_text(mavlink.MAV_SEVERITY_NOTICE, "initializing"))
        for event in events:
            if event.kind in _REASON_SEVERITIES:
                texts.append(status_text(_REASON_SEVERITIES[event.kind], event.reason))
        self._shown = (status.mode, status.cause)
        return texts
