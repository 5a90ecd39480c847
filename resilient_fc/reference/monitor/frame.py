"""A flat frame about an origin on the WGS 84 ellipsoid. Places are whole numbers of 1e-7 degrees."""

from typing import NamedTuple

from resilient_fc.geodesy import to_lat_lon, to_north_east

FOLLOW_BEYOND_M = 200


class Place(NamedTuple):
    lat_deg: float
    lon_deg: float

    @classmethod
    def nearest(cls, lat_deg: float, lon_deg: float) -> "Place":
        return cls(round(lat_deg * 1e7) / 1e7, round(lon_deg * 1e7) / 1e7)

    def metres_to(self, place: "Place") -> complex:
        return complex(*to_north_east(*self, *place))

    def moved(self, metres: complex) -> "Place":
        return Place.nearest(*to_lat_lon(*self, float(metres.real), float(metres.imag)))
