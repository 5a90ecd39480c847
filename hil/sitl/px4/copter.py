"""A PX4 multicopter, and all that PX4's other airframes share with it."""

import cmath
import math
from collections.abc import Sequence
from types import MappingProxyType

from firmware_bridge.mavlink.dialect import mavlink
from hil.sim import World, sensors
from hil.sitl.firmware import ARM_TIMEOUT_S, GPS_EPOCH_UNIX_S, GPS_TIME_AT_BOOT_S, Firmware, Place
from hil.sitl.station import Script, Station
from resilient_fc.samples import GpsSample

AUTO = 4
TAKEOFF, HOLD, MISSION, RETURN, LAND = 2, 3, 4, 5, 6


class Px4(Firmware):
    NAME = "PX4"
    TRUTH_MESSAGE = mavlink.MAVLINK_MSG_ID_HIL_STATE_QUATERNION
    GPS_FEED = MappingProxyType({"MAV_USEHILGPS": 1, "SENS_EN_GPSSIM": 0})
    AGILE = MappingProxyType({"MPC_XY_VEL_MAX": 15, "MPC_ACC_HOR": 5, "MPC_JERK_AUTO": 8})
    HOMING_MODES = frozenset(AUTO << 16 | mode << 24 for mode in (RETURN, LAND))

    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        # SIH plays the same noise after every boot. Each seed takes off at a different place in it.
        self._pause_s = 12.0 + 7.0 * (world.seed % 10)
        # PX4 ignores another system's HIL_GPS.
        self._receiver = mavlink.MAVLink(None, station.address[0], mavlink.MAV_COMP_ID_GPS)

    def sensor_errors(self) -> dict[str, float]:
        """SIH's noise is fixed, and above that of most real vehicles. It has no bias but a wrong calibration."""
        rng, noise = self._world.random("imu"), self._world.noise
        return {f"CAL_ACC0_{axis}OFF": rng.gauss(0.0, noise * sensors.ACCEL_BIAS_MPS2) for axis in "XYZ"}

    def wind(self, wind_mps: complex) -> dict[str, float]:
        return {"SIH_WIND_N": -wind_mps.real, "SIH_WIND_E": -wind_mps.imag}

    def encode_fix(self, fix: GpsSample, climb_mps: float, instance: int = 0) -> bytes:
        velocity_mps = complex(fix.velocity_north_mps or 0.0, fix.velocity_east_mps or 0.0)
        accuracy_cm = round((fix.accuracy_m or 100.0) * 100)
        message = mavlink.MAVLink_hil_gps_message(
            time_usec=round((GPS_EPOCH_UNIX_S + GPS_TIME_AT_BOOT_S + fix.t) * 1e6),
            fix_type=mavlink.GPS_FIX_TYPE_3D_FIX if fix.has_fix else mavlink.GPS_FIX_TYPE_NO_FIX,
            lat=round(fix.lat_deg * 1e7),
            lon=round(fix.lon_deg * 1e7),
            alt=round((fix.altitude_m or 0.0) * 1e3),
            eph=accuracy_cm,
            epv=2 * accuracy_cm,
            vel=_centimetres(abs(velocity_mps)),
            vn=_centimetres(velocity_mps.real),
            ve=_centimetres(velocity_mps.imag),
            vd=_centimetres(-climb_mps),
            cog=round(math.degrees(cmath.phase(velocity_mps)) * 100) % 36000,
            satellites_visible=fix.satellites or 0,
        )
        return bytes(message.pack(self._receiver))

    def take_off(self, height_m: float) -> Script:
        station = self._station
        yield from station.read_parameters(["MIS_TAKEOFF_ALT"])
        yield from station.set_parameter("MIS_TAKEOFF_ALT", height_m)
        yield from self._enter("Hold", HOLD, ARM_TIMEOUT_S)
        yield from station.wait(self._pause_s)
        yield from self._arm()
        yield from self._enter("Takeoff", TAKEOFF)

    def go_to(self, place: Place, speed_mps: float) -> None:
        station = self._station
        assert station.origin is not None
        lat_deg, lon_deg, height_m = place
        kind = mavlink.MAV_FRAME_GLOBAL, mavlink.MAV_CMD_DO_REPOSITION, 0, 0
        options = speed_mps, mavlink.MAV_DO_REPOSITION_FLAGS_CHANGE_MODE, 0, math.nan
        target = round(lat_deg * 1e7), round(lon_deg * 1e7), station.origin.altitude_m + height_m
        station.send(mavlink.MAVLink_command_int_message(*station.address, *kind, *options, *target))

    def start_mission(self, waypoints: Sequence[Place], speed_mps: float) -> Script:
        yield from self._station.upload_mission(waypoints)
        yield from self._enter("Mission", MISSION)
        self._change_speed(speed_mps)

    def land(self) -> None:
        self._send_mode(AUTO, LAND)

    def _enter(self, name: str, auto_mode: int, timeout_s: float = 10.0) -> Script:
        station, mode = self._station, AUTO << 16 | auto_mode << 24
        yield from station.insist(
            f"enter {name}", lambda: self._send_mode(AUTO, auto_mode), lambda: station.mode == mode, timeout_s
        )


def _centimetres(metres: float) -> int:
    return max(-32767, min(round(metres * 100), 32767))
