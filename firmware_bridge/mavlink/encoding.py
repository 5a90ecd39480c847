"""From pymavlink messages to frames."""

import struct

from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.mavlink.framing import FLAG_SIGNED, START_V1, START_V2, with_checksum
from firmware_bridge.mavlink.signing import Signing

ONBOARD_COMPUTER: int = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER

_HEADER_V2 = struct.Struct("<BBBBBBBHx")
# MAVLink 1 has no extension fields, but pymavlink's MAVLink 2 dialects pack them all the same.
_V1_LENGTHS = {
    mavlink.MAVLINK_MSG_ID_COMMAND_ACK: 3,
    mavlink.MAVLINK_MSG_ID_STATUSTEXT: 51,
    mavlink.MAVLINK_MSG_ID_VISION_POSITION_ESTIMATE: 32,
    mavlink.MAVLINK_MSG_ID_VISION_SPEED_ESTIMATE: 20,
    mavlink.MAVLINK_MSG_ID_SET_ATTITUDE_TARGET: 39,
}


class Encoder:
    """Frames messages as one sender, with its sequence numbers and, given `signing`, its signatures."""

    def __init__(self, system: int, component: int = ONBOARD_COMPUTER, signing: Signing | None = None) -> None:
        self.system = system
        self.version_1 = False
        """Use MAVLink 1 for the messages that it can carry, unless they must be signed."""
        self._component = component
        self._signing = signing
        self._sequence = 0
        self._packer = mavlink.MAVLink(None)

    def encode(self, message: Message) -> bytes:
        message_id = message.get_msgId()  # `message.id` may be a field
        fits_version_1 = message_id < 256
        packed = message.pack(self._packer, force_mavlink1=fits_version_1)
        return self.frame(message_id, packed[6:-2] if fits_version_1 else packed[10:-2])

    def frame(self, message_id: int, payload: bytes) -> bytes:
        """Frame a payload that is already packed."""
        sequence, self._sequence = self._sequence, (self._sequence + 1) % 256
        if self.version_1 and message_id < 256 and self._signing is None:
            payload = payload[: _V1_LENGTHS.get(message_id)]
            header = bytes([START_V1, len(payload), sequence, self.system, self._component, message_id])
            return with_checksum(header + payload)
        payload = payload.rstrip(b"\0") or b"\0"
        flags = FLAG_SIGNED if self._signing else 0
        header = _HEADER_V2.pack(START_V2, len(payload), flags, 0, sequence, self.system, self._component, message_id)
        frame = with_checksum(header + payload)
        return frame + self._signing.signature(frame) if self._signing else frame
