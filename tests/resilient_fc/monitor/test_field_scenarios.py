"""Situations from public incident reports. Those that turn on a message type go through MAVLink."""

import cmath
import itertools

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from hil.sim import World, fly_bytes, fly_samples
from resilient_fc import BaroSample, GpsSample, Mode, Monitor, MonitorConfig
from resilient_fc.geodesy import to_north_east
from tests.firmware_bridge.mavlink.wire import PX4, Wire, samples_of

from .flights import PARKED, PLANE, Flight, attack, changed, circle, cruise, hover, play, shifted, weave
from .on_the_wire import fused_position, over_mavlink

LAUNCH_AREA = MonitorConfig(launch_lat_deg=PARKED.lat_deg, launch_lon_deg=PARKED.lon_deg)


@pytest.mark.parametrize("flagged", [False, True])
@pytest.mark.parametrize("matching", [False, True])
@pytest.mark.parametrize("path", [hover, cruise(8), weave], ids=["hover", "cruise", "weave"])
def test_a_position_that_slides_at_5_mps_raises_the_alarm_within_5_s(path, matching, flagged):
    samples = Flight(path=path, end_s=70).samples(attack("ramp", speed_mps=5, matching_velocity=matching))
    run = play(changed(samples, GpsSample, {"spoofing_flag": flagged}, 60))
    assert 60 < run.first("alarm").t <= 65


def test_the_slide_is_caught_in_px4s_messages():
    samples = Flight(end_s=70).samples(attack("ramp", speed_mps=5, matching_velocity=True))
    assert 60 < play(over_mavlink(samples, Wire(firmware=PX4))).first("alarm").t <= 65


def test_the_receivers_flag_is_evidence_but_no_proof():
    def flag(samples):
        return play(changed(samples, GpsSample, {"spoofing_flag": True}, 60))

    honest = flag(Flight().samples())
    assert (honest.kinds, honest.warnings) == ([], ["the receiver suspects spoofing"])
    drifting = Flight().samples(attack("ramp", speed_mps=1.5))
    assert flag(drifting).first("alarm").t < play(drifting).first("alarm").t


def test_flickering_satellites_give_one_gps_lost_and_the_fused_position_is_ignored():
    counts = itertools.cycle([0, 4, 4, 3, 0, 0, 4])

    def flicker(fix):
        satellites = next(counts)
        return shifted(fix, 300 * (fix.t - 60))._replace(satellites=satellites, has_fix=satellites == 4, hdop=99.0)

    samples = changed(PLANE.samples(), GpsSample, flicker, 60)
    run = play(over_mavlink(samples, extra=fused_position(PLANE, lambda t: (200 * max(t - 60, 0), 0))))
    assert [event.kind for event in run.events] == ["gps_lost"]
    assert 60 < run.events[0].t < 63
    assert PLANE.error_m(run.last) < min(run.last.error_bound_m, 100)
    assert run.statuses == play(over_mavlink(samples)).statuses


def test_the_alarm_holds_when_the_autopilot_resets_onto_the_spoof_and_flies_off():
    flight = fly_samples(110, World(seed=1), attack=attack("jump", 50, distance_m=50))
    before, after = flight.truth_at(50), flight.truth_at(110)
    assert abs(complex(*to_north_east(before.lat_deg, before.lon_deg, after.lat_deg, after.lon_deg))) > 40
    run = play(flight.samples)
    assert run.kinds == ["alarm"]
    assert run.first("alarm").t < 51
    for status in run.between(51):
        truth = flight.truth_at(status.t)
        error = complex(*to_north_east(truth.lat_deg, truth.lon_deg, status.lat_deg, status.lon_deg))
        assert abs(error) < status.error_bound_m


def test_a_step_in_the_fused_altitude_changes_nothing():
    flight = Flight()
    samples = flight.samples()
    run = play(over_mavlink(samples, extra=fused_position(flight, lambda t: (0, 725 * (t > 60)))))
    assert run.events == []
    assert run.last.mode is Mode.NORMAL
    assert run.statuses == play(over_mavlink(samples)).statuses


@pytest.mark.parametrize("step_m", [725, -725, 60])
def test_a_step_in_gps_altitude_is_reported_as_disagreeing_with_the_barometer(step_m):
    run = play(over_mavlink(changed(Flight().samples(), GpsSample, {"altitude_m": 500 + step_m}, 60)))
    assert run.kinds == ["alarm"]
    assert run.first("alarm").t < 61
    assert "barometer" in run.first("alarm").reason


