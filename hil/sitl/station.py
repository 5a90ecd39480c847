"""A ground station without I/O. It keeps what the autopilot last said, and the simulator's truth.

What takes time is a `Script`: a generator that is advanced once per step, and waits on the autopilot's clock.
"""

import math
import struct
from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any, NamedTuple

from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.mavlink.encoding import Encoder
from firmware_bridge.mavlink.framing import Frame, decode
from hil.sim import geometry
from resilient_fc.errors import InputError
from resilient_fc.geodesy import to_north_east

GROUND_STATION = 255, mavlink.MAV_COMP_ID_MISSIONPLANNER
TRUTH_INTERVAL_S = 0.04

Script = Generator[None, None, Any]

_RETRY_S = 1.0
_CLOCK_GAIN = 0.02
_DISARMED_TEXTS = "Disarming motors", "Disarmed by"
"""ArduCopter's and PX4's. They come up to a second before the heartbeat that shows it."""


class FlightError(InputError):
    """The test could not be flown, which says nothing about the protection."""


class SimulatorStalled(FlightError):
    """A simulated sensor stopped, so the run is void. Another launch may well work."""


class Origin(NamedTuple):
    lat_deg: float
    lon_deg: float
    altitude_m: float


class TrueState(NamedTuple):
    """Horizontal vectors are north + 1j * east. Position and height are from the station's `origin`."""

    t: float
    position_m: complex
    height_m: float
    velocity_mps: complex
    climb_mps: float
    tilt_rad: float


