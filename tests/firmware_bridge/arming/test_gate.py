"""The refusal to arm, through the daemon's guard, on bytes that pymavlink packed."""

import pytest

from firmware_bridge.config import Config
from firmware_bridge.daemon.settings import DaemonSettings
from firmware_bridge.mavlink.dialect import mavlink
from tests.firmware_bridge.daemon.rig import Bench
from tests.firmware_bridge.mavlink.wire import ARDUPILOT, PX4, Wire

REQUEST = mavlink.MAV_CMD_ARM_AUTHORIZATION_REQUEST
ACCEPTED, DENIED = mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_DENIED
JUMP = 50_000  # about 550 m


class Vehicle(Bench):
    def __init__(self, firmware, refuse_arming=True, version_1=False):
        super().__init__(Config(daemon=DaemonSettings(refuse_arming=refuse_arming)))
        self.wire, self.step, self.height_m = Wire(7, firmware=firmware, version_1=version_1), 500, 0.0

    def run(self, seconds, north=0, armed=False, flying=False, sink_mps=0.0, baro=True, **fix):
        wire = self.wire
        for _ in range(round(seconds * 50)):
            t, self.height_m = self.step / 50, self.height_m - sink_mps / 50
            frames = [wire.attitude(t), wire.scaled_imu(t)]
            if self.step % 25 == 0:
                frames += [wire.heartbeat(armed), wire.landed_state(2 if flying else 1)]
            if self.step % 10 == 0:
                frames += [wire.gps(t, north, **fix), *[wire.pressure(t, 1000 - self.height_m / 8.3)] * baro]
            self.step, self.wall = self.step + 1, self.wall + 0.02
            self.feed(*frames)
        return self

    def in_alarm(self, **state):
        """Before the first flight a jump is only a warning."""
        self.run(3, **state | {"armed": True, "flying": True}).run(2, **state | {"armed": True})
        self.run(5, **state).run(3, JUMP, **state)
        assert self.guard.status.cause == "alarm"
        return self

    def ask(self, target=191, wire=None):
        wire, before = wire or self.wire, len(self.of("COMMAND_ACK"))
        self.feed(wire.pack(wire.codec.command_long_encode(target, 0, REQUEST, *[0] * 8)))
        return next(iter(self.of("COMMAND_ACK")[before:]), None)

    @property
    def told_script(self):
        assert {message.param_id for message in self.of("PARAM_SET")} <= {"RFC_REFUSE_S"}
        return [message.param_value for message in self.of("PARAM_SET")]


@pytest.mark.parametrize("version_1", [False, True])
@pytest.mark.parametrize("target", [0, 7, 191])
def test_px4_is_approved_briefly_and_by_name(target, version_1):
    answer = Vehicle(PX4, version_1=version_1).run(5).ask(target)
    assert (answer.command, answer.result, answer.target_system, answer.target_component) == (REQUEST, ACCEPTED, 7, 1)
    assert 1 <= answer.result_param2 <= 2


def test_px4_is_denied_in_an_alarm_until_the_operator_accepts_gps():
    vehicle = Vehicle(PX4).in_alarm()
    assert [vehicle.ask().result for _ in range(3)] == [DENIED] * 3
    assert vehicle.texts.count("RFC: refusing to arm: GPS spoofing alarm") == 1
    vehicle.guard.accept_gps(vehicle.wall)
    assert vehicle.ask().result == ACCEPTED
    assert vehicle.told_script == []


def test_a_question_for_another_authorizer_or_from_another_vehicle_is_left_alone():
    vehicle = Vehicle(PX4).run(5)
    assert vehicle.ask(target=10) is None
    assert "RFC: COM_ARM_AUTH_ID is 10, not 191: no answer" in vehicle.texts
    assert vehicle.ask(wire=Wire(8, firmware=PX4)) is None


