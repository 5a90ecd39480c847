"""The MAVLink messages that carry the monitor's status to a ground station."""

import unicodedata

from firmware_bridge.guidance import LatLon, way_home
from firmware_bridge.mavlink.dialect import Message, mavlink
from resilient_fc.status import Mode, Status

# The marker must never pass for traffic, or the vehicle would avoid itself. ArduPilot drops a report whose address has
# over 24 bits, and one that is over 5 s old (AP_ADSB::handle_adsb_vehicle); QGroundControl shows one up to 15 s old.
# PX4 avoids only a report with a valid altitude (Navigator::check_traffic).
_MARKER_ADDRESS = 0x52464300
_MARKER_AGE_S = 10
_MARKER_FLAGS = mavlink.ADSB_FLAGS_VALID_COORDS | mavlink.ADSB_FLAGS_VALID_CALLSIGN


def status_text(severity: int, text: str) -> Message:
    """Letters lose their accents, so that the name of a site stays readable in ASCII."""
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return mavlink.MAVLink_statustext_message(severity, f"RFC: {plain}".encode("ascii", "replace")[:50])


def heartbeat() -> Message:
    return mavlink.MAVLink_heartbeat_message(
        mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, mavlink.MAV_STATE_ACTIVE, 3
    )


def named_values(status: Status, home: LatLon | None) -> list[Message]:
    time_boot_ms = round(status.t * 1e3) % 2**32
    floats = {
        b"RFC_MODE": float(status.mode),
        b"RFC_ESC": status.escape_time_s,
        b"RFC_ERR": status.error_bound_m,
        b"RFC_STAT": status.statistic,
    }
    integers = {}
    if place := _emergency_place_e7(status):
        integers = {b"RFC_LAT": place[0], b"RFC_LON": place[1]}
        if way := way_home(status, home):
            floats |= {b"RFC_HOME_D": way.distance_m, b"RFC_HOME_B": way.bearing_deg}
    return [
        # The limit keeps a huge double from overflowing the message's float.
        *(mavlink.MAVLink_named_value_float_message(time_boot_ms, name, min(v, 1e30)) for name, v in floats.items()),
        *(mavlink.MAVLink_named_value_int_message(time_boot_ms, name, v) for name, v in integers.items()),
    ]


def map_markers(status: Status, system: int) -> list[Message]:
    """The estimate as a second aircraft on the map, in an emergency. Each vehicle's marker has its own address."""
    place = _emergency_place_e7(status)
    if place is None:
        return []
    marker = mavlink.MAVLink_adsb_vehicle_message(
        ICAO_address=_MARKER_ADDRESS | system,
        lat=place[0],
        lon=place[1],
        altitude_type=0,
        altitude=0,
        heading=0,
        hor_velocity=0,
        ver_velocity=0,
        callsign=b"RFC EST",
        emitter_type=mavlink.ADSB_EMITTER_TYPE_NO_INFO,
        tslc=_MARKER_AGE_S,
        flags=_MARKER_FLAGS,
        squawk=0,
    )
    return [marker]


def _emergency_place_e7(status: Status) -> tuple[int, int] | None:
    if status.mode != Mode.EMERGENCY or status.lat_deg is None or status.lon_deg is None:
        return None
    return round(status.lat_deg * 1e7), round(status.lon_deg * 1e7)
