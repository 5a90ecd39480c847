"""Downloads the autopilot's stored mission, which changes nothing on it."""

import math
from collections.abc import Iterator

from firmware_bridge.mavlink.dialect import Message, mavlink

_RETRY_S = 0.5
_PATIENCE_S = 3.0
_MOST_ITEMS = 1000
"""They come one at a time, and more would take over a minute."""

_FLOWN_TO = {
    mavlink.MAV_CMD_NAV_WAYPOINT,
    mavlink.MAV_CMD_NAV_SPLINE_WAYPOINT,
    mavlink.MAV_CMD_NAV_LOITER_UNLIM,
    mavlink.MAV_CMD_NAV_LOITER_TURNS,
    mavlink.MAV_CMD_NAV_LOITER_TIME,
    mavlink.MAV_CMD_NAV_LOITER_TO_ALT,
    mavlink.MAV_CMD_NAV_TAKEOFF,
    mavlink.MAV_CMD_NAV_LAND,
    mavlink.MAV_CMD_NAV_PAYLOAD_PLACE,
}
_ABOVE_SEA = {mavlink.MAV_FRAME_GLOBAL, mavlink.MAV_FRAME_GLOBAL_INT}


class MissionReader:
    """`wall` is any monotonic time in seconds. PX4 wants the items asked for in order, and a last acknowledgement."""

    MESSAGE_IDS = frozenset({mavlink.MAVLINK_MSG_ID_MISSION_COUNT, mavlink.MAVLINK_MSG_ID_MISSION_ITEM_INT})

    def __init__(self, address: tuple[int, int], firmware: int) -> None:
        self._address = address
        self._first = 1 if firmware == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA else 0  # its item 0 is home
        self._count: int | None = None
        self._items: list[Message] = []
        self._asked_wall = self._answered_wall = -math.inf
        self._closed = False

    @property
    def is_under_way(self) -> bool:
        return self._count is not None and not self._closed

    @property
    def is_complete(self) -> bool:
        return len(self._items) == self._count

    def receive(self, message: Message, wall: float) -> None:
        """Answers to a ground station, which may share the link, are left alone."""
        is_ours = message.target_component == mavlink.MAV_COMP_ID_ONBOARD_COMPUTER
        if self._closed or not is_ours or message.mission_type != mavlink.MAV_MISSION_TYPE_MISSION:
            return
        if message.get_type() == "MISSION_COUNT" and self._count is None:
            self._count = message.count
        elif message.get_type() == "MISSION_ITEM_INT" and message.seq == len(self._items) < (self._count or 0):
            self._items.append(message)
        else:
            return
        self._asked_wall, self._answered_wall = -math.inf, wall

    def requests(self, wall: float) -> list[Message]:
        if self._closed or wall < self._asked_wall + _RETRY_S:
            return []
        self._asked_wall = wall
        if self._count is None:
            return [mavlink.MAVLink_mission_request_list_message(*self._address)]
        if not self.is_complete and self._count <= _MOST_ITEMS and wall < self._answered_wall + _PATIENCE_S:
            return [mavlink.MAVLink_mission_request_int_message(*self._address, len(self._items))]
        self._closed = True
        result = mavlink.MAV_MISSION_ACCEPTED if self.is_complete else mavlink.MAV_MISSION_OPERATION_CANCELLED
        return [mavlink.MAVLink_mission_ack_message(*self._address, result)]

    def waypoints(self, lat_deg: float, lon_deg: float, altitude_m: float) -> Iterator[tuple[float, float, float]]:
        """Latitude, longitude and height, for a take-off from the given place. Nothing unless all was read."""
        for item in self._items[self._first :] if self.is_complete else ():
            if item.command in _FLOWN_TO:
                if (item.x or item.y) and abs(item.x) <= 90e7:  # zero, or INT32_MAX, means: where it then is
                    lat_deg, lon_deg = item.x / 1e7, item.y / 1e7
                height_m = item.z - altitude_m if item.frame in _ABOVE_SEA else item.z
                yield lat_deg, lon_deg, height_m if 0 < height_m < math.inf else 0.0
