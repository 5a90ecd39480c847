"""The C reader by itself, on values that no honest autopilot sends."""

import math

import pytest
from resilient_fc._c_double import ffi, lib

from tests.firmware_bridge.mavlink.wire import Wire, times

WRAP_S = 2**32 / 1e3


def samples_of(heartbeat, frames, kind):
    """As an owner that believes every stamp that lies ahead."""
    reader, frame, found = (ffi.new(f"rfc_mav_{name} *") for name in ("reader", "frame", "found"))
    lib.rfc_mav_describe(heartbeat, frame)
    lib.rfc_mav_follow(reader, frame)
    samples = []
    for raw in frames:
        lib.rfc_mav_describe(raw, frame)
        if not lib.rfc_mav_take(reader, frame, found) and reader.boot.clock.stray_us > reader.boot.clock.now_us:
            lib.rfc_mav_leap(reader)
            assert lib.rfc_mav_take(reader, frame, found)
        of_kind = (sample for sample in found.samples[0 : found.count] if sample.kind == kind)
        samples += [(sample.time_us / 1e6, list(getattr(sample, "as").values)) for sample in of_kind]
    return samples


def test_forged_stamps_cannot_wind_the_clock_up_without_end():
    wire = Wire()
    frames = [wire.attitude(t) for _ in range(300) for t in (WRAP_S / 2, WRAP_S - 1, 1)]
    latest_s, _ = samples_of(wire.heartbeat(), frames, lib.RFC_MAV_ATTITUDE)[-1]
    assert 50 * WRAP_S < latest_s < 150 * WRAP_S


@pytest.mark.parametrize("kind", [lib.RFC_MAV_BARO, lib.RFC_MAV_GPS])
def test_a_stamp_from_before_a_wrap_that_was_not_seen_gives_no_negative_time(kind):
    wire = Wire()
    heartbeat, first = wire.heartbeat(), wire.attitude(0.5)
    late = [wire.pressure(WRAP_S - 0.5), wire.gps(2**32 / 1e6 - 0.5)]
    samples = samples_of(heartbeat, [first, *late, wire.pressure(0.6), wire.gps(0.6)], kind)
    assert [t for t, _ in samples] == [0.6]


def test_a_held_fix_with_the_largest_stamp_is_not_taken_for_an_overtaken_one():
    wire = Wire()
    heartbeat, before, _lost = wire.heartbeat(), wire.attitude(10), wire.attitude(10.1)
    frames = [before, wire.gps(0, time_usec=2**64 - 1), wire.attitude(10.2)]
    assert [t for t, _ in samples_of(heartbeat, frames, lib.RFC_MAV_GPS)] == [10.1]


@pytest.mark.parametrize("wild_mps2", [3e38, -1e9, math.inf, math.nan])
def test_one_wild_reading_does_not_hide_that_a_tailsitter_stands_on_its_tail(wild_mps2):
    view, angles = ffi.new("rfc_mav_view *"), ffi.new("double[3]")
    lib.rfc_mav_view_feel(view, 0, [wild_mps2, 0, 0, 0, 0, 0])
    for t in times(0.1, 1, 10):
        lib.rfc_mav_view_feel(view, round(t * 1e6), [9.8, 0, 0, 0, 0, 0])
    assert lib.rfc_mav_view_undo(view, 1_000_000, False, angles)
    assert angles[1] == pytest.approx(math.pi / 2)


def test_a_wild_angle_of_a_tailsitter_is_not_turned_into_a_plausible_one():
    view, angles = ffi.new("rfc_mav_view *", {"is_turned": True}), ffi.new("double[3]", [0, 1e30, 0])
    assert lib.rfc_mav_view_undo(view, 1_000_000, True, angles)
    assert list(angles) == [0, 1e30, 0]
