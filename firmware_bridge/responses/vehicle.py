"""What the responder knows of the vehicle: its mode, its parameters, its height and whether it is flying."""

import math
from collections.abc import Mapping
from typing import Generic, TypeVar

from firmware_bridge.logbook import LatLon, Logbook
from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.mavlink.vehicle import MULTICOPTERS, VTOLS
from firmware_bridge.responses.altimeter import Altimeter
from firmware_bridge.responses.arducopter import ArduCopter
from firmware_bridge.responses.arduplane import ArduPlane
from firmware_bridge.responses.autopilot import Autopilot
from firmware_bridge.responses.battery import Battery
from firmware_bridge.responses.multicopter import Multicopter
from firmware_bridge.responses.parameters import ParameterTable
from firmware_bridge.responses.peer_clock import PeerClock
from firmware_bridge.responses.px4 import Px4
from firmware_bridge.responses.px4_plane import Px4Plane
from firmware_bridge.responses.uptake import Uptake
from resilient_fc.samples import (
    AttitudeSample,
    BaroSample,
    GpsSample,
    ImuSample,
    Sample,
    SecondGpsSample,
    VehicleKind,
    VehicleSample,
)
from resilient_fc.status import Sensor, Status

_WINGED = VTOLS | {mavlink.MAV_TYPE_FIXED_WING}
_AUTOPILOTS: tuple[tuple[int, frozenset[int], Autopilot], ...] = (
    (mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA, MULTICOPTERS, ArduCopter()),
    (mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA, _WINGED, ArduPlane()),
    (mavlink.MAV_AUTOPILOT_PX4, MULTICOPTERS, Px4()),
    (mavlink.MAV_AUTOPILOT_PX4, _WINGED, Px4Plane()),
)
_Kind = TypeVar("_Kind", bound=Autopilot, covariant=True)

_AIDS = ("flow", "range", "odometry")
_IMU_FRESH_S = 1.0
_SETTLED_ON_GROUND_S = 2.0
_REPORT_FRESH_S = 3.0


def autopilot_for(firmware: int, vehicle_type: int) -> Autopilot | None:
    """What its heartbeat says it is. None for one that has no response, such as a helicopter."""
    return next((autopilot for its, types, autopilot in _AUTOPILOTS if its == firmware and vehicle_type in types), None)


class _Receiver:
    """When it last reported a fix, and when none."""

    fix_t = no_fix_t = -math.inf
    is_flagged = False


