"""When GPS is believed again, and when it never is."""

import pytest

from resilient_fc import AcceptGps, AttitudeSample, GpsSample, ImuSample, Mode, Monitor, MonitorConfig

from .flights import PLANE, Flight, attack, changed, circle, cruise, hover, play, shifted, weave, without

LONG = Flight(end_s=300, imu_hz=25)
INERTIAL = ImuSample, AttitudeSample


def strict(**settings):
    return Monitor(MonitorConfig(gps_return="strict", **settings))


@pytest.mark.parametrize("distance_m", [30, 100, 100_000])
@pytest.mark.parametrize(
    ("flight", "within_s"),
    [(Flight(), 10), (Flight(path=weave), 10), (PLANE, 10), (Flight(path=weave, imu_hz=1, gps_hz=1), 15)],
    ids=["hover", "weave", "plane", "1 Hz"],
)
def test_a_glitch_that_ends_is_recovered_from(flight, within_s, distance_m):
    run = play(flight.samples(attack("jump", duration_s=3, distance_m=distance_m)))
    assert run.kinds == ["alarm", "recovered"]
    assert 63 < run.first("recovered").t < 63 + within_s
    assert flight.error_m(run.last) < 4


def test_a_glitch_that_fades_is_recovered_from():
    run = play(changed(Flight().samples(), GpsSample, lambda fix: shifted(fix, 30 - 5 * (fix.t - 60)), 60, 66))
    assert run.kinds == ["alarm", "recovered"]
    assert Flight().error_m(run.last) < 2


@pytest.mark.parametrize("change", [{"altitude_m": 1225.0}, {"velocity_north_mps": 8.0}], ids=["altitude", "velocity"])
def test_a_glitch_in_one_value_is_recovered_from(change):
    run = play(changed(Flight().samples(), GpsSample, change, 60, 63))
    assert run.kinds == ["alarm", "recovered"]
    assert run.first("recovered").t < 73


def test_a_ramp_that_snaps_back_is_recovered_from():
    run = play(Flight().samples(attack("ramp", speed_mps=5, duration_s=10)))
    assert run.kinds == ["alarm", "recovered"]
    assert run.first("recovered").t > 70


@pytest.mark.parametrize("outage_s", [3, 10])
@pytest.mark.parametrize("flight", [Flight(), Flight(path=weave), PLANE], ids=["hover", "weave", "plane"])
def test_honest_gps_after_a_short_outage_is_taken_back(flight, outage_s):
    run = play(flight.samples(attack("jam", duration_s=outage_s)))
    assert run.kinds == ["gps_lost", "recovered"]
    assert 60 + outage_s < run.first("recovered").t < 65 + outage_s


def test_a_few_missed_fixes_are_no_event():
    assert play(without(Flight(path=weave).samples(), 60, 61.5, GpsSample)).events == []


@pytest.mark.parametrize(
    ("path", "gap_s"), [(weave, 3), (cruise(10), 10), (cruise(10), 30)], ids=["weave", "cruise", "long cruise"]
)
def test_honest_gps_after_a_gap_in_the_whole_link_is_taken_back(path, gap_s):
    run = play(without(Flight(path=path, end_s=110).samples(), 60, 60 + gap_s))
    assert run.kinds == ["gps_lost", "recovered"]


@pytest.mark.parametrize("gap_s", [10, 30])
def test_the_strict_rule_leaves_a_turn_in_a_long_gap_of_the_link_to_the_operator(gap_s):
    """GPS is back over 50 m from the estimate, where a spoof could be too."""
    run = play(without(Flight(path=weave, end_s=110).samples(), 60, 60 + gap_s), strict())
    assert (run.kinds, run.warnings) == (["gps_lost"], ["cannot verify GPS: operator decides"])


@pytest.mark.parametrize("gap_s", [10, 30])
def test_a_turn_in_a_long_gap_of_the_link_raises_no_alarm(gap_s):
    assert "alarm" not in play(without(Flight(path=weave, end_s=110).samples(), 60, 60 + gap_s)).kinds


