"""The messages that steer a vehicle."""

import math

from firmware_bridge.mavlink.dialect import Message, mavlink
from resilient_fc.planning.motion import Point

# Values of `POSITION_TARGET_TYPEMASK`.
_VELOCITY = 0b0101_1100_0111
_VELOCITY_AND_HEADING = 0b1001_1100_0111
_DESCENT_WITHOUT_ACCELERATION = 0b0101_0001_1111

_IGNORE_RATES = 0b111


def _local_setpoint(
    t: float, address: tuple[int, int], mask: int, velocity: Point, down_mps: float, heading_rad: float = 0.0
) -> Message:
    fields = (mavlink.MAV_FRAME_LOCAL_NED, mask, 0, 0, 0, *velocity, down_mps, 0, 0, 0, heading_rad, 0)
    return mavlink.MAVLink_set_position_target_local_ned_message(round(t * 1000) % 2**32, *address, *fields)


def velocity_setpoint(
    t: float, address: tuple[int, int], velocity: Point, down_mps: float, heading_rad: float | None
) -> Message:
    """Without a heading, the present one is held."""
    mask = _VELOCITY if heading_rad is None else _VELOCITY_AND_HEADING
    return _local_setpoint(t, address, mask, velocity, down_mps, heading_rad or 0.0)


def unaccelerated_setpoint(t: float, address: tuple[int, int], down_mps: float) -> Message:
    return _local_setpoint(t, address, _DESCENT_WITHOUT_ACCELERATION, (0.0, 0.0), down_mps)


def level_attitude_setpoint(t: float, address: tuple[int, int], heading_rad: float, thrust: float) -> Message:
    level = [math.cos(heading_rad / 2), 0, 0, math.sin(heading_rad / 2)]
    fields = (_IGNORE_RATES, level, 0, 0, 0, thrust)
    return mavlink.MAVLink_set_attitude_target_message(round(t * 1000) % 2**32, *address, *fields)
