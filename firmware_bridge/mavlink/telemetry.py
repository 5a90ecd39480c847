"""From MAVLink frames to the monitor's samples. The daemon and the tlog reader share this path."""

import math
import struct
from collections.abc import Callable

from firmware_bridge.mavlink.air import AirData
from firmware_bridge.mavlink.attitude import QUATERNION, Attitudes, HoverView
from firmware_bridge.mavlink.clock import MILLISECOND_WRAP_S, BootClock
from firmware_bridge.mavlink.dialect import EVENT, GNSS_INTEGRITY, mavlink
from firmware_bridge.mavlink.framing import PADDING, START_V1, Frame
from firmware_bridge.mavlink.gps import Receivers, has_boot_stamp
from firmware_bridge.mavlink.imu import HIGHRES_IMU, RAW_IMU, SCALED_IMU, ImuSelector
from firmware_bridge.mavlink.interference import STATES, Interference
from firmware_bridge.mavlink.operator import COMMAND_LONG, accepts_gps
from firmware_bridge.mavlink.relative import RelativeSensors
from firmware_bridge.mavlink.vehicle import Autopilot, VehicleState, identify
from resilient_fc.samples import AcceptGps, ImuSample, Reboot, Sample, VehicleSample

HEARTBEAT: int = mavlink.MAVLINK_MSG_ID_HEARTBEAT

_INTEGRITY = struct.Struct("<10xBB")  # jamming_state, spoofing_state
_EVENT = struct.Struct("<II")  # id, event_time_boot_ms

_FLAG_LASTS_S = 3.0  # GNSS_INTEGRITY comes at 1 Hz
_OLDEST_EVENT_S = 5.0  # a ground station may ask for old ones again
_WIDEST_BRACKET_S = 1.1
_ROLL_CALL_S = 2.5  # every vehicle on the link has sent a heartbeat by then

_Samples = tuple[Sample, ...]


