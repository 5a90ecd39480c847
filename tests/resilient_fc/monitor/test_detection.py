"""What raises the alarm, what does not, and what the monitor learns on the way."""

import itertools
import math

import numpy as np
import pytest

from hil.sim import World, fly_samples
from resilient_fc import AttitudeSample, GpsSample, Mode, Monitor, MonitorConfig

from .flights import PLANE, Flight, attack, changed, circle, cruise, hover, play, shifted, weave

WEAVING = Flight(path=weave)
SLOW = WEAVING.but(imu_hz=1, gps_hz=1)
CLEAN = {
    "hover": Flight(),
    "weave": WEAVING,
    "tight circles": Flight(path=circle(20, 10)),
    "fast cruise in a gale": Flight(path=cruise(15j), wind_mps=12),
    "200 Hz": WEAVING.but(imu_hz=200, gps_hz=10),
    "25 Hz": WEAVING.but(imu_hz=25),
    "4 Hz": WEAVING.but(imu_hz=4, gps_hz=2),
    "1 Hz": SLOW,
    "GPS at 1 Hz": WEAVING.but(gps_hz=1),
    "no GPS velocity": WEAVING.but(has_gps_velocity=False),
    "prompt receiver": WEAVING.but(latency_s=0.02),
    "late receiver": WEAVING.but(latency_s=0.45),
    "heavy vibration": WEAVING.but(noise=5),
    "accelerometer bias": WEAVING.but(accel_bias_mps2=0.4 - 0.3j),
    "gyro bias": WEAVING.but(gyro_bias_radps=0.005),
    "compass 15 degrees off": WEAVING.but(compass_error_rad=0.26),
    "little drag": WEAVING.but(drag_per_s=0.05),
    "much drag": WEAVING.but(drag_per_s=0.7),
    "swinging load": WEAVING.but(false_drag=lambda t: 1.5 * np.sin(0.9 * t) + 1j * np.sin(0.2 * t)),
    "unknown airframe": WEAVING.but(kind="unknown", airborne=None),
    "plane": PLANE,
    "plane without airspeed": PLANE.but(has_airspeed=False),
    "plane at 2 Hz": PLANE.but(imu_hz=2, gps_hz=2),
}


@pytest.mark.parametrize("name", CLEAN)
def test_a_clean_flight_gives_no_event_and_a_jump_in_it_is_caught_at_the_first_false_fix(name):
    flight = CLEAN[name].but(end_s=130)
    run = play(flight.samples(attack("jump", 100)))
    assert run.kinds == ["alarm"]
    assert 100 <= run.events[0].t <= 100 + 1 / flight.gps_hz
    assert run.events[0].reason == "GPS position jumped"
    assert all(status.mode is Mode.NORMAL and status.statistic < 1 for status in run.between(13, 100))
    assert all(status.statistic >= 1 for status in run.between(run.events[0].t + 1))
    assert all(flight.error_m(status) < status.error_bound_m for status in run.between(20))


@pytest.mark.parametrize("route", ["hover", "mission", "aggressive"])
def test_the_simulated_multicopter_in_gusts_gives_no_event(route):
    assert play(fly_samples(100, World(seed=3, wind_mps=7, gust_mps=2), route).samples).events == []


