"""What the responder hands to the daemon."""

from typing import NamedTuple

from firmware_bridge.mavlink.dialect import Message, mavlink

NOTICE_LENGTH = 45
"""A `STATUSTEXT` holds 50 bytes, and the daemon puts its name in front."""


class Notice(NamedTuple):
    """A line for the pilot and the event log. `severity` is a `MAV_SEVERITY`."""

    t: float
    severity: int
    text: str


class Output(NamedTuple):
    messages: list[Message]
    notices: list[Notice]


class Outbox:
    """Collects the output of one tick. A notice is given once per emergency, however often its cause recurs."""

    def __init__(self) -> None:
        self.t = 0.0
        self._output = Output([], [])
        self._told: set[str] = set()

    def send(self, message: Message) -> None:
        self._output.messages.append(message)

    def tell(self, text: str, severity: int = mavlink.MAV_SEVERITY_WARNING, again: bool = False) -> None:
        if again or text not in self._told:
            self._told.add(text)
            self._output.notices.append(Notice(self.t, severity, text[:NOTICE_LENGTH]))

    def alert(self, text: str, again: bool = False) -> None:
        self.tell(text, mavlink.MAV_SEVERITY_CRITICAL, again)

    def forget_notices(self) -> None:
        self._told.clear()

    def take(self) -> Output:
        output, self._output = self._output, Output([], [])
        return output