class Vehicle(Generic[_Kind]):
    """One boot of a supported vehicle."""

    def __init__(self, autopilot: _Kind, parameters: ParameterTable, heartbeat: Message, logbook: Logbook) -> None:
        self.autopilot, self.parameters, self._logbook = autopilot, parameters, logbook
        self.address = parameters.address
        self.kind: VehicleKind = "unknown"
        self.mode: int = heartbeat.custom_mode
        self.armed = bool(heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        self.in_failsafe = self.airborne = False
        self.on_ground = False
        """The autopilot itself says so. Neither this nor `airborne` holds while that is unclear."""
        self.has_landed = False
        """Disarmed, or on the ground for long enough to rule out a bounce."""
        self._t = self._grounded_t = math.nan
        self._says_airborne: bool | None = None
        self._imu_t = -math.inf
        self._receivers = (_Receiver(), _Receiver())
        self.altimeter = Altimeter()
        self.heading_rad = 0.0
        self.battery = Battery()
        self.aids: frozenset[str] = frozenset()
        """The sensors that the escape time may rest on now."""
        self.home: LatLon | None = None
        """The autopilot's own, which a spoofer may have placed."""
        self.fused: Message = None
        """The autopilot's last `GLOBAL_POSITION_INT`."""
        self.position_uptake = Uptake("position")
        self.peer_clock = PeerClock(self.address)

    def receive(self, message: Message) -> None:
        kind = message.get_type()
        if kind == "HEARTBEAT":
            was_armed, self.armed = self.armed, bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
            self.mode, self.in_failsafe = message.custom_mode, message.system_status == mavlink.MAV_STATE_CRITICAL
            if self.armed and not was_armed:
                self.parameters.refresh()
        elif kind == "PARAM_VALUE":
            self.parameters.receive(message)
        elif kind == "GLOBAL_POSITION_INT":
            self.fused = message
        elif kind == "TIMESYNC":
            self.peer_clock.receive(message, self._t)
        elif message.get_msgId() == self.autopilot.report_id and math.isfinite(self._t):
            self.position_uptake.receive(message, self._t)
        elif kind == "HOME_POSITION":
            self.home = (message.latitude * 1e-7, message.longitude * 1e-7)
        elif kind == "BATTERY_STATUS" and math.isfinite(self._t):
            self.battery.receive(message, self._t, self.airborne)

    def observe(self, sample: Sample) -> None:
        if isinstance(sample, ImuSample):
            self._imu_t = sample.t
            self.altimeter.feel(sample)
        elif isinstance(sample, AttitudeSample):
            self.heading_rad = sample.yaw_rad if math.isfinite(sample.yaw_rad) else self.heading_rad
            self.altimeter.lean(sample)
        elif isinstance(sample, BaroSample):
            self.altimeter.read(sample)
        elif isinstance(sample, GpsSample | SecondGpsSample):
            receiver = self._receivers[isinstance(sample, SecondGpsSample)]
            receiver.is_flagged = sample.spoofing_flag
            if sample.has_fix:
                receiver.fix_t = sample.t
            else:
                receiver.no_fix_t = sample.t
        elif isinstance(sample, VehicleSample):
            self.kind, self._says_airborne = sample.kind, sample.airborne

    def update(self, status: Status, sensors: Mapping[str, Sensor]) -> None:
        self._t = status.t
        self.aids = frozenset(name for name in _AIDS if name in sensors and sensors[name].health == "healthy")
        landed = not self.armed or self._says_airborne is False
        self.airborne = status.airborne and not landed
        if not landed or math.isnan(self._grounded_t):
            self._grounded_t = status.t
        self.on_ground = landed
        self.has_landed = not self.armed or status.t - self._grounded_t >= _SETTLED_ON_GROUND_S

        if status.t - self.altimeter.baro_t > _REPORT_FRESH_S:
            return
        # Spinning propellers disturb the barometer, so the ground is measured before arming where possible.
        if not self.armed or (landed and self._logbook.ground_altitude_m is None):
            self._logbook.ground_altitude_m = self.altimeter.altitude_m
        elif self._logbook.ground_altitude_m is None and self.fused:
            self._logbook.ground_altitude_m = self.altimeter.altitude_m - self.fused.relative_alt / 1000

    @property
    def height_m(self) -> float | None:
        """Above the take-off point, by the barometer."""
        if self._logbook.ground_altitude_m is None or self._t - self.altimeter.baro_t > _REPORT_FRESH_S:
            return None
        return self.altimeter.altitude_m - self._logbook.ground_altitude_m

    @property
    def has_fix(self) -> bool:
        return any(r.fix_t > r.no_fix_t and self._is_fresh(r.fix_t) for r in self._receivers)

    @property
    def is_flagged(self) -> bool:
        """A receiver says that it is being spoofed."""
        return any(r.is_flagged and self._is_fresh(max(r.fix_t, r.no_fix_t)) for r in self._receivers)

    @property
    def is_landing_in_failsafe(self) -> bool:
        return self.in_failsafe and isinstance(self.autopilot, Multicopter) and self.mode == self.autopilot.land_mode

    @property
    def imu_is_fresh(self) -> bool:
        return self._t - self._imu_t < _IMU_FRESH_S

    @property
    def has_just_lost_gps(self) -> bool:
        return self.lacks_gps and any(self._is_fresh(r.fix_t) for r in self._receivers)

    @property
    def lacks_gps(self) -> bool:
        """Whether the autopilot is without GPS too, and not just this link or one of two receivers."""
        heard = [r for r in self._receivers if self._is_fresh(max(r.fix_t, r.no_fix_t))]
        return bool(heard) and all(self._is_fresh(r.no_fix_t) for r in heard)

    def _is_fresh(self, t: float) -> bool:
        return self._t - t < _REPORT_FRESH_S


AnyVehicle = Vehicle[Autopilot]
Copter = Vehicle[Multicopter]
