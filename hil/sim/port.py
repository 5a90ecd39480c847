"""One MAVLink port of the simulated vehicle: two byte queues, and the streams that were asked for on it."""

from firmware_bridge.mavlink.dialect import Message, mavlink
from hil.sim.telemetry import IMU_BUILDERS, build
from hil.sim.vehicle import Vehicle
from hil.sim.world import STEP_S

SYSTEM_ID = 1
COMPONENT_ID = 1
_HEARTBEAT_INTERVAL_S = 1.0


class Port:
    """It sends only heartbeats until asked for more."""

    def __init__(self) -> None:
        self._codec = mavlink.MAVLink(None, SYSTEM_ID, COMPONENT_ID)
        self._codec.robust_parsing = True
        self._received: list[Message] = []
        self._frames: list[bytes] = []
        self._intervals_s = {mavlink.MAVLINK_MSG_ID_HEARTBEAT: _HEARTBEAT_INTERVAL_S}
        self._due_t: dict[int, float] = {}
        self.upload: tuple[int, list[Message]] | None = None
        """While a mission is being uploaded: how many items were announced, and those received."""
        self.answered_ping: int | None = None
        """The number of the last PING that the other end answered."""

    def write(self, data: bytes) -> None:
        """Give bytes to the vehicle. It acts on them in its next step."""
        for message in self._codec.parse_buffer(data) or ():
            if message.get_msgId() == mavlink.MAVLINK_MSG_ID_PING and message.target_system == SYSTEM_ID:
                self.answered_ping = message.seq
            elif message.get_msgId() >= 0:
                self._received.append(message)

    def read(self) -> bytes:
        """Take what the vehicle has sent."""
        return b"".join(self.read_frames())

    def read_frames(self) -> list[bytes]:
        frames, self._frames = self._frames, []
        return frames

    def take_received(self) -> list[Message]:
        received, self._received = self._received, []
        return received

    def send(self, message: Message | None) -> None:
        if message is not None:
            self._frames.append(message.pack(self._codec))
            self._codec.seq = (self._codec.seq + 1) % 256

    def forward(self, message: Message) -> None:
        self._frames.append(bytes(message.get_msgbuf()))

    def set_interval(self, message_id: int, interval_s: float | None) -> None:
        """None stops a stream. Heartbeats never stop."""
        if interval_s is not None:
            self._intervals_s[message_id] = interval_s
            self._due_t.pop(message_id, None)
        elif message_id != mavlink.MAVLINK_MSG_ID_HEARTBEAT:
            self._intervals_s.pop(message_id, None)

    def send_streams(self, vehicle: Vehicle) -> None:
        t = vehicle.t
        for message_id, build_imu in IMU_BUILDERS.items():
            while (interval_s := self._intervals_s.get(message_id, STEP_S)) < STEP_S:
                if (due_t := self._due_t.get(message_id, t)) >= t - 1e-6:
                    break
                self._due_t[message_id] = due_t + interval_s
                self.send(build_imu(vehicle, due_t))
        for message_id, interval_s in self._intervals_s.items():
            due_t = self._due_t.get(message_id, t)
            if t >= due_t - 1e-6:
                self._due_t[message_id] = max(due_t + interval_s, t)
                self.send(build(message_id, vehicle))
