"""An autopilot that refuses, stays silent, or accepts and does nothing."""

import itertools

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from tests.firmware_bridge.responses.bench import SET_MODE, SOURCE_SET, MockAutopilot


def is_request(message):
    return message.get_type() in ("COMMAND_LONG", "PARAM_SET")


def test_lost_requests_are_repeated(make_bench, firmware):
    bench = make_bench(firmware).take_off()
    losses = itertools.cycle(["drop", "drop", None, None, None])
    bench.autopilot.fault = lambda message: next(losses) if is_request(message) else None
    bench.emergency()
    bench.run_to_ground()
    bench.run(6)
    assert bench.autopilot.is_as_found
    assert not bench.was_told("no answer")


@pytest.mark.parametrize(
    ("fault", "words"), [("refuse", "mode: refused"), ("drop", "mode: no answer"), ("pretend", "but not entered")]
)
def test_a_vehicle_that_cannot_be_steered_is_landed(make_bench, firmware, fault, words):
    bench = make_bench(firmware, action="escape").take_off()
    bench.autopilot.fault = lambda message: fault if bench.autopilot.is_asked_for("steered", message) else None
    bench.emergency()
    bench.run(4)
    assert bench.was_told(words)
    assert bench.autopilot.is_in("land")
    assert not bench.autopilot.uses_gps


def test_without_land_mode_the_vehicle_is_steered_gently_to_the_ground(make_bench):
    bench = make_bench("arducopter").take_off()
    bench.autopilot.fault = lambda message: "refuse" if bench.autopilot.is_asked_for("land", message) else None
    bench.emergency()
    bench.run(2)
    bench.has_baro = False
    bench.run_to_ground()
    assert bench.autopilot.down_mps <= 0.7
    assert bench.notices.count("Land mode: refused") == 1


def test_silence_is_reported_and_never_taken_for_success(make_bench, firmware):
    """As when signing is on and the autopilot drops everything that the daemon sends."""
    bench = make_bench(firmware).take_off()
    bench.autopilot.fault = lambda message: "drop"
    bench.emergency()
    bench.run(30)
    assert bench.was_told("no answer")
    assert bench.was_told("cannot take GPS out")
    assert not bench.was_told("GPS is out")
    assert len(bench.notices) <= 4
    assert all(message.command != SET_MODE for message in bench.sent_of("COMMAND_LONG"))

    bench.autopilot.fault = lambda message: None
    bench.run_to_ground()
    bench.run(4)
    assert bench.autopilot.is_as_found


def test_an_acknowledgement_for_a_ground_station_is_not_ours(make_bench):
    bench = make_bench("arducopter").take_off()
    bench.autopilot.fault = lambda message: "drop" if message.get_type() == "COMMAND_LONG" else None
    bench.extra_telemetry = lambda: [mavlink.MAVLink_command_ack_message(SOURCE_SET, 0, 0, 0, 255, 190)]
    bench.emergency()
    bench.run(3)
    assert bench.was_told("EKF source set 2: no answer")


@pytest.mark.parametrize("fault", ["refuse", "drop"])
def test_arducopter_disables_gps_in_time_when_the_source_set_fails(make_bench, fault):
    bench = make_bench("arducopter").take_off()
    bench.autopilot.fault = lambda message: fault if getattr(message, "command", 0) == SOURCE_SET else None
    bench.emergency()
    bench.run(4)
    assert not bench.autopilot.gps_enabled
    assert bench.autopilot.is_in("land")
    bench.run_to_ground()
    bench.run(8)
    assert bench.autopilot.gps_enabled
    assert bench.autopilot.parameters == bench.autopilot.original_parameters
    assert bench.journal_path.exists() == (fault == "drop")


def test_px4_lands_without_a_position_when_external_vision_is_refused(make_bench):
    bench = make_bench("px4").take_off()
    bench.autopilot.fault = lambda message: "refuse" if getattr(message, "param_id", "") == "EKF2_EV_CTRL" else None
    bench.emergency()
    bench.run(4)
    assert bench.was_told("EKF2_EV_CTRL: refused")
    assert bench.autopilot.is_in("land")
    assert not bench.autopilot.uses_gps


def test_a_parameter_that_does_not_keep_its_value_is_found_out(make_bench):
    bench = make_bench("px4").take_off()
    bench.emergency()
    while not bench.autopilot.is_in("steered"):
        bench.step()
    bench.autopilot.parameters["EKF2_GPS_CTRL"] = 7
    bench.run(3)
    assert bench.was_told("EKF2_GPS_CTRL was set back")
    assert not bench.autopilot.uses_gps


@pytest.mark.parametrize("unset", ["VISO_TYPE", "EK3_SRC2_POSXY"])
def test_an_unprepared_arducopter_lands_without_a_position(make_bench, unset):
    bench = make_bench(MockAutopilot("arducopter", **{unset: 0}), action="escape").take_off()
    bench.emergency()
    bench.run(1)
    assert bench.autopilot.is_in("land")
    assert (bench.autopilot.source_set, bench.autopilot.parameters["EK3_SRC2_POSXY"]) == (2, 0)
    assert bench.was_told("will drift")


def test_an_autopilot_that_still_follows_the_spoof_is_found_out(make_bench):
    bench = make_bench("arducopter").take_off(height_m=30)
    bench.emergency()
    bench.autopilot.position_error = 100j
    bench.run(5)
    assert bench.was_told("ignores the fed position")
    assert not bench.autopilot.gps_enabled
    assert bench.autopilot.is_in("land")


@pytest.mark.parametrize("sensor", ["has_imu", "has_baro"])
def test_losing_a_sensor_in_mid_response_leads_to_land_mode(make_bench, firmware, sensor):
    bench = make_bench(firmware).take_off(height_m=30)
    bench.emergency()
    bench.run(2)
    setattr(bench, sensor, False)
    bench.run(4)
    assert bench.autopilot.is_in("land")
    bench.sent.clear()
    bench.run(1)
    assert bool(bench.sent_of(bench.autopilot.feed)) == bench.has_imu


def test_a_parameter_that_could_not_be_put_back_is_not_changed(make_bench):
    bench = make_bench("px4")
    bench.autopilot.fault = lambda message: "drop" if message.get_type() == "PARAM_REQUEST_READ" else None
    bench.take_off().emergency()
    bench.run(5)
    assert bench.sent == []
    assert bench.was_told("cannot take GPS out")
