"""Plans a path for which P(‖x − x_spoofer‖ > c_safe) > γ at the escape time (the paper's Discussion)."""

import math
from typing import NamedTuple

from resilient_fc.planning.motion import Point
from resilient_fc.planning.plan import Plan, Situation
from resilient_fc.planning.spoofer import Belief

_SIGMAS_IN_99_PERCENT_RADIUS = math.sqrt(-2 * math.log(0.01))
_HEADINGS = 16
_BISECTIONS = 7


class Safety(NamedTuple):
    distance_m: float
    probability: float
    tolerance_m: float
    """The 99% radius of the vehicle's own error at the escape time."""


def probability_beyond(end: Point, belief: Belief, safety: Safety) -> float:
    """A lower bound on the probability that a vehicle that aims for `end` is beyond the safe distance.

    For each cell it counts only the half-plane behind the tangent to the unsafe circle.
    """
    sigma_m = math.hypot(safety.tolerance_m / _SIGMAS_IN_99_PERCENT_RADIUS, belief.cell_m / 2)
    scale = 1 / (sigma_m * math.sqrt(2))
    return sum(w * math.erfc((safety.distance_m - math.dist(end, cell)) * scale) for cell, w in belief.cells) / 2


def _ahead(start: Point, heading_rad: float, distance_m: float) -> Point:
    return start[0] + distance_m * math.cos(heading_rad), start[1] + distance_m * math.sin(heading_rad)


def _range_m(situation: Situation, heading_rad: float, most_m: float) -> float:
    """How far the vehicle gets on this heading, with time left to land."""
    near_m, far_m = 0.0, most_m
    for _ in range(2 * _BISECTIONS):
        middle_m = (near_m + far_m) / 2
        if situation.time_to_s(_ahead(situation.position, heading_rad, middle_m)) <= situation.time_to_fly_s():
            near_m = middle_m
        else:
            far_m = middle_m
    return near_m


def _best_heading(situation: Situation, belief: Belief, safety: Safety) -> tuple[float, float, float]:
    """The probability, heading and range of the safest place within reach."""
    most_m = min(2 * (safety.distance_m + safety.tolerance_m), situation.limits.speed_mps * situation.escape_time_s)
    spoofer = belief.mean()
    options = []
    for step in range(_HEADINGS):
        heading_rad = math.tau * step / _HEADINGS
        range_m = _range_m(situation, heading_rad, most_m)
        end = _ahead(situation.position, heading_rad, range_m)
        probability = probability_beyond(end, belief, safety)
        # Among headings that are all but certain, the one that leads furthest from the spoofer.
        options.append((round(probability, 3), math.dist(end, spoofer), probability, heading_rad, range_m))
    return max(options)[2:]


def plan_away(situation: Situation, belief: Belief, safety: Safety) -> Plan | None:
    """A straight path, no longer than needed, that ends beyond the safe distance with the stated probability."""
    probability, heading_rad, far_m = _best_heading(situation, belief, safety)
    if probability < safety.probability or situation.time_to_fly_s() <= 0:
        return None
    # Aim halfway between the stated probability and certainty, so that the next reading does not void the plan.
    wanted = min(probability, (1 + safety.probability) / 2)
    near_m = 0.0
    for _ in range(_BISECTIONS):
        middle_m = (near_m + far_m) / 2
        middle = probability_beyond(_ahead(situation.position, heading_rad, middle_m), belief, safety)
        if middle >= wanted:
            far_m, probability = middle_m, middle
        else:
            near_m = middle_m
    return Plan("away", (_ahead(situation.position, heading_rad, far_m),), probability=probability)


def plan_probe(situation: Situation, belief: Belief, safety: Safety) -> Plan | None:
    """A first leg that gathers readings, if there is time to get clear after it. From one spot nothing is learned."""
    _, heading_rad, range_m = _best_heading(situation, belief, safety)
    if range_m < safety.distance_m:
        return None
    return Plan("probe", (_ahead(situation.position, heading_rad, safety.distance_m / 2),))
