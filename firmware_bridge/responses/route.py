"""Remembers the trusted part of the flight, and asks the planners where to go."""

import math
from collections import deque
from typing import NamedTuple

from firmware_bridge.mavlink.dialect import Message
from firmware_bridge.responses.settings import ResponseSettings
from resilient_fc.geodesy import to_north_east
from resilient_fc.planning.away import Safety, plan_away, plan_probe, probability_beyond
from resilient_fc.planning.backtrack import backtrack
from resilient_fc.planning.plan import Plan, Situation
from resilient_fc.planning.sites import LandingSite, best_site
from resilient_fc.planning.spoofer import SpooferLocator
from resilient_fc.status import Mode, Status

LatLon = tuple[float, float]

_TRACK_SPACING_M, _TRACK_POINTS = 3.0, 1000
_SUSPECT_S = 5.0
"""An attack begins before its alarm, so the last seconds of the track are not trusted."""
_SIGNAL_FRESH_S = 3.0
_FEWEST_READINGS = 4


class _TrackPoint(NamedTuple):
    t: float
    place: LatLon
    height_m: float


class FlightMemory:
    """Home and the track, from the monitor's estimate while GPS was trusted. The autopilot's home is never used."""

    def __init__(self) -> None:
        self.home: LatLon | None = None
        self.trusted = False
        """GPS has been believed in this flight, so that the estimate is tied to the map."""
        self.signal_t = -math.inf
        """When the receiver last reported a signal strength."""
        self.track: deque[_TrackPoint] = deque(maxlen=_TRACK_POINTS)

    def update(self, status: Status, on_ground: bool, height_m: float | None) -> None:
        place = None if status.lat_deg is None or status.lon_deg is None else (status.lat_deg, status.lon_deg)
        if status.mode is not Mode.NORMAL:
            place = None
        if on_ground:
            self.home, self.trusted = place, place is not None
            self.track.clear()
        elif place is not None:
            self.trusted = True
            moved_m = math.hypot(*to_north_east(*self.track[-1].place, *place)) if self.track else math.inf
            if moved_m >= _TRACK_SPACING_M and height_m is not None:
                self.track.append(_TrackPoint(status.t, place, height_m))


def signal_strength_db(gps_status: Message) -> float | None:
    """The mean over the satellites in use, which all come from the spoofer's one antenna."""
    pairs = zip(gps_status.satellite_used, gps_status.satellite_snr, strict=False)
    strengths = [snr for used, snr in pairs if used and 0 < snr < 255]
    return sum(strengths) / len(strengths) if strengths else None


class Router:
    """Plans one escape, in metres from `origin`, the place where it began."""

    def __init__(self, settings: ResponseSettings, tolerance_m: float, memory: FlightMemory, origin: LatLon) -> None:
        self._settings, self._memory, self._origin = settings, memory, origin
        self._safety = Safety(settings.safe_distance_m, settings.safe_probability, tolerance_m)
        self.locator = SpooferLocator((0.0, 0.0), settings.safe_distance_m)

    def first_plan(self, t: float, situation: Situation) -> Plan | None:
        """None means: land in place."""
        settings, memory = self._settings, self._memory
        if not memory.trusted or situation.height_m < settings.min_transit_height_m:
            return None
        sites = [
            LandingSite(site.name, to_north_east(*self._origin, site.lat_deg, site.lon_deg), site.elevation_m)
            for site in settings.sites
        ]
        if settings.use_home and memory.home:
            sites.append(LandingSite("home", to_north_east(*self._origin, *memory.home)))
        plan = best_site(situation, sites, settings.min_transit_height_m)
        if plan or not settings.retreat:
            return plan

        track = (
            (to_north_east(*self._origin, *point.place), point.height_m)
            for point in reversed(memory.track)
            if point.t < t - _SUSPECT_S
        )
        plan = backtrack(situation, track)
        if plan is None and t - memory.signal_t < _SIGNAL_FRESH_S:
            return plan_probe(situation, self.locator.belief(), self._safety)
        return plan

    def better_plan(self, situation: Situation, plan: Plan) -> Plan | None:
        """A path away from the spoofer, if the readings now allow one and `plan` is not such a path already."""
        if plan.kind == "site" or self.locator.readings < _FEWEST_READINGS:
            return None
        belief = self.locator.belief()
        if plan.kind == "away":
            end = plan.waypoints[-1]
            in_time = situation.time_to_s(end) <= situation.time_to_fly_s() + 2.0
            if in_time and probability_beyond(end, belief, self._safety) >= self._safety.probability:
                return None
        return plan_away(situation, belief, self._safety)
