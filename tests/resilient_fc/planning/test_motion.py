import math
import random

import pytest

from resilient_fc.planning.motion import ARRIVAL_RADIUS_M, descent_time_s, leg_time_s, slew, velocity_towards
from tests.resilient_fc.planning.situations import LIMITS


def fly(target, velocity, wind):
    """Steer a vehicle whose velocity lags by 0.5 s. Returns the time of its last arrival and its final miss."""
    step_s, position, setpoint, arrival_s = 0.05, (0.0, 0.0), velocity, 0.0
    for step in range(2400):
        setpoint = slew(setpoint, velocity_towards(position, target, wind, LIMITS), LIMITS.accel_mps2 * step_s)
        velocity = tuple(v + (s - v) * step_s / 0.5 for v, s in zip(velocity, setpoint, strict=True))
        position = tuple(p + v * step_s for p, v in zip(position, velocity, strict=True))
        if math.dist(position, target) > ARRIVAL_RADIUS_M:
            arrival_s = step * step_s
    return arrival_s, math.dist(position, target)


def test_the_predicted_time_covers_the_flight_without_wasting_much():
    rng = random.Random(1)
    for _ in range(60):
        target = (rng.uniform(-200, 200), rng.uniform(-200, 200))
        velocity, wind = ((rng.uniform(-5.5, 5.5), rng.uniform(-5.5, 5.5)) for _ in range(2))
        flown_s, miss_m = fly(target, velocity, wind)
        assert flown_s <= leg_time_s((0, 0), target, velocity, wind, LIMITS) <= flown_s + 5
        assert miss_m < 0.1


def test_a_headwind_lowers_the_speed_to_keep_the_airspeed_limit():
    assert velocity_towards((0, 0), (500, 0), (-10, 0), LIMITS) == pytest.approx((5, 0))
    assert velocity_towards((0, 0), (500, 0), (10, 0), LIMITS) == pytest.approx((8, 0))


@pytest.mark.parametrize("wind", [(-16, 0), (0, 16)])
def test_a_wind_above_the_airspeed_limit_puts_a_target_out_of_reach(wind):
    assert leg_time_s((0, 0), (100, 0), (0, 0), wind, LIMITS) == math.inf


def test_the_last_metres_of_a_descent_are_slow():
    assert descent_time_s(12, LIMITS) == pytest.approx(1 + 9 / 1.5 + 3 / 0.5)
    assert descent_time_s(2, LIMITS) == pytest.approx(1 + 2 / 0.5)
