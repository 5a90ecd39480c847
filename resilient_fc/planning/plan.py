"""What a planner is given and what it returns."""

import math
from typing import Literal, NamedTuple

from resilient_fc.planning.motion import Limits, Point, descent_time_s, leg_time_s


class Situation(NamedTuple):
    position: Point
    velocity: Point
    wind: Point
    height_m: float
    """Above the take-off point."""
    escape_time_s: float
    limits: Limits
    endurance_s: float = math.inf
    """How long the battery lasts."""

    def time_to_s(self, target: Point) -> float:
        return leg_time_s(self.position, target, self.velocity, self.wind, self.limits)

    def time_to_fly_s(self, elevation_m: float = 0.0) -> float:
        """What is left of the escape time once a descent to ground at `elevation_m` is set aside."""
        return self.escape_time_s - descent_time_s(self.height_m - elevation_m, self.limits)

    def spare_s(self, target: Point, elevation_m: float, within_s: float) -> float:
        """What is left of `within_s` after flying to `target` and coming down there. Negative if wind forbids it."""
        flight_s = self.time_to_s(target) + descent_time_s(self.height_m - elevation_m, self.limits)
        return within_s - flight_s if math.isfinite(flight_s) else -math.inf


class Plan(NamedTuple):
    """Fly through `waypoints` at the present height, then come down at the last."""

    kind: Literal["site", "return", "away", "probe", "backtrack"]
    waypoints: tuple[Point, ...]
    name: str = ""
    elevation_m: float = 0.0
    probability: float | None = None
    """For `away`: a lower bound on the probability that the path ends beyond the safe distance."""
