"""The daemon without its I/O: bytes in; bytes, notes and a recording out."""

import copy
import math
import struct
import time
from collections.abc import Iterable, Sequence

from firmware_bridge.arming.gate import Gate
from firmware_bridge.calibration_file import Stored
from firmware_bridge.calibration_learning import Learner
from firmware_bridge.checkpoints import resume
from firmware_bridge.config import Config
from firmware_bridge.daemon.advice import Advice
from firmware_bridge.daemon.messages import heartbeat, status_text
from firmware_bridge.daemon.notes import Note
from firmware_bridge.daemon.publisher import Publisher
from firmware_bridge.daemon.responding import Responding
from firmware_bridge.daemon.rest import Rest
from firmware_bridge.daemon.reunion import Reunion
from firmware_bridge.daemon.watch import Memory, Watch
from firmware_bridge.logbook import Logbook
from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.mavlink.encoding import Encoder
from firmware_bridge.mavlink.framing import PADDING, Frame, Framer
from firmware_bridge.mavlink.operator import ACCEPT_GPS, COMMAND_LONG, accept_gps_command, accepts_gps
from firmware_bridge.mavlink.pump import OTHERS, OURS, Fed
from firmware_bridge.mavlink.signing import Signing
from firmware_bridge.mavlink.streams import StreamRequester
from firmware_bridge.mavlink.telemetry import HEARTBEAT, Telemetry
from firmware_bridge.mavlink.vehicle import Autopilot, identify
from firmware_bridge.responses.misled import Misled
from firmware_bridge.responses.output import Output
from resilient_fc.rows import unpack
from resilient_fc.samples import FIX_TYPES, Reboot, Sample, VehicleSample
from resilient_fc.status import Event, Mode, Status

_PING, _COMMAND_ACK = mavlink.MAVLINK_MSG_ID_PING, mavlink.MAVLINK_MSG_ID_COMMAND_ACK
_SETUP_SIGNING = mavlink.MAVLINK_MSG_ID_SETUP_SIGNING
_PING_FIELDS = struct.Struct("<QIBB")  # time_usec, seq, target_system, target_component

_RESPONDER_STEP_S = 0.05
_REPORT_STEP_S = 0.5
_LISTEN_FIRST_S = 3.0  # until then, a heartbeat under a guessed system id is not worth the confusion


