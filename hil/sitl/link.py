"""An autopilot that someone else started: a SITL, or a board on the bench. It keeps its own pace."""

import time
from collections.abc import Sequence

from firmware_bridge.link import open_link
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.encoding import Encoder
from hil.sitl.station import GROUND_STATION, FlightError

_POLL_S = 0.02
_OPEN_TIMEOUT_S = 10.0


class LinkConnection:
    def __init__(self, text: str) -> None:
        self._link = open_link(text)
        self._open_t = time.monotonic()
        self._heard = False

    def exchange(self, frames: Sequence[bytes]) -> bytes:
        link = self._link
        if link.must_speak_first and not self._heard:
            link.send(Encoder(*GROUND_STATION).encode(mavlink.MAVLink_ping_message(0, 0, 0, 0)))
        for frame in frames:
            link.send(frame)
        data = link.receive(_POLL_S)
        while data and (more := link.receive(0.0)):
            data += more
        self._heard |= bool(data)
        if link.is_open:
            self._open_t = time.monotonic()
        elif time.monotonic() - self._open_t > _OPEN_TIMEOUT_S:
            raise FlightError(f"cannot open {link.name}: {link.problem or 'no answer'}")
        return data

    def close(self) -> None:
        self._link.close()
