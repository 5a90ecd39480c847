"""The one pymavlink dialect that the project loads. Each further dialect, and `mavutil`, costs megabytes."""

from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

__all__ = ["EVENT", "FURTHER_CRC_EXTRAS", "GNSS_INTEGRITY", "Message", "mavlink"]

Message = Any
"""A pymavlink message object."""

# Messages that PX4 sends and pymavlink's dialect lacks.
EVENT, GNSS_INTEGRITY = 410, 441
FURTHER_CRC_EXTRAS = {EVENT: 160, GNSS_INTEGRITY: 169}
