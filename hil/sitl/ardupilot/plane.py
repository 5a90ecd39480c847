"""ArduPlane's plane, QuadPlane and tailsitter."""

import enum
from collections.abc import Sequence
from types import MappingProxyType
from typing import ClassVar

from firmware_bridge.mavlink.dialect import mavlink
from hil.sitl.ardupilot.common import COMPASS_OFFSETS_MGAUSS, ArduPilot
from hil.sitl.firmware import Place, Winged
from hil.sitl.station import Script

_AIRSPEED_RATIO = 2.0
_AIRSPEED_SCALE_ERROR = 0.03
_AIRSPEED_NOISE_PA = 8.0
_HARD_IRON_MGAUSS = 8.0
"""Two degrees of heading, in a level field of 220 mG."""
_SOFT_IRON = 0.02


class PlaneMode(enum.IntEnum):
    AUTO = 10
    RTL = 11
    TAKEOFF = 13
    GUIDED = 15
    QLAND = 20
    QRTL = 21


class ArduPlane(ArduPilot, Winged):
    NAME = "ArduPlane"
    BINARY = "arduplane"
    MODEL = "plane"
    BOOT = MappingProxyType(
        {
            **ArduPilot.BOOT,
            "ARSPD_USE": 1,
            "ARSPD_RATIO": _AIRSPEED_RATIO,
            "AIRSPEED_MIN": 12,
            "AIRSPEED_CRUISE": 22,
            "AIRSPEED_MAX": 30,
            "COMPASS_USE2": 0,  # The first is given errors, and would disagree with these.
            "COMPASS_USE3": 0,
            "TERRAIN_ENABLE": 0,
            "WP_LOITER_RAD": 80,
            "WP_RADIUS": 50,
            "THR_MAX": 100,
            "SERVO3_MIN": 1000,
            "SERVO3_MAX": 2000,
            "RC3_MIN": 1000,
            "NAVL1_PERIOD": 15,
            "RLL_RATE_P": 0.3,
            "RLL_RATE_FF": 0.25,
            "PTCH_RATE_P": 0.15,
            "PTCH_RATE_FF": 0.6,
        }
    )
    AGILE = MappingProxyType({"ROLL_LIMIT_DEG": 65})
    HOMING_MODES = frozenset({PlaneMode.RTL, PlaneMode.QLAND, PlaneMode.QRTL})
    LAND_COMMAND: ClassVar[int] = mavlink.MAV_CMD_NAV_LAND

    def sensor_errors(self) -> dict[str, float]:
        """Dead reckoning rests on the airspeed and the heading, so neither is exact."""
        rng, noise = self._world.random("pitot and compass"), self._world.noise
        scale = min(max(rng.gauss(1.0, noise * _AIRSPEED_SCALE_ERROR), 0.7), 1.3)
        errors = {"SIM_ARSPD_RATIO": _AIRSPEED_RATIO / scale**2, "SIM_ARSPD_RND": noise * _AIRSPEED_NOISE_PA}
        for axis, offset_mgauss in COMPASS_OFFSETS_MGAUSS.items():
            errors[f"SIM_MAG1_OFS_{axis}"] = rng.gauss(offset_mgauss, noise * _HARD_IRON_MGAUSS)
            errors[f"SIM_MAG1_ODI_{axis}"] = rng.gauss(0.0, noise * _SOFT_IRON)
        return super().sensor_errors() | errors

    def take_off(self, height_m: float) -> Script:
        yield from self._station.read_parameters(["TKOFF_ALT"])
        yield from self._station.set_parameter("TKOFF_ALT", round(height_m))
        yield from self._enter(PlaneMode.TAKEOFF)
        yield from self._arm()

    def go_to(self, place: Place, speed_mps: float) -> None:
        station, (lat_deg, lon_deg, height_m) = self._station, place
        kind = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT, mavlink.MAV_CMD_DO_REPOSITION, 0, 0
        options = -1, mavlink.MAV_DO_REPOSITION_FLAGS_CHANGE_MODE, 0, 0
        target = round(lat_deg * 1e7), round(lon_deg * 1e7), height_m
        station.send(mavlink.MAVLink_command_int_message(*station.address, *kind, *options, *target))
        self._change_speed(speed_mps)

    def start_mission(self, waypoints: Sequence[Place], speed_mps: float) -> Script:
        yield from self._station.read_parameters(["AIRSPEED_CRUISE"])
        yield from self._station.set_parameter("AIRSPEED_CRUISE", speed_mps)
        yield from self._station.upload_mission([waypoints[0], *waypoints])  # Item 0 stands for home.
        yield from self._enter(PlaneMode.AUTO)

    def turn_home(self) -> None:
        self._send_mode(PlaneMode.RTL)

    def fly_approach(self, pattern: Sequence[Place]) -> Script:
        yield from self._enter(PlaneMode.RTL)
        yield from self._station.upload_mission([pattern[-1], *pattern], {-1: self.LAND_COMMAND})
        yield from self._station.command("start the approach", mavlink.MAV_CMD_DO_SET_MISSION_CURRENT, 1)
        yield from self._enter(PlaneMode.AUTO)

    def land(self) -> None:
        self._send_mode(PlaneMode.QLAND)

    def _change_speed(self, speed_mps: float) -> None:
        self._station.send_command(mavlink.MAV_CMD_DO_CHANGE_SPEED, mavlink.SPEED_TYPE_AIRSPEED, speed_mps, -1)


class QuadPlane(ArduPlane):
    MODEL = "quadplane"
    BOOT = MappingProxyType(
        {
            **ArduPlane.BOOT,
            "Q_ENABLE": 1,
            "AIRSPEED_MIN": 15,
            "Q_ASSIST_SPEED": 14,
            "RTL_ALTITUDE": 100,
            "PTCH_RATE_FF": 1.4,
            "RLL_RATE_FF": 0.55,
            "RLL_RATE_P": 0.15,
            "Q_A_RAT_RLL_P": 0.11,
            "Q_A_RAT_RLL_I": 0.11,
            "Q_A_RAT_PIT_P": 0.11,
            "Q_A_RAT_PIT_I": 0.11,
        }
    )
    LAND_COMMAND = mavlink.MAV_CMD_NAV_VTOL_LAND

    def take_off(self, height_m: float) -> Script:
        yield from self._enter(PlaneMode.GUIDED)
        yield from self._arm()
        yield from self._station.command("take off", mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, height_m)


class Tailsitter(QuadPlane):
    MODEL = "quadplane-copter_tailsitter"
    BOOT = MappingProxyType(
        {
            **QuadPlane.BOOT,
            "Q_FRAME_CLASS": 1,
            "Q_FRAME_TYPE": 0,
            "Q_TAILSIT_ENABLE": 1,
            # The simulated wing tumbles unless all four motors go on steadying it.
            "Q_TAILSIT_MOTMX": 15,
            "Q_OPTIONS": 128,
            "Q_TRANS_DECEL": 8,
            **{f"Q_A_RAT_{axis}_{term}": 0.25 for axis in ("RLL", "PIT", "YAW") for term in "PI"},
            **{f"Q_A_RAT_{axis}_FF": 0 for axis in ("PIT", "YAW")},
        }
    )
