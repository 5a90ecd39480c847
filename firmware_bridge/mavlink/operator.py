"""The one command that the daemon takes: the operator accepts GPS."""

import struct

from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.mavlink.encoding import ONBOARD_COMPUTER
from firmware_bridge.mavlink.framing import PADDING, Frame

COMMAND_LONG: int = mavlink.MAVLINK_MSG_ID_COMMAND_LONG
ACCEPT_GPS: int = mavlink.MAV_CMD_USER_1

_COMMAND = struct.Struct("<f24xHBB")  # param1, command, target_system, target_component


def accept_gps_command(system: int) -> Message:
    return mavlink.MAVLink_command_long_message(system, ONBOARD_COMPUTER, ACCEPT_GPS, 0, 1, 0, 0, 0, 0, 0, 0)


def accepts_gps(command_long: Frame, system: int) -> bool:
    """A broadcast does not count: it could be meant for another vehicle, or for another program."""
    return _COMMAND.unpack_from(command_long.payload + PADDING) == (1.0, ACCEPT_GPS, system, ONBOARD_COMPUTER)
