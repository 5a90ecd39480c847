"""Whether a vehicle that has GPS again is given back to the autopilot, and in which mode."""

import math

from firmware_bridge.logbook import Logbook
from firmware_bridge.responses.output import Outbox
from firmware_bridge.responses.settings import ResponseSettings
from firmware_bridge.responses.state import RESUMES_PER_FLIGHT
from firmware_bridge.responses.steering import Steering
from firmware_bridge.responses.vehicle import Copter
from resilient_fc.geodesy import to_north_east

_SAME_HOME_M = 10.0
"""The autopilot takes its home at arming and the monitor at take-off, and a receiver wanders by metres in between."""


class Handback:
    def __init__(self, settings: ResponseSettings, vehicle: Copter, logbook: Logbook, outbox: Outbox) -> None:
        self._settings, self._vehicle, self._logbook, self._outbox = settings, vehicle, logbook, outbox
        self.resumes = 0
        """Of the mission, in this flight."""

    def is_allowed(self, steering: Steering) -> bool:
        """A return that the autopilot cannot be trusted to finish is flown to its end, now by GPS."""
        if not steering.may_hand_back:
            return False
        if steering.course.progress.goal != "return":
            return True
        ours, its = self._logbook.home if self._settings.use_home else None, self._vehicle.home
        if ours and its and math.hypot(*to_north_east(*ours, *its)) < _SAME_HOME_M:
            return True
        self._outbox.tell("GPS is back, flying on")
        if ours and its:
            self._outbox.alert("autopilot's home is wrong: do not use RTL")
        return False

    def next_mode(self, steering: Steering, earlier: int, has_recovered: bool) -> int:
        """A fault that ended while the vehicle stood still was not tied to the place, and counts against nothing."""
        autopilot, course = self._vehicle.autopilot, steering.course
        if not has_recovered:  # The response has failed, and leaves the vehicle as it found it.
            return earlier if earlier in autopilot.resumable_modes else autopilot.hold_mode
        if course.progress.goal == "return":
            self._outbox.alert("GPS is back: the autopilot returns home")
            return autopilot.return_mode
        self.resumes += bool(course.progress.goal)
        if course.has_given_up or self.resumes > RESUMES_PER_FLIGHT or earlier not in autopilot.resumable_modes:
            self._outbox.alert("holding position: choose a mode")
            return autopilot.hold_mode
        return earlier
