"""GPS is never left out while nothing stands in for it, and an autopilot that drops GPS by itself is helped."""

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from tests.firmware_bridge.responses.bench import SET_MODE


@pytest.mark.parametrize("action", ["land", "return"])
def test_an_unused_feed_is_found_out_in_two_seconds_and_gps_is_given_back(make_bench, firmware, action):
    bench = make_bench(firmware, action=action).take_off(30)
    autopilot = bench.autopilot
    autopilot.takes_feed = lambda message: False
    bench.emergency()
    bench.run_until(lambda: not autopilot.uses_gps)
    bench.run(2.4)
    assert bench.was_told("estimate unused")
    bench.run(1)
    assert autopilot.is_as_found
    bench.run(2)
    bench.sent.clear()
    bench.run(30)
    assert autopilot.is_in("mission") and bench.sent == [] and not bench.journal_path.exists()


def test_the_next_emergency_is_answered_again(make_bench, firmware):
    bench = make_bench(firmware).take_off(30)
    bench.autopilot.takes_feed = lambda message: False
    bench.emergency()
    bench.run(10)
    bench.recover()
    bench.run(1)
    bench.autopilot.takes_feed = lambda message: True
    bench.emergency()
    bench.run(10)
    assert bench.autopilot.is_in("steered") and not bench.autopilot.uses_gps


@pytest.mark.parametrize(("gap_s", "gives_back"), [(2, False), (5, True)])
def test_a_stutter_in_a_feed_that_has_worked_is_ridden_out(make_bench, firmware, gap_s, gives_back):
    bench = make_bench(firmware, action="return").take_off(100)
    bench.autopilot.position = 500 + 0j
    bench.emergency()
    bench.run(15)
    bench.autopilot.takes_feed = lambda message: False
    bench.run(gap_s)
    bench.autopilot.takes_feed = lambda message: True
    bench.run(5)
    assert bench.autopilot.uses_gps == gives_back
    assert not any(bench.autopilot.is_asked_for("return", message) for message in bench.sent)


def test_a_report_that_is_not_heard_is_no_evidence(make_bench, firmware):
    bench = make_bench(firmware).take_off(100)
    bench.emergency()
    bench.run(1)
    bench.autopilot.reports = False
    bench.run(10)
    bench.autopilot.reports = True
    bench.run(5)
    assert not bench.autopilot.uses_gps


def test_the_pilot_is_told_when_nothing_can_confirm_the_feed(make_bench, firmware):
    bench = make_bench(firmware).take_off(100)
    telemetry = bench.autopilot.telemetry
    bench.autopilot.telemetry = lambda t: [message for message in telemetry(t) if message.get_type() == "HEARTBEAT"]
    bench.emergency()
    bench.run(4)
    assert bench.was_told("cannot confirm")


@pytest.mark.parametrize("reports", [True, False])
def test_px4_that_drops_gps_on_a_spoofing_flag_is_not_left_to_land_adrift(make_bench, reports):
    bench = make_bench("px4-1.18", action="return", wait_s=600).take_off(30)
    autopilot = bench.autopilot
    bench.is_flagged, autopilot.takes_gps, autopilot.reports = True, False, reports
    bench.run(5)
    if not reports:
        autopilot.mode, autopilot.state = autopilot.modes["land"], mavlink.MAV_STATE_CRITICAL
    bench.run(20)
    assert autopilot.is_in("steered") and autopilot.height_m > 28 and not bench.was_told("you have control")
    bench.is_flagged, autopilot.takes_gps, autopilot.state = False, True, mavlink.MAV_STATE_ACTIVE
    bench.run(10)
    assert autopilot.is_in("mission") and autopilot.is_as_found


def test_a_flag_alone_commands_nothing(make_bench, firmware):
    bench = make_bench(firmware).take_off(30)
    bench.is_flagged = True
    bench.run(20)
    assert bench.sent == []


def test_a_landing_that_the_pilot_chose_under_a_flag_goes_on(make_bench):
    bench = make_bench("px4-1.18").take_off(30, mode="land")
    bench.is_flagged, bench.autopilot.takes_gps = True, False
    bench.run(10)
    asked = [command for command in bench.sent_of("COMMAND_LONG") if command.command == SET_MODE]
    assert bench.sent_of("ODOMETRY") and all(bench.autopilot.is_asked_for("land", command) for command in asked)
