"""MAVLink 1 and 2 frames, undecoded. `csrc/mavlink/framer.h` says how they are found."""

import struct
from typing import NamedTuple

from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.mavlink.native import ffi, lib
from resilient_fc._native import Struct

START_V1: int = lib.RFC_MAV_START_V1
START_V2: int = lib.RFC_MAV_START_V2
FLAG_SIGNED = 0x01
SIGNATURE_BYTES = 13
STAMP_BYTES = 8
"""Before each frame in a telemetry log."""
PADDING = bytes(64)
"""Puts back the zeros that MAVLink 2 left off a payload."""

_PLACE = struct.Struct("7I")  # rfc_pump_place
_SHORTEST_FRAME_BYTES = 8
_PIECE_BYTES = 1 << 16
_decoder = mavlink.MAVLink(None)


class Frame(NamedTuple):
    """A frame whose checksum holds. MAVLink 2 leaves the trailing zeros off `payload`."""

    message_id: int
    system: int
    component: int
    payload: bytes
    raw: bytes


def describe(raw: bytes) -> Struct:
    """The `rfc_mav_frame` of a frame that was found earlier. It points into `raw`."""
    described = ffi.new("rfc_mav_frame *")
    lib.rfc_mav_describe(raw, described)
    return described


def with_checksum(header_and_payload: bytes) -> bytes:
    """Ends a frame of a known message."""
    checksum: int = lib.rfc_mav_checksum(header_and_payload)
    return header_and_payload + checksum.to_bytes(2, "little")


def decode(frame: Frame) -> Message | None:
    """The frame as a pymavlink message, or None if the dialect cannot read it. Costs ten times the framing."""
    try:
        return _decoder.decode(bytearray(frame.raw))
    except (mavlink.MAVError, UnicodeError):
        return None


class Framer:
    """Cuts bytes into frames."""

    def __init__(self) -> None:
        self.state = ffi.new("rfc_mav_framer *")

    @property
    def skipped_bytes(self) -> int:
        """Bytes that were part of no frame. A tlog's eight-byte timestamps count too."""
        return int(self.state.skipped_bytes)

    def feed(self, data: bytes) -> list[Frame]:
        """Return the frames that `data` completes."""
        frames = []
        for at in range(0, len(data), _PIECE_BYTES):
            frames += self._find(bytes(data[at : at + _PIECE_BYTES]), has_ended=False)
        return frames

    def flush(self) -> list[Frame]:
        """The stream has ended: give up on an unfinished frame, and return any that were hidden behind it."""
        return self._find(b"", has_ended=True)

    def _find(self, data: bytes, has_ended: bool) -> list[Frame]:
        room = len(data) + self.state.size - self.state.at
        copied, places = ffi.new("uint8_t[]", room), ffi.new("rfc_pump_place[]", room // _SHORTEST_FRAME_BYTES)
        count = lib.rfc_pump_frames(self.state, data, len(data), has_ended, copied, places)
        found = ffi.buffer(copied)[:]
        return [
            tuple.__new__(Frame, (id_, system, component, found[payload:checksum], found[start:end]))
            for id_, start, payload, checksum, end, system, component in _PLACE.iter_unpack(
                ffi.buffer(places, count * _PLACE.size)
            )
        ]
