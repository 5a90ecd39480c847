"""Notices an autopilot that has stopped using GPS because the receiver calls it spoofed, as PX4 does from 1.16.

The fix stays 3D and may pass every test, so the monitor raises no alarm. Left alone, the autopilot would land adrift.
"""

from firmware_bridge.logbook import Logbook
from firmware_bridge.responses.misled import as_alarm
from firmware_bridge.responses.vehicle import AnyVehicle
from resilient_fc.status import Status

_IDLE_S = 1.0


class Refusal:
    def __init__(self, vehicle: AnyVehicle, logbook: Logbook) -> None:
        self._vehicle, self._logbook = vehicle, logbook
        self._holds = False

    def apply(self, status: Status, is_responding: bool) -> Status:
        """The status for a response to act on. It stays an alarm for as long as the flag stays up."""
        vehicle = self._vehicle
        shows = vehicle.position_uptake.is_idle(status.t, _IDLE_S) or vehicle.is_landing_in_failsafe
        self._holds = vehicle.is_flagged and vehicle.airborne and (self._holds or shows or is_responding)
        if not self._holds:
            return status
        self._logbook.doubt_t = status.t
        return as_alarm(status)
