"""An outage that left GPS neither cleared nor faulted must not leave the vehicle unwatched."""

import numpy as np

from resilient_fc import ImuSample, Mode, Monitor, MonitorConfig

from .flights import PLANE, Flight, attack, changed, circle, play, weave, without


def test_a_jump_raises_the_alarm_although_the_bound_would_cover_it():
    flight = Flight(path=weave, end_s=200, imu_hz=25)
    samples = flight.samples(attack("jam", duration_s=100), attack("jump", 180))
    run = play(samples, Monitor(MonitorConfig(gps_return="strict")))
    assert run.at(179).needs_operator
    assert run.at(179).error_bound_m > 100
    assert run.kinds == ["gps_lost", "alarm"]
    assert 180 <= run.first("alarm").t < 181


def test_a_vehicle_that_was_picked_up_after_landing_takes_gps_back_with_a_warning():
    flight = Flight(landed_s=70, end_s=140, imu_hz=25)
    samples = flight.samples(attack("outage_spoof", outage_s=60, distance_m=300))
    run = play(changed(samples, ImuSample, {"yaw_rate_radps": 0.4}, 90, 110))
    assert run.kinds == ["gps_lost", "recovered"]
    assert run.warnings == ["GPS moved while disarmed: check home"]
    assert run.last.mode is Mode.NORMAL


def test_so_does_one_that_was_out_of_sight_while_disarmed_and_is_flying_again():
    samples = Flight(landed_s=70, end_s=80).samples(attack("jam"))
    samples += without(Flight(end_s=220).samples(attack("jump", 0, distance_m=3000)), 0, 200)
    run = play(samples)
    assert (run.kinds, run.warnings) == (["gps_lost", "recovered"], ["GPS moved while disarmed: check home"])


def test_a_slow_plane_that_seems_to_have_landed_has_not_been_carried():
    flight = PLANE.but(path=lambda t: circle(150, 14)(60 + 10 * np.tanh((t - 60) / 10)), wind_mps=0j, end_s=130)
    run = play(flight.but(airborne=None).samples(attack("outage_spoof", outage_s=40, distance_m=5000)))
    assert not run.at(99).airborne
    assert run.kinds == ["gps_lost", "alarm"]


def test_a_restart_in_flight_does_not_excuse_a_spoof_after_the_forced_landing():
    samples = Flight(landed_s=70, end_s=120, imu_hz=25).samples(attack("outage_spoof", outage_s=30, distance_m=1000))
    before, after = Monitor(), Monitor()
    for sample in samples:
        if sample.t < 60:
            before.update(sample)
    after.resume(before.checkpoint())
    kinds = [event.kind for sample in samples if sample.t >= 60.5 for event in after.update(sample)]
    assert "recovered" not in kinds
    assert after.status().cause == "alarm"
