"""MAVLink 2 message signing, as specified at https://mavlink.io/en/guide/message_signing.html."""

import hashlib
import hmac
import re
import time
from collections import Counter
from pathlib import Path

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import FLAG_SIGNED, SIGNATURE_BYTES, START_V2, Frame
from firmware_bridge.mavlink.vehicle import identify
from resilient_fc.errors import InputError

_KEY_BYTES = 32
_LONGEST_KEY_FILE = 1024
_EPOCH_UNIX_S = 1_420_070_400  # 1 January 2015
_TICKS_PER_S = 100_000
_NEW_STREAM_AGE = 60 * _TICKS_PER_S
_LAST_TIMESTAMP = 2**48 - 1
_OWN_LINK_ID = 191

Stream = tuple[int, int, int]
"""Link id, system and component. The timestamps of one stream must rise."""


def read_key(path: Path) -> bytes:
    """Read 64 hexadecimal digits, 32 raw bytes, or a passphrase, which is hashed as ground stations hash it."""
    try:
        with path.open("rb") as file:
            content = file.read(_LONGEST_KEY_FILE + 1)
    except OSError as cause:
        raise InputError(f"cannot read the signing key {path}: {cause.strerror}") from None
    try:
        text = content.decode("utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig").strip()
    except UnicodeError:
        text = ""
    if text and text.isprintable() and len(content) <= _LONGEST_KEY_FILE:
        is_hex = re.fullmatch(r"[0-9a-fA-F]{64}", text)
        return bytes.fromhex(text) if is_hex else hashlib.sha256(text.encode()).digest()
    if len(content) == _KEY_BYTES:
        return content
    raise InputError(f"the signing key {path} must hold one line of passphrase, 64 hexadecimal digits or 32 bytes")


class Signing:
    """Signs what we send and checks what we receive. Its timestamp never falls behind the link's, so a computer
    whose clock is late is still heard.
    """

    def __init__(self, key: bytes) -> None:
        self.timestamp = 0
        self.streams: dict[Stream, int] = {}
        """The last timestamp of each stream. Kept over a restart, it stops the last minute from being replayed."""
        self.refused: Counter[str] = Counter()
        self._keyed = hashlib.sha256(key)

    def signature(self, frame: bytes) -> bytes:
        """The 13 bytes that follow a frame whose signed flag is set."""
        self.timestamp = min(max(self.timestamp + 1, _wall_timestamp()), _LAST_TIMESTAMP)
        head = bytes([_OWN_LINK_ID]) + self.timestamp.to_bytes(6, "little")
        return head + self._digest(frame + head)

    def accepts(self, frame: Frame) -> bool:
        """Whether a frame was signed with our key and has not been seen before. A refusal changes no timestamp."""
        raw = frame.raw
        if raw[0] != START_V2 or not raw[2] & FLAG_SIGNED:
            return self._refuse("unsigned")
        if not hmac.compare_digest(self._digest(raw[:-6]), raw[-6:]):
            return self._refuse("signed with another key")
        stream = (raw[-SIGNATURE_BYTES], frame.system, frame.component)
        timestamp = int.from_bytes(raw[-12:-6], "little")
        last = self.streams.get(stream)
        if last is None and timestamp < self._oldest_to_open(frame):
            return self._refuse("too old")
        if last is not None and timestamp <= last:
            return self._refuse("repeated")
        self.streams[stream] = timestamp
        if timestamp > self.timestamp:
            self.timestamp = timestamp
        return True

    def _oldest_to_open(self, frame: Frame) -> int:
        """An autopilot's timestamp counts its packets, and may lag the clock by any amount. So it is held only to what
        it has sent on another link, and to within a minute of other autopilots. Anyone else is held to the clock.
        """
        is_heartbeat = frame.message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT
        if not (identify(frame) if is_heartbeat else frame.component == mavlink.MAV_COMP_ID_AUTOPILOT1):
            return max(self.timestamp, _wall_timestamp()) - _NEW_STREAM_AGE
        peers = (
            (system, last) for (_, system, component), last in self.streams.items() if component == frame.component
        )
        return max((last if system == frame.system else last - _NEW_STREAM_AGE for system, last in peers), default=0)

    def _digest(self, data: bytes) -> bytes:
        digest = self._keyed.copy()
        digest.update(data)
        return digest.digest()[:6]

    def _refuse(self, why: str) -> bool:
        self.refused[why] += 1
        return False


def _wall_timestamp() -> int:
    return int((time.time() - _EPOCH_UNIX_S) * _TICKS_PER_S)
