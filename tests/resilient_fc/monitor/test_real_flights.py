"""Whole real logs, with the stretches that the evaluation does not score, that went wrong with simpler rules."""

import pytest

from hil import batch


def events_of(flight):
    return flight.study.outcomes["flight"].events


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("ap321_quad_several_flights.bin", id="manoeuvres of 1 g with an old receiver"),
        pytest.param("plane_seville_2014.tlog", id="a plane carried about while armed"),
        pytest.param("quad_ubc_2018_mission.tlog", id="picked up during a gap in the link"),
        pytest.param("erle_quad_83_ae7f.bin", id="vibration of 1 g"),
        pytest.param("sdu_hexa_log_489_93a1.ulg", id="motors killed while the autopilot says airborne"),
        pytest.param("erle_quad_37_66d5.bin", id="a crash and two more take-offs"),
    ],
)
def test_a_whole_clean_log_raises_no_alarm_and_is_watched_in_the_air(real_flights, name):
    flight = real_flights[name]
    assert [event for event in events_of(flight) if event.kind == "alarm"] == []
    assert (flight.statuses["mode"][flight.statuses["airborne"]] == batch.NORMAL).mean() > 0.9


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("erle_quad_83_ae7f.bin", "IMU: heavy vibration"),
        ("erle_quad_11_5a60.bin", "IMU: heavy vibration"),
        ("erle_quad_11_5a60.bin", "IMU: impact, tumble or clipping"),
        ("erle_quad_37_66d5.bin", "IMU: impact, tumble or clipping"),
        ("sdu_hexa_log_489_93a1.ulg", "IMU says landed, autopilot does not"),
    ],
)
def test_honest_trouble_gets_a_warning_that_names_the_sensor(real_flights, name, reason):
    assert reason in [event.reason for event in events_of(real_flights[name]) if event.kind == "warning"]


@pytest.mark.parametrize(
    "name", ["erle_quad_10_49fe.bin", "erle_quad_30_5d19.bin", "erle_quad_31_e8ca.bin", "ap33_erle_gps_outage_5s.bin"]
)
def test_gps_is_trusted_again_after_real_outages(real_flights, name):
    flight = real_flights[name]
    assert "gps_lost" in [event.kind for event in events_of(flight)]
    assert flight.statuses["mode"][-1] == batch.NORMAL


def test_the_alarm_at_a_real_spoofer_lasts_as_long_as_it_does(real_flights):
    statuses = real_flights["px4_s500_hackrf_spoofing.ulg"].statuses
    assert set(statuses["cause"][statuses["time_us"] > 378e6]) == {batch.ALARM}
