"""How the vehicle is steered, and how long that takes. The two belong together: one predicts the other."""

import math
from typing import NamedTuple

Point = tuple[float, float]
"""North and east: a position in metres or a velocity in metres per second."""

ARRIVAL_RADIUS_M = 3.0
"""A waypoint counts as reached this close."""
_APPROACH_GAIN_PER_S = 0.7
"""Speed per metre over the last metres. Low enough for a velocity loop that lags by half a second."""
_HOLDING_MPS = 2.0
_SURE_M = 15.0
"""Up to this error bound, a place is held with the full gain."""
_INERTIAL_M = 45.0
_SHELTER_M, _SHELTERED_SHARE = 10.0, 0.35
"""Below this height the wind may lose anything from none to most of its speed. The share lies halfway."""
_BRAKING_SHARE = 0.7
"""Of the acceleration limit. The rest absorbs that lag."""
_LAG_S = 1.0
"""What the autopilot's jerk limit and velocity loop add to each leg and to the descent."""


class Limits(NamedTuple):
    speed_mps: float
    airspeed_mps: float
    accel_mps2: float
    descent_speed_mps: float
    final_speed_mps: float
    """The autopilot's own rate of descent, which applies below `final_height_m`."""
    final_height_m: float
    approach_slope: float
    """Height per distance of the flattest descent to a site."""
    approach_radius_m: float
    """That descent begins no further out than this: the ground around a site is known to be clear only so far."""
    climb_speed_mps: float = 2.5
    return_height_m: float = 15.0
    """The least height at which to fly home. Both are ArduCopter's defaults."""


def _along(vector: Point, direction: Point) -> float:
    return vector[0] * direction[0] + vector[1] * direction[1]


def _direction(start: Point, end: Point) -> Point:
    distance_m = math.dist(start, end)
    return ((end[0] - start[0]) / distance_m, (end[1] - start[1]) / distance_m) if distance_m > 0 else (1.0, 0.0)


def _cruise_speed_mps(direction: Point, wind: Point, limits: Limits) -> float:
    """The highest ground speed that keeps both speed limits; 0 if the wind allows no headway."""
    crosswind_mps = _along(wind, (-direction[1], direction[0]))
    if abs(crosswind_mps) >= limits.airspeed_mps:
        return 0.0
    headway_mps = _along(wind, direction) + math.sqrt(limits.airspeed_mps**2 - crosswind_mps**2)
    return min(max(headway_mps, 0.0), limits.speed_mps)


def velocity_towards(position: Point, target: Point, wind: Point, limits: Limits) -> Point:
    """The velocity to ask for in order to stop at `target`."""
    distance_m = math.dist(position, target)
    direction = _direction(position, target)
    braking_mps = math.sqrt(2 * _BRAKING_SHARE * limits.accel_mps2 * max(distance_m - 1.0, 1.0))
    speed_mps = min(_cruise_speed_mps(direction, wind, limits), braking_mps, _APPROACH_GAIN_PER_S * distance_m)
    return speed_mps * direction[0], speed_mps * direction[1]


def velocity_to_hold(position: Point, target: Point, error_bound_m: float) -> Point:
    """Late in an emergency each gust moves the estimate by tens of metres and back. That is not to be chased."""
    gain_per_s = min(max(_SURE_M / max(error_bound_m, 1.0), 1 / 7), 1.0) * _APPROACH_GAIN_PER_S
    wanted = gain_per_s * (target[0] - position[0]), gain_per_s * (target[1] - position[1])
    return slew((0.0, 0.0), wanted, _HOLDING_MPS)


def reliance_on_drag(error_bound_m: float) -> float:
    """From 0 while the estimate's velocity still comes from the accelerometer, to 1."""
    return min(max((error_bound_m - _INERTIAL_M) / _INERTIAL_M, 0.0), 1.0)


