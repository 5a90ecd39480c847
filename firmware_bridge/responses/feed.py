"""Gives the monitor's position to the autopilot, and watches that the autopilot takes it."""

import math

from firmware_bridge.mavlink.dialect import Message
from firmware_bridge.responses.autopilot import Pose
from firmware_bridge.responses.output import Outbox
from firmware_bridge.responses.vehicle import Vehicle
from resilient_fc.geodesy import to_north_east
from resilient_fc.planning.motion import Point
from resilient_fc.status import Mode, Status

_INTERVAL_S = 0.07
"""PX4 wants gaps under 0.2 s, also when one message is lost."""
_STEP_M = 5.0
_GAP_S = 1.0
_PAIRING_S = 0.6
_APART_M, _APART_S = 10.0, 3.0
"""An autopilot that stays this far from the fed position for this long is navigating on something else."""


class PositionFeed:
    """The position is given in the autopilot's own frame, so that its map, fence and home keep their meaning."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._local: Message = None
        self._global: Message = None
        self._anchor: tuple[float, float, Point] | None = None
        self._last: tuple[float, Point] | None = None
        self._resets = 0
        self._agreed_t = 0.0

    def receive(self, message: Message) -> None:
        kind = message.get_type()
        if kind == "LOCAL_POSITION_NED":
            if all(abs(value) < 1e7 for value in (message.x, message.y, message.vx, message.vy)):
                self._local = message
        elif kind == "GLOBAL_POSITION_INT" and (message.lat or message.lon):
            self._global = message

    def learn_frame(self, status: Status) -> None:
        """Tie the frame to the map at a point near the vehicle, where differences between projections vanish.

        A spoofed autopilot has both positions wrong but still ties them rightly; a trusted pair is only nearer.
        """
        if self._local is None or self._global is None or (self._anchor and status.mode is not Mode.NORMAL):
            return
        lead_s = (self._global.time_boot_ms - self._local.time_boot_ms) / 1000
        if abs(lead_s) < _PAIRING_S:
            local = (self._local.x + lead_s * self._local.vx, self._local.y + lead_s * self._local.vy)
            self._anchor = (self._global.lat * 1e-7, self._global.lon * 1e-7, local)

    def send(self, status: Status, outbox: Outbox) -> None:
        too_soon = self._last is not None and 0 <= status.t - self._last[0] < _INTERVAL_S
        if too_soon or status.lat_deg is None or status.lon_deg is None:
            return
        if self._anchor is None:
            self._anchor = (status.lat_deg, status.lon_deg, (self._local.x, self._local.y) if self._local else (0, 0))
        lat_deg, lon_deg, (anchor_north_m, anchor_east_m) = self._anchor
        north_m, east_m = to_north_east(lat_deg, lon_deg, status.lat_deg, status.lon_deg)
        position = (anchor_north_m + north_m, anchor_east_m + east_m)

        # The monitor's corrections of its position are not motion, and an autopilot that took them for it would tilt.
        # So it is given the integral of the velocity, and the corrections in steps that are declared as resets.
        if self._last is None or abs(status.t - self._last[0]) > _GAP_S:
            self._agreed_t, self._resets = status.t, self._resets + 1
        elif math.dist(position, carried := _carried(self._last, status, status.t)) > _STEP_M:
            self._resets += 1
        else:
            position = carried
        self._last = (status.t, position)
        climb_mps = 0.0 if self._vehicle.height_m is None else self._vehicle.climb_mps
        velocity = (status.velocity_north_mps, status.velocity_east_mps)
        pose = Pose(max(round(status.t * 1e6), 0), position, velocity, climb_mps, self._resets % 256)
        outbox.send(self._vehicle.autopilot.pose_message(pose))

    def is_ignored(self, status: Status) -> bool:
        """Whether the autopilot has shown that it does not follow. Call it at every tick while it should."""
        if self._apart_m(status) < _APART_M:
            self._agreed_t = status.t
        return status.t - self._agreed_t > _APART_S

    def _apart_m(self, status: Status) -> float:
        """How far the autopilot's position is from the fed one; 0 if it does not say."""
        if self._last is None or self._local is None or abs(status.t - self._local.time_boot_ms / 1000) > _APART_S:
            return 0.0
        fed = _carried(self._last, status, self._local.time_boot_ms / 1000)
        return math.dist(fed, (self._local.x, self._local.y))


def _carried(fed: tuple[float, Point], status: Status, t: float) -> Point:
    fed_t, (north_m, east_m) = fed
    return north_m + (t - fed_t) * status.velocity_north_mps, east_m + (t - fed_t) * status.velocity_east_mps
