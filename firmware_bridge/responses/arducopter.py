"""ArduCopter 4.5 to 4.7: EKF3's second source set takes the monitor's position, and Guided mode takes velocities."""

from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.responses import ardupilot
from firmware_bridge.responses.arduplane import ArduPlane
from firmware_bridge.responses.autopilot import Command, Isolation, Parameters, can_journal
from firmware_bridge.responses.findings import Finding, Rule
from firmware_bridge.responses.multicopter import Multicopter, Pose, covariance
from firmware_bridge.responses.setpoints import level_attitude_setpoint

# ArduCopter/mode.h
_AUTO, _GUIDED, _LOITER, _RTL, _CIRCLE, _LAND, _POSHOLD, _BRAKE, _THROW, _AVOID = 3, 4, 5, 6, 7, 9, 16, 17, 18, 19
_SMART_RTL, _FOLLOW, _ZIGZAG, _AUTO_RTL = 21, 23, 24, 27

_SPELLINGS = {
    # From 4.7, and before it.
    "speed limit": {"WP_SPD": 1.0, "WPNAV_SPEED": 0.01},
    "acceleration limit": {"WP_ACC": 1.0, "WPNAV_ACCEL": 0.01},
    "descent limit": {"WP_SPD_DN": 1.0, "WPNAV_SPEED_DN": 0.01},
    "climb limit": {"WP_SPD_UP": 1.0, "WPNAV_SPEED_UP": 0.01},
    "landing speed": {"LAND_SPD_MS": 1.0, "LAND_SPEED": 0.01},
    "return height": {"RTL_ALT_M": 1.0, "RTL_ALT": 0.01},
    "arming checks": {"ARMING_SKIPCHK": 1.0, "ARMING_CHECK": 1.0},
}
_DRAG = ("EK3_DRAG_BCOEF_X", "EK3_DRAG_BCOEF_Y", "EK3_DRAG_MCOEF")

_THRUST_IS_THRUST = 1 << 3  # GUID_OPTIONS
_ALL_CHECKS, _VISION_CHECK, _EACH_CHECK = 1, 1 << 18, (1 << 21) - 2  # AP_Arming.h

_POSE_COVARIANCE = covariance(0.7, 0.7, 0.7, 1, 1, 1)
"""How closely EKF3 is to follow, not how good the estimate is. It prefers the receiver's figure while it has one."""
_CLEARING_S = 0.5