def velocity_to_land(clearance_m: float, wind: Point, error_bound_m: float) -> Point:
    """The wind weakens towards the ground, and an estimate that rests on drag takes that for a drift downwind. A
    vehicle that fought this would touch down flying upwind, so it gives way.
    """
    share = _SHELTERED_SHARE * min(max(1 - clearance_m / _SHELTER_M, 0.0), 1.0) * reliance_on_drag(error_bound_m)
    return share * wind[0], share * wind[1]


def slew(velocity: Point, wanted: Point, step_mps: float) -> Point:
    """Move `velocity` towards `wanted` by at most `step_mps`."""
    if math.dist(velocity, wanted) <= step_mps:
        return wanted
    north, east = _direction(velocity, wanted)
    return velocity[0] + step_mps * north, velocity[1] + step_mps * east


def leg_time_s(start: Point, end: Point, velocity: Point, wind: Point, limits: Limits) -> float:
    """The time from `start`, moving at `velocity`, to a stop at `end`. Infinite if the wind forbids it."""
    distance_m = math.dist(start, end)
    direction = _direction(start, end)
    accel, braking = limits.accel_mps2, _BRAKING_SHARE * limits.accel_mps2
    if distance_m < ARRIVAL_RADIUS_M and math.hypot(*velocity) ** 2 < 2 * braking * ARRIVAL_RADIUS_M:
        return 0.0
    cruise_mps = _cruise_speed_mps(direction, wind, limits)
    if cruise_mps <= 0:
        return math.inf

    # The part of the velocity that is of no use is braked away first, which also moves the start.
    useful_mps = min(max(_along(velocity, direction), 0.0), cruise_mps, math.sqrt(2 * braking * distance_m))
    waste = (velocity[0] - useful_mps * direction[0], velocity[1] - useful_mps * direction[1])
    turn_s = math.hypot(*waste) / accel
    carried = (
        start[0] + (useful_mps * direction[0] + waste[0] / 2) * turn_s,
        start[1] + (useful_mps * direction[1] + waste[1] / 2) * turn_s,
    )
    distance_m = math.dist(carried, end)

    unlimited_mps = math.sqrt((2 * accel * distance_m + useful_mps**2) * braking / (accel + braking))
    peak_mps = max(min(cruise_mps, unlimited_mps), useful_mps, 1e-3)
    ramps_m = (peak_mps**2 - useful_mps**2) / (2 * accel) + peak_mps**2 / (2 * braking)
    ramps_s = (peak_mps - useful_mps) / accel + peak_mps / braking
    return _LAG_S + turn_s + ramps_s + max(distance_m - ramps_m, 0.0) / peak_mps


def descent_time_s(height_m: float, limits: Limits) -> float:
    """The time to come down from `height_m` above the ground."""
    final_m = min(max(height_m, 0.0), limits.final_height_m)
    return _LAG_S + max(height_m - final_m, 0.0) / limits.descent_speed_mps + final_m / limits.final_speed_mps


def approach_height_m(distance_m: float, limits: Limits) -> float:
    """The lowest that an approach may be, this far from its site."""
    if distance_m > limits.approach_radius_m:
        return math.inf
    return limits.final_height_m + limits.approach_slope * max(distance_m - ARRIVAL_RADIUS_M, 0.0)


def approach_saving_s(height_m: float, distance_m: float, limits: Limits) -> float:
    """The time gained by descending during the approach to a site, rather than above it."""
    drop_m = max(height_m - limits.final_height_m, 0.0)
    slope_m = min(drop_m / limits.approach_slope + ARRIVAL_RADIUS_M, distance_m, limits.approach_radius_m)
    braking = _BRAKING_SHARE * limits.accel_mps2
    braking_m = min(slope_m, limits.speed_mps**2 / (2 * braking))
    slope_s = math.sqrt(2 * braking_m / braking) + (slope_m - braking_m) / limits.speed_mps
    return min(slope_s, drop_m / limits.descent_speed_mps + _LAG_S) if distance_m >= ARRIVAL_RADIUS_M else 0.0
