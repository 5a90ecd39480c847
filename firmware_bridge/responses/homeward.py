"""A plane's way home, also when the autopilot was led astray before GPS was taken out."""

import math

from firmware_bridge.logbook import Logbook, trusted_place
from firmware_bridge.responses.exchanges import Job, SetMode
from firmware_bridge.responses.output import Outbox
from firmware_bridge.responses.plane import Plane
from firmware_bridge.responses.settings import ResponseSettings
from firmware_bridge.responses.vehicle import Vehicle
from resilient_fc.geodesy import to_lat_lon, to_north_east
from resilient_fc.planning.motion import Point
from resilient_fc.status import Status

_SAME_HOME_M = 100.0
"""The autopilot takes its home at arming, and the monitor at the end of the take-off run."""
_LEAST_APART_M = 50.0
"""Well over what a plane flies between two reports."""
_FRESH_S = 1.0
_CORRECTION_INTERVAL_S, _CORRECTING_S = 1.0, 4.0
_NEAR_M = 300.0
_NO_OFFSET = (0.0, 0.0)


class Homeward:
    def __init__(self, settings: ResponseSettings, vehicle: Vehicle[Plane], logbook: Logbook, outbox: Outbox) -> None:
        self._settings, self._vehicle, self._logbook, self._outbox = settings, vehicle, logbook, outbox
        self._corrected_t, self._apart_t = -math.inf, math.inf
        self._offset: Point = _NO_OFFSET
        """How far the autopilot's position is from the estimate, as the present course allows for."""

    def forget_offset(self) -> bool:
        """The autopilot has GPS again. Returns whether the course must then be set anew."""
        offset, self._offset, self._apart_t = self._offset, _NO_OFFSET, math.inf
        return offset != _NO_OFFSET

    def course(self) -> tuple[int, Job] | None:
        """The autopilot's own return knows the terrain and the rally points, so it is used where it is safe."""
        vehicle, autopilot, ours = self._vehicle, self._vehicle.autopilot, self._logbook.home
        is_same = not (ours and vehicle.home) or math.hypot(*to_north_east(*ours, *vehicle.home)) < _SAME_HOME_M
        if not is_same:
            self._outbox.alert("autopilot's home is wrong: do not use RTL")
        if is_same and self._offset == _NO_OFFSET and autopilot.return_circles(vehicle.parameters.values):
            mode, command = autopilot.return_mode, autopilot.mode_command(autopilot.return_mode)
        elif (home := ours or vehicle.home) and vehicle.fused:
            mode = autopilot.circling_mode
            command = autopilot.circle_at(to_lat_lon(*home, *self._offset), vehicle.fused.alt / 1000 + self._climb_m())
        else:
            self._outbox.alert("home is unknown: take control")
            return None
        self._outbox.tell("returning to circle over home")
        return mode, Job([[SetMode(vehicle.address, command, mode, needs_answer=command.place is not None)]])

    def _climb_m(self) -> float:
        vehicle = self._vehicle
        least_m = self._settings.return_height_m or vehicle.autopilot.read(vehicle.parameters.values, "return height")
        if least_m is None:
            self._outbox.alert("cannot read its return height")
        height_m = vehicle.fused.relative_alt / 1000 if vehicle.height_m is None else vehicle.height_m
        return 0.0 if least_m is None or least_m < 0 else max(least_m - height_m, 0.0)

    def follow(self, status: Status, is_returning: bool) -> bool:
        """Its dead reckoning is left alone while it lies where the truth can be. Otherwise it is corrected, or failing
        that, home is moved by as much. Returns whether the course must be set anew.
        """
        vehicle, fused, t = self._vehicle, self._vehicle.fused, status.t
        if status.lat_deg is None or status.lon_deg is None or not (self._logbook.is_placed and vehicle.imu_is_fresh):
            return False
        if not fused or not (fused.lat or fused.lon) or abs(t - fused.time_boot_ms / 1000) > _FRESH_S:
            return False
        place, its = (status.lat_deg, status.lon_deg), (fused.lat * 1e-7, fused.lon * 1e-7)
        offset, home = to_north_east(*place, *its), self._logbook.home
        is_there = home is not None and math.dist(to_north_east(*home, *its), self._offset) < _NEAR_M
        if is_returning and is_there and not trusted_place(status):
            self._outbox.alert("home by dead reckoning: take control")
        is_apart = math.dist(offset, self._offset) > max(status.error_bound_m, _LEAST_APART_M)
        self._apart_t = min(self._apart_t, t) if is_apart else math.inf
        if is_returning and t - self._apart_t > _CORRECTING_S:
            self._offset, self._apart_t = offset, math.inf
            self._outbox.alert("autopilot's position is off: allowing for it")
            return True
        command = vehicle.autopilot.correction(t, place, _LEAST_APART_M)
        if command and is_apart and abs(t - self._corrected_t) > _CORRECTION_INTERVAL_S:
            self._corrected_t = t
            self._outbox.tell("correcting the autopilot's position")
            self._outbox.send(command.message(vehicle.address))
        return False
