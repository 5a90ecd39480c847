"""Gives the monitor's position to the autopilot, and watches that the autopilot takes it."""

import math

from firmware_bridge.mavlink.dialect import Message
from firmware_bridge.responses.contact import Contact
from firmware_bridge.responses.multicopter import Belief, Pose
from firmware_bridge.responses.output import Outbox
from firmware_bridge.responses.vehicle import Copter
from resilient_fc.geodesy import to_north_east
from resilient_fc.planning.motion import Point, slew
from resilient_fc.status import Mode, Status

_QUICK_INTERVAL_S, _START_S = 0.07, 2.0
"""While the autopilot takes up the feed, and near the ground."""
_STEP_M = 5.0
_STEP_INTERVAL_S = 8.0
"""A reset wipes out what the autopilot was about to learn of its velocity. Reset every second, it runs free."""
_RESTING_STEP_INTERVAL_S = 0.5
_RESTING_MPS = 0.4
_GAP_S = 1.0
_BRAKING_MPS2 = 2.0
_PAIRING_S = 0.6
_APART_M, _APART_S = 10.0, 3.0
"""An autopilot that stays this far from the fed position for this long is navigating on something else."""


class PositionFeed:
    """The position is given in the autopilot's own frame, so that its map, fence and home keep their meaning."""

    def __init__(self, vehicle: Copter) -> None:
        self._vehicle = vehicle
        self._local: Message = None
        self._global: Message = None
        self._anchor: tuple[float, float, Point] | None = None
        self._last: Pose | None = None
        self._agreed_t = self._began_t = 0.0
        self._step_t = -math.inf

    def receive(self, message: Message) -> None:
        kind = message.get_type()
        if kind == "LOCAL_POSITION_NED":
            if all(abs(value) < 1e7 for value in (message.x, message.y, message.z, message.vx, message.vy, message.vz)):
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

    def send(self, status: Status, outbox: Outbox, contact: Contact, is_low: bool) -> None:
        """From a likely contact with the ground, the fed pose comes to rest whatever the estimate does."""
        last = self._last
        elapsed_s = status.t - last.t if last else math.inf
        is_steady = last is not None and last.fed_s > _START_S and not is_low
        interval_s = self._vehicle.autopilot.feed_interval_s if is_steady else _QUICK_INTERVAL_S
        if 0 <= elapsed_s < interval_s or status.lat_deg is None or status.lon_deg is None:
            return
        position = self._in_frame(status.lat_deg, status.lon_deg)
        climb_mps = 0.0 if self._vehicle.height_m is None else self._vehicle.altimeter.climb_mps
        velocity = (status.velocity_north_mps, status.velocity_east_mps)
        # Told that it stood still while it sank, PX4 might cut its motors in the air.
        is_at_rest = contact is Contact.MADE and abs(climb_mps) < _RESTING_MPS
        climb_mps *= not is_at_rest
        own = self._belief(status.t, (*velocity, -climb_mps))
        resets = last.resets if last else 0
        since_step_s = abs(status.t - self._step_t)
        may_step = since_step_s > (_GAP_S if status.mode is Mode.NORMAL else _STEP_INTERVAL_S)
        if last is None or abs(elapsed_s) > _GAP_S:
            self._agreed_t, self._began_t, resets = status.t, status.t, resets + 1
        elif contact is Contact.MADE:
            # The touchdown has stopped the vehicle, and left the autopilot with all the error of our velocity.
            position, velocity = last.position, (0.0, 0.0)
            if since_step_s > _RESTING_STEP_INTERVAL_S:
                self._step_t, resets = status.t, resets + 1
        elif contact is Contact.LIKELY:
            position, velocity = last.at(status.t), slew(last.velocity, (0.0, 0.0), _BRAKING_MPS2 * abs(elapsed_s))
        elif math.dist(position, last.at(status.t)) > _STEP_M and may_step:
            self._step_t, resets = status.t, resets + 1
        else:
            # The monitor's corrections of its position are not motion, and an autopilot that took them for it would
            # tilt. So it gets the integral of the velocity, and the corrections in steps that are declared as resets.
            position = last.at(status.t)
        fed_s, offset_us = abs(status.t - self._began_t), self._vehicle.peer_clock.offset_us
        self._last = Pose(status.t, position, velocity, climb_mps, resets % 256, is_at_rest, fed_s, own, offset_us)
        for message in self._vehicle.autopilot.pose_messages(self._last):
            outbox.send(message)

    def _belief(self, t: float, estimated: tuple[float, float, float]) -> Belief:
        local, vehicle = self._local, self._vehicle
        if local is None or abs(t - local.time_boot_ms / 1000) > _PAIRING_S:
            return Belief(-(vehicle.height_m or 0.0), vehicle.heading_rad, estimated)
        return Belief(local.z, vehicle.heading_rad, (local.vx, local.vy, local.vz))

    def locate(self, status: Status) -> Point | None:
        """The estimate in the autopilot's frame, once that is known."""
        if self._anchor is None or status.lat_deg is None or status.lon_deg is None:
            return None
        return self._in_frame(status.lat_deg, status.lon_deg)

    def _in_frame(self, lat_deg: float, lon_deg: float) -> Point:
        if self._anchor is None:
            self._anchor = (lat_deg, lon_deg, (self._local.x, self._local.y) if self._local else (0.0, 0.0))
        anchor_lat_deg, anchor_lon_deg, (anchor_north_m, anchor_east_m) = self._anchor
        north_m, east_m = to_north_east(anchor_lat_deg, anchor_lon_deg, lat_deg, lon_deg)
        return anchor_north_m + north_m, anchor_east_m + east_m

    def is_running(self, t: float) -> bool:
        return self._last is not None and abs(t - self._last.t) < _GAP_S

    def can_compare(self, t: float) -> bool:
        return self._local is not None and abs(t - self._local.time_boot_ms / 1000) < _APART_S

    def is_ignored(self, t: float) -> bool:
        """Whether the autopilot has shown that it does not follow. Call it at every tick while it should."""
        last, local = self._last, self._local
        is_known = self.can_compare(t) and self.is_running(t)
        if last is None or not is_known or math.dist(last.at(local.time_boot_ms / 1000), (local.x, local.y)) < _APART_M:
            self._agreed_t = t
        return t - self._agreed_t > _APART_S
