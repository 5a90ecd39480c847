"""A plane's way home: how it is sent there, and how its dead reckoning is kept within the monitor's error bound."""

import math

from firmware_bridge.guidance import way_home
from firmware_bridge.logbook import Logbook
from firmware_bridge.responses.exchanges import Job, SetMode
from firmware_bridge.responses.output import Outbox
from firmware_bridge.responses.plane import Plane
from firmware_bridge.responses.settings import ResponseSettings
from firmware_bridge.responses.vehicle import Vehicle
from resilient_fc.geodesy import to_north_east
from resilient_fc.status import Status

_SAME_HOME_M = 100.0
"""The autopilot takes its home at arming, and the monitor at the end of the take-off run."""
_LEAST_APART_M = 50.0
"""Well over what a plane flies between two reports."""
_CORRECTION_INTERVAL_S = 2.0
_NEAR_M = 300.0


class Homeward:
    def __init__(self, settings: ResponseSettings, vehicle: Vehicle[Plane], logbook: Logbook, outbox: Outbox) -> None:
        self._settings, self._vehicle, self._logbook, self._outbox = settings, vehicle, logbook, outbox
        self._corrected_t = -math.inf

    def set_course(self) -> tuple[int, Job] | None:
        """The autopilot's own return knows the terrain and the rally points, so it is used where it is safe."""
        vehicle, autopilot, ours = self._vehicle, self._vehicle.autopilot, self._logbook.home
        is_same = not (ours and vehicle.home) or math.hypot(*to_north_east(*ours, *vehicle.home)) < _SAME_HOME_M
        if not is_same:
            self._outbox.alert("autopilot's home is wrong: do not use RTL")
        if is_same and autopilot.return_circles(vehicle.parameters.values):
            mode, command = autopilot.return_mode, autopilot.mode_command(autopilot.return_mode)
        elif (home := ours or vehicle.home) and vehicle.fused:
            mode, command = (
                autopilot.circling_mode,
                autopilot.circle_at(home, vehicle.fused.alt / 1000 + self._climb_m()),
            )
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

    def follow(self, status: Status, is_returning: bool) -> None:
        """An autopilot that has already been led astray would dead-reckon from the false place."""
        vehicle, fused = self._vehicle, self._vehicle.fused
        if status.lat_deg is None or status.lon_deg is None or not (self._logbook.is_placed and vehicle.imu_is_fresh):
            return
        place = (status.lat_deg, status.lon_deg)
        is_due = abs(status.t - self._corrected_t) > _CORRECTION_INTERVAL_S
        if is_due and fused and abs(status.t - fused.time_boot_ms / 1000) < 1:
            apart_m = math.hypot(*to_north_east(*place, fused.lat * 1e-7, fused.lon * 1e-7))
            if apart_m > max(status.error_bound_m, _LEAST_APART_M):
                self._corrected_t = status.t
                self._outbox.tell("correcting the autopilot's position")
                self._outbox.send(
                    vehicle.autopilot.correction(status.t, place, _LEAST_APART_M).message(vehicle.address)
                )
        way = way_home(status, self._logbook.home)
        if is_returning and way and way.distance_m < _NEAR_M:
            self._outbox.alert("near home without GPS: take control")
