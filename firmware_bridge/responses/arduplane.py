"""ArduPlane 4.5 to 4.7, QuadPlanes and tailsitters included: a source set with no position leaves EKF3 on airspeed."""

import math

from firmware_bridge.logbook import LatLon
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.responses import ardupilot
from firmware_bridge.responses.autopilot import Command, Isolation, Parameters, can_journal
from firmware_bridge.responses.findings import Rule
from firmware_bridge.responses.plane import Plane

_AUTO, _RTL, _LOITER, _TAKEOFF, _GUIDED = 10, 11, 12, 13, 15  # ArduPlane/mode.h
_NO_AUTOLAND, _ONLY_FOR_GO_AROUND = 0, 3  # RTL_AUTOLAND
_EXTERNAL_POSITION_ESTIMATE = 43003


class ArduPlane(Plane):
    name = "arduplane"
    required = (*ardupilot.SOURCE_PARAMETERS, "ARSPD_USE", "RTL_AUTOLAND")
    optional = ("Q_ENABLE", "Q_RTL_MODE", "Q_GUIDED_MODE", "ARSPD_WIND_MAX")
    spellings = {"return height": {"RTL_ALTITUDE": 1.0}}  # noqa: RUF012
    integers_bytewise = False
    switches = ardupilot.SWITCHES
    report_id = mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT
    resumable_modes = frozenset({_AUTO, _RTL, _LOITER})
    automatic_modes = resumable_modes | {_TAKEOFF, _GUIDED}
    return_mode = _RTL
    circling_mode = _GUIDED

    def mode_command(self, mode: int) -> Command:
        return ardupilot.mode_command({_RTL: "RTL"}, mode)

    def isolation(self, parameters: Parameters) -> Isolation | None:
        """Auxiliary function 65 would hide GPS from the monitor too. While the source set names no GPS, ArduPlane does
        not fall back on DCM, which would follow it.
        """
        if parameters.get("AHRS_EKF_TYPE") != 3 or parameters.get("ARSPD_USE") == 0:
            return None
        # The first lets a false ground speed disable the airspeed sensor, and the second ends Guided mode in a hover.
        off = {name: 0 for name in ("ARSPD_WIND_MAX", "Q_GUIDED_MODE") if can_journal(parameters, name)}
        return Isolation((ardupilot.second_source_set(parameters, ardupilot.NONE) | off,), "source_set", False)

    def return_circles(self, parameters: Parameters) -> bool:
        stays_a_plane = parameters.get("Q_ENABLE", 0) == 0 or parameters.get("Q_RTL_MODE") == 0
        return stays_a_plane and parameters.get("RTL_AUTOLAND") in (_NO_AUTOLAND, _ONLY_FOR_GO_AROUND)

    def correction(self, t: float, place: LatLon, error_m: float) -> Command | None:
        return Command("position correction", _EXTERNAL_POSITION_ESTIMATE, (t, 0, error_m), (*place, math.nan))

    def rules(self, parameters: Parameters) -> list[Rule]:
        why = "a return needs an airspeed sensor, so first fit and calibrate one"
        airspeed = Rule("ARSPD_USE", 1, why, parameters.get("ARSPD_USE") == 2, needs_owner=True)
        return [*ardupilot.source_rules(parameters), airspeed]