def test_a_step_in_the_barometer_is_not_blamed_on_gps():
    assert play(changed(Flight().samples(), BaroSample, {"altitude_m": 825.0}, 60)).events == []


def test_a_fast_climb_that_both_show_is_no_alarm():
    def climb(sample):
        return sample._replace(altitude_m=sample.altitude_m + 20 * (sample.t - 60))

    assert play(changed(changed(Flight().samples(), BaroSample, climb, 60), GpsSample, climb, 60)).events == []


def test_an_autopilot_that_announces_a_glitch_every_second_raises_no_alarm():
    flight, wire = fly_bytes(60, route="mission"), Wire()
    texts = [(t, b"GPS Glitch or Compass error" if t % 2 else b"Glitch cleared") for t in range(20, 60)]
    announced = [(t, wire.pack(wire.codec.statustext_encode(mavlink.MAV_SEVERITY_CRITICAL, text))) for t, text in texts]
    glitching = wire.codec.ekf_status_report_encode(mavlink.ESTIMATOR_GPS_GLITCH, 2.0, 2.0, 0.1, 0.1, 0.1)
    announced += [(t, wire.pack(glitching)) for t, _ in texts]
    run = play(samples_of(frame for _, frame in sorted(flight.packets + announced, key=lambda packet: packet[0])))
    assert run.events == []
    assert run.last.mode is Mode.NORMAL


@pytest.mark.parametrize("has_velocity", [True, False], ids=["with velocity", "velocity zero"])
@pytest.mark.parametrize("radius_m", [10, 50, 200])
def test_a_first_fix_that_circles_raises_the_alarm_before_take_off(radius_m, has_velocity):
    def circling(fix):
        velocity = 10j * cmath.exp(10j * fix.t / radius_m)
        return shifted(fix, complex(circle(radius_m, 10)(fix.t)), velocity * has_velocity)

    run = play(changed(PARKED.samples(), GpsSample, circling))
    assert run.kinds == ["alarm"]
    assert run.first("alarm").t < 20
    assert "still" in run.first("alarm").reason


def test_a_first_fix_far_from_the_launch_area_raises_the_alarm_and_is_never_called_normal():
    run = play(PARKED.samples(attack("jump", 0, distance_m=200_000)), Monitor(LAUNCH_AREA))
    assert run.kinds == ["alarm"]
    assert "launch area" in run.first("alarm").reason
    assert Mode.NORMAL not in {status.mode for status in run.statuses}


def test_without_a_launch_area_a_steady_false_first_fix_cannot_be_caught():
    assert play(PARKED.samples(attack("jump", 0, distance_m=200_000))).events == []


def test_a_flight_may_leave_the_launch_area():
    config = MonitorConfig(launch_lat_deg=PARKED.lat_deg, launch_lon_deg=PARKED.lon_deg, launch_radius_m=200)
    assert play(Flight(path=cruise(10)).samples(), Monitor(config)).events == []


@pytest.mark.parametrize("outage_s", [0, 5])
def test_a_first_fix_50_km_off_that_jumps_to_the_truth_before_arming_is_accepted_with_a_warning(outage_s):
    wrong = attack("jump", 0, duration_s=25, distance_m=50_000)
    run = play(PARKED.samples(wrong, attack("jam", 25, duration_s=outage_s)))
    assert "alarm" not in run.kinds
    assert run.warnings == ["GPS moved while disarmed: check home"]
    assert run.last.mode is Mode.NORMAL
    assert PARKED.error_m(run.last) < 2


def test_a_true_fix_inside_the_launch_area_ends_the_alarm_of_a_wrong_first_fix():
    run = play(PARKED.samples(attack("jump", 0, duration_s=25, distance_m=50_000)), Monitor(LAUNCH_AREA))
    assert run.kinds == ["alarm", "recovered"]
    assert PARKED.error_m(run.last) < 2


@pytest.mark.parametrize("rise_s", [0.01, 2, 10])
@pytest.mark.parametrize("path", [hover, weave])
def test_a_velocity_that_is_wrong_by_5_mps_raises_the_alarm_alone(path, rise_s):
    flight = Flight(path=path)
    run = play(changed(flight.samples(), GpsSample, lambda f: shifted(f, mps=5j * min((f.t - 60) / rise_s, 1)), 60))
    assert run.kinds == ["alarm"]
    assert 60 < run.first("alarm").t < 65 + rise_s
    assert all(flight.error_m(status) < status.error_bound_m for status in run.between(run.first("alarm").t))
