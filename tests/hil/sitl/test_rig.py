"""The rig against the built-in vehicle, made to pass for an ArduCopter SITL."""

import cmath
import contextlib
import math

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import Framer, decode
from hil.attacks import Attack
from hil.sim import Copter, Fault, Sensors, VehicleServer, World, parameters
from hil.sitl.ardupilot import ArduCopter
from hil.sitl.link import LinkConnection
from hil.sitl.px4 import Px4
from hil.sitl.rig import Rig
from hil.sitl.station import FlightError, SimulatorStalled, Station
from resilient_fc.geodesy import to_north_east
from resilient_fc.samples import GpsSample

WORLD = World(wind_mps=4.0, wind_from_deg=90.0, lat_deg=-33.0, lon_deg=151.0)


class Wire:
    def __init__(self, hide=None):
        self.copter = Copter(WORLD)
        self.sent = []
        self._port, self._hide = self.copter.open_port(), hide

    def exchange(self, frames):
        self.sent += map(decode, Framer().feed(b"".join(frames)))
        self._port.write(b"".join(frames))
        for _ in range(4):
            self.copter.step()
        return b"".join(frame.raw for frame in Framer().feed(self._port.read()) if frame.message_id != self._hide)

    def of_type(self, kind):
        return [message for message in self.sent if message.get_type() == kind]


def run(rig, script):
    for _ in script:
        rig.step()


@pytest.fixture
def sitl_parameters(monkeypatch):
    for name, value in {"GPS1_TYPE": 14, "SIM_WIND_SPD": 0.0, "SIM_WIND_DIR": 180.0}.items():
        monkeypatch.setitem(parameters.DEFAULTS, name, value)


def prepared(wire, gusts=False, **fitted):
    rig = Rig(wire, World(wind_mps=4.0, wind_from_deg=90.0), {}, gusts=gusts, **fitted)
    run(rig, rig.prepare())
    return rig


def test_a_vehicle_without_truth_is_taken_for_real_and_left_alone():
    wire = Wire(hide=mavlink.MAVLINK_MSG_ID_SIM_STATE)
    with pytest.raises(FlightError, match="no SIM_STATE, so it may be a real vehicle"):
        prepared(wire)
    assert {message.get_type() for message in wire.sent} == {"HEARTBEAT", "COMMAND_LONG"}
    requests = {mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAV_CMD_REQUEST_MESSAGE}
    assert {message.command for message in wire.of_type("COMMAND_LONG")} == requests


def test_an_armed_vehicle_is_refused():
    wire = Wire()
    wire.copter.fly("hover")
    while wire.copter.t < 8:
        wire.copter.step()
    with pytest.raises(FlightError, match="armed"):
        prepared(wire)


def test_an_autopilot_with_its_own_gps_is_told_what_to_set():
    with pytest.raises(FlightError, match="set GPS1_TYPE=14 and restart"):
        prepared(Wire())


def test_gps_follows_the_truth_at_5_hz_until_the_attack(sitl_parameters):
    wire = Wire()
    rig = prepared(wire)
    wire.sent.clear()
    rig.begin_attack(Attack(kind="jump", start_s=rig.station.t + 2, bearing_deg=90))
    run(rig, rig.station.wait(4))
    fixes = wire.of_type("GPS_INPUT")
    offsets = [complex(*to_north_east(-33.0, 151.0, fix.lat / 1e7, fix.lon / 1e7)) for fix in fixes]
    assert len(fixes) == pytest.approx(20, abs=1)
    assert max(map(abs, offsets[:9])) < 3 and abs(offsets[-1] - 100j) < 3


def test_the_wind_is_set_and_put_back_and_what_is_missing_is_said(sitl_parameters):
    wire = Wire()
    rig = prepared(wire, gusts=True)
    assert "SIM_ACC1_RND" in rig.notes[0]
    run(rig, rig.station.wait(200))
    values = [message.param_value for message in wire.of_type("PARAM_SET")]
    winds = [cmath.rect(speed, math.radians(angle)) for speed, angle in zip(values[::2], values[1::2], strict=True)]
    assert abs(sum(winds) / len(winds) - 4j) < 0.6
    assert 1 < max(abs(wind - 4j) for wind in winds) < 5
    run(rig, rig.restore_parameters())
    assert (wire.copter.parameters["SIM_WIND_SPD"], wire.copter.parameters["SIM_WIND_DIR"]) == (0.0, 180.0)


def test_a_simulator_without_wind_is_not_reported_as_windy(monkeypatch):
    monkeypatch.setitem(parameters.DEFAULTS, "GPS1_TYPE", 14)
    rig = prepared(Wire(), gusts=True)
    assert (rig.world.wind_mps, rig.world.gust_mps) == (0, 0) and "SIM_WIND_SPD" in rig.notes[-1]


def test_a_barometer_that_stops_in_flight_voids_the_run(sitl_parameters):
    rig = prepared(Wire())
    station, request = rig.station, (mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_SCALED_PRESSURE)
    station.send_command(*request, 100_000)
    run(rig, rig.firmware.take_off(5))
    run(rig, station.wait(5))
    station.send_command(*request, -1)
    with pytest.raises(SimulatorStalled):
        run(rig, station.wait(5))


