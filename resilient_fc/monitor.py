"""The flight monitor: samples in, events and status out. Every decision is the C core's."""

import dataclasses
import math
from typing import get_args

from resilient_fc import _native, snapshot
from resilient_fc.calibration import Calibration
from resilient_fc.config import MonitorConfig
from resilient_fc.events import ALARMS, describe
from resilient_fc.rows import AIRBORNE, VEHICLE_KINDS
from resilient_fc.samples import (
    AcceptGps,
    AirspeedSample,
    AttitudeSample,
    BaroSample,
    FlowSample,
    GpsSample,
    ImuSample,
    OdometrySample,
    RangeSample,
    Reboot,
    ReceiverNews,
    Sample,
    SecondGpsSample,
    VehicleSample,
)
from resilient_fc.status import Cause, Checkpoint, Event, Health, Mode, Sensor, Status

_OUT_OF_ORDER = 4
_KINDS: dict[str, int] = {kind: number for number, kind in enumerate(VEHICLE_KINDS)}
_AIRBORNE = {airborne: number for number, airborne in enumerate(AIRBORNE)}
_MODES = tuple(Mode)
_CAUSES: tuple[Cause, ...] = ("none", "alarm", "gps_lost", "imu_lost")
HEALTHS: tuple[Health, ...] = get_args(Health)
SENSORS = {"imu": 0, "gps": 1, "second_gps": 2, "flow": 3, "range": 5, "odometry": 4}  # of rfc_sensor
NAVIGATING = ("imu", "flow", "odometry")


