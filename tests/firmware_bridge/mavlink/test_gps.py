import struct

import pytest

from firmware_bridge.mavlink.encoding import Encoder
from resilient_fc.samples import GpsSample, SecondGpsSample
from tests.firmware_bridge.mavlink.wire import LAT, PX4, UNIX_US, Wire, samples_of, times

DATE_S = UNIX_US / 1e6


def fixes(wire, reports, flight=None, kind=GpsSample):
    """`reports(t)` gives the frames that follow the attitude at time t."""
    frames = [wire.heartbeat()]
    for t in flight or times(10, 20, 10):
        frames += wire.attitude(t), *reports(t)
    return samples_of(frames, kind)


def one_fix(**fields):
    wire = Wire()
    (fix,) = fixes(wire, lambda t: [wire.gps(9.9, **fields)], [10.0])
    return fix


@pytest.mark.parametrize("second", [False, True])
def test_units(second):
    wire = Wire()
    kind = SecondGpsSample if second else GpsSample
    fix = fixes(wire, lambda t: [wire.gps(t - 0.1, second=second, vel=500, cog=9000, h_acc=1500)], kind=kind)[-1]
    assert fix == pytest.approx(GpsSample(19.8, True, 47.3977, 8.5456, 500.0, 0.0, 5.0, 12, 0.8, 1.5, False))


def test_unknown_values_are_none():
    assert one_fix(eph=65535, vel=65535, cog=65535, satellites_visible=255, h_acc=0)[5:10] == (None,) * 5
    assert one_fix(vel=300, cog=65535).velocity_north_mps is None
    assert one_fix(vel=0, cog=65535).velocity_north_mps == 0.0


@pytest.mark.parametrize("fields", [{"fix_type": 2}, {"lat": 0, "lon": 0}, {"lat": 2**31 - 1}])
def test_what_is_no_position_is_no_fix(fields):
    assert not one_fix(**fields).has_fix


def test_ardupilots_repeats_are_one_fix_at_its_arrival():
    wire = Wire()
    assert [fix.t for fix in fixes(wire, lambda t: [wire.gps(int(t) - 0.03)])] == pytest.approx(times(9.97, 19.97, 1))


def test_a_frozen_position_under_new_stamps_is_passed_on():
    wire = Wire()
    assert len(fixes(wire, lambda t: [wire.gps(t)])) == 100


@pytest.mark.parametrize(
    "date",
    [
        lambda t: DATE_S + t,
        lambda t: DATE_S,
        lambda t: DATE_S + t - 3600 * (t > 15),
        lambda t: DATE_S + t - 0.3 * (t > 15),
        lambda t: DATE_S + t - (t > 15),
        lambda t: DATE_S - t,
        lambda t: DATE_S + t + (t > 15),
        lambda t: DATE_S + t if t > 15 else t,
        lambda t: DATE_S + t if t < 15 else t,
        lambda t: DATE_S + 50 * t,
        lambda t: 0,
    ],
    ids=[
        *("honest", "frozen", "steps back", "steps back a little", "leap second", "runs backwards", "steps forward"),
        *("is learned", "is forgotten", "races", "absent"),
    ],
)
def test_gps_time_never_sets_the_time_of_a_fix(date):
    wire = Wire(firmware=PX4)
    assert [fix.t for fix in fixes(wire, lambda t: [wire.gps(date(t))])] == times(10, 20, 10)


def test_a_dated_fix_that_was_overtaken_on_the_link_is_dropped():
    wire = Wire(firmware=PX4)
    frames = [wire.heartbeat(), wire.attitude(10)]
    late = wire.gps(DATE_S)
    frames += wire.attitude(10.1), wire.attitude(10.2), wire.gps(DATE_S + 0.2, north=9), wire.attitude(10.3), late
    assert [fix.t for fix in samples_of([*frames, wire.attitude(10.4)], GpsSample)] == [10.2]


def test_a_dated_fix_that_arrives_twice_counts_once():
    wire = Wire(firmware=PX4)
    frames = [
        wire.heartbeat(),
        wire.attitude(10),
        fix := wire.gps(DATE_S),
        wire.attitude(10.1),
        fix,
        wire.attitude(10.2),
    ]
    assert len(samples_of(frames, GpsSample)) == 1


@pytest.mark.parametrize(("outage_s", "expected"), [(0.2, [10.1]), (8.0, [])])
def test_a_dated_fix_after_lost_packets_is_not_given_the_time_from_before(outage_s, expected):
    wire = Wire(firmware=PX4)
    frames = [wire.heartbeat(), wire.attitude(10)]
    wire.attitude(10.04)
    frames += wire.gps(DATE_S), wire.attitude(10 + outage_s), wire.attitude(10.04 + outage_s)
    assert [fix.t for fix in samples_of(frames, GpsSample)] == pytest.approx(expected)


@pytest.mark.parametrize("falls_silent", [False, True])
def test_each_receiver_keeps_its_own_sample_whatever_the_other_does(falls_silent):
    wire = Wire()

    def reports(t):
        failed = 12 <= t < 16
        first = [] if failed and falls_silent else [wire.gps(t, fix_type=1 if failed else 3)]
        return [*first, wire.gps(t, north=500, second=True)]

    first, second = fixes(wire, reports), fixes(wire, reports, kind=SecondGpsSample)
    assert {fix.lat_deg for fix in first} == {LAT / 1e7}
    assert [fix.t for fix in first if fix.has_fix] == times(10, 12, 10) + times(16, 20, 10)
    assert any(not fix.has_fix for fix in first) is not falls_silent
    assert [fix[:3] for fix in second] == [(t, True, (LAT + 500) / 1e7) for t in times(10, 20, 10)]


def test_a_second_receiver_counts_from_when_it_is_first_found_and_then_its_loss_is_told():
    wire = Wire()

    def reports(t):
        return [wire.gps(t, second=True, fix_type=3 if 12 <= t < 14 else 0)]

    found = fixes(wire, reports, times(10, 16, 1), SecondGpsSample)
    assert [fix[:2] for fix in found] == [(12, True), (13, True), (14, False), (15, False)]


def test_dated_fixes_of_both_receivers_outlast_a_lost_packet():
    wire = Wire(firmware=PX4)
    frames = [wire.heartbeat(), wire.attitude(10)]
    wire.attitude(10.04)
    frames += wire.gps(DATE_S), wire.gps(DATE_S, second=True), wire.attitude(10.2)
    found = samples_of(frames, GpsSample | SecondGpsSample)
    assert [(type(fix), fix.t) for fix in found] == [(GpsSample, 10.1), (SecondGpsSample, 10.1)]


def test_the_receivers_spoofing_flag_marks_fixes_until_it_lapses():
    wire = Wire(firmware=PX4)
    detected = Encoder(1, 1).frame(441, struct.pack("<IHHBBBB", 0, 0, 0, 0, 0, 0, 3))
    found = fixes(wire, lambda t: [detected] * (t == 12) + [wire.gps(t)])
    assert [fix.t for fix in found if fix.spoofing_flag] == times(12, 15.1, 10)
