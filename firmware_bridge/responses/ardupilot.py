"""What ArduCopter and ArduPlane share: EKF3's source sets, and the commands that switch them."""

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.responses.autopilot import Command, Parameters, Switch
from firmware_bridge.responses.findings import Rule

# AP_NavEKF_Source.h
NONE, _BAROMETER, _COMPASS, _GPS, _GPS_OR_COMPASS, EXTERNAL = 0, 1, 1, 3, 3, 6
_FUSE_ALL_VELOCITIES, _SET_PER_CORE = 1 << 0, 1 << 3

_SET_EKF_SOURCE_SET, _DO_AUX_FUNCTION, _GPS_DISABLE = 42007, 218, 65

SOURCE_PARAMETERS = (
    *("AHRS_EKF_TYPE", "EK3_SRC_OPTIONS", "EK3_SRC1_POSXY", "EK3_SRC1_YAW"),
    *("EK3_SRC2_POSXY", "EK3_SRC2_VELXY", "EK3_SRC2_POSZ", "EK3_SRC2_VELZ", "EK3_SRC2_YAW"),
)
SWITCHES = {
    "source_set": Switch(
        Command("EKF source set 2", _SET_EKF_SOURCE_SET, (2,)),
        Command("EKF source set 1", _SET_EKF_SOURCE_SET, (1,)),
    ),
    "gps_disable": Switch(
        Command("GPS disable", _DO_AUX_FUNCTION, (_GPS_DISABLE, 2)),
        Command("GPS enable", _DO_AUX_FUNCTION, (_GPS_DISABLE, 0)),
    ),
}


def mode_command(names: dict[int, str], mode: int) -> Command:
    arguments = (mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, mode)
    return Command(f"{names.get(mode, 'earlier')} mode", mavlink.MAV_CMD_DO_SET_MODE, arguments)


def second_source_set(parameters: Parameters, horizontal: int) -> dict[str, int]:
    """Either of the two options would let GPS in from the first set."""
    return {
        "EK3_SRC_OPTIONS": int(parameters.get("EK3_SRC_OPTIONS", 0)) & ~(_FUSE_ALL_VELOCITIES | _SET_PER_CORE),
        "EK3_SRC2_POSXY": horizontal,
        "EK3_SRC2_VELXY": horizontal,
        "EK3_SRC2_POSZ": _BAROMETER,
        "EK3_SRC2_VELZ": NONE,
        "EK3_SRC2_YAW": _COMPASS,
    }


def source_rules(parameters: Parameters) -> list[Rule]:
    options = int(parameters.get("EK3_SRC_OPTIONS", 0))
    falls_back_on_compass = parameters.get("EK3_SRC1_YAW") == _GPS_OR_COMPASS
    return [
        Rule("AHRS_EKF_TYPE", 3, "only EKF3 has source sets", needs_reboot=True, needs_owner=True),
        Rule("EK3_SRC1_POSXY", _GPS, "recovery selects source set 1", needs_owner=True),
        Rule("EK3_SRC1_YAW", _COMPASS, "a response needs a compass", falls_back_on_compass, needs_owner=True),
        Rule("EK3_SRC_OPTIONS", options & ~_SET_PER_CORE, "bit 3 ties each core to one source set"),
    ]