@pytest.mark.parametrize("outage_s", [30, 100])
@pytest.mark.parametrize(
    "flight",
    [Flight(), Flight(path=cruise(8)), Flight(path=weave), Flight(path=weave, imu_hz=2, gps_hz=2), PLANE],
    ids=["hover", "cruise", "weave", "2 Hz", "plane"],
)
def test_honest_gps_after_a_long_outage_is_taken_back_and_what_could_hide_is_told(flight, outage_s):
    flight = flight.but(end_s=85 + outage_s)
    run = play(flight.samples(attack("jam", duration_s=outage_s)))
    assert run.kinds == ["gps_lost", "recovered"]
    back = run.first("recovered")
    assert back.t < 80 + outage_s
    assert run.monitor.hidden_offset_m() >= run.at(back.t - 1).error_bound_m
    assert "could hide" in back.reason
    assert flight.error_m(run.last) < 4


@pytest.mark.parametrize("outage_s", [30, 55, 120])
@pytest.mark.parametrize("distance_m", [30, 100, 300])
def test_an_offset_that_is_taken_back_after_an_outage_is_no_larger_than_was_told(outage_s, distance_m):
    flight = LONG.but(path=weave, end_s=100 + outage_s)
    run = play(flight.samples(attack("outage_spoof", outage_s=outage_s, distance_m=distance_m)))
    assert run.last.mode is Mode.EMERGENCY or run.monitor.hidden_offset_m() >= distance_m


def assert_never_accepted(run, start_s=60):
    assert "recovered" not in run.kinds
    assert all(status.mode is Mode.EMERGENCY for status in run.between(start_s + 5))
    assert len(run.events) <= 4, "the pilot is told once"


@pytest.mark.parametrize("distance_m", [10, 30, 100, 1000, 100_000])
@pytest.mark.parametrize("path", [hover, weave])
def test_an_offset_that_persists_is_never_accepted(path, distance_m):
    assert_never_accepted(play(LONG.but(path=path).samples(attack("jump", distance_m=distance_m))))


@pytest.mark.parametrize("precision", ["double", "float"])
def test_nor_in_an_hour(precision):
    flight = Flight(path=weave, end_s=3700, imu_hz=4, gps_hz=2)
    assert_never_accepted(play(flight.samples(attack("jump")), Monitor(precision=precision)))


@pytest.mark.parametrize("tolerance_m", [5, 50, 10_000])
@pytest.mark.parametrize("outage_s", [3, 15, 30, 45, 55, 120])
def test_nor_under_the_strict_rule_after_an_outage_whatever_the_tolerance(outage_s, tolerance_m):
    samples = LONG.but(path=weave).samples(attack("outage_spoof", outage_s=outage_s))
    assert_never_accepted(play(samples, strict(tolerance_m=tolerance_m)))


@pytest.mark.parametrize(("outage_s", "distance_m"), [(3, 100), (10, 100), (15, 100), (30, 500)])
@pytest.mark.parametrize("imu_hz", [25, 1])
@pytest.mark.parametrize("path", [hover, weave])
def test_nor_where_the_vehicle_cannot_have_got_to_in_the_outage(path, imu_hz, outage_s, distance_m):
    spoof = attack("outage_spoof", outage_s=outage_s, distance_m=distance_m)
    assert_never_accepted(play(LONG.but(path=path, imu_hz=imu_hz).samples(spoof)))


@pytest.mark.parametrize("sent", [hover, cruise(3), circle(20, 4)], ids=["a point", "a line", "a circle"])
@pytest.mark.parametrize("imu_hz", [25, 2])
def test_nor_a_fix_within_the_bound_that_ignores_the_motion(sent, imu_hz):
    flight = LONG.but(path=weave, imu_hz=imu_hz)
    blind = [s for s in flight.but(path=lambda t: sent(t - 90)).samples() if type(s) is GpsSample and s.t >= 90]
    samples = sorted(without(flight.samples(), 60, kinds=GpsSample) + blind, key=lambda sample: sample.t)
    run = play(samples)
    assert run.at(91).gps_offset_m < run.at(91).error_bound_m
    assert_never_accepted(run)


@pytest.mark.parametrize("outage_s", [8, 100])
@pytest.mark.parametrize("distance_m", [100, 30_000])
def test_nor_a_fix_that_moved_while_the_vehicle_stood_still_after_its_flight(distance_m, outage_s):
    flight = LONG.but(landed_s=45, end_s=120 + outage_s)
    run = play(flight.samples(attack("outage_spoof", outage_s=outage_s, distance_m=distance_m)))
    assert run.kinds == ["gps_lost", "alarm"]
    assert flight.error_m(run.last) < run.last.error_bound_m < 10