@pytest.mark.parametrize("precision", ["double", "float"])
@pytest.mark.parametrize(
    ("flight", "spoof", "within_s"),
    [
        pytest.param(WEAVING, attack("jump", distance_m=10), 1, id="10 m jump"),
        pytest.param(WEAVING, attack("ramp", speed_mps=1), 15, id="1 m/s ramp"),
        pytest.param(WEAVING, attack("ramp", speed_mps=5, matching_velocity=True), 5, id="5 m/s matching ramp"),
        pytest.param(WEAVING, attack("drag_off", acceleration_mps2=0.2), 15, id="drag-off"),
        pytest.param(WEAVING, attack("drag_off", acceleration_mps2=1, matching_velocity=True), 15, id="matching drag"),
        pytest.param(WEAVING, attack("freeze"), 8, id="freeze"),
        pytest.param(WEAVING, attack("freeze", matching_velocity=True), 8, id="matching freeze"),
        pytest.param(WEAVING, attack("replay"), 1, id="replay"),
        pytest.param(SLOW, attack("jump", distance_m=30), 2, id="1 Hz, 30 m jump"),
        pytest.param(SLOW, attack("ramp", speed_mps=2), 20, id="1 Hz, 2 m/s ramp"),
        pytest.param(SLOW, attack("ramp", speed_mps=15, matching_velocity=True), 10, id="1 Hz, 15 m/s matching ramp"),
        pytest.param(CLEAN["no GPS velocity"], attack("jump", distance_m=10), 1, id="no velocity, 10 m jump"),
        pytest.param(CLEAN["no GPS velocity"], attack("ramp", speed_mps=10), 10, id="no velocity, 10 m/s ramp"),
        pytest.param(PLANE, attack("ramp", speed_mps=10, matching_velocity=True), 5, id="plane, matching ramp"),
        pytest.param(PLANE.but(has_airspeed=False), attack("ramp", speed_mps=3), 15, id="plane, ramp"),
    ],
)
def test_an_attack_is_caught_in_time(flight, spoof, within_s, precision):
    run = play(flight.samples(spoof), Monitor(precision=precision))
    assert 60 <= run.first("alarm").t <= 60 + within_s
    assert run.last.cause == "alarm"


@pytest.mark.parametrize("latency_s", [0.03, 0.45])
def test_the_receivers_latency_is_learned(latency_s):
    def velocity_error_mps(run, start_s):
        statuses = run.between(start_s, start_s + 40)
        return np.mean([abs(complex(*s[5:7]) - flight.velocity(s.t)) for s in statuses])

    flight = WEAVING.but(latency_s=latency_s, end_s=400, imu_hz=25)
    run = play(flight.samples())
    assert run.events == []
    assert velocity_error_mps(run, 360) < 0.5 * velocity_error_mps(run, 15)


def test_accelerometer_bias_is_learned():
    """Left alone, this bias would put the estimate 100 m off. The unknown airframe keeps drag from helping."""
    flight = Flight(kind="unknown", accel_bias_mps2=0.4 - 0.3j, end_s=80)
    assert flight.error_m(play(flight.samples(attack("jam"))).last) < 15


def test_noise_is_learned_and_shortens_the_escape_time():
    quiet, noisy = (play(Flight(noise=noise).samples()) for noise in (1, 8))
    assert noisy.events == []
    assert noisy.last.escape_time_s < 0.7 * quiet.last.escape_time_s


@pytest.mark.parametrize("flight", [WEAVING.but(yaw_radps=0.3), PLANE], ids=["multicopter", "plane"])
def test_wind_is_learned(flight):
    """Only a change of heading tells wind from the airframe's trim."""
    status = play(flight.but(wind_mps=-3 + 5j).samples()).last
    assert abs(complex(status.wind_north_mps, status.wind_east_mps) - (-3 + 5j)) < 1.5


@pytest.mark.parametrize(
    ("spoof", "within_s"),
    [
        pytest.param(attack("jump", 300, distance_m=20), 1, id="jump"),
        pytest.param(attack("ramp", 300, speed_mps=3), 15, id="ramp"),
        pytest.param(attack("ramp", 300, speed_mps=10, matching_velocity=True), 5, id="matching ramp"),
    ],
)
@pytest.mark.parametrize(("noise_m", "noise_mps"), [(1.5, 0), (0, 1.0), (1.5, 1.0)])
def test_noise_fed_first_cannot_blind_the_tests(noise_m, noise_mps, spoof, within_s):
    """The noise swells over minutes, and so stays below the thresholds that it raises."""
    rng = np.random.default_rng(1)

    def noisy(fix):
        position, velocity = min((fix.t - 20) / 200, 1) * np.exp(2j * np.pi * rng.random(2))
        return shifted(fix, complex(noise_m * position), complex(noise_mps * velocity))

    run = play(changed(Flight(end_s=320, imu_hz=25).samples(spoof), GpsSample, noisy, 20))
    assert 300 <= run.first("alarm").t <= 300 + within_s


