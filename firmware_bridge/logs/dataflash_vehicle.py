"""What a DataFlash log says about the vehicle: its kind, its phase of flight, and whether it is armed and flying."""

from collections.abc import Iterator
from typing import ClassVar

from firmware_bridge.logs.layout import Fields
from firmware_bridge.logs.vehicle import Vehicle
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.vehicle import vehicle_kind
from resilient_fc.samples import VehicleSample

# LogEvent in ArduPilot's AP_Logger.h. Only Copter logs the last three, and _TAKEOFF only up to 3.1.
_ARMED, _DISARMED, _TAKEOFF, _LAND_COMPLETE, _NOT_LANDED = 10, 11, 16, 18, 28

_COPTER, _PLANE = mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_TYPE_FIXED_WING
_BANNERS = {b"ArduCopter": _COPTER, b"APM:Copter": _COPTER, b"ArduPlane": _PLANE, b"APM:Plane": _PLANE}
# Parameters that only one firmware has. A log may have lost its banner, and a helicopter's is that of any copter.
_PARAMETERS = {b"RTL_LOIT_TIME": _COPTER, b"TECS_CLMB_MAX": _PLANE, b"H_RSC_MODE": mavlink.MAV_TYPE_HELICOPTER}
_RANGE_LIMITS = ((b"RNGFND_MIN_CM", b"RNGFND_MAX_CM"), (b"RNGFND2_MIN_CM", b"RNGFND2_MAX_CM"))
_BOOT_S = 60.0
_HOVER_MODES = range(17, 24)  # QSTABILIZE to QACRO, in ArduPlane's mode.h
_TRANSITION_DONE = 2
_ON_WING_AFTER_S = 1.0  # QTUN comes at 25 Hz, unless LOG_FILE_RATEMAX slows it


class VehicleNews:
    COLUMNS: ClassVar = {
        "MSG": ["Message"],
        "PARM": ["Name", "Value"],
        "EV": ["Id"],
        "ARM": ["ArmState"],
        "STAT": ["isFlying", "Armed"],
        "MODE": ["ModeNum"],
        "QTUN": [],
    }
    OPTIONAL: ClassVar = {"QTUN": ["Trn"]}

    def __init__(self) -> None:
        self._vehicle = Vehicle()
        self.is_tailsitter = False
        self.uses_airspeed = True
        self._range_limits_cm = {name: 0.0 for names in _RANGE_LIMITS for name in names}
        self._type: int = mavlink.MAV_TYPE_GENERIC
        self._is_quadplane = self._in_hover_mode = False
        self._on_wing_s = 0.0
        self._report_t = 0.0
        self._arming_known = self._logs_from_boot = False
        self._armed_t: float | None = None

    @property
    def is_armed(self) -> bool:
        return self._vehicle.armed

    def take(self, name: str, fields: Fields, now: float | None) -> Iterator[VehicleSample]:
        """Note a record. `now` is the time of the last sensor record; the next one will report the new state."""
        event = fields.get("Id")
        if name == "MSG":
            self._set_type(_BANNERS.get(fields["Message"].partition(b" V")[0]))
        elif name == "PARM":
            self._take_parameter(fields["Name"].partition(b"\0")[0], fields["Value"])
        elif name == "STAT":
            self._set(bool(fields["Armed"]), bool(fields["isFlying"]))
        elif name == "MODE":
            self._in_hover_mode = fields["ModeNum"] in _HOVER_MODES
        elif name == "QTUN":
            self._is_quadplane = True
            if not (self.is_tailsitter and fields.get("Trn") == _TRANSITION_DONE):  # some are always assisted
                self._on_wing_s = 0.0
        elif event in (_NOT_LANDED, _TAKEOFF):
            self._set(True, True)
        elif event == _LAND_COMPLETE:
            self._vehicle.airborne = False
        elif event == _DISARMED or fields.get("ArmState", 1) % 2 == 0:  # old Plane adds a stray high byte
            self._set(False, False)
            yield from self._report_if_timed(now)  # the log may stop here
        elif event == _ARMED or name == "ARM":
            if self._vehicle.armed and now != self._armed_t:  # later releases log both an EV and an ARM
                self._set(False, False)  # Copter 3.2 stops logging before it can write that it disarmed
                yield from self._report_if_timed(now)
            self._armed_t = now
            self._set(True, None)  # not "landed": some logs have no take-off event

    def report(self, t: float) -> VehicleSample | None:
        if self._logs_from_boot and not self._arming_known and t < _BOOT_S:
            self._set(False, False)
        self._vehicle.kind = vehicle_kind(self._type, self._vtol_state(t))
        return self._vehicle.report(t)

    def _vtol_state(self, t: float) -> int:
        """QTUN is logged while a QuadPlane's lifting motors work: in a hover, in a transition, and when they assist."""
        if not self._is_quadplane:
            return int(mavlink.MAV_VTOL_STATE_UNDEFINED)
        step_s, self._report_t = t - self._report_t, t
        if self._in_hover_mode or not self._vehicle.airborne:
            self._on_wing_s = 0.0
        elif abs(step_s) < _ON_WING_AFTER_S:  # a pause in the log says nothing of the motors
            self._on_wing_s += step_s
        return int(mavlink.MAV_VTOL_STATE_FW if self._on_wing_s >= _ON_WING_AFTER_S else mavlink.MAV_VTOL_STATE_MC)

    def range_limits_m(self, instance: int) -> tuple[float, float]:
        """Of a rangefinder in firmware that does not log its status. Zero where not known."""
        nearest, farthest = _RANGE_LIMITS[min(instance, 1)]
        return self._range_limits_cm[nearest] / 100, self._range_limits_cm[farthest] / 100

    def _report_if_timed(self, now: float | None) -> Iterator[VehicleSample]:
        if now is not None and (sample := self.report(now)):
            yield sample

    def _set(self, armed: bool, airborne: bool | None) -> None:
        self._vehicle.armed, self._vehicle.airborne, self._arming_known = armed, airborne, True

    def _set_type(self, mav_type: int | None) -> None:
        if mav_type and self._type != mavlink.MAV_TYPE_HELICOPTER:
            self._type = mav_type

    def _take_parameter(self, name: bytes, value: float) -> None:
        self._set_type(_PARAMETERS.get(name))
        if name == b"Q_ENABLE":
            self._is_quadplane = value > 0
        elif name == b"ARSPD_USE":
            self.uses_airspeed = value > 0
        elif name == b"Q_TAILSIT_ENABLE":
            self.is_tailsitter = value > 0
        elif name in self._range_limits_cm:
            self._range_limits_cm[name] = value
        elif name == b"LOG_DISARMED":
            self._logs_from_boot = value > 0