@pytest.mark.parametrize("gap_s", [3, 10, 30])
@pytest.mark.parametrize("start_s", [62, 66, 120])
@pytest.mark.parametrize("kinds", [INERTIAL, GpsSample, object], ids=["IMU", "GPS", "link"])
def test_nor_through_a_gap(kinds, start_s, gap_s):
    samples = LONG.but(path=weave, end_s=200).samples(attack("jump"))
    assert_never_accepted(play(without(samples, start_s, start_s + gap_s, kinds)))


@pytest.mark.parametrize("gap_s", [3, 10, 30])
@pytest.mark.parametrize("path", [hover, cruise(10)], ids=["hover", "cruise"])
@pytest.mark.parametrize("kinds", [INERTIAL, object], ids=["IMU", "link"])
def test_nor_when_it_begins_in_a_gap(kinds, path, gap_s):
    samples = without(LONG.but(path=path, end_s=200).samples(attack("jump")), 59, 59 + gap_s, kinds)
    assert_never_accepted(play(samples, strict()))
    if gap_s <= 10 or kinds is INERTIAL:  # Unseen for longer, the vehicle could have flown there.
        assert_never_accepted(play(samples))


def test_nor_when_gaps_in_the_link_hide_most_of_the_jamming():
    samples = LONG.but(path=cruise(8), imu_hz=2).samples(attack("outage_spoof", outage_s=14))
    assert_never_accepted(play(without(without(samples, 59, 66), 67, 74)), 62)


@pytest.mark.parametrize("pause_s", [0, 60])
def test_nor_after_landing(pause_s):
    assert_never_accepted(play(without(LONG.but(landed_s=80).samples(attack("jump")), 100, 100 + pause_s)))


def test_nor_when_it_begins_after_an_outage_that_forced_a_landing():
    assert_never_accepted(play(LONG.but(landed_s=70).samples(attack("outage_spoof", outage_s=20, distance_m=1000))))


@pytest.mark.parametrize("matching", [False, True])
def test_nor_when_a_ramp_stops_and_holds(matching):
    ramp = attack("ramp", speed_mps=10, duration_s=11, matching_velocity=matching)
    assert_never_accepted(play(LONG.samples(ramp, attack("jump", 71))))


def test_nor_when_a_jump_is_taken_back_after_the_position_has_slid_as_far():
    jump, slide = attack("jump", duration_s=100), attack("ramp", 80, speed_mps=2, duration_s=51)
    assert_never_accepted(play(LONG.samples(jump, slide, attack("jump", 131))))


def test_nor_when_only_part_of_it_is_taken_back():
    assert_never_accepted(play(LONG.samples(attack("jump", distance_m=900, duration_s=100), attack("jump"))))


def test_under_the_strict_rule_the_operator_is_asked_once_after_a_long_outage_and_decides():
    flight = Flight(path=weave, end_s=200, imu_hz=25)
    samples = flight.samples(attack("jam", duration_s=100))
    run = play(without(samples, 190), strict())
    assert (run.kinds, run.warnings) == (["gps_lost"], ["cannot verify GPS: operator decides"])
    assert not run.at(159).needs_operator
    assert run.last.needs_operator
    assert [event[1:] for event in run.monitor.accept_gps()] == [("recovered", "the operator accepted GPS")]
    after = play(without(samples, 0, 190), run.monitor)
    assert after.events == []
    assert (after.last.mode, after.last.needs_operator) == (Mode.NORMAL, False)
    assert flight.error_m(after.last) < 3


def test_the_operator_is_not_asked_about_gps_that_is_plainly_wrong():
    run = play(Flight().samples(attack("jump", distance_m=5000)))
    assert run.warnings == []
    assert not run.last.needs_operator


def test_the_operator_can_overrule_an_alarm_and_the_watch_goes_on():
    flight = Flight()
    samples = flight.samples(attack("jump", distance_m=5000), attack("jump", 80))
    run = play(sorted([*samples, AcceptGps(70.1)], key=lambda sample: sample.t))
    assert run.kinds == ["alarm", "recovered", "alarm"]
    assert flight.error_m(run.at(79)) == pytest.approx(5000, abs=10)


@pytest.mark.parametrize("spoof", [attack("none"), attack("jam")], ids=["normal", "no fix"])
def test_accepting_gps_does_nothing_unless_there_is_a_refused_fix(spoof):
    monitor = play(Flight(end_s=70).samples(spoof)).monitor
    before = monitor.status()
    assert monitor.accept_gps() == Monitor().accept_gps() == ()
    assert monitor.status() == before
