"""What the multicopters and planes of PX4 1.14 to 1.18 share: mode numbers, and how EKF2 does without GPS."""

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.responses.autopilot import Command, Parameters
from firmware_bridge.responses.findings import Rule


def mode(main: int, sub: int = 0) -> int:
    """As in src/modules/commander/px4_custom_mode.h."""
    return main << 16 | sub << 24


HOLD, MISSION, RETURN, LAND = (mode(4, sub) for sub in (3, 4, 5, 6))

SOURCE_PARAMETERS = ("EKF2_GPS_CTRL", "EKF2_HGT_REF", "EKF2_BARO_CTRL", "EKF2_MAG_TYPE")
_BAROMETER, _GPS = 0, 1  # EKF2_HGT_REF
_NO_COMPASS, _COMPASS_AT_START_ONLY = 5, 6  # EKF2_MAG_TYPE
_BAROMETER_ENABLED, _COMPASS_ENABLED = 1 << 8, 1 << 10  # EKF2_SENS_EN, from 1.18


def mode_command(names: dict[int, str], number: int) -> Command:
    arguments = (mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, number >> 16 & 0xFF, number >> 24)
    return Command(f"{names.get(number, 'earlier')} mode", mavlink.MAV_CMD_DO_SET_MODE, arguments)


def without_gps(parameters: Parameters) -> tuple[dict[str, int], dict[str, int]]:
    """In this order: while GPS is the height reference, EKF2 confirms EKF2_GPS_CTRL = 0 and then sets it back."""
    height = {"EKF2_HGT_REF": _BAROMETER} if parameters.get("EKF2_HGT_REF", _GPS) == _GPS else {}
    return height, {"EKF2_GPS_CTRL": 0}


def source_rules(parameters: Parameters, sensor_bit: int, sensor: str) -> list[Rule]:
    """The sensor is the one that takes the place of GPS."""
    enabled = int(parameters.get("EKF2_SENS_EN", 0)) | sensor_bit | _BAROMETER_ENABLED | _COMPASS_ENABLED
    has_compass = parameters.get("EKF2_MAG_TYPE") not in (_NO_COMPASS, _COMPASS_AT_START_ONLY)
    return [
        Rule("EKF2_GPS_CTRL", 7, "GPS is not being fused", parameters.get("EKF2_GPS_CTRL") != 0, needs_owner=True),
        Rule("EKF2_BARO_CTRL", 1, "without GPS it gives the height"),
        Rule("EKF2_MAG_TYPE", 0, "a compass is needed", has_compass, needs_reboot=True, needs_owner=True),
        Rule("EKF2_SENS_EN", enabled, f"a response needs {sensor}, the barometer and the compass"),
    ]
