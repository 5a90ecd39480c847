"""What a wing does and a multicopter does not: it glides, changes its phase of flight, and is minutes from home."""

import pytest

from resilient_fc import AirspeedSample, ImuSample, VehicleSample

from .flights import PLANE, attack, changed, cruise, play, without

STRAIGHT = PLANE.but(path=cruise(20), end_s=100)


def test_a_steady_glide_is_not_taken_for_a_landing():
    quiet = STRAIGHT.but(noise=0.05).samples(attack("jam", start_s=70))
    shaken = STRAIGHT.but(noise=5).samples()
    under_power = iter([sample for sample in shaken if type(sample) is ImuSample])
    run = play(changed(quiet, ImuSample, lambda _: next(under_power), end_s=60))
    assert run.warnings == [] and STRAIGHT.error_m(run.last) < 20


def test_a_moment_on_the_lift_motors_without_gps_does_not_cost_the_wind():
    flight = PLANE.but(end_s=120, wind_mps=6 - 4j)
    samples = flight.samples(attack("jump", distance_m=1000))
    plain, assisted = play(samples), play(changed(samples, VehicleSample, {"kind": "unknown"}, 70, 72))
    assert assisted.kinds == ["alarm"]
    assert complex(*assisted.last[7:9]) == pytest.approx(complex(*plain.last[7:9]), abs=0.3)
    assert complex(*assisted.last[7:9]) == pytest.approx(flight.wind_mps, abs=2)
    assert assisted.last.error_bound_m < 1.1 * plain.last.error_bound_m


def test_the_compass_holds_the_heading_of_a_long_way_home():
    flight = STRAIGHT.but(end_s=260)
    samples = flight.samples(attack("jump", distance_m=5000))
    drifting = changed(samples, ImuSample, lambda s: s._replace(yaw_rate_radps=s.yaw_rate_radps + 0.003), 60)
    last = play(drifting).last
    assert flight.error_m(last) < min(last.error_bound_m, 200)  # The gyro alone would turn the track by 35 degrees.


def test_a_pitot_tube_that_falls_silent_no_longer_narrows_the_bound():
    samples = STRAIGHT.but(end_s=180).samples(attack("jam"))
    silent = play(without(samples, 60, kinds=AirspeedSample))
    assert play(samples).last.error_bound_m < 0.9 * silent.last.error_bound_m