def test_a_link_reaches_a_vehicle_that_keeps_its_own_pace(monkeypatch):
    monkeypatch.setitem(parameters.DEFAULTS, "GPS1_TYPE", 1)
    with VehicleServer(Copter(WORLD), speed=2) as server, contextlib.closing(LinkConnection(server.link)) as link:
        rig = Rig(link, World(), {}, gusts=False)
        with pytest.raises(FlightError, match="GPS1_TYPE=14"):
            run(rig, rig.prepare())
    assert (rig.world.lat_deg, rig.world.lon_deg) == pytest.approx((-33.0, 151.0))


def test_px4_gets_gps_under_its_own_system_id_and_in_its_units():
    station = Station()
    station.address = 21, 1
    fix = GpsSample(5.0, True, -33.0, 151.0, 40.0, -3.0, -4.0, 16, 0.8, 0.9)
    (frame,) = Framer().feed(Px4(station, WORLD).encode_fix(fix, climb_mps=1.0))
    message = decode(frame)
    assert (frame.system, message.get_type(), message.lat, message.alt) == (21, "HIL_GPS", -330000000, 40000)
    assert (message.vn, message.ve, message.vd, message.vel, message.cog) == (-300, -400, -100, 500, 23313)


def test_a_vehicle_of_another_airframe_is_refused():
    with pytest.raises(FlightError, match="not an ArduPilot or PX4 plane"):
        prepared(Wire(), airframe="plane")


def test_a_parameter_is_set_under_the_name_that_the_autopilot_answers_to(sitl_parameters, monkeypatch):
    monkeypatch.setitem(parameters.DEFAULTS, "RNGFND1_MAX", 7.0)
    monkeypatch.delitem(parameters.DEFAULTS, "RNGFND1_MAX_CM", raising=False)
    rig, found = prepared(Wire()), {}

    def script():
        found.update((yield from rig.in_its_names({"RNGFND1_MAX_CM": 4000, "ANGLE_MAX": 4000, "GPS2_DELAY_MS": 9})))

    run(rig, script())
    assert found == {"RNGFND1_MAX": 40, "ANGLE_MAX": 4000, "GPS2_DELAY_MS": 9}


def test_a_second_receiver_is_fed_and_attacked_too(sitl_parameters, monkeypatch):
    monkeypatch.setitem(parameters.DEFAULTS, "GPS2_TYPE", 14)
    wire = Wire()
    rig = prepared(wire, sensors=Sensors(second_gps=True))
    for receiver, expected_m in (("both", [100, 100]), ("second", [0, 100]), ("first", [100, 0])):
        rig.begin_attack(Attack(kind="jump", receiver=receiver))
        run(rig, rig.station.wait(1))
        latest = {fix.gps_id: fix for fix in wire.of_type("GPS_INPUT")}
        north_m = [to_north_east(-33.0, 151.0, latest[n].lat / 1e7, latest[n].lon / 1e7)[0] for n in (0, 1)]
        assert north_m == pytest.approx(expected_m, abs=3)


def test_faults_of_the_flow_sensor_are_set_in_their_time_and_put_back(sitl_parameters, monkeypatch):
    found = {"FLOW_TYPE": 10, "SIM_FLOW_ENABLE": 1, "FLOW_ORIENT_YAW": 0, "FLOW_FXSCALER": 0, "FLOW_FYSCALER": 0}
    with pytest.raises(FlightError, match="set FLOW_TYPE=10 and restart"):
        prepared(Wire(), sensors=Sensors(flow=True))
    for name, value in found.items():
        monkeypatch.setitem(parameters.DEFAULTS, name, value)
    wire, sensors = Wire(), Sensors(flow=True, scale_error=0.1, faults=(Fault(kind="turned", start_s=2),))
    rig = prepared(wire, sensors=sensors.before_take_off())
    rig.begin_faults(sensors.delayed(rig.station.t))
    for expected in (0, 18000):
        run(rig, rig.station.wait(1.5))
        assert (wire.copter.parameters["FLOW_ORIENT_YAW"], wire.copter.parameters["FLOW_FXSCALER"]) == (expected, 100)
    run(rig, rig.restore_parameters())
    assert found.items() <= wire.copter.parameters.items()


@pytest.mark.parametrize(
    ("firmware", "sensors", "cause"),
    [
        (Px4, Sensors(flow=True), r"PX4 SITL cannot simulate \[sensors\] flow"),
        (ArduCopter, Sensors(odometry="position"), r"cannot simulate \[sensors\] odometry"),
        (ArduCopter, Sensors(flow=True, faults=(Fault(kind="moving_water"),)), "the fault moving_water of flow"),
    ],
)
def test_what_a_simulator_lacks_is_named(firmware, sensors, cause):
    with pytest.raises(FlightError, match=cause):
        firmware.boot_parameters(sensors)
