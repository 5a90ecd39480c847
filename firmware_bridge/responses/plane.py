"""What the responder must know about the autopilot of a plane or a VTOL. `arduplane` and `px4_plane` fill it in."""

import math
from abc import abstractmethod

from firmware_bridge.logbook import LatLon
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.responses.autopilot import Autopilot, Command, Isolation, Parameters


class Plane(Autopilot):
    """It dead-reckons on airspeed by itself, so it is fed nothing and never steered."""

    flies_as = "fixed_wing"
    actions = ("return",)
    circling_mode: int
    """The mode in which `circle_at` leaves it."""

    @abstractmethod
    def isolation(self, parameters: Parameters) -> Isolation | None:
        """A way to take GPS out that leaves the receiver on the link. None if it could not navigate afterwards."""

    @abstractmethod
    def return_circles(self, parameters: Parameters) -> bool:
        """Whether its return mode is known to end in circles, and not in a landing or a hover."""

    def circle_at(self, place: LatLon, altitude_m: float) -> Command:
        arguments = (-1, mavlink.MAV_DO_REPOSITION_FLAGS_CHANGE_MODE, 0, math.nan)
        return Command("course for home", mavlink.MAV_CMD_DO_REPOSITION, arguments, (*place, altitude_m))

    @abstractmethod
    def correction(self, t: float, place: LatLon, error_m: float) -> Command | None:
        """The command that moves its dead reckoning to this place, if it has a harmless one."""
