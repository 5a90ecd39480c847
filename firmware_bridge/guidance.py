"""What the estimate means to a pilot: the way home, and what it is still good for. Each text fits a `STATUSTEXT`."""

import math
from enum import IntEnum
from typing import NamedTuple

from firmware_bridge.logbook import LatLon
from resilient_fc.geodesy import to_north_east
from resilient_fc.status import Status

_BEARING_SHARE = 0.5
"""An error of this share of the distance turns the bearing by at most 30 degrees."""
_POINTS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


class Fitness(IntEnum):
    """What the estimate can be used for, worst first."""

    NOTHING = 0
    WAY_HOME = 1
    LANDING = 2


class WayHome(NamedTuple):
    distance_m: float
    bearing_deg: float
    """From the vehicle to home, clockwise from true north."""


def way_home(status: Status, home: LatLon | None) -> WayHome | None:
    if home is None or status.lat_deg is None or status.lon_deg is None:
        return None
    north_m, east_m = to_north_east(status.lat_deg, status.lon_deg, *home)
    return WayHome(math.hypot(north_m, east_m), math.degrees(math.atan2(east_m, north_m)) % 360)


def fitness(status: Status, home: LatLon | None) -> Fitness:
    if status.lat_deg is not None and status.escape_time_s > 0:
        return Fitness.LANDING
    way = way_home(status, home)
    return Fitness.WAY_HOME if way and status.error_bound_m <= _BEARING_SHARE * way.distance_m else Fitness.NOTHING


def good_for(status: Status, home: LatLon | None) -> str:
    """It names no flight mode that needs a position: unless a response is under way, those still follow GPS."""
    error = _length(status.error_bound_m)
    # Without IMU data nothing speaks against GPS, and a manual mode may well be the greater risk.
    advice = "GPS cannot be checked" if status.cause == "imu_lost" else "fly by sight in a manual mode"
    return {
        Fitness.LANDING: f"estimate good to land on, within {error}",
        Fitness.WAY_HOME: f"estimate: way home only, may miss by {error}",
        Fitness.NOTHING: f"estimate lost: {advice}",
    }[fitness(status, home)]


def directions(way: WayHome, error_m: float) -> str:
    """No bearing is given where the error allows home to lie in any direction."""
    if error_m >= way.distance_m:
        return f"home within {_length(way.distance_m + error_m)}, bearing unknown"
    point = _POINTS[round(way.bearing_deg / 45) % 8]
    return f"home {_length(way.distance_m)} {point}, {round(way.bearing_deg) % 360:03} deg, error {_length(error_m)}"


def _length(metres: float) -> str:
    """At most 8 characters. Nothing on Earth is further than 20,000 km."""
    if metres <= 9999:
        return f"{math.ceil(metres)} m"
    return f"{math.ceil(min(metres / 1000, 20_000))} km"
