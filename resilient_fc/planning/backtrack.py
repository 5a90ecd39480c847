"""The way back along the track that was flown while GPS was trusted."""

import math
from collections.abc import Iterable, Iterator

from resilient_fc.planning.motion import ARRIVAL_RADIUS_M, Point, leg_time_s
from resilient_fc.planning.plan import Plan, Situation

_CORRIDOR_M = 3.0
"""How far the way back may stray from the track, sideways or below it."""
_SHORTEST_M = 10.0
"""A retreat that ends closer than this gains nothing over landing in place."""
_MOST_POINTS_PER_LEG = 100
"""Bounds the work of straightening a leg, which grows with the square of its points."""


def _distance_to_leg_m(point: Point, start: Point, end: Point) -> float:
    north, east = end[0] - start[0], end[1] - start[1]
    share = ((point[0] - start[0]) * north + (point[1] - start[1]) * east) / max(north**2 + east**2, 1e-9)
    share = min(max(share, 0.0), 1.0)
    return math.dist(point, (start[0] + share * north, start[1] + share * east))


def _cleared(track: Iterable[tuple[Point, float]], height_m: float) -> Iterator[Point]:
    """The track up to where it was flown higher than the vehicle is now, perhaps over an obstacle."""
    for point, flown_height_m in track:
        if flown_height_m > height_m + _CORRIDOR_M:
            return
        yield point


def backtrack(situation: Situation, track: Iterable[tuple[Point, float]]) -> Plan | None:
    """Retrace `track` (positions with their heights, newest first) as far as the escape time allows."""
    budget_s = situation.time_to_fly_s()
    corners: list[Point] = []
    start, velocity = situation.position, situation.velocity
    leg: list[Point] = []
    for point in _cleared(track, situation.height_m):
        bends = any(_distance_to_leg_m(passed, start, point) > _CORRIDOR_M for passed in leg)
        if bends or len(leg) >= _MOST_POINTS_PER_LEG:
            budget_s -= leg_time_s(start, leg[-1], velocity, situation.wind, situation.limits)
            start, velocity = leg[-1], (0.0, 0.0)
            corners.append(start)
            leg = []
        if leg_time_s(start, point, velocity, situation.wind, situation.limits) > budget_s:
            break
        leg.append(point)
    if leg and math.dist(start, leg[-1]) > ARRIVAL_RADIUS_M:
        corners.append(leg[-1])
    if not corners or math.dist(situation.position, corners[-1]) < _SHORTEST_M:
        return None
    return Plan("backtrack", tuple(corners))
