"""ArduCopter's multicopter and helicopter. The built-in vehicle imitates the first."""

from collections.abc import Sequence
from types import MappingProxyType

from firmware_bridge.mavlink.dialect import mavlink
from hil.sim.autopilot import FlightMode
from hil.sitl.ardupilot.common import ArduPilot
from hil.sitl.firmware import Place
from hil.sitl.station import Script

_POSITION_ONLY = 0b1101_1111_1000
_SPOOL_UP_S = 15.0


class ArduCopter(ArduPilot):
    NAME = "ArduCopter"
    BINARY = "arducopter"
    MODEL = "x"
    BOOT = MappingProxyType(
        {
            **ArduPilot.BOOT,
            "FRAME_CLASS": 1,
            "FRAME_TYPE": 1,
            "MOT_THST_HOVER": 0.39,
            # What the responses need: an external position, and every arming check but its own.
            "VISO_TYPE": 1,
            "EK3_SRC2_POSXY": 6,
            "ARMING_CHECK": 786430,
            "ARMING_SKIPCHK": 262144,  # The same from 4.7.
        }
    )
    AGILE = MappingProxyType({"WPNAV_SPEED": 1500, "WPNAV_ACCEL": 500, "ANGLE_MAX": 4000})
    HOMING_MODES = frozenset({FlightMode.RTL, FlightMode.LAND})

    def take_off(self, height_m: float) -> Script:
        yield from self._enter(FlightMode.GUIDED)
        yield from self._arm()
        yield from self._station.command("take off", mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, height_m)

    def go_to(self, place: Place, speed_mps: float) -> None:
        lat_deg, lon_deg, height_m = place
        target = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT, _POSITION_ONLY, round(lat_deg * 1e7), round(lon_deg * 1e7)
        build = mavlink.MAVLink_set_position_target_global_int_message
        self._station.send(build(0, *self._station.address, *target, height_m, *[0] * 8))
        self._change_speed(speed_mps)

    def start_mission(self, waypoints: Sequence[Place], speed_mps: float) -> Script:
        yield from self._station.upload_mission([waypoints[0], *waypoints])  # Item 0 stands for home.
        yield from self._enter(FlightMode.AUTO)
        self._change_speed(speed_mps)

    def land(self) -> None:
        self._send_mode(FlightMode.LAND)


class Helicopter(ArduCopter):
    BINARY = "arducopter-heli"
    MODEL = "heli"
    BOOT = MappingProxyType(
        {
            **ArduCopter.BOOT,
            "FRAME_CLASS": 6,
            "INS_USE2": 0,  # Its vibration on the ground makes two IMUs disagree, which prevents arming.
            "RC_OVERRIDE_TIME": -1,  # The pilot's switch stays where it was put.
            # The simulated rotor's speed, collective and trim, and gains that suit it.
            "H_RSC_MODE": 2,
            "H_RSC_SETPOINT": 66,
            "H_COL_MIN": 1460,
            "H_COL_MAX": 1740,
            "H_COL_ANG_MIN": -2,
            "H_COL_ANG_MAX": 12,
            "SERVO8_MIN": 1000,
            "SERVO8_MAX": 2000,
            "ATC_HOVR_ROL_TRM": 320,
            "ATC_RAT_RLL_FF": 0.2,
            "ATC_RAT_PIT_FF": 0.2,
        }
    )

    def take_off(self, height_m: float) -> Script:
        self._set_motor_interlock(False)
        yield from self._enter(FlightMode.GUIDED)
        yield from self._arm()
        self._set_motor_interlock(True)
        yield from self._station.wait(_SPOOL_UP_S)
        yield from super().take_off(height_m)

    def _set_motor_interlock(self, on: bool) -> None:
        """It is on channel 8. A zero leaves a channel alone."""
        station = self._station
        station.send(mavlink.MAVLink_rc_channels_override_message(*station.address, *[0] * 7, 2000 if on else 1000))
