"""Unprotected, the simulated autopilot must fall for a spoof as ArduCopter does."""

import math

import pytest

from hil.attacks import Attack
from hil.sim import World, fly_samples, geometry
from hil.sim.autopilot import FlightMode
from hil.sim.vehicle import Vehicle


def run_to(vehicle, t):
    while vehicle.t < t:
        vehicle.step()
    return vehicle


def hovering(world=None, **attack):
    vehicle = Vehicle(world or World())
    vehicle.attack = Attack(start_s=20, **attack)
    vehicle.fly("hover")
    return run_to(vehicle, 20)


@pytest.mark.parametrize("seed", range(3))
def test_it_hovers_and_lands_in_strong_gusts(seed):
    vehicle = hovering(World(seed=seed, wind_mps=10, gust_mps=2.5))
    assert abs(vehicle.airframe.position_m) < 3
    assert vehicle.truth.height_m == pytest.approx(10, abs=1.5)
    vehicle.autopilot.set_mode(FlightMode.LAND)
    run_to(vehicle, 55)
    assert not (vehicle.autopilot.armed or vehicle.truth.airborne or vehicle.crashed or vehicle.autopilot.failsafe)


def test_it_visits_each_waypoint_and_holds_at_the_last():
    truth = fly_samples(60, route=[(60, 0), (60, -40)], imu_hz=1).truth
    assert min(math.dist((60, 0), (at.north_m, at.east_m)) for at in truth) < 3
    assert math.dist((60, -40), (truth[-1].north_m, truth[-1].east_m)) < 3


def test_a_jump_is_rejected_for_seven_seconds_and_then_followed():
    vehicle = hovering(kind="jump", bearing_deg=90)
    assert abs(run_to(vehicle, 26.5).navigator.position_m) < 2
    assert abs(run_to(vehicle, 27.2).navigator.position_m - 100j) < 2
    assert abs(run_to(vehicle, 50).airframe.position_m + 100j) < 3
    assert not vehicle.autopilot.failsafe


def test_a_short_glitch_is_ridden_out():
    assert abs(run_to(hovering(kind="jump", duration_s=3), 40).airframe.position_m) < 2


@pytest.mark.parametrize("matching", [False, True])
def test_a_drift_is_followed_unnoticed(matching):
    vehicle = hovering(kind="ramp", speed_mps=0.5, matching_velocity=matching)
    vehicle.autopilot.texts.clear()
    assert abs(run_to(vehicle, 80).airframe.position_m + 29.5) < 3
    assert vehicle.autopilot.texts == []


def test_a_spoof_pulls_the_attitude_estimate_along():
    vehicle = run_to(hovering(World(noise=0), kind="drag_off", acceleration_mps2=0.4, matching_velocity=True), 50)
    error = geometry.multiply(vehicle.navigator.attitude, geometry.inverse(vehicle.airframe.attitude))
    assert math.acos(geometry.cos_tilt(error)) == pytest.approx(0.4 / 9.81, rel=0.2)


def test_under_jamming_the_failsafe_lands_it_downwind():
    vehicle = hovering(kind="jam")
    assert run_to(vehicle, 27).autopilot.mode == FlightMode.GUIDED
    assert run_to(vehicle, 29).autopilot.mode == FlightMode.LAND
    assert not vehicle.autopilot.set_mode(FlightMode.LOITER)
    assert run_to(vehicle, 65).truth.east_m > 30
    assert not vehicle.autopilot.armed


def test_a_fall_is_a_crash():
    vehicle = hovering()
    assert not vehicle.autopilot.disarm()
    assert vehicle.autopilot.disarm(force=True)
    assert run_to(vehicle, 23).crashed


def test_a_mission_resumes_at_its_present_waypoint_but_at_the_default_speed():
    vehicle = Vehicle(World())
    vehicle.fly([(20, 0), (20, 200)])
    run_to(vehicle, 14).autopilot.speed_mps = 6.0
    assert run_to(vehicle, 25).truth.velocity_east_mps == pytest.approx(6, abs=0.5)
    assert vehicle.autopilot.set_mode(FlightMode.GUIDED)
    assert run_to(vehicle, 30).autopilot.set_mode(FlightMode.AUTO)
    assert run_to(vehicle, 37).airframe.velocity_mps == pytest.approx(10j, abs=0.7)


def test_rtl_climbs_comes_to_rest_over_home_and_lands_without_leaving_its_mode():
    vehicle = Vehicle(World())
    vehicle.fly([(50, 0)])
    assert run_to(vehicle, 24).autopilot.set_mode(FlightMode.RTL)
    while not vehicle.autopilot.landing and vehicle.t < 60:
        vehicle.step()
    assert abs(vehicle.airframe.velocity_mps) < 0.3 and vehicle.truth.height_m == pytest.approx(15, abs=1)
    assert abs(run_to(vehicle, vehicle.t + 28).airframe.position_m) < 2
    assert (vehicle.autopilot.mode, vehicle.autopilot.armed) == (FlightMode.RTL, False)