class Station:
    def __init__(self) -> None:
        self.t = 0.0
        """The autopilot's time since boot."""
        self.address = 0, 0
        self.heartbeat: Message | None = None
        self.on_ground = True
        self.disarmed_t: float | None = None
        """When it last disarmed."""
        self.version = ""
        self.origin: Origin | None = None
        """Where the truth first showed the vehicle."""
        self.track: list[TrueState] = []
        self.texts: list[tuple[float, str]] = []
        self.parameters: dict[str, float] = {}
        self.parameters_found: dict[str, float] = {}
        """What each parameter was before `set_parameter` first changed it."""
        self._parameter_types: dict[str, int] = {}
        self._results: dict[int, int] = {}
        self._mission_replies: list[Message] = []
        self._encoder = Encoder(*GROUND_STATION)
        self._outgoing: list[bytes] = []
        self._handlers: dict[int, Callable[[Message], None]] = {
            mavlink.MAVLINK_MSG_ID_HEARTBEAT: self._heartbeat,
            mavlink.MAVLINK_MSG_ID_ATTITUDE: self._attitude,
            mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: self._landed_state,
            mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION: self._version,
            mavlink.MAVLINK_MSG_ID_STATUSTEXT: self._text,
            mavlink.MAVLINK_MSG_ID_COMMAND_ACK: self._acknowledgement,
            mavlink.MAVLINK_MSG_ID_PARAM_VALUE: self._parameter,
            mavlink.MAVLINK_MSG_ID_MISSION_REQUEST: self._mission_replies.append,
            mavlink.MAVLINK_MSG_ID_MISSION_REQUEST_INT: self._mission_replies.append,
            mavlink.MAVLINK_MSG_ID_MISSION_ACK: self._mission_replies.append,
            mavlink.MAVLINK_MSG_ID_SIM_STATE: self._sim_state,
            mavlink.MAVLINK_MSG_ID_HIL_STATE_QUATERNION: self._hil_state,
        }

    @property
    def armed(self) -> bool:
        return self.heartbeat is not None and bool(self.heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def mode(self) -> int | None:
        return None if self.heartbeat is None else self.heartbeat.custom_mode

    def receive(self, frame: Frame) -> None:
        handler = self._handlers.get(frame.message_id)
        ours = (frame.system, frame.component) == self.address
        awaited = self.heartbeat is None and frame.message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT
        if handler and (ours or awaited) and (message := decode(frame)):
            handler(message)

    def send(self, message: Message) -> None:
        self._outgoing.append(self._encoder.encode(message))

    def send_command(self, command: int, *values: float) -> None:
        self.send(mavlink.MAVLink_command_long_message(*self.address, command, 0, *values, *[0] * (7 - len(values))))

    def take_outgoing(self) -> list[bytes]:
        frames, self._outgoing = self._outgoing, []
        return frames

    def wait(self, duration_s: float, done: Callable[[], object] = lambda: False) -> Script:
        """Return whether `done` came true within the time."""
        end_t = self.t + duration_s
        while not done() and self.t < end_t:
            yield
        return bool(done())

    def insist(self, purpose: str, act: Callable[[], None], done: Callable[[], object], timeout_s: float) -> Script:
        """Repeat `act` until `done`."""
        start_t = self.t
        while self.t < start_t + timeout_s:
            act()
            if (yield from self.wait(_RETRY_S, done)):
                return
        said = [text for t, text in self.texts if t >= start_t]
        raise FlightError(f"the autopilot did not {purpose}" + (f"; it said: {said[-1]}" if said else ""))

    def command(self, purpose: str, command: int, *values: float, timeout_s: float = 10.0) -> Script:
        self._results.pop(command, None)
        yield from self.insist(
            purpose,
            lambda: self.send_command(command, *values),
            lambda: self._results.get(command) == mavlink.MAV_RESULT_ACCEPTED,
            timeout_s,
        )

    def read_parameters(self, names: Sequence[str]) -> Script:
        """Afterwards `parameters` holds those that the autopilot has."""
        for name in names:
            for _ in range(3):
                if name not in self.parameters:
                    self.send(mavlink.MAVLink_param_request_read_message(*self.address, name.encode(), -1))
                    yield from self.wait(_RETRY_S, lambda: name in self.parameters)  # noqa: B023

    def send_parameter(self, name: str, value: float) -> None:
        """The parameter must have been read, for its type."""
        kind = self._parameter_types[name]
        field = struct.unpack("<f", struct.pack("<i", round(value)))[0] if self._bytewise(kind) else value
        self.send(mavlink.MAVLink_param_set_message(*self.address, name.encode(), field, kind))

    def set_parameter(self, name: str, value: float) -> Script:
        self.parameters_found.setdefault(name, self.parameters[name])
        yield from self.insist(
            f"set {name} to {value:g}",
            lambda: self.send_parameter(name, value),
            lambda: math.isclose(self.parameters[name], value, rel_tol=1e-6, abs_tol=1e-6),
            timeout_s=5.0,
        )

    def upload_mission(
        self, waypoints: Sequence[tuple[float, float, float]], commands: Mapping[int, int] | None = None
    ) -> Script:
        """A waypoint is latitude, longitude and height above home. `commands` makes others of some, by index."""
        kinds = [mavlink.MAV_CMD_NAV_WAYPOINT] * len(waypoints)
        for index, command in (commands or {}).items():
            kinds[index] = command
        replies = self._mission_replies
        replies.clear()
        message = mavlink.MAVLink_mission_count_message(*self.address, len(waypoints))
        while True:
            yield from self.insist("take the mission", lambda: self.send(message), lambda: replies, 10.0)  # noqa: B023
            reply = replies.pop()
            replies.clear()
            if reply.get_type() == "MISSION_ACK":
                break
            lat_deg, lon_deg, height_m = waypoints[reply.seq]
            kind = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT, kinds[reply.seq]
            place = round(lat_deg * 1e7), round(lon_deg * 1e7), height_m
            message = mavlink.MAVLink_mission_item_int_message(
                *self.address, reply.seq, *kind, reply.seq == 0, 1, 0, 0, 0, math.nan, *place
            )
        if reply.type != mavlink.MAV_MISSION_ACCEPTED:
            raise FlightError(f"the autopilot refused the mission with MAV_MISSION_RESULT {reply.type}")

    def _bytewise(self, kind: int) -> bool:
        is_px4 = self.heartbeat is not None and self.heartbeat.autopilot == mavlink.MAV_AUTOPILOT_PX4
        return is_px4 and kind != mavlink.MAV_PARAM_TYPE_REAL32

    def _heartbeat(self, message: Message) -> None:
        if message.autopilot != mavlink.MAV_AUTOPILOT_INVALID:
            self.address = message.get_srcSystem(), message.get_srcComponent()
            was_armed, self.heartbeat = self.armed, message
            if was_armed and not self.armed:
                said_t = (t for t, text in self.texts if t > self.t - 2.0 and text.startswith(_DISARMED_TEXTS))
                self.disarmed_t = next(said_t, self.t)

    def _attitude(self, message: Message) -> None:
        self.t = max(self.t, message.time_boot_ms / 1e3)

    def _landed_state(self, message: Message) -> None:
        self.on_ground = message.landed_state == mavlink.MAV_LANDED_STATE_ON_GROUND

    def _version(self, message: Message) -> None:
        self.version = ".".join(map(str, message.flight_sw_version.to_bytes(4, "big")[:3]))

    def _text(self, message: Message) -> None:
        self.texts.append((self.t, message.text.strip()))

    def _acknowledgement(self, message: Message) -> None:
        if (message.target_system, message.target_component) in (GROUND_STATION, (0, 0)):
            self._results[message.command] = message.result

    def _parameter(self, message: Message) -> None:
        value = message.param_value
        if self._bytewise(message.param_type):
            (value,) = struct.unpack("<i", struct.pack("<f", value))
        self.parameters[message.param_id] = value
        self._parameter_types[message.param_id] = message.param_type

    def _sim_state(self, m: Message) -> None:
        self._add_truth(m.lat_int, m.lon_int, m.alt, (m.vn, m.ve, m.vd), (m.q1, m.q2, m.q3, m.q4))

    def _hil_state(self, m: Message) -> None:
        self._add_truth(m.lat, m.lon, m.alt / 1e3, (m.vx / 100, m.vy / 100, m.vz / 100), tuple(m.attitude_quaternion))

    def _add_truth(
        self, lat_e7: int, lon_e7: int, altitude_m: float, velocity_mps: geometry.Vector, attitude: geometry.Quaternion
    ) -> None:
        if self.t == 0.0 or lat_e7 == lon_e7 == 0:
            return
        self.origin = origin = self.origin or Origin(lat_e7 / 1e7, lon_e7 / 1e7, altitude_m)
        position_m = complex(*to_north_east(origin.lat_deg, origin.lon_deg, lat_e7 / 1e7, lon_e7 / 1e7))
        north, east, down = velocity_mps
        tilt_rad = math.acos(geometry.clamp(geometry.cos_tilt(attitude), -1.0, 1.0))
        height_m = altitude_m - origin.altitude_m
        self.track.append(TrueState(self._truth_time(), position_m, height_m, complex(north, east), -down, tilt_rad))

    def _truth_time(self) -> float:
        """Neither autopilot stamps its truth. It comes at a steady rate, which is locked to the latest stamp here."""
        expected_t = self.track[-1].t + TRUTH_INTERVAL_S if self.track else self.t
        error_s = self.t - expected_t
        if abs(error_s) > 1.5 * TRUTH_INTERVAL_S:
            return max(self.t, self.track[-1].t)
        return expected_t + _CLOCK_GAIN * error_s
