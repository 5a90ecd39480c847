"""The parameters that the simulated autopilot has, with the names, units and defaults of ArduCopter 4.6."""

from enum import IntEnum


class Source(IntEnum):
    """Values of the EK3_SRC parameters."""

    NONE = 0
    GPS = 3
    EXTERNAL = 6


def _source_set(number: int, *values: int) -> dict[str, int]:
    states = ("POSXY", "VELXY", "POSZ", "VELZ", "YAW")
    return {f"EK3_SRC{number}_{state}": value for state, value in zip(states, values, strict=True)}


DEFAULTS: dict[str, float] = {
    "AHRS_EKF_TYPE": 3,
    "ANGLE_MAX": 3000,
    # Not defaults, but what the responses need: these two, and the second source set's external position.
    "ARMING_CHECK": 786430,
    "VISO_TYPE": 1,
    "EK3_SRC_OPTIONS": 1,
    **_source_set(1, 3, 3, 1, 3, 1),
    **_source_set(2, 6, 0, 1, 0, 0),
    **_source_set(3, 0, 0, 1, 0, 0),
    "FS_EKF_ACTION": 1,
    "FS_EKF_THRESH": 0.8,
    "GUID_OPTIONS": 0,
    "GUID_TIMEOUT": 3.0,
    "LAND_ALT_LOW": 1000,
    "LAND_SPEED": 50,
    "RTL_ALT": 1500,
    "RTL_LOIT_TIME": 5000,
    "VISO_SCALE": 1.0,
    "WPNAV_ACCEL": 250.0,
    "WPNAV_RADIUS": 200.0,
    "WPNAV_SPEED": 1000.0,
    "WPNAV_SPEED_DN": 150.0,
    "WPNAV_SPEED_UP": 250.0,
}
"""An `int` marks an integer parameter. Units are centimetres, centidegrees and, for RTL, milliseconds."""
