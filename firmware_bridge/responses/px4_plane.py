"""A PX4 plane or VTOL: EKF2 dead-reckons on airspeed and sideslip, and Hold mode circles where it is sent."""

from firmware_bridge.logbook import LatLon
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.responses import px4_common as px4
from firmware_bridge.responses.autopilot import Command, Isolation, Parameters, can_journal
from firmware_bridge.responses.findings import Rule
from firmware_bridge.responses.plane import Plane

_AIRSPEED_ENABLED = 1 << 11  # EKF2_SENS_EN
_ERROR_LIMITS, _NO_LIMIT_M = ("COM_POS_LOW_EPH", "COM_POS_FS_EPH"), 10_000
"""After a minute or two of dead reckoning, the first starts a Return that may land, and the second a descent."""


class Px4Plane(Plane):
    name = "px4"
    required = (*px4.SOURCE_PARAMETERS, "EKF2_ARSP_THR", "EKF2_FUSE_BETA")
    optional = ("EKF2_SENS_EN", *_ERROR_LIMITS)
    spellings = {"return height": {"RTL_RETURN_ALT": 1.0}}  # noqa: RUF012
    integers_bytewise = True
    real_parameters = frozenset(_ERROR_LIMITS)
    report_id = mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS
    resumable_modes = automatic_modes = frozenset({px4.HOLD, px4.MISSION, px4.RETURN})
    return_mode = px4.RETURN
    circling_mode = px4.HOLD

    def mode_command(self, mode: int) -> Command:
        return px4.mode_command({px4.RETURN: "Return"}, mode)

    def isolation(self, parameters: Parameters) -> Isolation | None:
        if parameters.get("EKF2_ARSP_THR", 0) <= 0 or parameters.get("EKF2_FUSE_BETA") != 1:
            return None
        height, no_gps = px4.without_gps(parameters)
        limits = {name: _NO_LIMIT_M for name in _ERROR_LIMITS if can_journal(parameters, name) and parameters[name]}
        return Isolation((height, no_gps | limits), None, uses_estimate=False)

    def return_circles(self, parameters: Parameters) -> bool:
        """That depends on the stored mission as well as on parameters."""
        return False

    def correction(self, t: float, place: LatLon, error_m: float) -> Command | None:
        """1.14 lacks the command, and from 1.17 it makes EKF2 forget the wind."""
        return None

    def rules(self, parameters: Parameters) -> list[Rule]:
        is_fused = parameters.get("EKF2_ARSP_THR", 0) > 0
        return [
            *px4.source_rules(parameters, _AIRSPEED_ENABLED, "airspeed"),
            Rule("EKF2_ARSP_THR", 8, "a return needs an airspeed sensor", is_fused, needs_owner=True),
            Rule("EKF2_FUSE_BETA", 1, "a tailsitter cannot, and so has no response", needs_owner=True),
        ]
