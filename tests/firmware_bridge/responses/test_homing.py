"""The response of planes and VTOLs."""

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from tests.firmware_bridge.responses.bench import SET_MODE, SOURCE_SET
from tests.firmware_bridge.responses.planes import POSITION_ESTIMATE, MockPlane


@pytest.fixture(params=["arduplane", "px4"])
def firmware(request):
    return request.param


@pytest.fixture
def fly_out(make_bench):
    def make(plane, mode="mission", height_m=100.0, **settings):
        plane = MockPlane(plane) if isinstance(plane, str) else plane
        bench = make_bench(plane, **{"action": "return"} | settings).take_off(height_m, mode)
        plane.position, bench.bound_m = 2000 + 0j, 100.0
        bench.run(1)
        return bench

    return make


def is_home(bench):
    return abs(bench.autopilot.position) < 20


def test_it_takes_gps_out_flies_home_and_never_lands(fly_out, firmware):
    bench = fly_out(firmware)
    assert bench.sent == []
    bench.emergency()
    bench.run(2)
    assert not bench.autopilot.uses_gps and bench.autopilot.gps_enabled
    bench.run(250)
    assert is_home(bench) and bench.autopilot.height_m == 100
    assert bench.autopilot.is_in("hold" if bench.autopilot.px4 else "return")
    assert bench.notices.count("home by dead reckoning: take control") == 1
    assert {message.get_type() for message in bench.sent} <= {"PARAM_SET", "COMMAND_LONG", "COMMAND_INT"}


def test_jamming_starts_it_too(fly_out, firmware):
    bench = fly_out(firmware)
    bench.has_fix = False
    bench.emergency("gps_lost")
    bench.run_until(lambda: is_home(bench))
    assert not bench.autopilot.uses_gps


@pytest.mark.parametrize(("fault_s", "resumes"), [(5, True), (40, False)])
def test_honest_gps_is_given_back_and_only_a_brief_fault_resumes_the_mission(fly_out, firmware, fault_s, resumes):
    bench = fly_out(firmware)
    bench.emergency()
    bench.run(fault_s)
    bench.statistic = 0.5
    bench.run(15)
    assert not bench.autopilot.uses_gps
    bench.recover()
    bench.run(10)
    assert bench.autopilot.is_as_found and not bench.journal_path.exists()
    assert bench.autopilot.is_in("mission") == resumes


def test_a_mission_that_keeps_meeting_the_fault_is_given_up(fly_out):
    bench, resumed = fly_out("arduplane"), []
    for _ in range(3):
        bench.emergency()
        bench.run(3)
        bench.recover()
        bench.run(10)
        resumed.append(bench.autopilot.is_in("mission"))
    assert resumed == [True, True, False]


@pytest.mark.parametrize(
    "parameters",
    [
        {"RTL_AUTOLAND": 1},
        {"RTL_AUTOLAND": 2},
        {"RTL_AUTOLAND": 4},
        {"Q_ENABLE": 1, "Q_RTL_MODE": 1, "Q_GUIDED_MODE": 1},
    ],
)
def test_a_return_mode_that_would_land_or_hover_is_not_used(fly_out, parameters):
    bench = fly_out(MockPlane("arduplane", **parameters), height_m=60)
    bench.emergency()
    bench.run_until(lambda: is_home(bench))
    assert bench.autopilot.is_in("hold") and not bench.autopilot.parameters.get("Q_GUIDED_MODE")
    assert bench.autopilot.altitude_m == pytest.approx(40, abs=1), "the mock says that it is at sea level"


def test_px4_is_kept_from_returning_or_descending_when_its_error_grows(fly_out):
    bench = fly_out("px4")
    bench.emergency()
    bench.run(2)
    assert min(bench.autopilot.parameters[name] for name in ("COM_POS_LOW_EPH", "COM_POS_FS_EPH")) > 1000


def test_a_home_that_the_spoofer_placed_is_not_flown_to(fly_out, firmware):
    bench = fly_out(firmware)
    bench.autopilot.home = 900j
    bench.run(1)
    bench.emergency()
    bench.run(150)
    assert is_home(bench) and bench.was_told("home is wrong")


