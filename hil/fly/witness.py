"""Listens to what the daemon sends, as a ground station on the same link would."""

import math
from typing import NamedTuple

from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.mavlink.framing import Frame, decode
from resilient_fc.status import Mode

_HARMLESS_MESSAGES = (
    mavlink.MAVLINK_MSG_ID_HEARTBEAT,
    mavlink.MAVLINK_MSG_ID_PING,
    mavlink.MAVLINK_MSG_ID_PARAM_REQUEST_READ,
    mavlink.MAVLINK_MSG_ID_REQUEST_DATA_STREAM,
    mavlink.MAVLINK_MSG_ID_COMMAND_ACK,
    mavlink.MAVLINK_MSG_ID_ADSB_VEHICLE,
)
_HARMLESS_COMMANDS = (mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAV_CMD_REQUEST_MESSAGE)


class Estimate(NamedTuple):
    t: float
    lat_deg: float
    lon_deg: float
    error_bound_m: float


class Witness:
    def __init__(self) -> None:
        self.mode = Mode.INITIALIZING
        self.emergencies_t: list[float] = []
        """When each emergency was announced."""
        self.recoveries_t: list[float] = []
        """When the end of each was."""
        self.texts: list[tuple[float, str]] = []
        self.warnings_t: list[float] = []
        """When it sent each text that was a warning or worse."""
        self.commands: dict[str, float] = {}
        """Each kind of message that could change the flight, and when it was first sent."""
        self.last_command_t = -math.inf
        self.estimates: list[Estimate] = []
        """What it published in emergencies."""
        self._values: dict[str, float] = {}
        self._values_ms = -1
        self.parameters_before: dict[str, float | None] = {}
        """The parameters that it set, with the value that each had until then."""

    def hear(self, t: float, frame: Frame, parameters: dict[str, float]) -> None:
        if frame.message_id in _HARMLESS_MESSAGES or (message := decode(frame)) is None:
            return
        kind = message.get_type()
        if kind in ("NAMED_VALUE_FLOAT", "NAMED_VALUE_INT"):
            self._named_value(t, message)
        elif kind == "STATUSTEXT":
            self.texts.append((t, message.text))
            if message.severity <= mavlink.MAV_SEVERITY_WARNING:
                self.warnings_t.append(t)
        elif getattr(message, "command", None) not in _HARMLESS_COMMANDS:
            self.commands.setdefault(kind, t)
            self.last_command_t = t
            if kind == "PARAM_SET":
                self.parameters_before.setdefault(message.param_id, parameters.get(message.param_id))

    def _named_value(self, t: float, message: Message) -> None:
        if message.name == "RFC_MODE":
            mode = Mode(round(message.value))
            if mode == Mode.EMERGENCY != self.mode:
                self.emergencies_t.append(t)
            elif self.mode == Mode.EMERGENCY != mode:
                self.recoveries_t.append(t)
            self.mode = mode
        if message.time_boot_ms != self._values_ms:
            self._values, self._values_ms = {}, message.time_boot_ms
        values = self._values
        values[message.name] = message.value
        if values.keys() >= {"RFC_LAT", "RFC_LON", "RFC_ERR"}:
            place = values.pop("RFC_LAT") / 1e7, values.pop("RFC_LON") / 1e7
            if self.mode == Mode.EMERGENCY:
                self.estimates.append(Estimate(message.time_boot_ms / 1e3, *place, values["RFC_ERR"]))