def test_what_noise_can_add_to_the_jump_threshold_is_capped():
    """Steps of 7 m to and fro, just below the threshold, would otherwise teach it to allow 18 m."""
    signs = itertools.cycle([1, -1])

    def shaken(fix):
        return shifted(fix, 3.5 * next(signs) * min((fix.t - 20) / 60, 1))

    samples = Flight(end_s=155, imu_hz=25).samples(attack("jump", 150, distance_m=10))
    assert 150 <= play(changed(samples, GpsSample, shaken, 20, 149)).first("alarm").t < 150.2


@pytest.mark.parametrize("claim", [{"accuracy_m": 1e6, "hdop": 15.0}, {"accuracy_m": 0.001, "hdop": 0.01}])
@pytest.mark.parametrize("spoof", [attack("jump", distance_m=10), attack("ramp", speed_mps=5, matching_velocity=True)])
def test_the_accuracy_that_the_receiver_claims_moves_no_test_and_narrows_no_bound(spoof, claim):
    samples = WEAVING.but(end_s=70).samples(spoof)
    plain, claiming = play(samples), play(changed(samples, GpsSample, claim))
    assert claiming.events[0] == plain.first("alarm")
    assert [s.statistic for s in claiming.between(0, 60)] == [s.statistic for s in plain.between(0, 60)]
    assert plain.at(59).error_bound_m <= claiming.at(59).error_bound_m < 15


@pytest.mark.parametrize(
    "spoof", [attack("jump"), attack("ramp", speed_mps=8, matching_velocity=True)], ids=["jump", "ramp"]
)
def test_an_attitude_that_the_spoof_pulls_does_not_pull_the_estimate(spoof):
    """Believed, 6 degrees of false tilt are 1 m/s², or 200 m in these 20 s."""

    def pulled(attitude):
        return attitude._replace(pitch_rad=attitude.pitch_rad + math.radians(6) * min((attitude.t - 60) / 3, 1))

    flight = Flight(kind="unknown", end_s=80)
    samples = flight.samples(spoof)
    run = play(changed(samples, AttitudeSample, pulled, 60))
    assert run.kinds == ["alarm"]
    assert flight.error_m(run.last) < flight.error_m(play(samples).last) + 5


@pytest.mark.parametrize("start_s", [60, 63, 66])
@pytest.mark.parametrize(("speed_mps", "matching"), [(1, False), (2, False), (5, False), (5, True), (10, True)])
@pytest.mark.parametrize("path", [hover, weave])
def test_after_a_ramp_the_estimate_falls_back_to_before_it(path, speed_mps, matching, start_s):
    flight = Flight(path=path, end_s=100, imu_hz=25)
    run = play(flight.samples(attack("ramp", start_s, speed_mps=speed_mps, matching_velocity=matching)))
    assert run.kinds == ["alarm"]
    alarm_s = run.first("alarm").t
    soon = run.at(alarm_s + 0.5)
    assert abs(complex(soon.velocity_north_mps, soon.velocity_east_mps) - flight.velocity(soon.t)) < 0.8
    assert flight.error_m(run.at(alarm_s + 10)) < 8
    assert all(flight.error_m(status) < status.error_bound_m for status in run.between(alarm_s + 0.01))


PAPER = MonitorConfig(rules="paper")


def test_the_papers_rules_catch_a_jump_but_accept_it_once_their_uncertainty_has_grown():
    flight = Flight(end_s=200, imu_hz=25)
    run = play(flight.samples(attack("jump")), Monitor(PAPER))
    assert run.kinds[:2] == ["alarm", "recovered"]
    assert run.first("alarm").t < 60.3
    assert run.last.mode is Mode.NORMAL
    assert flight.error_m(run.last) == pytest.approx(100, abs=3)


def test_the_papers_rules_miss_a_slow_drift():
    assert play(Flight().samples(attack("ramp", speed_mps=1)), Monitor(PAPER)).events == []


def test_the_papers_rules_raise_false_alarms_on_a_biased_accelerometer_at_1_hz():
    samples = SLOW.but(accel_bias_mps2=2 + 0j, latency_s=0.5).samples()
    assert "alarm" in play(samples, Monitor(PAPER)).kinds
    assert play(samples).events == []
