"""What all of ArduPilot's vehicles share: the simulated sensors, the wind and the GPS feed."""

import cmath
import enum
import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import ClassVar

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.encoding import Encoder
from hil.sim import Sensors, World
from hil.sim.sensors import ACCEL_BIAS_MPS2, GYRO_BIAS_RADPS
from hil.sitl.firmware import GPS_TIME_AT_BOOT_S, Firmware
from hil.sitl.station import FlightError, Script, Station
from resilient_fc.samples import GpsSample

COMPASS_OFFSETS_MGAUSS = MappingProxyType({"X": 5, "Y": 13, "Z": -18})
"""Those of SITL's compasses."""

_WEEK_MS = 604_800_000
_VIBRATION_MPS2 = 4.0
_VIBRATION_DEGPS = 30.0
_FAULTS = {("flow", "silent"), ("flow", "turned"), ("flow", "wrong_scale")}


class ArduPilot(Firmware):
    BINARY: ClassVar[str]
    MODEL: ClassVar[str]
    """SITL's name for the physics."""
    BOOT: ClassVar[Mapping[str, float]] = MappingProxyType(
        {
            "GPS1_DELAY_MS": 200,
            "GPS2_DELAY_MS": 140,
            "SIM_FLOW_ENABLE": 1,  # It does nothing without FLOW_TYPE.
            # A sensor counts as calibrated once its corrections are not the defaults.
            **{f"INS_ACC{imu}OFFS_{axis}": 0.001 for imu in ("", "2") for axis in "XYZ"},
            **{f"INS_ACC{imu}SCAL_{axis}": 1.001 for imu in ("", "2") for axis in "XYZ"},
            **{f"COMPASS_OFS{n}_{axis}": ofs for n in ("", "2", "3") for axis, ofs in COMPASS_OFFSETS_MGAUSS.items()},
            "LOG_BACKEND_TYPE": 0,
        }
    )
    TRUTH_MESSAGE = mavlink.MAVLINK_MSG_ID_SIM_STATE
    GPS_FEED = MappingProxyType({"GPS1_TYPE": 14})
    RENAMED = MappingProxyType(
        {
            # Up to 4.5.
            "GPS1_TYPE": ("GPS_TYPE", 1),
            "GPS2_TYPE": ("GPS_TYPE2", 1),
            "GPS1_DELAY_MS": ("GPS_DELAY_MS", 1),
            "GPS2_DELAY_MS": ("GPS_DELAY_MS2", 1),
            # From 4.7.
            "RNGFND1_MAX_CM": ("RNGFND1_MAX", 0.01),
            "WPNAV_SPEED": ("WP_SPD", 0.01),
            "WPNAV_ACCEL": ("WP_ACC", 0.01),
            "ANGLE_MAX": ("ATC_ANGLE_MAX", 0.01),
        }
    )

    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        self._receiver = Encoder(station.address[0], mavlink.MAV_COMP_ID_GPS)

    @classmethod
    def boot_parameters(cls, sensors: Sensors) -> dict[str, float]:
        """Flow and range are SITL's own. Its own second receiver would be out of an attack's reach, so that is fed."""
        lacking = [f"the fault {f.kind} of {f.sensor}" for f in sensors.faults if (f.sensor, f.kind) not in _FAULTS]
        if lacking := ["[sensors] odometry"] * (sensors.odometry != "none") + lacking:
            raise FlightError(f"{cls.NAME} SITL cannot simulate {lacking[0]}: fly the built-in vehicle")
        parameters: dict[str, float] = dict(cls.GPS_FEED)
        if sensors.flow:
            parameters |= {"FLOW_TYPE": 10}
        if sensors.range:
            parameters |= {"RNGFND1_TYPE": 100, "RNGFND1_MAX_CM": round(sensors.max_range_m * 100)}
        if sensors.second_gps:
            parameters |= {"GPS2_TYPE": 14}
        return parameters

    def sensor_faults(self, sensors: Sensors, t: float) -> dict[str, float]:
        if not sensors.flow:
            return {}
        condition = sensors.condition("flow", t)
        scaler = round(1000 * (abs(condition.gain) * (1 + (sensors.scale_error or 0.0)) - 1))
        return {
            "SIM_FLOW_ENABLE": int(not condition.silent),
            "FLOW_ORIENT_YAW": round(100 * math.degrees(cmath.phase(condition.gain))),
            "FLOW_FXSCALER": scaler,
            "FLOW_FYSCALER": scaler,
        }

    def sensor_errors(self) -> dict[str, float]:
        rng, noise = self._world.random("imu"), self._world.noise
        errors = {"SIM_BARO_RND": 0.26 * noise, "SIM_MAG_RND": 5.0 * noise}
        errors |= {f"SIM_VIB_FREQ_{axis}": rng.uniform(60.0, 90.0) for axis in "XYZ"}
        for imu in "12":
            errors[f"SIM_ACC{imu}_RND"] = _VIBRATION_MPS2 * noise
            errors[f"SIM_GYR{imu}_RND"] = _VIBRATION_DEGPS * noise
            for axis in "XYZ":
                errors[f"SIM_ACC{imu}_BIAS_{axis}"] = rng.gauss(0.0, noise * ACCEL_BIAS_MPS2)
                errors[f"SIM_GYR{imu}_BIAS_{axis}"] = rng.gauss(0.0, noise * GYRO_BIAS_RADPS)
        return {**errors, "SIM_WIND_T_ALT": 10.0}  # The wind fades from this height to the ground.

    def wind(self, wind_mps: complex) -> dict[str, float]:
        return {"SIM_WIND_SPD": abs(wind_mps), "SIM_WIND_DIR": math.degrees(cmath.phase(-wind_mps)) % 360}

    def encode_fix(self, fix: GpsSample, climb_mps: float, instance: int = 0) -> bytes:
        week, week_ms = divmod(round((GPS_TIME_AT_BOOT_S + fix.t) * 1e3), _WEEK_MS)
        accuracy_m = fix.accuracy_m or 0.0
        message = mavlink.MAVLink_gps_input_message(
            time_usec=0,
            gps_id=instance,
            ignore_flags=0,
            time_week_ms=week_ms,
            time_week=week,
            fix_type=mavlink.GPS_FIX_TYPE_3D_FIX if fix.has_fix else mavlink.GPS_FIX_TYPE_NO_FIX,
            lat=round(fix.lat_deg * 1e7),
            lon=round(fix.lon_deg * 1e7),
            alt=fix.altitude_m or 0.0,
            hdop=fix.hdop or 0.0,
            vdop=fix.hdop or 0.0,
            vn=fix.velocity_north_mps or 0.0,
            ve=fix.velocity_east_mps or 0.0,
            vd=-climb_mps,
            speed_accuracy=0.25,
            horiz_accuracy=accuracy_m,
            vert_accuracy=2 * accuracy_m,
            satellites_visible=fix.satellites or 0,
        )
        return self._receiver.encode(message)

    def _enter(self, mode: enum.IntEnum) -> Script:
        station = self._station
        yield from station.insist(f"enter {mode.name}", lambda: self._send_mode(mode), lambda: station.mode == mode, 60)
