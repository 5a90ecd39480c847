"""The responder's own measures of height and endurance."""

import math
import random

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.responses.altimeter import Altimeter
from firmware_bridge.responses.battery import Battery
from resilient_fc.samples import BaroSample, ImuSample


def climb_rates(height_m, duration_s, bias_mps2=0.0, step_m=lambda t: 0.0):
    """By tenths of a second, with a barometer that is noisy by 0.2 m."""
    altimeter, rng, rates = Altimeter(), random.Random(1), []
    for tick in range(round(duration_s * 50)):
        t = tick / 50
        up_mps2 = (height_m(t + 0.02) - 2 * height_m(t) + height_m(t - 0.02)) * 50**2
        altimeter.feel(ImuSample(t, 0, 0, -9.80665 - up_mps2 - bias_mps2, 0, 0, 0))
        if tick % 5 == 0:
            altimeter.read(BaroSample(t, height_m(t) + step_m(t) + rng.gauss(0, 0.2)))
            rates.append(altimeter.climb_mps)
    return rates


def test_a_touchdown_shows_in_the_rate_of_climb_at_once_despite_a_bias():
    rates = climb_rates(lambda t: max(15 - 0.5 * t, 0), 33, bias_mps2=0.3)
    assert rates[200:299] == pytest.approx([-0.5] * 99, abs=0.2)
    assert rates[302:] == pytest.approx([0] * 28, abs=0.2)


def test_a_step_of_the_barometer_is_no_climb():
    assert max(map(abs, climb_rates(lambda t: 10, 20, step_m=lambda t: 8 * (t > 10))[50:])) < 0.2


def drained(battery, percents, airborne=True, number=0):
    """One report a second."""
    for t, percent in enumerate(percents):
        report = mavlink.MAVLink_battery_status_message(number, 0, 0, 0, [0] * 10, 0, 0, 0, int(percent))
        battery.receive(report, t, airborne)
    return battery


def test_endurance_is_the_charge_above_the_reserve_at_the_drain_of_this_flight():
    battery = drained(Battery(), [100 - t / 5 for t in range(301)])
    assert battery.endurance_s(300, reserve_percent=10) == pytest.approx(30 * 5, rel=0.05)
    assert battery.endurance_s(300, reserve_percent=50) == 0


def test_a_payloads_battery_does_not_count():
    battery = drained(drained(Battery(), [90] * 5), [5] * 5, number=1)
    assert battery.endurance_s(4, reserve_percent=10) > 600


def test_a_charge_that_is_unknown_or_stale_sets_no_limit():
    assert drained(Battery(), [-1] * 5).endurance_s(4, 10) == math.inf
    assert drained(Battery(), [12] * 5).endurance_s(60, 10) == math.inf