@pytest.mark.parametrize("firmware", [PX4, ARDUPILOT])
def test_it_is_off_unless_asked_for(firmware):
    assert not DaemonSettings().refuse_arming
    vehicle = Vehicle(firmware, refuse_arming=False).in_alarm()
    assert vehicle.ask() is None
    assert vehicle.told_script == []


def test_only_an_alarm_refuses():
    vehicle = Vehicle(PX4).run(3, fix_type=0)
    assert (vehicle.guard.status.mode, vehicle.ask().result) == (0, ACCEPTED)
    vehicle.run(5).run(5, fix_type=0)
    assert vehicle.ask().result == ACCEPTED
    vehicle.run(5).wait(5)
    assert (vehicle.guard.watch.stale, vehicle.ask().result) == (True, ACCEPTED)


def test_an_alarm_outlasts_stale_data():
    vehicle = Vehicle(PX4).in_alarm()
    vehicle.wait(5)
    assert (vehicle.guard.watch.stale, vehicle.ask().result) == (True, DENIED)


@pytest.mark.parametrize("sink_mps", [0.5, 20.0, -1.0])
def test_a_vehicle_that_is_disarmed_in_the_air_may_arm_until_it_is_down(sink_mps):
    vehicle = Vehicle(PX4).in_alarm(armed=True, flying=True)
    for _ in range(40):
        assert vehicle.run(1, JUMP, sink_mps=sink_mps).ask().result == ACCEPTED
    assert vehicle.run(12, JUMP).ask().result == DENIED


def test_a_disarm_in_the_air_that_first_shows_as_a_landing_is_not_taken_for_one():
    vehicle = Vehicle(PX4).in_alarm(armed=True, flying=True)
    vehicle.feed(vehicle.wire.landed_state(mavlink.MAV_LANDED_STATE_ON_GROUND))
    assert vehicle.run(1, JUMP, sink_mps=1).ask().result == ACCEPTED


def test_neither_a_silent_barometer_nor_a_silent_link_counts_as_a_landing():
    vehicle = Vehicle(PX4).in_alarm(armed=True, flying=True, baro=False)
    assert vehicle.run(30, JUMP, baro=False).ask().result == ACCEPTED
    vehicle = Vehicle(PX4).in_alarm(armed=True, flying=True).run(1, JUMP)
    vehicle.wait(30)
    assert vehicle.ask().result == ACCEPTED


def test_a_vehicle_that_landed_before_it_disarmed_is_refused_at_once():
    vehicle = Vehicle(PX4).in_alarm(armed=True, flying=True).run(1, JUMP, armed=True).run(1, JUMP)
    assert vehicle.ask().result == DENIED


def test_ardupilots_script_is_told_every_second_of_an_alarm_and_of_its_end():
    vehicle = Vehicle(ARDUPILOT).run(8)
    assert vehicle.told_script == []
    before = len(vehicle.in_alarm().told_script)
    assert vehicle.run(4, JUMP).told_script[before:] == [5.0] * 4
    vehicle.guard.accept_gps(vehicle.wall)
    assert vehicle.run(3, JUMP).told_script[before + 4 :] == [0.0]


def test_an_armed_vehicle_is_sent_nothing():
    vehicle = Vehicle(ARDUPILOT).in_alarm(armed=True, flying=True).run(5, JUMP, sink_mps=5)
    assert vehicle.told_script == []
    assert vehicle.of("COMMAND_LONG") == vehicle.stream_requests


@pytest.mark.parametrize("is_running", [True, False])
def test_the_pilot_is_told_if_the_script_does_not_answer(is_running):
    vehicle = Vehicle(ARDUPILOT).in_alarm()
    for _ in range(8):
        name = b"RFC_REFUSE_S" if is_running else b"STAT_RUNTIME"
        vehicle.run(1, JUMP).feed(vehicle.wire.pack(mavlink.MAVLink_param_value_message(name, 5, 9, 1, 0)))
    assert vehicle.texts.count("RFC: cannot refuse to arm: script does not answer") == (not is_running)
