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
    """The site with the earliest touchdown, and so the smallest error, if escape time and battery allow it.

    The vehicle never climbs, so a site less than `clearance_m` below it is out of reach.
    """

    def spare_s(site: LandingSite) -> float:
        height_m, distance_m = situation.height_m - site.elevation_m, math.dist(situation.position, site.position)
        saving_s = approach_saving_s(height_m, distance_m, situation.limits)
        within_s = min(situation.escape_time_s, situation.endurance_s)
        return situation.spare_s(site.position, site.elevation_m, within_s) + saving_s

    below = (site for site in sites if situation.height_m - site.elevation_m >= clearance_m)
    best = max(below, key=spare_s, default=None)
    if best is None or spare_s(best) < 0:
        return None
    return Plan("site", (best.position,), best.name, best.elevation_m)


def way_back(situation: Situation, sites: Iterable[LandingSite]) -> Plan | None:
    """The site with the earliest touchdown, if wind and battery allow it. The vehicle climbs to one that is higher."""
    limits = situation.limits

    def time_s(site: LandingSite) -> float:
        climb_m = max(site.elevation_m + limits.return_height_m - situation.height_m, 0.0)
        above = situation._replace(height_m=situation.height_m + climb_m)
        return climb_m / limits.climb_speed_mps - above.spare_s(site.position, site.elevation_m, 0.0)

    best = min(sites, key=time_s, default=None)
    if best is None or not time_s(best) < situation.endurance_s:
        return None
    return Plan("return", (best.position,), best.name, best.elevation_m)
