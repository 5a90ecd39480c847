"""A multicopter's response on each supported version, and on one that is not known."""

import itertools

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.responses.state import State
from tests.firmware_bridge.responses.bench import SET_MODE, VERSIONS, MockAutopilot, site

UNIX_NS = 1_790_000_000 * 10**9


@pytest.mark.parametrize("version", VERSIONS)
def test_it_lands_on_the_estimate_and_puts_all_back(make_bench, version):
    bench = make_bench(version).take_off()
    bench.emergency()
    bench.run(2)
    assert bench.autopilot.is_in("steered") and bench.sent_of(bench.autopilot.feed) and not bench.autopilot.uses_gps
    bench.autopilot.ground_m = 0.1
    bench.run_to_ground()
    bench.run(1)
    assert bench.autopilot.is_level
    bench.autopilot.ground_m = 0
    bench.run(6)
    assert bench.autopilot.is_as_found and not bench.was_told("cannot")


@pytest.mark.parametrize("version", VERSIONS)
def test_a_restart_does_not_wait_for_the_names_of_other_versions(make_bench, version):
    bench = make_bench(version).take_off(30)
    bench.emergency()
    bench.run(3)
    bench.restart(remembers=True)
    bench.run(2)
    assert bench.responder.state is State.STEERING


@pytest.mark.parametrize(
    ("version", "limits"),
    [
        ("arducopter", {"WPNAV_SPEED": 200.0, "WPNAV_SPEED_DN": 80.0, "LAND_SPEED": 30, "RTL_ALT": 2500}),
        ("arducopter-4.7", {"WP_SPD": 2.0, "WP_SPD_DN": 0.8, "LAND_SPD_MS": 0.3, "RTL_ALT_M": 25.0}),
        ("px4-1.18", {"MPC_XY_VEL_MAX": 2.0, "MPC_Z_VEL_MAX_DN": 0.8, "MPC_LAND_SPEED": 0.3, "RTL_RETURN_ALT": 25.0}),
    ],
)
def test_the_owners_limits_are_kept_in_any_unit(make_bench, version, limits):
    settings = {"action": "return", "sites": (site("pad", 60 + 0j),), "use_home": False, "pilot_wait_s": 0}
    bench = make_bench(MockAutopilot(version, **limits), **settings).take_off()
    bench.emergency(escape_time_s=500)
    bench.run_until(lambda: bench.autopilot.height_m > 24)
    bench.run_until(lambda: bench.autopilot.height_m < 0.5)
    setpoints = bench.sent_of("SET_POSITION_TARGET_LOCAL_NED")
    assert max(abs(complex(m.vx, m.vy)) for m in setpoints) == pytest.approx(2.0)
    assert (max(m.vz for m in setpoints), setpoints[-1].vz) == pytest.approx((0.8, 0.3))


@pytest.mark.parametrize(("version", "name"), [("arducopter-4.7", "WP_SPD"), ("px4", "MPC_XY_VEL_MAX")])
def test_a_limit_that_cannot_be_read_is_said(make_bench, version, name):
    autopilot = MockAutopilot(version)
    del autopilot.parameters[name]
    bench = make_bench(autopilot).take_off()
    bench.emergency()
    bench.run(2)
    assert bench.was_told("cannot read its speed limit") and autopilot.is_in("steered")


@pytest.mark.parametrize("name", ["COM_RC_OVERRIDE", "COM_OBL_RC_ACT", "EKF2_EVV_GATE", "EKF2_EV_QMIN"])
def test_a_missing_helper_removes_one_step_and_never_the_response(make_bench, name):
    autopilot = MockAutopilot("px4")
    del autopilot.parameters[name]
    bench = make_bench(autopilot).take_off()
    bench.emergency()
    bench.run(2)
    assert bench.was_told("flying on the estimate") and autopilot.is_in("steered")


@pytest.mark.parametrize(
    ("version", "mode"),
    [
        ("px4", 11 << 16),
        ("px4", 42 << 16),
        ("px4", 4 << 16 | 11 << 24),
        ("px4", 0),
        ("arducopter", 11),
        ("arducopter", 127),
    ],
)
def test_altitude_cruise_and_any_unknown_mode_are_the_pilots(make_bench, version, mode):
    bench = make_bench(version).take_off()
    bench.autopilot.mode = mode
    bench.run(1)
    bench.emergency()
    bench.run(20)
    assert all(command.command != SET_MODE for command in bench.sent_of("COMMAND_LONG"))
    assert bench.sent_of("SET_POSITION_TARGET_LOCAL_NED") == []


@pytest.mark.parametrize(
    ("version", "name", "value"),
    [("arducopter-4.7", "VISO_QUAL_MIN", 10), ("arducopter-4.7", "EK3_SRC_OPTIONS", 8), ("px4", "EKF2_EV_QMIN", 10)],
)
def test_a_setting_that_would_defeat_the_feed_is_lifted_for_the_response(make_bench, version, name, value):
    bench = make_bench(MockAutopilot(version, **{name: value})).take_off()
    bench.emergency()
    bench.run(2)
    assert bench.autopilot.parameters[name] == 0
    bench.recover()
    bench.run(10)
    assert bench.autopilot.is_as_found


@pytest.mark.parametrize("heard", ["its answers", "the answers to it"])
def test_the_feed_is_stamped_on_the_clock_that_px4_has_synchronised_to(make_bench, heard):
    bench = make_bench("px4").take_off(30)
    bench.autopilot.takes_feed = lambda message: abs(message.time_usec / 1e6 - UNIX_NS / 1e9 - bench.t) < 0.05
    for step in range(20):
        bench.step()
        own_ns = round(bench.t * 1e9)
        peer = (own_ns + UNIX_NS, own_ns), (1, 240)
        fields, sender = peer if heard == "its answers" else (peer[0][::-1], (1, 1))
        if step % 10 == 9:  # A ground station far away, with another clock.
            fields, sender = (own_ns, 5 * 10**9), (1, 1)
        message = mavlink.MAVLink_timesync_message(*fields)
        message.pack(mavlink.MAVLink(None, *sender))
        bench.responder.receive(message)
    bench.emergency()
    bench.run(10)
    assert bench.autopilot.is_in("steered") and not bench.autopilot.uses_gps


@pytest.mark.parametrize(("version", "most_bytes", "longest_gap_s"), [("arducopter", 700, 0.21), ("px4", 1700, 0.16)])
def test_the_steady_feed_leaves_room_on_a_telemetry_radio(make_bench, version, most_bytes, longest_gap_s):
    bench = make_bench(version).take_off(100)
    bench.emergency()
    bench.run(3)
    bench.sent.clear()
    for _ in range(100):  # The daemon ticks twice as often as the bench.
        bench.tick(bench.status()._replace(t=bench.t + 0.05))
        bench.step()
    fed = bench.sent_of(bench.autopilot.feed)
    assert sum(len(message.pack(mavlink.MAVLink(None))) for message in fed) / 10 < most_bytes
    stamps = [getattr(message, "time_usec", None) or message.usec for message in fed]
    assert max(after - before for before, after in itertools.pairwise(stamps)) / 1e6 < longest_gap_s
