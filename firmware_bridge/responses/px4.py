"""A PX4 multicopter: EKF2 takes the monitor's position as external vision, and Offboard mode takes velocities."""

import math

from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.responses import px4_common as px4
from firmware_bridge.responses.autopilot import Command, Isolation, Parameters, can_journal
from firmware_bridge.responses.findings import Rule
from firmware_bridge.responses.multicopter import Multicopter, Pose, covariance
from firmware_bridge.responses.setpoints import unaccelerated_setpoint

_POSITION, _ORBIT, _SLOW, _OFFBOARD = px4.mode(3), px4.mode(3, 1), px4.mode(3, 2), px4.mode(6)
_READY, _TAKEOFF, _FOLLOW, _PRECISION_LAND = (px4.mode(4, sub) for sub in (1, 2, 8, 9))

_SPELLINGS = {
    "speed limit": {"MPC_XY_VEL_MAX": 1.0},
    "descent limit": {"MPC_Z_VEL_MAX_DN": 1.0},
    "climb limit": {"MPC_Z_VEL_MAX_UP": 1.0},
    "landing speed": {"MPC_LAND_SPEED": 1.0},
    "return height": {"RTL_RETURN_ALT": 1.0},
    # From 1.18 the sticks override Offboard mode whenever they override any, so nothing need be set.
    "stick override": {"MAN_OVERRIDE_SPD": 1.0, "COM_RC_OVERRIDE": 1.0},
}

_EXTERNAL_POSITION_AND_VELOCITY = 0b0101
_VISION_ENABLED = 1 << 3  # EKF2_SENS_EN, which cannot be changed in flight
_LAND_ON_OFFBOARD_LOSS = 4
_STICKS_OVERRIDE_AUTO, _STICKS_OVERRIDE_OFFBOARD = 1, 2
_OPEN_GATE = 100
"""In standard deviations. After the fifth second in which it refused the velocity, EKF2 would take none again."""

# How closely EKF2 is to follow, not how good the estimate is. Held more loosely, or by position alone, it loses its
# tilt and swings about the estimate.
_POSE_COVARIANCE = covariance(1, 1, 1, 1, 1, 1)
_VELOCITY_COVARIANCE = covariance(0.15, 0.15, 0.4, 1, 1, 1)
_RESTING_COVARIANCE = covariance(0.1, 0.1, 0.1, 1, 1, 1)
"""A touchdown leaves an error in its rate of climb, and it finds that it has landed only once that has gone."""


class Px4(Multicopter):
    name = "px4"
    required = (*px4.SOURCE_PARAMETERS, "EKF2_EV_CTRL", "EKF2_EV_QMIN", "COM_OBL_RC_ACT", "COM_OF_LOSS_T")
    optional = ("EKF2_EVV_GATE", "EKF2_SENS_EN")
    spellings = _SPELLINGS
    integers_bytewise = True
    real_parameters = frozenset({"EKF2_EVV_GATE"})
    is_fed_in_land_mode = True  # It crawls over the last metre, and unfed it loses its vertical speed.
    reports_input = False
    feed_interval_s = 0.12  # EKF2 starts on gaps under 0.2 s and stops at 0.4 s, so one message may be lost.
    gear_down = None  # No command does it.
    report_id = mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS
    resumable_modes = frozenset({_POSITION, px4.HOLD, px4.MISSION, px4.RETURN})
    automatic_modes = resumable_modes | {_ORBIT, _SLOW, _OFFBOARD, _READY, _TAKEOFF, px4.LAND, _FOLLOW, _PRECISION_LAND}
    steered_mode = _OFFBOARD
    land_mode = px4.LAND
    hold_mode = px4.HOLD
    return_mode = px4.RETURN

    def mode_command(self, mode: int) -> Command:
        return px4.mode_command({_OFFBOARD: "Offboard", px4.LAND: "Land", px4.HOLD: "Hold", px4.RETURN: "Return"}, mode)

    def isolations(self, parameters: Parameters, shuts_input: bool) -> list[Isolation]:
        height, no_gps = px4.without_gps(parameters)
        # Sticks that override an automatic mode must override the response too.
        override = int(parameters.get("COM_RC_OVERRIDE", 0))
        if override & _STICKS_OVERRIDE_AUTO:
            override |= _STICKS_OVERRIDE_OFFBOARD
        helpful = {
            "COM_OBL_RC_ACT": _LAND_ON_OFFBOARD_LOSS,
            "COM_RC_OVERRIDE": override,
            "EKF2_EVV_GATE": _OPEN_GATE,
            "EKF2_EV_QMIN": 0,
        }
        external = {"EKF2_EV_CTRL": _EXTERNAL_POSITION_AND_VELOCITY}
        external |= {name: value for name, value in helpful.items() if can_journal(parameters, name)}
        return [
            Isolation((height, no_gps | ({"EKF2_EV_CTRL": 0} if shuts_input else external)), None, not shuts_input),
            Isolation((height, no_gps), None, uses_estimate=False),
        ]

    def pose_messages(self, pose: Pose) -> list[Message]:
        """EKF2 takes up a parameter up to a second after confirming it, and until then fuses height and yaw too."""
        frames = (mavlink.MAV_FRAME_LOCAL_NED, mavlink.MAV_FRAME_LOCAL_NED)
        attitude = [math.cos(pose.own.heading_rad / 2), 0, 0, math.sin(pose.own.heading_rad / 2)]
        state = (*pose.position, pose.own.down_m, attitude, *pose.velocity, -pose.climb_mps, 0, 0, 0)
        velocity_covariance = _RESTING_COVARIANCE if pose.is_at_rest else _VELOCITY_COVARIANCE
        quality = (_POSE_COVARIANCE, velocity_covariance, pose.resets, mavlink.MAV_ESTIMATOR_TYPE_VISION)
        time_us = max(pose.time_us + pose.peer_offset_us, 0)
        return [mavlink.MAVLink_odometry_message(time_us, *frames, *state, *quality)]

    def level_setpoint(
        self, t: float, address: tuple[int, int], heading_rad: float, down_mps: float, parameters: Parameters
    ) -> Message | None:
        return unaccelerated_setpoint(t, address, down_mps)

    def rules(self, parameters: Parameters) -> list[Rule]:
        wait_s = parameters.get("COM_OF_LOSS_T", 0)
        return [
            *px4.source_rules(parameters, _VISION_ENABLED, "external vision"),
            Rule("EKF2_EV_QMIN", 0, "the fed position carries no quality", parameters.get("EKF2_EV_QMIN", 0) < 0),
            Rule("COM_OF_LOSS_T", 1, "it is the wait if the daemon dies", 0.5 <= wait_s <= 3),
        ]