class Monitor:
    """Watches one vehicle. It does no I/O and reads no clock; `copy.copy` gives an independent monitor."""

    _load = staticmethod(_native.load)

    def __init__(self, config: MonitorConfig | None = None, precision: _native.Precision = "double") -> None:
        self.config = config or MonitorConfig()
        self.rejected_samples = 0
        """How many samples were dropped for a value that is not finite or not possible."""
        self._precision = precision
        self._ffi, self._lib = self._load(precision)
        self._state = self._ffi.new("rfc_monitor *")
        self._gps = self._ffi.new("rfc_gps *")
        self._odometry = self._ffi.new("rfc_odometry *")
        self._status = self._ffi.new("rfc_monitor_status *")
        self._earlier_airborne_s = 0.0
        self._start()

    def __copy__(self) -> "Monitor":
        twin = type(self)(self.config, self._precision)
        twin._state[0] = self._state[0]
        twin.rejected_samples, twin._earlier_airborne_s = self.rejected_samples, self._earlier_airborne_s
        return twin

    def update(self, sample: Sample) -> tuple[Event, ...]:
        """Take one sample and return what it brought about, usually nothing.

        A sample with a bad value is dropped and counted. One that repeats or comes too late is ignored.
        """
        lib, state = self._lib, self._state
        try:
            time_us = round(sample[0] * 1e6)
            if type(sample) is ImuSample:
                result = lib.rfc_monitor_imu(state, time_us, *sample[1:])
            elif type(sample) is AttitudeSample:
                result = lib.rfc_monitor_attitude(state, time_us, *sample[1:])
            elif type(sample) is GpsSample:
                result = lib.rfc_monitor_gps(state, time_us, self._to_gps(sample))
            elif type(sample) is BaroSample:
                result = lib.rfc_monitor_baro(state, time_us, sample.altitude_m)
            elif type(sample) is SecondGpsSample:
                result = lib.rfc_monitor_second_gps(state, time_us, self._to_gps(sample))
            elif type(sample) is FlowSample:
                result = lib.rfc_monitor_flow(state, time_us, *sample[1:])
            elif type(sample) is RangeSample:
                result = lib.rfc_monitor_range(state, time_us, sample.distance_m or 0.0)
            elif type(sample) is OdometrySample:
                result = lib.rfc_monitor_odometry(state, time_us, self._to_odometry(sample))
            elif type(sample) is AirspeedSample:
                result = lib.rfc_monitor_airspeed(state, time_us, sample.airspeed_mps)
            elif type(sample) is VehicleSample:
                kind, airborne = _KINDS[sample.kind], _AIRBORNE[sample.airborne]
                result = lib.rfc_monitor_vehicle(state, time_us, kind, bool(sample.armed), airborne)
            elif type(sample) is AcceptGps:
                return self.accept_gps()
            elif type(sample) is Reboot:
                return self._reboot(sample.t)
            elif type(sample) is ReceiverNews:
                return (Event(sample.t, "warning", sample.reason),)
            else:
                raise TypeError(f"not a sample: {sample!r}")
        except (ValueError, OverflowError, KeyError):  # It does not even fit the C types.
            result = -1
        if result and result != _OUT_OF_ORDER:
            self.rejected_samples += 1
        return self._events() if state.events else ()

    def advance(self, t: float) -> tuple[Event, ...]:
        """Say that it is now `t` although no sample has come, so that silence is noticed."""
        if not (math.isfinite(t) and 0 <= t < 2**62 / 1e6):
            raise ValueError(f"not a time since boot: {t!r}")
        self._lib.rfc_monitor_advance(self._state, round(t * 1e6))
        return self._events()

    def accept_gps(self) -> tuple[Event, ...]:
        """The operator vouches for GPS. It does nothing unless GPS is being refused and has a current fix."""
        self._lib.rfc_monitor_accept_gps(self._state)
        return tuple(
            e._replace(reason="the operator accepted GPS") if e.kind == "recovered" else e for e in self._events()
        )

    def status(self) -> Status:
        return self._status_of(self._read())

    def _status_of(self, s: _native.Struct) -> Status:
        has_position = s.has_position
        return Status(
            s.time_us / 1e6,
            _MODES[s.mode],
            _CAUSES[s.cause],
            s.lat_e7 / 1e7 if has_position else None,
            s.lon_e7 / 1e7 if has_position else None,
            s.north_mps,
            s.east_mps,
            s.wind_north_mps,
            s.wind_east_mps,
            s.statistic,
            s.error_bound_m,
            s.escape_time_s,
            s.gps_offset_m,
            s.needs_operator,
            s.airborne,
            s.airborne_s + self._earlier_airborne_s,
        )

    def ratios(self) -> dict[str, float]:
        """Each test at the latest fix: 1.0 at its threshold, and 0.0 if it did not run. Later releases may add keys."""
        ratios = self._read().ratios
        return {name: ratios[test] for test, name in enumerate(ALARMS) if name != "resumed"}

    def sensors(self) -> dict[str, Sensor]:
        """Each sensor that has been heard: whether it counts, and what it adds. Later releases may add keys."""
        found, sensors = self._read_sensors(), {}
        for name, index in SENSORS.items():
            if (sensor := found.of[index]).health:
                health = HEALTHS[sensor.health - 1]
                navigates = name in NAVIGATING and health == "healthy"
                sensors[name] = Sensor(health, sensor.escape_time_s if navigates else None)
        return sensors

    def receiver_in_use(self) -> int:
        """1 or 2."""
        return int(self._read_sensors().receiver)

    def calibrate(self, calibration: Calibration) -> None:
        """Start from what earlier flights taught. After the first fix it raises CoreError."""
        fields = {name: value or 0.0 for name, value in dataclasses.asdict(calibration).items()}
        given = self._ffi.new("rfc_calibration *", fields | {"kind": _KINDS[calibration.kind]})
        if result := self._lib.rfc_monitor_calibrate(self._state, given):
            raise _native.error(result)

    def learned(self) -> Calibration | None:
        """That, with what was learned until the latest flight ended, or until now in the air.

        None unless GPS was trusted then, after 30 s or more in the air.
        """
        found = self._ffi.new("rfc_calibration *")
        if self._lib.rfc_monitor_learned(self._state, found):
            return None
        values = {field.name: getattr(found, field.name) for field in dataclasses.fields(Calibration)}
        return Calibration(**{name: value for name, value in values.items() if value} | {"kind": [*_KINDS][found.kind]})

    def hidden_offset_m(self) -> float:
        """How large an offset could hide in GPS as it was last taken back. The error bound does not include it."""
        return float(self._read().hidden_offset_m)

    def checkpoint(self) -> Checkpoint | None:
        """What `resume` needs after a restart. None while there is no position."""
        s = self.status()
        if s.lat_deg is None or s.lon_deg is None:
            return None
        velocity_mps = s.velocity_north_mps, s.velocity_east_mps
        checkpoint = Checkpoint(s.t, s.lat_deg, s.lon_deg, *velocity_mps, s.error_bound_m, s.cause == "alarm")
        return checkpoint.with_state(snapshot.encode(self._ffi, self._state))

    def resume(self, checkpoint: Checkpoint) -> None:
        """Carry on from before a restart. Call it before the first fix, and only if the autopilot has not rebooted.

        It raises CoreError for a checkpoint that it cannot use, and then nothing has changed. If the fault is in its
        state, `checkpoint.with_state(None)` still gives the place and the alarm. A held alarm is reported by the next
        `update`.
        """
        if checkpoint.state is not None and self._restore(checkpoint):
            return
        try:
            fields = {
                "time_us": round(checkpoint.t * 1e6),
                "cause": _CAUSES.index("alarm" if checkpoint.alarm else "none"),
                "lat_e7": round(checkpoint.lat_deg * 1e7),
                "lon_e7": round(checkpoint.lon_deg * 1e7),
                "north_mps": checkpoint.velocity_north_mps,
                "east_mps": checkpoint.velocity_east_mps,
                "error_bound_m": checkpoint.error_bound_m,
                "has_position": True,
            }
            saved = self._ffi.new("rfc_monitor_status *", fields)
        except (ValueError, OverflowError) as cause:
            raise _native.error(self._lib.RFC_OUT_OF_RANGE) from cause
        if result := self._lib.rfc_monitor_resume(self._state, saved):
            raise _native.error(result)

    def _restore(self, checkpoint: Checkpoint) -> bool:
        """False if the state was saved under the other rules, so that only the checkpoint's fields are of use."""
        saved = snapshot.decode(self._ffi, self._lib, checkpoint)
        if saved.settings.paper_rules != self._config.paper_rules:
            return False
        if result := self._lib.rfc_monitor_restore(self._state, saved):
            raise _native.error(result)
        return True

    def _start(self) -> None:
        config = self.config
        fields = {"tolerance_m": config.tolerance_m, "paper_rules": config.rules == "paper"}
        fields["strict_return"] = config.gps_return == "strict"
        if config.launch_lat_deg is not None and config.launch_lon_deg is not None:
            fields["launch_lat_e7"] = round(config.launch_lat_deg * 1e7)
            fields["launch_lon_e7"] = round(config.launch_lon_deg * 1e7)
            fields["launch_radius_m"] = config.launch_radius_m
        self._config = self._ffi.new("rfc_monitor_config *", fields)
        if result := self._lib.rfc_monitor_init(self._state, self._config):
            raise _native.error(result)

    def _reboot(self, t: float) -> tuple[Event, ...]:
        self._earlier_airborne_s += self._read().airborne_s
        self._lib.rfc_binding_restart(self._state, self._config)
        self._lib.rfc_monitor_advance(self._state, round(min(max(t, 0.0), 1e12) * 1e6))
        return (Event(t, "reboot", "the autopilot restarted"),)

    def _read(self) -> _native.Struct:
        self._lib.rfc_monitor_read(self._state, self._status)
        return self._status

    def _read_sensors(self) -> _native.Struct:
        sensors = self._ffi.new("rfc_sensors *")
        self._lib.rfc_monitor_sensors(self._state, sensors)
        return sensors

    def _to_odometry(self, sample: OdometrySample) -> _native.Struct:
        odometry = self._odometry
        odometry.has_position = sample.x_m is not None and sample.y_m is not None
        odometry.x_m, odometry.y_m = sample.x_m or 0.0, sample.y_m or 0.0
        odometry.has_velocity = sample.velocity_x_mps is not None and sample.velocity_y_mps is not None
        odometry.x_mps, odometry.y_mps = sample.velocity_x_mps or 0.0, sample.velocity_y_mps or 0.0
        odometry.has_yaw, odometry.yaw_rad = sample.yaw_rad is not None, sample.yaw_rad or 0.0
        source_t = sample.source_t or 0.0
        odometry.source_us = round(source_t * 1e6) if 0 < source_t < 4e12 else 0
        odometry.resets, odometry.lost = sample.resets % 256, not sample.tracking
        return odometry

    def _to_gps(self, sample: GpsSample | SecondGpsSample) -> _native.Struct:
        gps = self._gps
        gps.has_fix, gps.spoofing_flag = bool(sample.has_fix), bool(sample.spoofing_flag)
        if sample.has_fix:
            gps.lat_e7, gps.lon_e7 = round(sample.lat_deg * 1e7), round(sample.lon_deg * 1e7)
            gps.has_altitude, gps.altitude_m = sample.altitude_m is not None, sample.altitude_m or 0.0
            gps.has_velocity = sample.velocity_north_mps is not None and sample.velocity_east_mps is not None
            gps.north_mps, gps.east_mps = sample.velocity_north_mps or 0.0, sample.velocity_east_mps or 0.0
            gps.satellites = min(sample.satellites or 0, 255)
            gps.hdop, gps.accuracy_m = sample.hdop or 0.0, sample.accuracy_m or 0.0
        return gps

    def _new_events(self) -> tuple[Event, ...]:
        """For a loop in C that has given the core its samples."""
        return self._events() if self._state.events else ()

    def _events(self) -> tuple[Event, ...]:
        bits = self._lib.rfc_monitor_take_events(self._state)
        status = self._read()
        health = {name: sensor.health for name, sensor in self.sensors().items()}
        words = describe(bits, status.alarm_test, status.hidden_offset_m, health)
        events = [Event(status.time_us / 1e6, kind, reason) for kind, reason in words]
        # The IMU can be lost again after a recovery, and the last word must be the mode that holds now.
        return tuple(sorted(events, key=lambda event: event.kind == _CAUSES[status.cause]))
