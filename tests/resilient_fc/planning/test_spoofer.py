"""Monte Carlo checks of the locator's uncertainty and of the probability that a path away is given."""

import cmath
import math
import random
import statistics

import pytest

from resilient_fc.planning.away import Safety, plan_away, plan_probe
from resilient_fc.planning.spoofer import SpooferLocator
from tests.resilient_fc.planning.situations import HOVER

REACH_M, TOLERANCE_M = 100.0, 50.0


def pair(point):
    return point.real, point.imag


def survey(rng, legs_m, noise_db=None, persistence=0.0):
    """Fly legs at right angles near a spoofer of unknown power, while dead reckoning drifts.

    Returns the belief, the spoofer, the estimated position at the end, and the vehicle's error at the escape time.
    """
    spoofer = cmath.rect(REACH_M * math.sqrt(rng.random()), rng.uniform(0, math.tau))
    power_db, noise_db = rng.uniform(70, 90), noise_db or rng.uniform(1, 3)
    final_error = complex(rng.gauss(0, 1), rng.gauss(0, 1)) * TOLERANCE_M / 3.035
    locator = SpooferLocator((0, 0), REACH_M)
    estimate, step, flown_m, noise = 0j, cmath.rect(5, rng.uniform(0, math.tau)), 0, rng.gauss(0, 1)
    for leg_m in legs_m:
        for _ in range(leg_m // 5):
            estimate, flown_m = estimate + step, flown_m + 5
            distance_m = math.hypot(abs(estimate + final_error * (flown_m / 300) ** 1.5 - spoofer), 10)
            noise = persistence * noise + math.sqrt(1 - persistence**2) * rng.gauss(0, 1)
            locator.add(pair(estimate), 10, power_db - 20 * math.log10(distance_m) + noise_db * noise)
        step *= 1j
    return locator.belief(), spoofer, estimate, final_error


@pytest.mark.parametrize("legs_m", [[50], [60, 60]])
def test_the_spoofer_lies_within_the_stated_radius(legs_m):
    rng = random.Random(2)
    surveys = [survey(rng, legs_m) for _ in range(150)]
    held = [math.dist(belief.mean(), pair(spoofer)) <= belief.radius_m(0.95) for belief, spoofer, _, _ in surveys]
    assert statistics.mean(held) >= 0.95


def test_a_track_with_a_turn_locates_the_spoofer():
    rng = random.Random(3)
    surveys = [survey(rng, [60, 60], noise_db=1.0) for _ in range(60)]
    assert statistics.median(math.dist(belief.mean(), pair(spoofer)) for belief, spoofer, _, _ in surveys) < 20
    assert statistics.median(belief.radius_m(0.95) for belief, *_ in surveys) < 60


def test_readings_from_one_spot_teach_nothing():
    locator = SpooferLocator((0, 0), REACH_M)
    for index in range(100):
        locator.add((0.1 * (index % 3), 0), 10, 45 + index % 4)
    assert locator.belief().radius_m(0.95) > 0.95 * REACH_M


@pytest.mark.parametrize(
    ("probability", "legs_m", "persistence"), [(0.8, [30], 0.0), (0.95, [50], 0.0), (0.95, [50, 30], 0.5)]
)
def test_a_path_away_ends_beyond_the_safe_distance_as_often_as_stated(probability, legs_m, persistence):
    rng = random.Random(4)
    stated, safe = [], []
    for _ in range(200):
        belief, spoofer, estimate, final_error = survey(rng, legs_m, persistence=persistence)
        situation = HOVER._replace(position=pair(estimate), escape_time_s=rng.uniform(25, 45))
        if plan := plan_away(situation, belief, Safety(REACH_M, probability, TOLERANCE_M)):
            assert plan.probability >= probability
            assert situation.time_to_s(plan.waypoints[-1]) <= situation.time_to_fly_s()
            stated.append(plan.probability)
            safe.append(abs(complex(*plan.waypoints[-1]) + final_error - spoofer) > REACH_M)
    assert len(safe) > 100
    mean = statistics.mean(stated)
    assert statistics.mean(safe) >= max(probability, mean - 2 * math.sqrt(mean * (1 - mean) / len(safe)))


def test_no_path_is_offered_when_time_is_too_short():
    belief, safety = SpooferLocator((0, 0), REACH_M).belief(), Safety(REACH_M, 0.95, TOLERANCE_M)
    assert plan_away(HOVER._replace(escape_time_s=22), belief, safety) is None
    assert plan_probe(HOVER._replace(escape_time_s=22), belief, safety) is None
    assert math.hypot(*plan_probe(HOVER, belief, safety).waypoints[0]) == pytest.approx(REACH_M / 2)
