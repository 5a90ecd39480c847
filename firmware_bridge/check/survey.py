"""Listens to a vehicle as the daemon would. It asks for streams, reads parameters and the mission: no more."""

import math
from collections import Counter
from typing import TypeVar

from firmware_bridge.check import arming, firmware
from firmware_bridge.check.mission import MissionReader
from firmware_bridge.check.parameters import ParameterReader
from firmware_bridge.config import Config
from firmware_bridge.daemon.messages import heartbeat
from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.mavlink.encoding import Encoder
from firmware_bridge.mavlink.framing import Frame, Framer, decode
from firmware_bridge.mavlink.signing import Signing
from firmware_bridge.mavlink.streams import StreamRequester
from firmware_bridge.mavlink.telemetry import Telemetry
from firmware_bridge.mavlink.vehicle import Autopilot as Sender
from firmware_bridge.responses.autopilot import Autopilot, Command, Parameters
from firmware_bridge.responses.camera import Camera
from firmware_bridge.responses.multicopter import Multicopter
from firmware_bridge.responses.parameters import ParameterTable
from firmware_bridge.responses.responder import Responder
from firmware_bridge.responses.vehicle import autopilot_for
from resilient_fc.monitor import Monitor
from resilient_fc.samples import GpsSample, Reboot, Sample, SecondGpsSample
from resilient_fc.status import Event

_SETTLE_S = 3.0
"""Of the autopilot's time, from its first answer. It covers a second round of stream requests."""
_ANSWER_WAIT_S = 3.0
"""Of wall time."""
_DECODED = MissionReader.MESSAGE_IDS | {
    mavlink.MAVLINK_MSG_ID_PARAM_VALUE,
    mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION,
    mavlink.MAVLINK_MSG_ID_BATTERY_STATUS,
    mavlink.MAVLINK_MSG_ID_HOME_POSITION,
    mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR,
    mavlink.MAVLINK_MSG_ID_SYS_STATUS,
}
_TELL_VERSION = Command("version", mavlink.MAV_CMD_REQUEST_MESSAGE, (mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION,))
_VERSION_REQUESTS, _VERSION_RETRY_S = 20, 0.3
_Kind = TypeVar("_Kind")


