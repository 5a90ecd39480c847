"""Says, once each, what is wrong with the link and what to do about it."""

from collections.abc import Iterator

from firmware_bridge.mavlink.signing import Signing
from firmware_bridge.mavlink.streams import StreamRequester
from firmware_bridge.mavlink.telemetry import Telemetry

_PATIENCE_S = 5.0
_PATIENCE_ROUNDS = 3


class Advice:
    def __init__(self) -> None:
        self._said: set[str] = set()
        self._started_wall: float | None = None

    def for_operator(self, wall: float, telemetry: Telemetry, signing: Signing | None, junk: bool) -> Iterator[str]:
        if self._started_wall is None:
            self._started_wall = wall
        for why in signing.refused if signing else ():
            if self._first(why):
                yield f"ignoring messages that are {why}"
        if telemetry.autopilot is None and wall - self._started_wall > _PATIENCE_S:
            if telemetry.other_systems:
                if self._first("others only"):
                    yield f"no heartbeat from that system; heard {_listed(telemetry.other_systems)}"
            elif junk:
                if self._first("junk"):
                    yield "bytes arrive but no autopilot's heartbeat: check the baud rate and the port's protocol"
            elif self._first("nothing"):
                yield "no heartbeat from an autopilot yet"
        elif telemetry.autopilot and telemetry.other_systems and self._first("others"):
            yield f"ignoring other vehicles (system {_listed(telemetry.other_systems)}); --system chooses one"

    def for_pilot(self, streams: StreamRequester | None, stale: bool) -> Iterator[str]:
        if streams is None or stale:
            return
        if streams.failed_rounds == 0:
            self._said -= {"unanswered", "slow"}
        elif streams.failed_rounds >= _PATIENCE_ROUNDS:
            if not streams.acknowledged and self._first("unanswered"):
                yield "stream requests are not acknowledged"
            if self._first("slow"):
                yield f"{streams.shortfall} weakens detection"

    def _first(self, topic: str) -> bool:
        is_new = topic not in self._said
        self._said.add(topic)
        return is_new


def _listed(systems: set[int]) -> str:
    return ", ".join(map(str, sorted(systems)))
