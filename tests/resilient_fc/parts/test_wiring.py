"""The top level hands each part the right numbers. On a flight without noise, the answers are known exactly."""

import pytest

from .core import c, close
from .filters import diagonal, with_states
from .frames import frame_at, to_global

SPEED_MPS = 12 + 9j
HOME = 474_000_000, 85_000_000


class Cruise:
    """Straight and level, with no drag to read. The receiver is exactly as late as the monitor assumes."""

    def __init__(self, duration_s=3.0):
        self.monitor, self.t, self.frame = c.new("rfc_monitor"), 0.0, frame_at(*HOME)
        c.rfc_monitor_init(self.monitor, c.rfc_monitor_defaults())
        self.fly(duration_s)

    def fly(self, duration_s, offset_m=0j, age_s=0.0, gps=True):
        for _ in range(round(duration_s / 0.2)):
            for _ in range(4):
                self.t += 0.05
                c.rfc_monitor_attitude(self.monitor, round(self.t * 1e6), 0, 0, 0)
                c.rfc_monitor_imu(
                    self.monitor, round(self.t * 1e6), 0, 0, -9.8 + 0.5 * (-1) ** round(self.t * 20), 0, 0, 0
                )
            lat_e7, lon_e7 = to_global(self.frame, SPEED_MPS * (self.t - age_s - c.LATENCY_S / 2) + offset_m)
            fix = c.new("rfc_gps", has_fix=gps, lat_e7=lat_e7, lon_e7=lon_e7, has_velocity=True)
            c.rfc_monitor_gps(
                self.monitor, round((self.t - age_s) * 1e6), fix.set(north_mps=SPEED_MPS.real, east_mps=SPEED_MPS.imag)
            )
        return self.read()

    def read(self):
        status = c.new("rfc_monitor_status")
        c.rfc_monitor_read(self.monitor, status)
        self.error_m = c.rfc_frame_to_local(self.frame, status.lat_e7, status.lon_e7) - SPEED_MPS * self.t
        return status


@pytest.mark.parametrize("age_s", [0, 0.15])
def test_from_the_first_fix_on_and_as_the_frame_follows_the_estimate_is_the_truth(age_s):
    cruise = Cruise(0)
    for duration_s in (0.2, 1, 15):
        status = cruise.fly(duration_s, age_s=age_s)
        assert max(abs(cruise.error_m), status.gps_offset_m, status.statistic) < 0.05
        assert complex(status.north_mps, status.east_mps) == close(SPEED_MPS, 1e-3)
    assert abs(cruise.monitor.estimate.x[c.POSITION]) < c.FOLLOW_BEYOND_M


def test_a_jump_is_measured_and_left_out_and_the_operator_can_adopt_it():
    cruise = Cruise()
    refused = cruise.fly(1, 60j)
    assert (refused.alarm_test, refused.gps_offset_m) == (c.RFC_TEST_JUMP, close(60, 1e-3))
    assert abs(cruise.error_m) < 0.05
    assert refused.statistic == max(refused.ratios) > 1
    assert c.rfc_monitor_accept_gps(cruise.monitor) == c.RFC_OK
    assert cruise.read().hidden_offset_m == close(60 + refused.error_bound_m, 1e-2)
    assert abs(cruise.error_m - 60j) < 0.05
    assert c.rfc_monitor_accept_gps(cruise.monitor) == c.RFC_OUT_OF_RANGE


def test_a_slip_of_the_position_alone_is_taken_out_of_the_estimate():
    cruise = Cruise(20)
    slipped = next(step * 0.4j for step in range(1, 100) if cruise.fly(0.2, step * 0.4j).cause == c.RFC_CAUSE_ALARM)
    status = cruise.read()
    assert status.alarm_test == c.RFC_TEST_SLIP
    assert abs(cruise.error_m) < abs(slipped) / 10
    assert status.gps_offset_m == close(abs(slipped - SPEED_MPS * c.LATENCY_S / 2), 0.15)


def test_what_could_hide_after_an_outage_is_the_offset_and_the_bound():
    cruise = Cruise()
    before = cruise.fly(5, gps=False)
    assert (before.cause, before.hidden_offset_m) == (c.RFC_CAUSE_GPS_LOST, 0)
    for _ in range(50):
        if (status := cruise.fly(0.2, 5j)).mode == c.RFC_MODE_NORMAL:
            break
        before = status
    assert status.hidden_offset_m == close(5 + before.error_bound_m, 0.06)


def test_the_status_gives_the_wind_in_metres_a_second_and_the_time_in_the_air_past_32_bits():
    cruise = Cruise(0.2)
    estimate = with_states(cruise.monitor.estimate, DRAG=0.3 + 0.1j, WIND=(0.3 + 0.1j) * (4 - 3j))
    cruise.monitor.set(estimate=estimate, air__usable=True, vehicle__airborne_us=5_000_000_000)
    status = cruise.read()
    assert [status.wind_north_mps, status.wind_east_mps, status.airborne_s] == close([4, -3, 5000])


def test_between_two_steps_the_escape_time_counts_down_and_the_bound_grows():
    cruise = Cruise()
    cruise.fly(3, gps=False)
    before = cruise.read()
    c.rfc_monitor_advance(cruise.monitor, before.time_us + 40_000)
    after = cruise.read()
    assert 0 < before.escape_time_s - after.escape_time_s <= 0.04
    assert after.error_bound_m > before.error_bound_m


@pytest.mark.parametrize("lead_us", [-40_000, 40_000])
def test_an_attitude_is_compared_with_the_gyros_at_its_own_time(lead_us):
    monitor = Cruise(0).monitor
    for t_us in range(100_000, 3_000_000, 50_000):
        c.rfc_monitor_imu(monitor, t_us, 0, 0, -9.8, 0, 0, 1)
        c.rfc_monitor_attitude(monitor, t_us + lead_us, 0, 0, (t_us + lead_us) / 1e6)
    assert monitor.attitude.from_gyro
    assert monitor.attitude.body_to_earth == close(c.rfc_quaternion_of_euler(0, 0, t_us / 1e6), 1e-3)


def test_a_heading_that_gps_has_had_to_turn_is_unproven_for_the_witnesses():
    monitor = Cruise(0.2).monitor.set(velocity__heading_unproven=0)
    for turn, unproven in [(1, 0), (-1, 1)]:
        c.renew_witnesses(monitor.set(estimate=with_states(monitor.estimate, TURN=turn)), True)
        assert monitor.witnesses[0].heading_unproven == unproven


def test_a_monitor_that_resumes_from_a_status_has_its_place_speed_and_bound():
    cruise = Cruise()
    cruise.monitor.estimate.covariance.at = diagonal(POSITION=400)
    saved = cruise.read()
    c.rfc_monitor_init(cruise.monitor, c.rfc_monitor_defaults())
    assert c.rfc_monitor_resume(cruise.monitor, saved) == c.RFC_OK
    resumed = cruise.read()
    assert abs(cruise.error_m) < 0.05
    assert (resumed.north_mps, resumed.cause) == (close(SPEED_MPS.real, 1e-3), c.RFC_CAUSE_GPS_LOST)
    assert saved.error_bound_m <= resumed.error_bound_m < 1.1 * saved.error_bound_m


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