class Survey:
    """Does no I/O. `wall` is any monotonic time in seconds."""

    def __init__(self, config: Config, signing: Signing | None, baud: int | None, reads_mission: bool) -> None:
        self.framer = Framer()
        self.telemetry = Telemetry(config.daemon.system_id)
        self.monitor = Monitor(config.monitor)
        self.events: list[Event] = []
        self.streams: StreamRequester | None = None
        self.reader: ParameterReader | None = None
        self.version: firmware.Version | None = None
        self.heartbeats = 0
        self.was_armed = False
        self.mission: MissionReader | None = None
        self._camera: Camera | None = None
        self._has_responses = False
        self._version_requests, self._version_wall = _VERSION_REQUESTS, -math.inf
        self.range_limit_m = 0.0
        """Of the rangefinder that reaches furthest down. 0 if none says."""
        self.reports_charge = self.reports_home = False
        self._reads_mission = reads_mission
        self._config, self._signing, self._baud = config, signing, baud
        self._encoder = Encoder(config.daemon.system_id or 1, signing=signing)
        self._latest: dict[type, Sample] = {}
        self._counts: Counter[type | int] = Counter()
        self._start_t = self._met_wall = math.inf
        self._heartbeat_wall = -math.inf

    @property
    def autopilot(self) -> Autopilot | None:
        """Known only if the vehicle has a response."""
        return self.reader.table.autopilot if self.reader and self._has_responses else None

    @property
    def multicopter(self) -> Multicopter | None:
        return self.autopilot if isinstance(self.autopilot, Multicopter) else None

    @property
    def camera(self) -> Camera | None:
        return self._camera if self.multicopter else None

    @property
    def values(self) -> Parameters:
        return self.reader.table.values if self.reader else {}

    @property
    def measured_s(self) -> float:
        return max((self.telemetry.now or 0.0) - self._start_t, 0.0)

    @property
    def awaits_answers(self) -> bool:
        return bool((self.reader and not self.reader.is_complete) or (self.mission and self.mission.is_under_way))

    @property
    def fix(self) -> GpsSample | SecondGpsSample | None:
        """The latest report of a receiver that has a fix."""
        reports = self.latest(GpsSample), self.latest(SecondGpsSample)
        return next((report for report in reports if report and report.has_fix), None)

    def latest(self, kind: type[_Kind]) -> _Kind | None:
        sample = self._latest.get(kind)
        return sample if isinstance(sample, kind) else None

    def rate_hz(self, kind: type | int) -> float:
        """Of a type of sample, or of a message id."""
        return self._counts[kind] / self.measured_s if self.measured_s else 0.0

    def receive(self, data: bytes, wall: float) -> None:
        for frame in self.framer.feed(data):
            if self._signing is None or self._signing.accepts(frame):
                self._take(frame, wall)

    def encode(self, message: Message) -> bytes:
        return self._encoder.encode(message)

    def requests(self, wall: float) -> bytes:
        messages: list[Message] = []
        if wall >= self._heartbeat_wall + 1.0:
            self._heartbeat_wall = wall
            messages.append(heartbeat())
        if self.streams and self._config.daemon.request_streams:
            messages += self.streams.requests(self.telemetry.now, wall)
        if self.reader:
            messages += self.reader.requests(wall)
            if self._version_requests and wall >= self._version_wall + _VERSION_RETRY_S:
                self._version_requests, self._version_wall = self._version_requests - 1, wall
                messages.append(_TELL_VERSION.message(self.reader.table.address))
        if self.mission:
            messages += self.mission.requests(wall)
        return b"".join(map(self.encode, messages))

    def _take(self, frame: Frame, wall: float) -> None:
        for sample in self.telemetry.take(frame):
            self.events += self.monitor.update(sample)
            self._counts[type(sample)] += self.measured_s > 0
            self._latest[type(sample)] = sample
            if self.camera:
                self.camera.observe(sample)
            if isinstance(sample, Reboot) and self.streams:
                self._counts.clear()
                self._start_t, self._met_wall = math.inf, wall
                self.streams.restart()
        found = self.telemetry.autopilot
        if found is None or (frame.system, frame.component) != (found.system, found.component):
            return
        if self.streams is None:
            self._met_wall, self._encoder.system = wall, found.system
            responds = self._config.response.action != "report"
            extra_hz = Responder.STREAMS if responds else None
            self.streams = StreamRequester(found, self._config.daemon.imu_rate_hz, extra_hz, self._baud)
            self.streams.may_ask_by_group = False
            self._prepare_questions(found)
        if self.telemetry.vehicle.has_wing:
            self.streams.add_wing()
        self.heartbeats += frame.message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT
        self.was_armed |= self.telemetry.vehicle.armed
        self._encoder.version_1 = self.telemetry.vehicle.speaks_version_1
        self.streams.counts[frame.message_id] += 1
        self._counts[frame.message_id] += self.measured_s > 0
        if frame.message_id == mavlink.MAVLINK_MSG_ID_COMMAND_ACK:
            self.streams.acknowledgement(frame)
        elif frame.message_id in _DECODED and (message := decode(frame)):
            self._read(message, wall)
        answered = self.streams.acknowledged or wall > self._met_wall + _ANSWER_WAIT_S
        if answered and self.telemetry.now is not None:
            self._start_t = min(self._start_t, self.telemetry.now + _SETTLE_S)

    def _prepare_questions(self, found: Sender) -> None:
        config, address = self._config, (found.system, found.component)
        autopilot = autopilot_for(found.firmware, found.vehicle_type)
        self._has_responses = autopilot is not None
        # A vehicle with no response encodes its parameters as its firmware's multicopters do.
        if dialect := autopilot or autopilot_for(found.firmware, mavlink.MAV_TYPE_QUADROTOR):
            also = firmware.parameter_names(found.firmware)
            also += arming.parameter_names(found.firmware, config.daemon.refuse_arming)
            self.reader = ParameterReader(ParameterTable(dialect, address, also))
        if isinstance(autopilot, Multicopter):
            self._camera = Camera(autopilot, config.response.camera_reaches_autopilot, config.monitor.tolerance_m)
            if self._reads_mission:
                self.mission = MissionReader(address, found.firmware)

    def _read(self, message: Message, wall: float) -> None:
        kind = message.get_type()
        if kind == "BATTERY_STATUS":
            self.reports_charge |= message.battery_remaining >= 0
        elif kind == "HOME_POSITION":
            self.reports_home = True
        elif kind == "DISTANCE_SENSOR" and message.orientation == mavlink.MAV_SENSOR_ROTATION_PITCH_270:
            self.range_limit_m = max(self.range_limit_m, message.max_distance / 100)
        elif kind == "SYS_STATUS" and self.camera:
            self.camera.receive(message)
        elif kind == "PARAM_VALUE" and self.reader:
            self.reader.receive(message)
        elif kind == "AUTOPILOT_VERSION":
            self.version, self._version_requests = firmware.unpack_version(message.flight_sw_version), 0
        elif message.get_msgId() in MissionReader.MESSAGE_IDS and self.mission:
            self.mission.receive(message, wall)
