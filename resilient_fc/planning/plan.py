"""What a planner is given and what it returns."""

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

    def time_to_s(self, target: Point) -> float:
        return leg_time_s(self.position, target, self.velocity, self.wind, self.limits)

    def time_to_fly_s(self, elevation_m: float = 0.0) -> float:
        """What is left of the escape time once a descent to ground at `elevation_m` is set aside."""
        return self.escape_time_s - descent_time_s(self.height_m - elevation_m, self.limits)


class Plan(NamedTuple):
    """Fly through `waypoints` at the present height, then come down at the last."""

    kind: Literal["site", "away", "probe", "backtrack"]
    waypoints: tuple[Point, ...]
    name: str = ""
    elevation_m: float = 0.0
    probability: float | None = None
    """For `away`: a lower bound on the probability that the path ends beyond the safe distance."""
