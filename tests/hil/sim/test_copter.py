"""The vehicle as a ground station sees it, through pymavlink alone."""

import math
import random
from collections import Counter
from types import SimpleNamespace

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from hil.attacks import Attack
from hil.sim import Copter, World
from hil.sim.autopilot import FlightMode
from resilient_fc.geodesy import to_lat_lon, to_north_east

ACCEPTED, FAILED = mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_FAILED


class Station:
    def __init__(self, copter):
        self.copter, self.port = copter, copter.open_port()
        self.mav = mavlink.MAVLink(SimpleNamespace(write=self.port.write), 255, 190)

    def listen(self, duration_s=0.01, kind=None):
        for _ in range(round(duration_s * 100)):
            self.copter.step()
        return [m for m in self.mav.parse_buffer(self.port.read()) or () if kind in (None, m.get_type())]

    def command(self, command, *values):
        self.mav.command_long_send(1, 1, command, 0, *values, *[0] * (7 - len(values)))
        (ack,) = self.listen(kind="COMMAND_ACK")
        assert (ack.command, ack.target_system, ack.target_component) == (command, 255, 190)
        return ack.result

    def mode(self, mode):
        return self.command(mavlink.MAV_CMD_DO_SET_MODE, 1, mode)

    def set(self, name, value):
        self.mav.param_set_send(1, 1, name.encode(), value, mavlink.MAV_PARAM_TYPE_REAL32)
        return [reply.param_value for reply in self.listen(kind="PARAM_VALUE")]


@pytest.fixture
def station():
    return Station(Copter(World()))


@pytest.fixture
def airborne(station):
    station.copter.fly("hover")
    station.listen(15)
    return station


def test_it_streams_only_what_was_asked_for_and_only_on_that_port(station):
    other = Station(station.copter)
    assert Counter(m.get_type() for m in station.listen(3)) == {"HEARTBEAT": 3}
    assert (
        station.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_SCALED_IMU, 1e6 / 30) == ACCEPTED
    )
    assert station.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, 9999, 1e5) == mavlink.MAV_RESULT_DENIED
    station.mav.request_data_stream_send(1, 1, mavlink.MAV_DATA_STREAM_EXTENDED_STATUS, 20, 1)
    messages = station.listen(2)
    assert Counter(m.get_type() for m in messages) == {"HEARTBEAT": 2, "SCALED_IMU": 60, "GPS_RAW_INT": 40}
    assert len({m.time_usec for m in messages if m.get_type() == "GPS_RAW_INT"}) in (10, 11)
    assert {m.get_type() for m in other.listen()} == {"HEARTBEAT"}


def test_the_imu_streams_faster_than_the_steps_and_in_time_order(station):
    interval = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL
    assert station.command(interval, mavlink.MAVLINK_MSG_ID_ATTITUDE, 1e4) == ACCEPTED
    assert station.command(interval, mavlink.MAVLINK_MSG_ID_SCALED_IMU, 1e6 / 400) == mavlink.MAV_RESULT_DENIED
    assert station.command(interval, mavlink.MAVLINK_MSG_ID_SCALED_IMU, 1e6 / 200) == ACCEPTED
    messages = [m for m in station.listen(1) if m.get_type() != "HEARTBEAT"]
    assert [m.time_boot_ms for m in messages if m.get_type() == "SCALED_IMU"] == list(range(35, 1035, 5))
    assert messages == sorted(messages, key=lambda m: m.time_boot_ms)


def test_broadcasts_reach_other_ports_and_commands_for_others_are_not_obeyed(station):
    other = Station(station.copter)
    station.mav.statustext_send(6, b"hello")
    station.mav.command_long_send(2, 1, mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 0, 1, 0, 0, 0, 0, 0, 0)
    assert [m.text for m in other.listen(kind="STATUSTEXT")] == ["hello"]
    assert not station.copter.autopilot.armed


