"""Chooses where to land."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from resilient_fc.planning.motion import Point, approach_saving_s
from resilient_fc.planning.plan import Plan, Situation


class LandingSite(NamedTuple):
    name: str
    position: Point
    elevation_m: float = 0.0


def best_site(situation: Situation, sites: Iterable[LandingSite], clearance_m: float) -> Plan | None:
    """The site with the earliest touchdown, and so the smallest error, if that is within the escape time.

    The vehicle never climbs, so a site less than `clearance_m` below it is out of reach.
    """

    def spare_s(site: LandingSite) -> float:
        height_m, distance_m = situation.height_m - site.elevation_m, math.dist(situation.position, site.position)
        saving_s = approach_saving_s(height_m, distance_m, situation.limits)
        return situation.time_to_fly_s(site.elevation_m) + saving_s - situation.time_to_s(site.position)

    below = (site for site in sites if situation.height_m - site.elevation_m >= clearance_m)
    best = max(below, key=spare_s, default=None)
    if best is None or spare_s(best) < 0:
        return None
    return Plan("site", (best.position,), best.name, best.elevation_m)