class Guard:
    """Give it bytes with `receive`, call `tick` about four times a second, and send what `take_output` returns.

    `wall` is any monotonic time in seconds. It paces what is sent, and never changes what the monitor decides.
    """

    def __init__(
        self,
        config: Config,
        *,
        signing: Signing | None = None,
        responder: Responding | None = None,
        memory: Memory | None = None,
        calibration: Stored | None = None,
        baud: int | None = None,
    ) -> None:
        self.telemetry = Telemetry(config.daemon.system_id)
        self.watch = Watch(config.monitor, config.daemon.stale_after_s)
        self.publisher = Publisher()
        self.status: Status = self.watch.monitor.status()
        """What was last reported."""
        self.notes: list[Note] = []
        """What has happened. The owner empties it."""
        self.learned: Stored | None = None
        """The calibration to save, after a flight that ended with GPS trusted. The owner clears it."""
        self._settings, self._signing, self._responder, self._baud = config.daemon, signing, responder, baud
        self._memory, self._calibration = memory, calibration
        self._learner: Learner | None = None
        self._logbook = responder.logbook if responder else Logbook()
        self._misled = Misled(self._logbook, config.daemon.request_streams)
        self._gate = Gate() if config.daemon.refuse_arming else None
        is_in_flight = memory and memory.armed and config.daemon.system_id in (None, memory.system)
        self._reunion = Reunion(memory.system) if memory and is_in_flight else None
        self._pump, self._rest = self.telemetry.pump, Rest()
        self._encoder = Encoder(config.daemon.system_id or 1, signing=signing)
        self._advice = Advice()
        self._streams: StreamRequester | None = None
        self._source = (-1, -1)
        self._output: list[bytes] = []
        self._echo: Message | None = None
        self._awaits_first_sample = True
        self._step_s = _RESPONDER_STEP_S if responder else _REPORT_STEP_S
        self._call_out_wall = math.inf
        self._was_stale = False
        self._of_interest = {HEARTBEAT, COMMAND_LONG, _PING, _COMMAND_ACK, _SETUP_SIGNING}
        if responder:
            self._of_interest |= responder.message_ids
        if self._gate:
            self._of_interest |= Gate.MESSAGE_IDS
        self._pump.want(self._of_interest, OURS | OTHERS)
        self._pump.keep(Misled.MESSAGE_ID)
        self._pump.hand_over_at_once()

    def link_opened(self, wall: float, speak_first: bool = False) -> None:
        self._call_out_wall = wall if speak_first else wall + _LISTEN_FIRST_S
        if self._streams:
            self._streams.restart()

    def receive(self, data: bytes, wall: float, has_ended: bool = False) -> bytes:
        """Returns what to record, as a telemetry log: with it, a replay comes to the same events."""
        reunion = self._reunion if self.telemetry.autopilot is None else None
        if not (self._signing or reunion):
            return self._take(data, wall, has_ended)
        frames = self._pump.framer.feed(data) + (self._pump.framer.flush() if has_ended else [])
        if self._signing:
            frames = list(filter(self._signing.accepts, frames))
        if reunion:
            frames = reunion.heartbeat_first(frames)
            if reunion.is_time_to_greet():
                self._greet(reunion, wall)
        return self._take(frames, wall)

    def flush(self, wall: float) -> bytes:
        """As `receive`, when the stream of bytes has ended."""
        return self.receive(b"", wall, has_ended=True)

    def rest_s(self, wall: float) -> float:
        """For how long input may now wait. A responder acts on it: so only briefly, and only while all is well."""
        if self._responder is None:
            return self._rest.allowed_s(wall)
        is_calm = self.status.mode is Mode.NORMAL and self._responder.state == "watching"
        return min(self._rest.allowed_s(wall), _RESPONDER_STEP_S / 2) if is_calm else 0.0

    def accept_gps(self, wall: float) -> bytes:
        """The operator's word from this computer. It takes the path of a ground station's, and so is recorded."""
        system = self._encoder.system
        return self._take(Framer().feed(Encoder(system).encode(accept_gps_command(system))), wall)

    def tick(self, wall: float) -> None:
        self._send_echo()
        autopilot = self.telemetry.autopilot
        if autopilot:
            self._report((), wall)
            self._request_streams(wall)
        elif wall >= self._call_out_wall:
            self._call_out_wall = wall + 1.0
            self._send(heartbeat())
        heard = bool(self._pump.framer.skipped_bytes)
        for text in self._advice.for_operator(wall, self.telemetry, self._signing, heard):
            self._note("link", text)
        for text in self._advice.for_pilot(self._streams if self._settings.request_streams else None, self.watch.stale):
            self._note("link", text)
            self._send(status_text(mavlink.MAV_SEVERITY_WARNING, text))

    def take_output(self) -> list[bytes]:
        """The frames to send."""
        output, self._output = self._output, []
        return output

    def memory(self) -> Memory | None:
        """What a restarted daemon should know. An earlier run's stands until the autopilot has been heard."""
        checkpoint, autopilot = self.watch.monitor.checkpoint(), self.telemetry.autopilot
        if self._awaits_first_sample or autopilot is None:
            return self._memory
        if checkpoint is None:
            self._memory = None
        elif self._memory is None or (checkpoint, self._logbook) != (self._memory.checkpoint, self._memory.logbook):
            armed = self.telemetry.vehicle.armed
            self._memory = Memory(checkpoint, autopilot.system, armed, time.time(), copy.copy(self._logbook))
        return self._memory

    def _greet(self, reunion: Reunion, wall: float) -> None:
        self._encoder.system = reunion.system
        self._report((), wall)
        if self._settings.request_streams:
            self._send(reunion.heartbeat_request())

    def _take(self, source: bytes | list[Frame], wall: float, has_ended: bool = False) -> bytes:
        # By convention the two lowest bits of a tlog's timestamp number the link.
        self._pump.record_at(time.time_ns() // 1000 & ~3)
        for item in self.telemetry.read(source, has_ended):
            if isinstance(item, Fed):
                self._step(*item, wall)
            elif not isinstance(item, Frame):
                for sample in unpack([item]):
                    self._update(sample, wall)
            elif item.message_id in self._of_interest and not self._attend(item, wall):
                self._pump.withhold()
        return self._pump.take_recording()

    def _update(self, sample: Sample, wall: float) -> None:
        """With a sample that the reader has not given to the monitor itself."""
        if self._awaits_first_sample:
            self._calibrate(sample.t)
            self._resume(sample)
            self._pump.feed(self.watch.monitor, self._observe if self._responder or self._gate else None)
        events = self.watch.monitor.update(sample)
        self._observe([sample])
        if events or sample.t >= self._pump.due_t or type(sample) in FIX_TYPES:
            self._step(type(sample), sample.t, events, wall)

    def _observe(self, samples: Iterable[Sample]) -> None:
        for sample in samples:
            if self._responder:
                self._responder.observe(sample)
            if self._gate:
                self._gate.ground.observe(sample)

    def _calibrate(self, t: float) -> None:
        stored, system = self._calibration, self._encoder.system
        if stored and (misfit := stored.misfit(system, self.telemetry.vehicle.sample(t).kind)):
            text = f"the calibration is that {misfit}: it is neither used nor updated; remove it to learn this vehicle"
            self.notes.append(Note(t, "service", text))
        else:
            self._learner = Learner(self.watch.monitor, stored, system)
            self._note_calibration(t, after_reboot=False)

    def _note_calibration(self, t: float, after_reboot: bool) -> None:
        if self._learner and (stored := self._learner.stored):
            in_use = stored._replace(system=self._encoder.system)
            self.notes.append(Note(t, "service", f"calibrated: {stored.describe()}", None, in_use, after_reboot))

    def _resume(self, first: Sample) -> None:
        memory, self._memory, self._awaits_first_sample = self._memory, None, False
        if memory and isinstance(first, VehicleSample) and memory.continues_in(self._encoder.system, first):
            self._logbook.copy_from(memory.logbook or Logbook())
            text = resume(self.watch.monitor, memory.checkpoint)
            self.notes.append(Note(first.t, "service", text, memory.checkpoint))

    def _step(self, kind: type[Sample], t: float, events: Sequence[Event], wall: float) -> None:
        if kind in FIX_TYPES:
            self._rest.hear(kind, wall)
            is_calm = self.status.mode is Mode.NORMAL and not (events or self._responder or t >= self._pump.due_t)
            if is_calm and not self.publisher.is_due(self.telemetry.now or t, wall):
                return
        elif kind is Reboot:
            self._pump.due_t = -math.inf
            self._logbook.copy_from(Logbook())
            if self._streams:
                self._streams.restart()
            if self._learner:
                self._learner.begin_boot()
                self._note_calibration(t, after_reboot=True)
        self.notes += (Note(*event) for event in events)
        self._report(events, wall)
        learner = self._learner if self._settings.learn and not self.watch.stale else None
        if learner and learner.observe(self.status.airborne, events):
            self.learned = learner.stored
        due = t >= self._pump.due_t
        if due:
            self._pump.due_t = (math.floor(t / self._step_s + 1e-6) + 1) * self._step_s - 1e-6
            self._request_streams(wall)
        if (due or events) and not self.watch.stale:
            sensors = self.watch.monitor.sensors()
            if position := self._pump.kept():
                self._misled.receive(position)
            self._pass_on(self._misled.tick(self.status, sensors, self._source))
            if self._responder:
                self._pass_on(self._responder.tick(self._misled.as_alarm(self.status), events, sensors))

    def _pass_on(self, output: Output) -> None:
        for message in output.messages:
            self._send(message)
        for notice in output.notices:
            self.notes.append(Note(notice.t, "response", notice.text))
            self._send(status_text(notice.severity, notice.text))

    def _report(self, events: Sequence[Event], wall: float) -> None:
        self.status = self.watch.status(wall)
        if self.watch.stale != self._was_stale:
            self._was_stale = self.watch.stale
            self._note("link", "no new data from the autopilot" if self._was_stale else "data is arriving again")
        on_ground = self.telemetry.vehicle.sample(self.status.t).airborne is False
        self._logbook.update(self._misled.as_alarm(self.status), on_ground)
        self.publisher.home = self._logbook.home
        for message in self.publisher.messages(self.status, events, wall):
            self._send(message)
        if self._gate and self.telemetry.autopilot:
            self._pass_on(self._gate.tick(self._misled.as_alarm(self.status), self.telemetry.autopilot, wall))

    def _request_streams(self, wall: float) -> None:
        if self._streams and self._settings.request_streams:
            self._pump.move_counts(self._streams.counts)
            for message in self._streams.requests(self.telemetry.now, wall):
                self._send(message)

    def _attend(self, frame: Frame, wall: float) -> bool:
        """Deal with a frame that is more than sensor data. Returns whether it may be recorded."""
        autopilot = self.telemetry.autopilot
        if frame.message_id == _SETUP_SIGNING:
            return False  # it holds a key
        if autopilot is None:
            return frame.message_id != HEARTBEAT or identify(frame) is None  # a replay would follow that vehicle
        if frame.message_id == _PING:
            self._answer_ping(frame, wall)
        elif frame.message_id == COMMAND_LONG and accepts_gps(frame, autopilot.system):
            self._answer_operator(frame, wall)
        elif frame[1:3] == autopilot[:2]:
            self._hear_autopilot(frame, autopilot, wall)
        elif frame.message_id == mavlink.MAVLINK_MSG_ID_TIMESYNC and self._responder:
            self._responder.receive(frame)  # Another program's clock, which PX4 may take for ours.
        return True

    def _hear_autopilot(self, frame: Frame, autopilot: Autopilot, wall: float) -> None:
        if frame.message_id == HEARTBEAT:
            # Version 1 cannot address an answer, and PX4 ignores an authorization that is not addressed to it.
            is_asked = self._gate is not None and autopilot.firmware == mavlink.MAV_AUTOPILOT_PX4
            self._encoder.version_1 = self.telemetry.vehicle.speaks_version_1 and not is_asked
        if self._streams is None:
            self._source = autopilot[:2]
            self._encoder.system = self.publisher.system = autopilot.system
            extra_hz = self._responder.streams_hz if self._responder else None
            self._streams = StreamRequester(autopilot, self._settings.imu_rate_hz, extra_hz, self._baud)
            self._note("link", f"guarding {autopilot.name}, system {autopilot.system}")
            self.tick(wall)
        if self.telemetry.vehicle.has_wing:
            self._streams.add_wing()
        if frame.message_id == _COMMAND_ACK:
            self._streams.acknowledgement(frame)
        elif self._gate and frame.message_id in Gate.MESSAGE_IDS:
            if frame.message_id == COMMAND_LONG:
                self._report((), wall)
            self._pass_on(self._gate.receive(frame, autopilot))
        if self._responder:
            self._responder.receive(frame)

    def _answer_ping(self, frame: Frame, wall: float) -> None:
        time_usec, sequence, *target = _PING_FIELDS.unpack_from(frame.payload + PADDING)
        if target == [0, 0]:
            self._rest.hear(_PING, wall)
            self.publisher.peer_keeps_pace()
            self._echo = mavlink.MAVLink_ping_message(time_usec, sequence, frame.system, frame.component)
            self._send_echo()

    def _send_echo(self) -> None:
        """It waits for the journal, as a response does, so that a simulation in lockstep does not depend on a disk."""
        if self._echo and not (self._responder and self._responder.is_storing):
            self._send(self._echo)
            self._echo = None

    def _answer_operator(self, frame: Frame, wall: float) -> None:
        self._report((), wall)
        accepted = self.status.mode == Mode.NORMAL
        outcome = "" if accepted else ", but there is no usable fix"
        self._note("link", f"system {frame.system}, component {frame.component} accepts GPS{outcome}")
        result = mavlink.MAV_RESULT_ACCEPTED if accepted else mavlink.MAV_RESULT_TEMPORARILY_REJECTED
        self._send(mavlink.MAVLink_command_ack_message(ACCEPT_GPS, result, 0, 0, frame.system, frame.component))

    def _send(self, message: Message) -> None:
        self._output.append(self._encoder.encode(message))

    def _note(self, kind: str, text: str) -> None:
        self.notes.append(Note(self.telemetry.now, kind, text))
