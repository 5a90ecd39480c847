"""Finds the autopilot again after a restart in flight, where each second of IMU that is missed costs metres."""

from collections import deque

from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.mavlink.framing import Frame
from firmware_bridge.mavlink.telemetry import HEARTBEAT
from firmware_bridge.mavlink.vehicle import identify

_MOST_EARLY = 1000  # more than arrive between two heartbeats
_AUTOPILOT = mavlink.MAV_COMP_ID_AUTOPILOT1


class Reunion:
    """Nothing can be read before the autopilot's heartbeat. So that is asked for, and what comes earlier is kept."""

    def __init__(self, system: int) -> None:
        self.system = system
        self._early: deque[Frame] = deque(maxlen=_MOST_EARLY)
        self._is_heard = self._has_greeted = False

    def heartbeat_first(self, frames: list[Frame]) -> list[Frame]:
        for index, frame in enumerate(frames):
            if frame.message_id == HEARTBEAT and identify(frame):
                early = [*self._early, *frames[:index]] if frame.system == self.system else frames[:index]
                return [frame, *early, *frames[index + 1 :]]
        self._early += frames
        self._is_heard |= any(frame[1:3] == (self.system, _AUTOPILOT) for frame in frames)
        return []

    def is_time_to_greet(self) -> bool:
        """Once, when the autopilot has been heard without its heartbeat."""
        is_time, self._has_greeted = self._is_heard and not self._has_greeted, self._is_heard
        return is_time

    def heartbeat_request(self) -> Message:
        command = mavlink.MAV_CMD_REQUEST_MESSAGE
        return mavlink.MAVLink_command_long_message(self.system, _AUTOPILOT, command, 0, HEARTBEAT, *[0] * 6)
