"""Joins the planned flight, from the flags or the stored mission, to what was heard from the vehicle."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from firmware_bridge.check.prospects import AidedDrift, Drift, Place, Prospects
from firmware_bridge.check.sensors import Sensors
from firmware_bridge.check.survey import Survey
from firmware_bridge.config import Config
from firmware_bridge.responses.findings import Finding
from resilient_fc.geodesy import to_north_east
from resilient_fc.planning.sites import LandingSite
from resilient_fc.samples import ImuSample

_BEARINGS = 16


class Planned(NamedTuple):
    """The greatest height and distance from home, where the owner gave them."""

    height_m: float | None
    distance_m: float | None

    @property
    def is_complete(self) -> bool:
        return None not in self


def review_plan(survey: Survey, config: Config, planned: Planned) -> Iterator[Finding]:
    """The sensors, and then a multicopter's responses, on that flight."""
    places, settings, tolerance_m = _places(survey, planned), config.response, config.monitor.tolerance_m
    limits = settings.limits(tolerance_m)
    if survey.multicopter:
        limits = survey.multicopter.limits(settings, tolerance_m, survey.values)
    highest_m = max((place.height_m for place in places), default=planned.height_m)
    sensors = Sensors(survey, config, highest_m, limits.speed_mps)
    yield from sensors.findings()
    if survey.multicopter is None:
        return
    if not places:
        remedy = "give --height and --distance, in metres, to learn which responses can work"
        yield Finding("note", "planned flight", "unknown: no mission was read", remedy)
        return
    distance_m = max(math.hypot(*p.position) for p in places)
    source = "as given" if planned.is_complete else "with the stored mission"
    yield Finding("note", "planned flight", f"up to {highest_m:.0f} m high and {distance_m:.0f} m from here, {source}")

    alone, best = Drift.at(survey.rate_hz(ImuSample)), sensors.best
    drift = AidedDrift(*best, tolerance_m, alone) if best else alone
    prospects = Prospects(settings, limits, tolerance_m, drift, places, _sites(survey, config))
    yield from prospects.findings(is_certain=planned.is_complete)


def _places(survey: Survey, planned: Planned) -> list[Place]:
    """A flag overrides its part of the mission. A distance stands for every direction."""
    places, fix = [], survey.fix
    if survey.mission and fix:
        here = fix.lat_deg, fix.lon_deg
        waypoints = survey.mission.waypoints(*here, fix.altitude_m or 0.0)
        places = [Place(to_north_east(*here, lat_deg, lon_deg), height_m) for lat_deg, lon_deg, height_m in waypoints]
    if planned.height_m is not None:
        places = [place._replace(height_m=planned.height_m) for place in places]
    height_m = max((place.height_m for place in places), default=planned.height_m)
    if planned.distance_m is None or height_m is None:
        return places
    angles = (math.tau * step / _BEARINGS for step in range(_BEARINGS))
    return [Place((planned.distance_m * math.cos(a), planned.distance_m * math.sin(a)), height_m) for a in angles]


def _sites(survey: Survey, config: Config) -> list[LandingSite]:
    sites, fix = [LandingSite("home", (0.0, 0.0))] if config.response.use_home else [], survey.fix
    if fix:
        sites += (
            LandingSite(
                site.name, to_north_east(fix.lat_deg, fix.lon_deg, site.lat_deg, site.lon_deg), site.elevation_m
            )
            for site in config.response.sites
        )
    return sites