class Telemetry:
    """Listens to one autopilot: the first that sends a heartbeat, or the first of the given `system`."""

    def __init__(self, system: int | None = None) -> None:
        self.autopilot: Autopilot | None = None
        self.other_systems: set[int] = set()
        """The system ids of the other vehicles on the link."""
        self.vehicle = VehicleState()
        self._wanted_system = system
        self._has_neighbours = False
        self._system = self._component = -1
        self._sequence = 0
        self._loss_t: float | None = None
        self._start_boot(mavlink.MAV_AUTOPILOT_GENERIC)
        self._stamped: dict[int, Callable[[float, bytes], _Samples]] = {
            mavlink.MAVLINK_MSG_ID_ATTITUDE: self._attitude,
            mavlink.MAVLINK_MSG_ID_SCALED_PRESSURE: self._scaled_pressure,
            QUATERNION: self._quaternion,
            SCALED_IMU: self._scaled_imu,
        }
        self._handlers: dict[int, Callable[[Frame], _Samples]] = {
            HEARTBEAT: self._heartbeat,
            HIGHRES_IMU: self._highres_imu,
            RAW_IMU: self._raw_imu,
            GNSS_INTEGRITY: self._gnss_integrity,
            mavlink.MAVLINK_MSG_ID_AOA_SSA: self._angle_of_attack,
            EVENT: self._event,
            mavlink.MAVLINK_MSG_ID_STATUSTEXT: self._text,
            mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: self._gps,
            mavlink.MAVLINK_MSG_ID_GPS2_RAW: self._gps,
            mavlink.MAVLINK_MSG_ID_SYS_STATUS: self._system_status,
            mavlink.MAVLINK_MSG_ID_VFR_HUD: self._vfr_hud,
            mavlink.MAVLINK_MSG_ID_PARAM_VALUE: self._parameter,
            mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: self._extended_state,
            **dict.fromkeys(self._stamped, self._with_boot_stamp),
            **dict.fromkeys(self._relative.from_autopilot, self._relayed),
        }

    @property
    def now(self) -> float | None:
        """The autopilot's time since boot in seconds, once it has shown it."""
        return self._clock.now

    @property
    def shows_wing(self) -> bool:
        return self.vehicle.has_wing

    def take(self, frame: Frame) -> _Samples:
        """Return the samples that a frame yields, usually none or one."""
        if frame.system == self._system and frame.component == self._component:
            sequence = frame.raw[2 if frame.raw[0] == START_V1 else 4]
            if (sequence - self._sequence) % 256 > 1:
                self._loss_t = self._clock.now
            self._sequence = sequence
            handler = self._handlers.get(frame.message_id)
            return handler(frame) if handler else ()
        if frame.message_id == HEARTBEAT:
            self._meet(frame)
        elif frame.message_id == COMMAND_LONG and self._told and accepts_gps(frame, self._system):
            return (AcceptGps(self._clock.now or 0.0),)
        elif sensor := self._relative.from_component.get(frame.message_id):
            now = self._time_without_stamp()
            if now is not None and self._is_aboard(frame.system, now):
                return tuple(filter(None, sensor(frame, now)))
        return ()

    def _is_aboard(self, system: int, now: float) -> bool:
        """A camera's script often has a system id of its own. With one vehicle on the link, it can only be ours."""
        return system == self._system or (not self._has_neighbours and now - self._first_t >= _ROLL_CALL_S)

    def _meet(self, heartbeat: Frame) -> None:
        found = identify(heartbeat)
        if found is None or found.system == self._system:
            return
        if self.autopilot is not None or self._wanted_system not in (None, found.system):
            self.other_systems.add(found.system)
            self._has_neighbours = self.autopilot is not None  # a recording lacks the heartbeats from before
            return
        self.autopilot = found
        self._system, self._component = found.system, found.component
        self.vehicle.heartbeat(heartbeat)
        self._start_boot(found.firmware)

    def _start_boot(self, firmware: int) -> None:
        self._firmware = firmware
        self._clock = BootClock()
        self._imus = ImuSelector(self._clock, firmware)
        self.interference = Interference(_FLAG_LASTS_S)
        self._receivers = Receivers(self._clock, self.interference)
        self._air = AirData(firmware)
        self._relative = RelativeSensors()
        self._attitudes = Attitudes()
        self._note_wing()
        self._first_t = math.inf
        self._loss_t = None
        self._held_fixes: dict[int, tuple[Frame, float]] = {}
        self._told: VehicleSample | None = None

    def _note_wing(self) -> None:
        if self.vehicle.has_wing and self._firmware == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA:
            self._attitudes.view = self._attitudes.view or HoverView()

    def _angle_of_attack(self, frame: Frame) -> _Samples:
        """Only ArduPlane sends it, whatever Q_MAV_TYPE makes its heartbeat say."""
        self.vehicle.has_wing = True
        self._note_wing()
        return ()

    def _with_boot_stamp(self, frame: Frame) -> _Samples:
        time_boot_ms = int.from_bytes(frame.payload[:4], "little")
        t = self._clock.place(time_boot_ms, self.vehicle.armed)
        if t is None:
            if (rebooted_at := self._clock.rebooted_at) is None:
                return ()
            self._start_boot(self._firmware)
            self.vehicle.extended_state(b"", 0.0)
            return (Reboot(rebooted_at), *self._with_boot_stamp(frame))
        for microseconds in self._imus.microseconds.values():
            microseconds.compare(t)
        samples = self._stamped[frame.message_id](t, frame.payload)
        if self._held_fixes:
            samples = self._release_fixes(t) + samples
        if self._told:
            return samples
        self._first_t = t
        return self._tell_vehicle() + samples

    def _release_fixes(self, t: float) -> _Samples:
        samples: _Samples = ()
        for held, earliest_t in list(self._held_fixes.values()):
            if t > earliest_t:
                del self._held_fixes[held.message_id]
                if t - earliest_t <= _WIDEST_BRACKET_S:
                    samples += self._fix(held, (earliest_t + t) / 2, out_of_sequence=True)
        return samples

    def _time_without_stamp(self) -> float | None:
        """The time of a message that carries none: the last one seen, unless packets were lost since."""
        now = self._clock.now
        return None if self._clock.in_doubt or now == self._loss_t else now

    def _attitude(self, t: float, payload: bytes) -> _Samples:
        return self._attitudes.angles(t, payload, self.vehicle.armed)

    def _quaternion(self, t: float, payload: bytes) -> _Samples:
        return self._attitudes.quaternion(t, payload)

    def _scaled_pressure(self, t: float, payload: bytes) -> _Samples:
        return self._air.scaled_pressure(t, payload)

    def _scaled_imu(self, t: float, payload: bytes) -> _Samples:
        return self._imu(self._imus.scaled(t, payload, self.vehicle.armed))

    def _raw_imu(self, frame: Frame) -> _Samples:
        return self._imu(self._imus.raw(frame.payload, self.vehicle.armed))

    def _highres_imu(self, frame: Frame) -> _Samples:
        samples = self._imu(self._imus.highres(frame.payload, self.vehicle.armed))
        now = self._time_without_stamp()
        return samples if now is None else samples + self._air.highres_imu(now, frame.payload)

    def _imu(self, sample: ImuSample | None) -> _Samples:
        if sample is None:
            return ()
        self._relative.note_imu(sample)
        if view := self._attitudes.view:
            view.note_imu(sample)
        return (sample,)

    def _relayed(self, frame: Frame) -> _Samples:
        now = self._clock.now
        if now is None or self._clock.in_doubt:
            return ()
        return tuple(filter(None, self._relative.from_autopilot[frame.message_id](frame, now)))

    def _gps(self, frame: Frame) -> _Samples:
        now = self._clock.now
        if now is None or self._clock.in_doubt:
            return ()
        if now != self._loss_t or has_boot_stamp(frame):
            return self._fix(frame, now)
        # The link may have been out for long, and an honest fix given the time from before would look like a jump.
        self._held_fixes[frame.message_id] = frame, now
        return ()

    def _fix(self, frame: Frame, now: float, out_of_sequence: bool = False) -> _Samples:
        sample = self._receivers.report(frame, now, out_of_sequence)
        return (sample,) if sample else ()

    def _gnss_integrity(self, frame: Frame) -> _Samples:
        jamming, spoofing = _INTEGRITY.unpack_from(frame.payload + PADDING)
        now = self._clock.now
        return () if now is None else self.interference.states(now, STATES.get(spoofing), STATES.get(jamming))

    def _event(self, frame: Frame) -> _Samples:
        event_id, time_boot_ms = _EVENT.unpack_from(frame.payload + PADDING)
        now = self._clock.now
        if now is None or math.remainder(now - time_boot_ms / 1e3, MILLISECOND_WRAP_S) > _OLDEST_EVENT_S:
            return ()
        return self.interference.event(now, event_id)

    def _text(self, frame: Frame) -> _Samples:
        now = self._clock.now
        return () if now is None else self.interference.text(now, frame.payload[1:51])

    def _system_status(self, frame: Frame) -> _Samples:
        self._air.system_status(frame.payload)
        return ()

    def _vfr_hud(self, frame: Frame) -> _Samples:
        now = self._time_without_stamp()
        return () if now is None else self._air.vfr_hud(now, frame.payload, self.vehicle.armed)

    def _parameter(self, frame: Frame) -> _Samples:
        self._air.parameter(frame.payload)
        return ()

    def _heartbeat(self, frame: Frame) -> _Samples:
        self.vehicle.heartbeat(frame)
        return self._tell_vehicle()

    def _extended_state(self, frame: Frame) -> _Samples:
        now = self._clock.now
        self.vehicle.extended_state(frame.payload, now or 0.0)
        self._note_wing()
        if view := self._attitudes.view:
            view.vtol_state = (frame.payload + PADDING)[0]
        unchanged = now is None or (self._told is not None and self.vehicle.sample(now)[1:] == self._told[1:])
        return () if unchanged else self._tell_vehicle()

    def _tell_vehicle(self) -> _Samples:
        if self._clock.now is None or self._clock.in_doubt:
            return ()
        self._told = self.vehicle.sample(self._clock.now)
        return (self._told,)
