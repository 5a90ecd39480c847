"""Which of the monitor's emergencies call for a response, and when one is over."""

import math

from firmware_bridge.logbook import Logbook
from firmware_bridge.responses.settings import ResponseSettings
from firmware_bridge.responses.vehicle import AnyVehicle
from resilient_fc.status import Mode, Status

_RECOVERY_S = 5.0
"""PX4 fuses GPS again only after its own checks have passed for 5 s, and it must not be left without a source."""
_FAILSAFE_S = 3.0
"""A false velocity sets off the autopilot's failsafe after a second, and the next heartbeat shows that."""
_START_UP_S = 3.0
"""How long a restarted monitor is given to leave `initializing`."""


class Trigger:
    def __init__(self, settings: ResponseSettings, vehicle: AnyVehicle, logbook: Logbook) -> None:
        self._delay_s, self._vehicle, self._logbook = settings.gps_lost_delay_s, vehicle, logbook
        self._first_t = self._lost_t = math.inf
        self.began_t = math.inf
        """When the present emergency began."""
        self.calls_for_response = self.has_recovered = self.knows_enough = self.has_just_alarmed = False
        self._next_try_t = -math.inf

    def give_up(self, until_t: float = math.inf) -> None:
        """No further response is called for until then, or until this emergency is over."""
        self._next_try_t, self.calls_for_response = until_t, False

    def update(self, status: Status) -> None:
        self._first_t = min(self._first_t, status.t)
        self._lost_t = min(self._lost_t, status.t) if status.cause == "gps_lost" else math.inf
        self.began_t = min(self.began_t, status.t) if status.cause in ("alarm", "gps_lost") else math.inf
        self.has_just_alarmed = status.cause == "alarm" and status.t - self.began_t < _FAILSAFE_S
        monitor_ready = status.mode is not Mode.INITIALIZING or status.t - self._first_t > _START_UP_S
        self.knows_enough = monitor_ready and self._vehicle.parameters.settled

        # A lost IMU stream casts no doubt on GPS, and leaves no estimate to fly on. Nor does a lost GPS stream matter
        # to an autopilot that still has a fix.
        jammed = status.t - self._lost_t >= self._delay_s and self._vehicle.lacks_gps
        if status.mode is Mode.NORMAL or self._vehicle.has_landed:
            self._next_try_t = -math.inf
        may_try = self.knows_enough and status.t >= self._next_try_t
        self.calls_for_response = may_try and (status.cause == "alarm" or jammed)
        # A monitor that starts in `normal` has not recovered: it may have adopted the spoof.
        doubt_t = self._logbook.doubt_t
        self.has_recovered = status.mode is Mode.NORMAL and doubt_t is not None and status.t - doubt_t >= _RECOVERY_S
