"""The firmware's version, and the names that it has for the settings of a port."""

from collections.abc import Iterator
from typing import NamedTuple

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.vehicle import Autopilot
from firmware_bridge.responses.autopilot import Parameters
from firmware_bridge.responses.findings import Finding

Version = tuple[int, int, int]


class _Family(NamedTuple):
    oldest: tuple[int, int]
    newest: tuple[int, int]
    parameter_names: tuple[str, ...]


_FAMILIES = {
    mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: _Family((4, 5), (4, 7), ("ARMING_CHECK", "ARMING_SKIPCHK")),
    mavlink.MAV_AUTOPILOT_PX4: _Family((1, 14), (1, 18), ("MAV_PROTO_VER",)),
}
_RENAMED_IN = (4, 7)
"""ArduPilot's SRn_ parameters became MAVn_, and ARMING_CHECK became ARMING_SKIPCHK."""


def parameter_names(firmware: int) -> tuple[str, ...]:
    return _FAMILIES[firmware].parameter_names if firmware in _FAMILIES else ()


def unpack_version(flight_sw_version: int) -> Version | None:
    """A build that was made outside a repository says zero."""
    major, minor, patch, _ = flight_sw_version.to_bytes(4, "big")
    return (major, minor, patch) if major or minor else None


def review_version(found: Autopilot, version: Version | None) -> Iterator[Finding]:
    if family := _FAMILIES.get(found.firmware):
        supported = f"{found.name} {_dotted(family.oldest)} to {_dotted(family.newest)}"
        if version is None:
            yield Finding("note", "firmware", f"version not reported; supported are {supported}")
        elif family.oldest <= version[:2] <= family.newest:
            yield Finding("ok", "firmware", f"{found.name} {_dotted(version)}")
        else:
            remedy = "use a supported version, or try your response in a simulator of this one first"
            yield Finding("warn", "firmware", f"{found.name} {_dotted(version)} is outside {supported}", remedy)


def stream_setting(group: str, version: Version | None, parameters: Parameters) -> str:
    """For ArduPilot. `group` is such as `RAW_SENS = 50`."""
    if "ARMING_SKIPCHK" in parameters or (version and version[:2] >= _RENAMED_IN):
        return f"MAVn_{group}"
    return f"SRn_{group}" if version or "ARMING_CHECK" in parameters else f"SRn_{group} (from 4.7, MAVn_{group})"


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))
