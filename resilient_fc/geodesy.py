"""Short distances on the WGS 84 ellipsoid."""

import math

_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


def _metres_per_degree(lat_deg: float) -> tuple[float, float]:
    lat_rad = math.radians(lat_deg)
    w = 1.0 - _ECCENTRICITY_SQUARED * math.sin(lat_rad) ** 2
    prime_vertical_m = _EQUATOR_RADIUS_M / math.sqrt(w)
    meridian_m = prime_vertical_m * (1.0 - _ECCENTRICITY_SQUARED) / w
    return math.radians(meridian_m), math.radians(prime_vertical_m * max(math.cos(lat_rad), 1e-6))


def _wrap(lon_deg: float) -> float:
    return math.remainder(lon_deg, 360.0)


def to_north_east(origin_lat_deg: float, origin_lon_deg: float, lat_deg: float, lon_deg: float) -> tuple[float, float]:
    """Return the metres north and east of an origin at which a point lies."""
    north, east = _metres_per_degree(origin_lat_deg)
    return (lat_deg - origin_lat_deg) * north, _wrap(lon_deg - origin_lon_deg) * east


def to_lat_lon(origin_lat_deg: float, origin_lon_deg: float, north_m: float, east_m: float) -> tuple[float, float]:
    """The inverse of `to_north_east`."""
    north, east = _metres_per_degree(origin_lat_deg)
    return origin_lat_deg + north_m / north, _wrap(origin_lon_deg + east_m / east)
