"""Chooses where to land."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from resilient_fc.planning.motion import Point, approach_saving_s
from resilient_fc.planning.plan import Plan, Situation

_RESERVE_S = 3.0
"""The escape time shrinks as the vehicle speeds up. With less than this to spare, the approach is slanted."""


class LandingSite(NamedTuple):
    name: str
    position: Point
    elevation_m: float = 0.0


def best_site(situation: Situation, sites: Iterable[LandingSite], clearance_m: float) -> Plan | None:
    """The site with the earliest touchdown, and so the smallest error, if that is within the escape time.

    The vehicle never climbs, so a site less than `clearance_m` below it is out of reach. A vertical descent
    is preferred, as it needs no clear approach.
    """

    def spare_s(site: LandingSite, slanted: bool) -> float:
        height_m, distance_m = situation.height_m - site.elevation_m, math.dist(situation.position, site.position)
        saving_s = approach_saving_s(height_m, distance_m, situation.limits) if slanted else 0.0
        return situation.time_to_fly_s(site.elevation_m) + saving_s - situation.time_to_s(site.position)

    below = [site for site in sites if situation.height_m - site.elevation_m >= clearance_m]
    for slanted in (False, True):
        spare, best = max(((spare_s(site, slanted), site) for site in below), default=(0.0, None))
        if best and spare >= (0.0 if slanted else _RESERVE_S):
            return Plan("site", (best.position,), best.name, best.elevation_m, slanted)
    return None
