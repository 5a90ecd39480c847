import struct

import pytest

from firmware_bridge.mavlink.encoding import Encoder
from resilient_fc.samples import GpsSample
from tests.firmware_bridge.mavlink.wire import LAT, PX4, UNIX_US, Wire, samples_of, times

DATE_S = UNIX_US / 1e6


def fixes(wire, reports, flight=None, armed=True):
    """`reports(t)` gives the frames that follow the attitude at time t."""
    frames = [wire.heartbeat(armed)]
    for t in flight or times(10, 20, 10):
        frames += wire.attitude(t), *reports(t)
    return samples_of(frames, GpsSample)


def one_fix(**fields):
    wire = Wire()
    (fix,) = fixes(wire, lambda t: [wire.gps(9.9, **fields)], [10.0])
    return fix


@pytest.mark.parametrize("second", [False, True])
def test_units(second):
    wire = Wire()
    fix = fixes(wire, lambda t: [wire.gps(t - 0.1, second=second, vel=500, cog=9000, h_acc=1500)])[-1]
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
        lambda t: DATE_S + 50 * t,
        lambda t: 0,
    ],
    ids=["honest", "frozen", "steps back", "races", "absent"],
)
def test_gps_time_never_sets_the_time_of_a_fix(date):
    wire = Wire(firmware=PX4)
    assert [fix.t for fix in fixes(wire, lambda t: [wire.gps(date(t))])] == times(10, 20, 10)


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


def test_with_two_sound_receivers_only_the_first_is_used():
    wire = Wire()
    found = fixes(wire, lambda t: [wire.gps(t, north=500, second=True), wire.gps(int(t))])
    assert [fix.lat_deg for fix in found] == [LAT / 1e7] * 10


@pytest.mark.parametrize("falls_silent", [False, True])
@pytest.mark.parametrize(("armed", "last_north"), [(True, 500), (False, 0)])
def test_the_second_receiver_takes_over_and_keeps_the_job_in_flight(falls_silent, armed, last_north):
    wire = Wire()

    def reports(t):
        failed = 12 <= t < 16
        first = [] if failed and falls_silent else [wire.gps(t, fix_type=1 if failed else 3)]
        return [*first, wire.gps(t + 0.01, north=500, second=True)]

    found = fixes(wire, reports, armed=armed)
    assert all(fix.has_fix for fix in found)
    assert {fix.lat_deg for fix in found if 14 < fix.t < 16} == {(LAT + 500) / 1e7}
    assert found[-1].lat_deg == (LAT + last_north) / 1e7


def test_the_receivers_spoofing_flag_marks_fixes_until_it_lapses():
    wire = Wire(firmware=PX4)
    detected = Encoder(1, 1).frame(441, struct.pack("<IHHBBBB", 0, 0, 0, 0, 0, 0, 3))
    found = fixes(wire, lambda t: [detected] * (t == 12) + [wire.gps(t)])
    assert [fix.t for fix in found if fix.spoofing_flag] == times(12, 15.1, 10)