@pytest.mark.parametrize("takes_correction", [True, False])
def test_an_autopilot_that_was_led_astray_gets_home_all_the_same(fly_out, firmware, takes_correction):
    bench = fly_out(firmware)
    plane = bench.autopilot
    plane.position_error = 1000j
    if not takes_correction:
        plane.fault = lambda message: "refuse" if getattr(message, "command", 0) == POSITION_ESTIMATE else None
    bench.emergency()
    bench.run(150)
    assert is_home(bench)
    bench.recover()
    bench.run_until(lambda: plane.uses_gps)
    plane.position_error = 0j
    bench.run(100)
    assert is_home(bench) and plane.is_as_found


@pytest.mark.parametrize("mode", [0, 5, 7, 21, 77])
def test_a_mode_that_is_flown_by_hand_or_unknown_stays_the_pilots(fly_out, mode):
    bench = fly_out("arduplane")
    bench.autopilot.mode = mode
    bench.run(1)
    bench.emergency()
    bench.run(10)
    assert bench.autopilot.mode == mode and not bench.autopilot.uses_gps


def test_the_pilot_takes_over_and_keeps_the_plane_after_gps_is_back(fly_out, firmware):
    bench = fly_out(firmware)
    bench.emergency()
    bench.run(3)
    bench.autopilot.mode = bench.autopilot.modes["manual"]
    bench.run(3)
    assert bench.was_told("you have control") and not bench.autopilot.uses_gps
    bench.recover()
    bench.run(10)
    assert bench.autopilot.is_in("manual") and bench.autopilot.is_as_found


def test_a_mode_that_a_failsafe_chose_is_kept(fly_out):
    bench = fly_out(MockPlane("arduplane", RTL_AUTOLAND=2), mode="return")
    bench.autopilot.state = mavlink.MAV_STATE_CRITICAL
    bench.run(1)
    bench.emergency()
    bench.run(5)
    assert bench.autopilot.is_in("return") and not bench.autopilot.uses_gps


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"kind": "unknown"}, "no response in a hover"),
        ({"landed_state": mavlink.MAV_LANDED_STATE_LANDING}, "taking off or landing"),
        ({"landed_state": mavlink.MAV_LANDED_STATE_TAKEOFF}, "taking off or landing"),
        ({"fuses_airspeed": False}, "cannot dead-reckon"),
    ],
)
def test_gps_is_left_in_until_the_plane_can_do_without(fly_out, firmware, change, words):
    bench = fly_out(firmware)
    before = {name: getattr(bench.autopilot, name) for name in change}
    vars(bench.autopilot).update(change)
    bench.run(4)
    bench.emergency()
    bench.run(10)
    assert bench.sent == [] and sum(words in notice for notice in bench.notices) == 1
    vars(bench.autopilot).update(before)
    bench.run_until(lambda: is_home(bench))


@pytest.mark.parametrize(
    ("firmware", "parameters"),
    [("arduplane", {"ARSPD_USE": 0}), ("px4", {"EKF2_FUSE_BETA": 0}), ("px4", {"EKF2_ARSP_THR": 0.0})],
)
def test_a_plane_that_is_not_set_up_only_reports(fly_out, firmware, parameters):
    bench = fly_out(MockPlane(firmware, **parameters))
    bench.emergency()
    bench.run(10)
    assert bench.sent == [] and bench.was_told("cannot dead-reckon")


@pytest.mark.parametrize("action", ["land", "escape"])
def test_the_other_responses_only_report(fly_out, firmware, action):
    bench = fly_out(firmware, action=action)
    bench.emergency()
    bench.run(10)
    assert bench.sent == [] and bench.was_told(f"no {action} on this vehicle")


@pytest.mark.parametrize(
    ("firmware", "flags", "navigates"),
    [
        ("arduplane", 303, True),
        ("arduplane", 167, False),
        ("px4", 319, True),
        ("px4", 63, False),
        ("px4", 39, True),
        ("px4", 37, False),
    ],
)
def test_gps_is_back_within_seconds_if_the_autopilot_does_not_dead_reckon(fly_out, firmware, flags, navigates):
    """PX4 sends the first two sets of flags from 1.16, and the others before."""
    bench = fly_out(firmware)
    bench.autopilot.flags_without_gps = flags
    bench.emergency()
    bench.run(3)
    assert bench.autopilot.is_as_found != navigates
    bench.run(20)
    assert bench.autopilot.is_as_found != navigates
    assert bench.autopilot.is_in("mission") != navigates
    assert bench.was_told("no dead reckoning") != navigates


