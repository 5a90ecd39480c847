"""What a DataFlash log says about the vehicle: its kind, its phase of flight, and whether it is armed and flying."""

from typing import Any, ClassVar

from firmware_bridge.logs.scanner import RowBuffer
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.native import lib
from resilient_fc.rows import AIRBORNE

Fields = dict[str, Any]

# LogEvent in ArduPilot's AP_Logger.h. Only Copter logs the last three, and _TAKEOFF only up to 3.1.
_ARMED, _DISARMED, _TAKEOFF, _LAND_COMPLETE, _NOT_LANDED = 10, 11, 16, 18, 28

_COPTER, _PLANE = mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_TYPE_FIXED_WING
_BANNERS = {b"ArduCopter": _COPTER, b"APM:Copter": _COPTER, b"ArduPlane": _PLANE, b"APM:Plane": _PLANE}
# Parameters that only one firmware has. A log may have lost its banner, and a helicopter's is that of any copter.
_PARAMETERS = {b"RTL_LOIT_TIME": _COPTER, b"TECS_CLMB_MAX": _PLANE, b"H_RSC_MODE": mavlink.MAV_TYPE_HELICOPTER}
# For firmware that does not log a rangefinder's status: the sensor, and which of its limits.
_RANGE_LIMITS = {
    b"RNGFND_MIN_CM": (0, 0),
    b"RNGFND_MAX_CM": (0, 1),
    b"RNGFND2_MIN_CM": (1, 0),
    b"RNGFND2_MAX_CM": (1, 1),
}
_HOVER_MODES = range(17, 24)  # QSTABILIZE to QACRO, in ArduPlane's mode.h


class VehicleNews:
    """Keeps `log`, an `rfc_log_ardupilot`, up to date. Its next record of a sensor will report the new state."""

    COLUMNS: ClassVar = {
        "MSG": ["Message"],
        "PARM": ["Name", "Value"],
        "EV": ["Id"],
        "ARM": ["ArmState"],
        "STAT": ["isFlying", "Armed"],
        "MODE": ["ModeNum"],
    }

    def __init__(self, log: Any, rows: RowBuffer) -> None:
        self._log, self._vehicle, self._rows = log, log.vehicle, rows
        self._armed_t: float | None = None

    def take(self, name: str, fields: Fields) -> None:
        event = fields.get("Id")
        if name == "PARM":
            self._take_parameter(fields["Name"].partition(b"\0")[0], fields["Value"])
        elif name == "MSG":
            self._set_type(_BANNERS.get(fields["Message"].partition(b" V")[0]))
        elif name == "STAT":
            self._set(bool(fields["Armed"]), bool(fields["isFlying"]))
        elif name == "MODE":
            self._log.is_in_hover_mode = fields["ModeNum"] in _HOVER_MODES
        elif event in (_NOT_LANDED, _TAKEOFF):
            self._set(True, True)
        elif event == _LAND_COMPLETE:
            self._vehicle.airborne = AIRBORNE.index(False)
        elif event == _DISARMED or fields.get("ArmState", 1) % 2 == 0:  # old Plane adds a stray high byte
            self._disarm()  # the log may stop here
        elif event == _ARMED or name == "ARM":
            now = self._log.now_t if self._log.has_time else None
            if not self._vehicle.is_disarmed and now != self._armed_t:  # later releases log both an EV and an ARM
                self._disarm()  # Copter 3.2 stops logging before it can write that it disarmed
            self._armed_t = now
            self._set(True, None)  # not "landed": some logs have no take-off event

    def _disarm(self) -> None:
        self._set(False, False)
        lib.rfc_ardupilot_report(self._log, self._rows.state)

    def _set(self, armed: bool, airborne: bool | None) -> None:
        self._vehicle.is_disarmed, self._vehicle.airborne = not armed, AIRBORNE.index(airborne)
        self._log.knows_arming = True

    def _set_type(self, mav_type: int | None) -> None:
        if mav_type and self._log.mav_type != mavlink.MAV_TYPE_HELICOPTER:
            self._log.mav_type = mav_type

    def _take_parameter(self, name: bytes, value: float) -> None:
        if name in _PARAMETERS:
            self._set_type(_PARAMETERS[name])
        elif name == b"Q_ENABLE":
            self._log.is_quadplane = value > 0
        elif name == b"ARSPD_USE":
            self._log.ignores_airspeed = not value > 0
        elif name == b"Q_TAILSIT_ENABLE":
            self._log.is_tailsitter = value > 0
        elif name in _RANGE_LIMITS:
            sensor, limit = _RANGE_LIMITS[name]
            self._log.range_limits_m[sensor][limit] = value / 100
        elif name == b"LOG_DISARMED":
            self._log.logs_from_boot = value > 0
