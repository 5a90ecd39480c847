"""What each response can do from the planned flight, in still air, if GPS fails at its worst point and stays away."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from firmware_bridge.responses.findings import Finding
from firmware_bridge.responses.settings import ResponseSettings
from resilient_fc.planning.motion import Limits, Point, approach_saving_s, descent_time_s, leg_time_s
from resilient_fc.planning.sites import LandingSite

_STILL = (0.0, 0.0)
_DECIDING_S = 2.0
"""What a response takes to begin, beyond `wait_s`."""
_BEST_AIRFRAME = 2.0
"""Few vehicles have more than this many times the median escape time."""
_MEDIAN_OF_BOUND = math.sqrt(math.log(2) / math.log(100))
"""The median of a circular Gaussian error, as a share of its 99% radius."""


class Place(NamedTuple):
    """A point of the flight, from the take-off point."""

    position: Point
    height_m: float


class Drift(NamedTuple):
    """The medians of real flights, from docs/evaluation.md.

    A parked monitor has not learned the drag or felt the vibration, and its own escape time is no guide: in real logs
    it is from a seventh to nearly twice that of the flight that follows.
    """

    escape_at_50_m_s: float
    error_at_30_s_m: float

    @classmethod
    def at(cls, imu_hz: float) -> "Drift":
        return cls(15.7, 20.7) if imu_hz >= 20 else cls(10.3, 23.3)

    def escape_time_s(self, tolerance_m: float) -> float:
        # In real flights, four times the tolerance gives about three times the escape time.
        return self.escape_at_50_m_s * math.pow(tolerance_m / 50, 0.8)

    def error_m(self, elapsed_s: float) -> float:
        # A random walk in velocity. It is within a third of the medians measured at 10 s and near 55 s.
        return self.error_at_30_s_m * math.pow(elapsed_s / 30, 1.5)

    def basis(self, tolerance_m: float) -> str:
        return f"the median of real flights at such an IMU rate, for a tolerance of {tolerance_m:g} m"


class AidedDrift(NamedTuple):
    """With flow or odometry, whose error grows with the distance flown. No real flight is behind it."""

    sensor: str
    simulated_s: float
    tolerance_m: float
    alone: Drift

    def escape_time_s(self, tolerance_m: float) -> float:
        return max(self.simulated_s * tolerance_m / self.tolerance_m, self.alone.escape_time_s(tolerance_m))

    def error_m(self, elapsed_s: float) -> float:
        return min(_MEDIAN_OF_BOUND * self.tolerance_m * elapsed_s / self.simulated_s, self.alone.error_m(elapsed_s))

    def basis(self, tolerance_m: float) -> str:
        alone = f"{self.alone.escape_time_s(tolerance_m):.0f} s, {self.alone.basis(tolerance_m)}"
        return f"simulated, while {self.sensor} counts; without it {alone}"


class _Prospect(NamedTuple):
    verdict: str
    """For the response, were it the chosen one."""
    detail: str


class Prospects(NamedTuple):
    settings: ResponseSettings
    limits: Limits
    tolerance_m: float
    drift: Drift | AidedDrift
    places: Sequence[Place]
    sites: Sequence[LandingSite]

    def findings(self, is_certain: bool) -> Iterator[Finding]:
        """Nothing fails on a plan that is not `is_certain`: a stored mission may be an old one."""
        basis = self.drift.basis(self.tolerance_m)
        yield Finding("note", "escape time", f"about {self._escape_s:.0f} s in flight: {basis}")
        prospects = {"land": self._land(), "escape": self._escape(), "return": self._return()}
        best = self._best(prospects)
        for action, (verdict, detail) in prospects.items():
            if action != self.settings.action:
                yield Finding("note", action, detail)
            elif verdict == "ok":
                yield Finding("ok", action, detail)
            else:
                remedy = "fly lower, or nearer to a site" if action == best else f"use --response {best}, or fly lower"
                yield Finding(verdict if is_certain else "warn", action, detail, remedy)
        yield Finding("note", "best response", f"--response {best}")

    @property
    def _escape_s(self) -> float:
        return self.drift.escape_time_s(self.tolerance_m)

    @property
    def _hold_s(self) -> float:
        return self.settings.wait_s + _DECIDING_S

    def _best(self, prospects: dict[str, _Prospect]) -> str:
        """`return` where it typically ends at most half as far from a site as a landing in place does."""
        if prospects["escape"].verdict == "ok":
            return "escape"
        distance_m, arrival_s, _ = self._longest_return()
        return "return" if self.sites and self.drift.error_m(arrival_s) < distance_m / 2 else "land"

    def _land(self) -> _Prospect:
        down_s = self._landing_s(max(place.height_m for place in self.places))
        return self._within_tolerance(
            down_s, f"is down in {down_s:.0f} s, on whatever is below", "from where it stopped"
        )

    def _escape(self) -> _Prospect:
        """It flies to a site that it can reach within the escape time, or before a landing in place would end."""
        flown = [place for place in self.places if place.height_m >= self.settings.min_transit_height_m]
        times_s = [min((self._touchdown_s(place, site) for site in self.sites), default=math.inf) for place in flown]
        longest_s = max(times_s, default=math.inf)
        needed_s = [0.0 if s <= self._landing_s(place.height_m) else s for place, s in zip(flown, times_s, strict=True)]
        if max(needed_s, default=math.inf) <= self._escape_s:
            return self._within_tolerance(longest_s, f"is down at a site in {longest_s:.0f} s", "off")
        why = "has no site far enough below it" if math.isinf(longest_s) else f"needs {longest_s:.0f} s to reach a site"
        if min(needed_s, default=math.inf) > _BEST_AIRFRAME * self._escape_s:
            return _Prospect("fail", f"cannot work: it {why}, and would land where it is or retreat")
        return _Prospect("warn", f"may not work: it {why}, and may land where it is or retreat")

    def _within_tolerance(self, elapsed_s: float, before: str, after: str) -> _Prospect:
        error_m = self.drift.error_m(elapsed_s)
        return _Prospect(
            "ok" if error_m <= self.tolerance_m else "warn", f"{before}, typically {error_m:.0f} m {after}"
        )

    def _landing_s(self, height_m: float) -> float:
        return self._hold_s + descent_time_s(height_m, self.limits)

    def _touchdown_s(self, place: Place, site: LandingSite) -> float:
        height_m = place.height_m - site.elevation_m
        if height_m < self.settings.min_transit_height_m:
            return math.inf
        saving_s = approach_saving_s(height_m, math.dist(place.position, site.position), self.limits)
        return max(self._leg_s(place, site) - saving_s, self._hold_s) + descent_time_s(height_m, self.limits)

    def _return(self) -> _Prospect:
        if not self.sites:
            return _Prospect("fail", "cannot work: it has neither home nor a site to fly to")
        _, arrival_s, descent_s = self._longest_return()
        after = f"off unless GPS comes back, and needs at least {arrival_s + descent_s:.0f} s of battery"
        return self._within_tolerance(arrival_s, f"arrives in {arrival_s:.0f} s", after)

    def _longest_return(self) -> tuple[float, float, float]:
        """Its distance, the time until it arrives after an outage, and the time of its descent."""
        trips = []
        for place in self.places if self.sites else ():
            site = min(self.sites, key=lambda site: math.dist(place.position, site.position))
            distance_m = math.dist(place.position, site.position)
            height_m = max(place.height_m, site.elevation_m + min(self.limits.return_height_m, distance_m))
            climb_s = (height_m - place.height_m) / self.limits.climb_speed_mps
            arrival_s = 2 * self.settings.wait_s + climb_s + self._leg_s(place, site)
            descent_s = descent_time_s(height_m - site.elevation_m, self.limits)
            trips.append((distance_m, arrival_s, descent_s))
        return max(trips, default=(0.0, 0.0, 0.0))

    def _leg_s(self, place: Place, site: LandingSite) -> float:
        return leg_time_s(place.position, site.position, _STILL, _STILL, self.limits)