@pytest.mark.parametrize(
    ("state", "uses_gps"), [(mavlink.MAV_VTOL_STATE_MC, True), (mavlink.MAV_VTOL_STATE_TRANSITION_TO_FW, False)]
)
def test_a_vtol_gets_gps_back_in_a_hover_but_not_when_its_rotors_only_assist(fly_out, firmware, state, uses_gps):
    bench = fly_out(MockPlane(firmware, mavlink.MAV_TYPE_VTOL_TILTROTOR))
    bench.emergency()
    bench.run(10)
    bench.autopilot.vtol_state, bench.autopilot.kind = state, "unknown"
    bench.run(1)
    assert bench.autopilot.uses_gps == uses_gps


def test_a_refused_switch_leaves_the_plane_as_it_was(fly_out):
    bench = fly_out("arduplane")
    bench.autopilot.fault = lambda message: "refuse" if getattr(message, "command", 0) == SOURCE_SET else None
    bench.emergency()
    bench.run(10)
    assert bench.autopilot.is_as_found and bench.autopilot.is_in("mission") and bench.was_told("cannot take GPS out")
    bench.autopilot.fault = lambda message: None
    bench.run_until(lambda: is_home(bench))


@pytest.mark.parametrize("armed", [False, True])
def test_an_alarm_on_the_ground_commands_nothing(make_bench, firmware, armed):
    bench = make_bench(MockPlane(firmware), action="return")
    bench.autopilot.armed, bench.autopilot.mode = armed, bench.autopilot.modes["mission"]
    bench.emergency()
    bench.run(10)
    assert bench.sent == [] and bench.notices == []


def test_a_mission_beyond_the_radios_range_is_returned(fly_out, firmware):
    bench = fly_out(firmware)
    bench.autopilot.state = mavlink.MAV_STATE_CRITICAL
    bench.run(1)
    bench.emergency()
    bench.run_until(lambda: is_home(bench))
    assert not bench.autopilot.uses_gps


@pytest.mark.parametrize("restarts", [False, True])
def test_a_quadplane_that_calls_itself_a_quadcopter_returns_as_a_plane(fly_out, restarts):
    bench = fly_out(MockPlane("arduplane", mavlink.MAV_TYPE_QUADROTOR, Q_ENABLE=1, Q_RTL_MODE=0))
    bench.emergency()
    bench.run(5)
    if restarts:
        bench.restart(remembers=True)
    bench.run_until(lambda: is_home(bench))
    assert {command.param2 for command in bench.sent_of("COMMAND_LONG") if command.command == SET_MODE} == {11}
    bench.recover()
    bench.run(10)
    assert bench.autopilot.is_as_found and not bench.was_told("another vehicle")


def test_a_quadplane_whose_parameters_cannot_be_read_is_sent_no_mode_of_a_copter(make_bench):
    bench = make_bench(MockPlane("arduplane", mavlink.MAV_TYPE_QUADROTOR, Q_ENABLE=1))
    bench.autopilot.fault = lambda message: "drop" if getattr(message, "param_id", "") == "Q_ENABLE" else None
    bench.take_off().emergency()
    bench.run(10)
    assert bench.sent == []


@pytest.mark.parametrize("action", ["return", "report"])
def test_what_a_killed_daemon_changed_is_put_back_after_the_landing(fly_out, firmware, action):
    bench = fly_out(firmware)
    bench.emergency()
    bench.run(5)
    bench.recover()
    bench.restart(action=action)
    bench.run(20)
    assert not bench.autopilot.uses_gps, "without its state, the monitor may have adopted the spoof"
    bench.autopilot.height_m, bench.autopilot.armed = 0, False
    bench.run(5)
    assert bench.autopilot.is_as_found and not bench.journal_path.exists()
