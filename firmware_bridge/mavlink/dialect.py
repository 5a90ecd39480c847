"""The one pymavlink dialect that the project loads. Each further dialect, and `mavutil`, costs megabytes."""

from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

__all__ = ["GNSS_INTEGRITY", "GNSS_INTEGRITY_CRC_EXTRA", "Message", "mavlink"]

Message = Any
"""A pymavlink message object."""

# From development.xml, which the dialect does not include.
GNSS_INTEGRITY = 441
GNSS_INTEGRITY_CRC_EXTRA = 169
