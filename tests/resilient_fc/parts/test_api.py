"""What the public calls take and what they refuse."""

import pytest

from .core import c
from .cruise import Cruise


def take_fix(monitor, **members):
    fix = c.new("rfc_gps", has_fix=True, has_altitude=True, has_velocity=True, **members)
    return c.rfc_monitor_gps(monitor, 1, fix)


LIMITS = {
    "force": (2000, lambda monitor, value: c.rfc_monitor_imu(monitor, 1, 0, 0, value, 0, 0, 0)),
    "rate": (200, lambda monitor, value: c.rfc_monitor_imu(monitor, 1, 0, 0, 0, 0, 0, value)),
    "angle": (7, lambda monitor, value: c.rfc_monitor_attitude(monitor, 1, 0, 0, value)),
    "pressure altitude": (100_000, lambda monitor, value: c.rfc_monitor_baro(monitor, 1, value)),
    "airspeed": (1000, lambda monitor, value: c.rfc_monitor_airspeed(monitor, 1, value)),
    "latitude": (900_000_000, lambda monitor, value: take_fix(monitor, lat_e7=value)),
    "longitude": (1_800_000_000, lambda monitor, value: take_fix(monitor, lon_e7=value)),
    "altitude": (10**7, lambda monitor, value: take_fix(monitor, altitude_m=value)),
    "velocity": (1000, lambda monitor, value: take_fix(monitor, east_mps=value)),
}


@pytest.mark.parametrize("name", LIMITS)
def test_a_value_is_taken_up_to_its_limit_on_both_sides(name):
    limit, call = LIMITS[name]
    results = [call(Cruise(0).monitor, value) for value in (-limit - 1, -limit, limit, limit + 1)]
    assert results == [c.RFC_OUT_OF_RANGE, c.RFC_OK, c.RFC_OK, c.RFC_OUT_OF_RANGE]


def test_time_must_rise_within_a_kind_and_may_trail_another_kind_by_five_seconds():
    monitor = Cruise(0).monitor
    assert [c.rfc_monitor_attitude(monitor, t_us, 0, 0, 0) for t_us in (9_000_000, 9_000_000, 9_000_001)] == [
        c.RFC_OK,
        c.RFC_OUT_OF_ORDER,
        c.RFC_OK,
    ]
    assert [c.rfc_monitor_baro(monitor, t_us, 0) for t_us in (4_000_000, 4_000_001)] == [c.RFC_OUT_OF_ORDER, c.RFC_OK]


def test_only_the_kinds_of_vehicle_and_of_flight_that_exist_are_taken():
    for kind in range(4):
        for airborne in range(4):
            result = c.rfc_monitor_vehicle(Cruise(0).monitor, 1, kind, True, airborne)
            assert result == (c.RFC_OK if max(kind, airborne) < 3 else c.RFC_OUT_OF_RANGE)


def test_a_duration_is_right_at_any_time_since_boot_and_stops_at_its_limits():
    late_us, monitor = 2**61, c.new("rfc_monitor")
    assert [c.stamp(monitor.address("imu_us"), t_us) for t_us in (0, 20_000)] == [c.FOREVER_US, 20_000]
    assert [c.since_us(late_us, late_us + apart_us) for apart_us in (-5, 5, 2**40)] == [0, 5, c.FOREVER_US]


def test_a_monitor_is_restored_only_into_a_new_one_with_the_same_rules():
    saved = Cruise()
    saved.fly(1, 60j)
    saved.events()
    assert c.rfc_monitor_restore(Cruise(0.2).monitor, saved.monitor) == c.RFC_OUT_OF_RANGE
    assert c.rfc_monitor_restore(Cruise(0, paper_rules=True).monitor, saved.monitor) == c.RFC_OUT_OF_RANGE
    assert c.rfc_monitor_restore(Cruise(0).monitor, Cruise(0).monitor) == c.RFC_OUT_OF_RANGE
    for told_s, kind in [(0, c.RFC_VEHICLE_UNKNOWN), (saved.t + 0.01, c.RFC_VEHICLE_FIXED_WING)]:
        restarted = Cruise(0, tolerance_m=70)
        restarted.t = told_s
        assert c.rfc_monitor_restore(restarted.tell("FIXED_WING").monitor, saved.monitor) == c.RFC_OK
        assert (restarted.events(), restarted.read().cause) == (c.RFC_EVENT_ALARM, c.RFC_CAUSE_ALARM)
        assert (restarted.monitor.vehicle.kind, restarted.monitor.settings.tolerance_m) == (kind, 70)


def test_a_sample_of_each_optional_kind_reaches_its_sensor():
    monitor = Cruise(0).monitor
    c.rfc_monitor_baro(monitor, 1, 7)
    c.rfc_monitor_airspeed(monitor, 2, 9)
    assert (monitor.barometer.altitude_m, monitor.air.airspeed_mps, monitor.now_us) == (7, 9, 2)
