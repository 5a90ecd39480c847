"""Gives the monitor's position to the autopilot, and watches that the autopilot takes it."""

import math

from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.responses.output import Outbox
from resilient_fc.geodesy import to_north_east
from resilient_fc.planning.motion import Point
from resilient_fc.status import Mode, Status

_INTERVAL_S = 0.07
"""PX4 wants gaps under 0.2 s, also when one message is lost."""
_VARIANCE_M2 = 1.0
"""How closely the autopilot is to follow. The true error bound would only make it declare its position invalid."""
_LOOSE_VARIANCE_M2 = 100.0
"""For touchdown. Ground contact upsets the monitor's drag model, and an autopilot that chased it could tip over."""
_DIAGONAL = (0, 6, 11, 15, 18, 20)
_STEP_M = 2.0
"""A larger step is declared as a reset, so that the autopilot does not take it for motion."""
_PAIRING_S = 0.6
_APART_M, _APART_S = 10.0, 3.0
"""An autopilot that stays this far from the fed position for this long is navigating on something else."""


class PositionFeed:
    """The position is given in the autopilot's own frame, so that its map, fence and home keep their meaning."""

    def __init__(self) -> None:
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

    def send(self, status: Status, outbox: Outbox, loosely: bool) -> None:
        too_soon = self._last is not None and 0 <= status.t - self._last[0] < _INTERVAL_S
        if too_soon or status.lat_deg is None or status.lon_deg is None:
            return
        if self._anchor is None:
            self._anchor = (status.lat_deg, status.lon_deg, (self._local.x, self._local.y) if self._local else (0, 0))
        lat_deg, lon_deg, (anchor_north_m, anchor_east_m) = self._anchor
        north_m, east_m = to_north_east(lat_deg, lon_deg, status.lat_deg, status.lon_deg)
        position = (anchor_north_m + north_m, anchor_east_m + east_m)
        if self._last is None or status.t - self._last[0] > 1.0:
            self._agreed_t = status.t
        if self._last is None or (
            not loosely and math.dist(position, _carried(self._last, status, status.t)) > _STEP_M
        ):
            self._resets = (self._resets + 1) % 256
        self._last = (status.t, position)
        variance_m2 = _LOOSE_VARIANCE_M2 if loosely else _VARIANCE_M2
        covariance = [variance_m2 * (index in _DIAGONAL) for index in range(21)]
        time_us = max(round(status.t * 1e6), 0)
        outbox.send(
            mavlink.MAVLink_vision_position_estimate_message(time_us, *position, 0, 0, 0, 0, covariance, self._resets)
        )

    def is_ignored(self, status: Status) -> bool:
        """Whether the autopilot has shown that it does not follow. Call it at every tick while it should."""
        if self._last is None or self._local is None or abs(status.t - self._local.time_boot_ms / 1000) > _APART_S:
            self._agreed_t = status.t
            return False
        fed = _carried(self._last, status, self._local.time_boot_ms / 1000)
        if math.dist(fed, (self._local.x, self._local.y)) < _APART_M:
            self._agreed_t = status.t
        return status.t - self._agreed_t > _APART_S


def _carried(fed: tuple[float, Point], status: Status, t: float) -> Point:
    fed_t, (north_m, east_m) = fed
    return north_m + (t - fed_t) * status.velocity_north_mps, east_m + (t - fed_t) * status.velocity_east_mps