def test_a_ground_station_can_fly_a_mission(station):
    world = station.copter.world
    station.listen(3)
    assert station.command(mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, 15) == FAILED
    assert station.mode(FlightMode.AUTO) == station.mode(99) == FAILED
    assert station.command(mavlink.MAV_CMD_DO_PARACHUTE) == mavlink.MAV_RESULT_UNSUPPORTED
    station.mav.mission_count_send(1, 1, 2)
    for place in ((999, 999), (30, -20)):
        (request,) = station.listen(kind="MISSION_REQUEST_INT")
        lat, lon = (round(degrees * 1e7) for degrees in to_lat_lon(world.lat_deg, world.lon_deg, *place))
        station.mav.mission_item_int_send(1, 1, request.seq, 6, 16, 0, 1, 0, 0, 0, 0, lat, lon, 20)
    assert [ack.type for ack in station.listen(kind="MISSION_ACK")] == [mavlink.MAV_MISSION_ACCEPTED]
    assert station.mode(FlightMode.GUIDED) == station.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1) == ACCEPTED
    assert station.command(mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, 15) == ACCEPTED
    station.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE, 1e6)
    states = [m.landed_state for m in station.listen(10, "EXTENDED_SYS_STATE")]
    assert (states[0], states[-1]) == (mavlink.MAV_LANDED_STATE_TAKEOFF, mavlink.MAV_LANDED_STATE_IN_AIR)
    assert station.mode(FlightMode.AUTO) == ACCEPTED
    assert station.listen(15, "HEARTBEAT")[-1].custom_mode == 3
    assert station.copter.truth[3:6] == pytest.approx((30, -20, 20), abs=2.5)
    assert station.command(mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH) == ACCEPTED
    assert not station.listen(50, "HEARTBEAT")[-1].base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED
    assert station.copter.truth[3:6] == pytest.approx((0, 0, 0), abs=3)


def test_parameters_are_echoed_and_unknown_ones_ignored(station):
    assert station.set("LAND_SPEED", 80) == station.set("LAND_SPEED", math.nan) == [80]
    assert station.set("NO_SUCH", 1) == []
    station.mav.param_request_read_send(1, 1, b"WPNAV_SPEED", -1)
    assert [(m.param_id, m.param_value) for m in station.listen(kind="PARAM_VALUE")] == [("WPNAV_SPEED", 1000)]


def test_a_velocity_target_times_out(airborne):
    airborne.mav.set_position_target_local_ned_send(0, 1, 1, 1, 0b110111000111, 0, 0, 0, 0, 3, 0, 0, 0, 0, 0, 0)
    airborne.listen(3)
    assert airborne.copter.truth.velocity_east_mps == pytest.approx(3, abs=0.5)
    airborne.listen(6)
    assert airborne.copter.truth.velocity_east_mps == pytest.approx(0, abs=0.5)


def test_an_external_position_replaces_gps_and_its_loss_trips_the_failsafe(airborne):
    copter = airborne.copter
    copter.attack = Attack(kind="ramp", start_s=15, speed_mps=3, matching_velocity=True)
    airborne.set("EK3_SRC_OPTIONS", 0)
    assert airborne.command(mavlink.MAV_CMD_SET_EKF_SOURCE_SET, 2) == ACCEPTED
    for _ in range(200):
        airborne.mav.vision_position_estimate_send(0, copter.truth.north_m, copter.truth.east_m, 0, 0, 0, 0)
        airborne.listen(0.1)
    assert abs(copter.airframe.position_m) < 2
    assert "EKF Failsafe: changed to LAND Mode" in [m.text for m in airborne.listen(10, "STATUSTEXT")]


def test_an_external_position_must_be_configured_before_boot(station):
    station.copter.parameters["EK3_SRC2_POSXY"] = 0
    station.listen(1)
    station.set("EK3_SRC2_POSXY", 6)
    station.command(mavlink.MAV_CMD_SET_EKF_SOURCE_SET, 2)
    station.mav.vision_position_estimate_send(0, 50, 0, 0, 0, 0, 0)
    station.listen(0.1)
    assert abs(station.copter.navigator.position_m) < 2


def test_signal_strength_falls_with_distance_from_a_spoofer(airborne):
    airborne.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_GPS_STATUS, 1e5)
    assert airborne.listen(1, "GPS_STATUS") == []
    airborne.copter.attack = Attack(kind="jump")
    means = []
    for distance_m in (100, 1000):
        airborne.copter.spoofer_position_m = complex(distance_m)
        means.append(sum(sum(m.satellite_snr) for m in airborne.listen(1, "GPS_STATUS")) / 160)
    assert means[0] - means[1] == pytest.approx(20, abs=1)