class ArduCopter(Multicopter):
    name = "arducopter"
    required = (*ardupilot.SOURCE_PARAMETERS, "VISO_TYPE", "FS_EKF_ACTION", "FS_EKF_THRESH", "GUID_OPTIONS")
    optional = ("VISO_SCALE", "VISO_QUAL_MIN", "FS_DR_ENABLE", *_DRAG)  # VISO_TYPE = 0 hides the first two.
    spellings = _SPELLINGS
    lookalike = ("Q_ENABLE", ArduPlane())  # Q_MAV_TYPE lets a QuadPlane call itself anything.
    integers_bytewise = False
    is_fed_in_land_mode = False  # Fed on the ground, it leans, and then never finds that it has landed.
    reports_input = True
    feed_interval_s = 0.17  # 5 Hz, as from a receiver
    gear_down = Command("landing gear", mavlink.MAV_CMD_AIRFRAME_CONFIGURATION, (-1, 0))
    switches = ardupilot.SWITCHES
    report_id = mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT
    resumable_modes = frozenset({_AUTO, _GUIDED, _LOITER, _RTL, _CIRCLE, _POSHOLD, _BRAKE, _SMART_RTL})
    automatic_modes = resumable_modes | {_LAND, _THROW, _AVOID, _FOLLOW, _ZIGZAG, _AUTO_RTL}
    steered_mode = _GUIDED
    land_mode = _LAND
    hold_mode = _GUIDED
    return_mode = _RTL

    def mode_command(self, mode: int) -> Command:
        return ardupilot.mode_command({_GUIDED: "Guided", _LAND: "Land", _RTL: "RTL"}, mode)

    def isolations(self, parameters: Parameters, shuts_input: bool) -> list[Isolation]:
        if "FS_EKF_ACTION" not in parameters and self.read(parameters, "landing speed") is None:
            return []  # It may be a QuadPlane, on which our Guided mode is Acro.
        # The last resort also hides GPS from the monitor, which then cannot see it recover.
        last_resort = Isolation((), "gps_disable", uses_estimate=False)
        if parameters.get("AHRS_EKF_TYPE") != 3:
            return [last_resort]
        # EKF3 has room for an external position only if a source set named it at boot, so this cannot be set here.
        is_prepared = parameters.get("VISO_TYPE") == 1 and parameters.get("EK3_SRC2_POSXY") == ardupilot.EXTERNAL
        uses_estimate = is_prepared and not shuts_input
        changes = ardupilot.second_source_set(parameters, ardupilot.EXTERNAL if uses_estimate else ardupilot.NONE)
        if uses_estimate and can_journal(parameters, "VISO_QUAL_MIN"):
            changes["VISO_QUAL_MIN"] = 0
        return [Isolation((changes,), "source_set", uses_estimate), last_resort]

    def pose_messages(self, pose: Pose) -> list[Message]:
        """EKF3's test of the last velocity that it got stands until the next, and if that was a spoofer's, its failsafe
        follows within a second. So at first it is given its own. Ours might fail the test too, if it was led astray.
        """
        fields = (*pose.position, 0, 0, 0, 0, _POSE_COVARIANCE, pose.resets)
        messages = [mavlink.MAVLink_vision_position_estimate_message(pose.time_us, *fields)]
        if pose.fed_s < _CLEARING_S:
            messages.append(mavlink.MAVLink_vision_speed_estimate_message(pose.time_us, *pose.own.velocity))
        return messages

    def level_setpoint(
        self, t: float, address: tuple[int, int], heading_rad: float, down_mps: float, parameters: Parameters
    ) -> Message | None:
        """The thrust field is a rate of climb: 0.5 holds the height, and 0 descends at the limit."""
        fastest_mps = self.read(parameters, "descent limit") or 0.0
        if int(parameters.get("GUID_OPTIONS", _THRUST_IS_THRUST)) & _THRUST_IS_THRUST or fastest_mps <= 0:
            return None
        return level_attitude_setpoint(t, address, heading_rad, max(0.5 - 0.5 * down_mps / fastest_mps, 0.0))

    def rules(self, parameters: Parameters) -> list[Rule]:
        def value(name: str) -> float:
            return parameters.get(name, 0)

        checks, vision = int(value("ARMING_CHECK")), "the vision check forbids arming while no position is fed"
        return [
            *ardupilot.source_rules(parameters),
            Rule("VISO_TYPE", 1, "without it the vehicle lands adrift", needs_reboot=True),
            Rule("EK3_SRC2_POSXY", ardupilot.EXTERNAL, "EKF3 looks for it only at boot", needs_reboot=True),
            Rule("ARMING_CHECK", (_EACH_CHECK if checks & _ALL_CHECKS else checks) & ~_VISION_CHECK, vision),
            Rule("ARMING_SKIPCHK", int(value("ARMING_SKIPCHK")) | _VISION_CHECK, vision),
            Rule("FS_EKF_ACTION", 1, "the vehicle then lands if the daemon dies", value("FS_EKF_ACTION") == 3),
            Rule("FS_EKF_THRESH", 0.8, "0 disables the EKF failsafe", value("FS_EKF_THRESH") > 0),
            Rule("VISO_SCALE", 1, "the fed position is in metres"),
            Rule("VISO_QUAL_MIN", 0, "the fed position carries no quality", value("VISO_QUAL_MIN") < 0),
        ]

    def review(self, parameters: Parameters) -> list[Finding]:
        findings, action = super().review(parameters), parameters.get("FS_DR_ENABLE")
        if any(parameters.get(name, 0) > 0 for name in _DRAG) and action not in (None, 1):
            does = "flies on" if action == 0 else "starts its own return"
            detail = f"{action:g}: if the daemon dies, the vehicle {does}, dead-reckoning on drag"
            findings.append(Finding("warn", "FS_DR_ENABLE", detail, "set FS_DR_ENABLE = 1 if it should land instead"))
        return findings
