"""Finds MAVLink 1 and 2 frames in a stream of bytes, without decoding them."""

import re
from binascii import crc_hqx
from typing import NamedTuple

from firmware_bridge.mavlink.dialect import FURTHER_CRC_EXTRAS, Message, mavlink

START_V1 = 0xFE
START_V2 = 0xFD
FLAG_SIGNED = 0x01
SIGNATURE_BYTES = 13
PADDING = bytes(64)
"""Puts back the zeros that MAVLink 2 left off a payload."""

# MAVLink's CRC-16/MCRF4XX is the standard library's CRC-CCITT with the bits of every byte in reverse order.
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_CRC_EXTRA = FURTHER_CRC_EXTRAS | {id_: m.crc_extra for id_, m in mavlink.mavlink_map.items()}
_MIRRORED_EXTRA = {id_: bytes([_MIRRORED[extra]]) for id_, extra in _CRC_EXTRA.items()}
_CRC_OF_ANY_BYTE = frozenset(crc_hqx(bytes([byte]), 0) for byte in range(256))
_LONGEST_V1 = [mavlink.mavlink_map[id_].unpacker.size if id_ in mavlink.mavlink_map else -1 for id_ in range(256)]
_HEARTBEAT = mavlink.MAVLINK_MSG_ID_HEARTBEAT
_find_start = re.compile(b"[\xfd\xfe]").search
_decoder = mavlink.MAVLink(None)


class Frame(NamedTuple):
    """A frame whose checksum holds. MAVLink 2 leaves the trailing zeros off `payload`."""

    message_id: int
    system: int
    component: int
    payload: bytes
    raw: bytes


def checksum(header_and_payload: bytes, message_id: int) -> bytes:
    """The two bytes that end a frame. The start byte is not part of `header_and_payload`."""
    crc = crc_hqx(header_and_payload.translate(_MIRRORED) + _MIRRORED_EXTRA[message_id], 0xFFFF)
    return crc.to_bytes(2, "big").translate(_MIRRORED)


def decode(frame: Frame) -> Message | None:
    """The frame as a pymavlink message, or None if the dialect cannot read it. Costs ten times the framing."""
    try:
        return _decoder.decode(bytearray(frame.raw))
    except (mavlink.MAVError, UnicodeError):
        return None


class Framer:
    """Cuts bytes into frames. Bytes are passed over only as part of a frame whose checksum holds, or one at a
    time, so neither junk nor a cut-off frame can swallow the frame that follows it.
    """

    def __init__(self) -> None:
        self.skipped_bytes = 0
        """Bytes that were part of no frame. A tlog's eight-byte timestamps count too."""
        self._pending = b""
        self._senders: set[bytes] = set()

    def feed(self, data: bytes) -> list[Frame]:
        """Return the frames that `data` completes."""
        buffer = self._pending + data
        mirrored = buffer.translate(_MIRRORED)
        frames: list[Frame] = []
        size, at, framed = len(buffer), 0, 0
        while at + 8 <= size:
            start = buffer[at]
            if start == START_V2:
                flags = buffer[at + 2]
                if flags > FLAG_SIGNED:
                    at += 1
                    continue
                body = at + 10
                crc_at = body + buffer[at + 1]
                end = crc_at + 2 + SIGNATURE_BYTES * flags
                if end > size:
                    break
                source = at + 5
                message_id = buffer[at + 7] | buffer[at + 8] << 8 | buffer[at + 9] << 16
            elif start == START_V1:
                message_id = buffer[at + 5]
                if buffer[at + 1] > _LONGEST_V1[message_id]:
                    at += 1
                    continue
                body = at + 6
                crc_at = body + buffer[at + 1]
                end = crc_at + 2
                if end > size:
                    break
                source = at + 3
            else:
                found = _find_start(buffer, at)
                at = found.start() if found else size
                continue

            crc = crc_hqx(mirrored[at + 1 : crc_at], 0xFFFF)
            received = mirrored[crc_at] << 8 | mirrored[crc_at + 1]
            if extra := _MIRRORED_EXTRA.get(message_id):
                sound = crc_hqx(extra, crc) == received
                if sound and message_id == _HEARTBEAT:
                    self._senders.add(buffer[source : source + 2])
            else:
                # The checksum of a message from another dialect ends in one unknown byte, so only eight bits check.
                # Junk passes that too often, unless the sender must be a known one as well.
                known_sender = buffer[source : source + 2] in self._senders
                sound = known_sender and (crc << 8 & 0xFFFF) ^ received in _CRC_OF_ANY_BYTE
            if sound:
                fields = (message_id, buffer[source], buffer[source + 1], buffer[body:crc_at], buffer[at:end])
                frames.append(tuple.__new__(Frame, fields))  # a third of the cost of Frame(...)
                framed += end - at
                at = end
            else:
                at += 1
        self.skipped_bytes += at - framed
        self._pending = buffer[at:]
        return frames

    def flush(self) -> list[Frame]:
        """The stream has ended: give up on an unfinished frame, and return any that were hidden behind it."""
        frames: list[Frame] = []
        while self._pending:
            self._pending = self._pending[1:]
            self.skipped_bytes += 1
            frames += self.feed(b"")
        return frames