def test_junk_and_wild_values_leave_it_running(airborne):
    rng = random.Random(0)
    airborne.mav.request_data_stream_send(1, 1, mavlink.MAV_DATA_STREAM_ALL, 10, 1)
    for _ in range(600):
        wild = [rng.choice([math.nan, math.inf, -1e30, 1e9, -1, 0, 1, 2]) for _ in range(7)]
        airborne.port.write(rng.randbytes(3))
        airborne.mav.command_long_send(1, 1, rng.choice([22, 178, 218, 511, 512, 42007]), 0, *wild)
        airborne.mav.set_position_target_local_ned_send(0, 1, 1, 1, rng.choice([0, 7]), *wild, 0, 0, 0, 0)
        airborne.mav.vision_position_estimate_send(0, *wild[:6])
        airborne.set(rng.choice(list(airborne.copter.parameters)), wild[0])
    assert all(map(math.isfinite, airborne.copter.truth))


def attitude_target(station, roll_deg, thrust, duration_s, mask=0b111, scale=1.0):
    """With the nose to the north, so that a roll to the right pushes east."""
    half_rad = math.radians(roll_deg) / 2
    for _ in range(round(duration_s * 10)):
        quaternion = [scale * math.cos(half_rad), scale * math.sin(half_rad), 0, 0]
        station.mav.set_attitude_target_send(0, 1, 1, mask, quaternion, 0, 0, 0, thrust)
        station.listen(0.1)
    return station.copter.truth


@pytest.mark.parametrize(("thrust", "climb_mps"), [(0.5, 0.0), (0.25, -0.75), (0.75, 1.25)])
def test_an_attitude_target_leans_it_and_its_thrust_is_a_climb_rate(airborne, thrust, climb_mps):
    truth = attitude_target(airborne, -15, thrust, 3)
    assert truth.climb_mps == pytest.approx(climb_mps, abs=0.3)
    assert truth.velocity_east_mps < -4 and abs(truth.velocity_north_mps) < 1.5
    airborne.listen(5)
    assert airborne.copter.autopilot.controller.asked_lean_rad == 0
    assert airborne.copter.truth.climb_mps == pytest.approx(0, abs=0.3)


@pytest.mark.parametrize("flaw", [{"scale": 1.01}, {"mask": 0b011}, {"mask": 0b1000111}])
def test_an_attitude_target_that_arducopter_would_refuse_moves_nothing(airborne, flaw):
    assert abs(attitude_target(airborne, 20, 0.5, 2, **flaw).velocity_east_mps) < 1


def test_guid_options_makes_thrust_mean_thrust(airborne):
    assert airborne.set("GUID_OPTIONS", 8) == [8]
    assert attitude_target(airborne, 0, 0.25, 1).climb_mps < -3


def test_it_is_not_landed_and_will_not_disarm_while_much_lean_is_asked_for(airborne):
    attitude_target(airborne, 0, 0.0, 6)
    assert not attitude_target(airborne, 17, 0.3, 8).airborne
    assert airborne.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 0) == FAILED
    attitude_target(airborne, 13, 0.3, 1.2)
    assert airborne.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 0) == ACCEPTED


def test_home_is_where_it_was_armed_and_the_battery_drains_from_then():
    station = Station(Copter(World(endurance_s=100)))
    station.copter.fly([(60, 0)])
    station.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_BATTERY_STATUS, 4e6)
    remaining = [message.battery_remaining for message in station.listen(21, "BATTERY_STATUS")]
    assert remaining == pytest.approx([100, 97, 93, 89, 85], abs=1)
    station.mav.command_long_send(
        1, 1, mavlink.MAV_CMD_REQUEST_MESSAGE, 0, mavlink.MAVLINK_MSG_ID_HOME_POSITION, *[0] * 6
    )
    (home,) = station.listen(kind="HOME_POSITION")
    world = station.copter.world
    assert math.hypot(*to_north_east(world.lat_deg, world.lon_deg, home.latitude / 1e7, home.longitude / 1e7)) < 3
    assert home.altitude == 488_000 and station.copter.truth.north_m > 30
