"""The test rig around an autopilot: it finds the truth, makes the weather and feeds GPS, attack included."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Protocol

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import Frame, Framer
from hil.attacks import Attack
from hil.sim import GpsReceiver, Sensors, World
from hil.sim.equipment import NO_SENSORS
from hil.sim.physics import GUST_CORRELATION_S
from hil.sim.sensors import GPS_VELOCITY_NOISE_MPS
from hil.sim.world import Wander
from hil.sitl import ardupilot, px4
from hil.sitl.airframes import AIRFRAMES
from hil.sitl.firmware import Firmware
from hil.sitl.station import TRUTH_INTERVAL_S, FlightError, Script, SimulatorStalled, Station

_AUTOPILOTS = {mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: "ArduPilot", mavlink.MAV_AUTOPILOT_PX4: "PX4"}
_GUST_INTERVAL_S = 0.5
_TRUTH_TIMEOUT_S = 15.0
_BAROMETER_SILENCE_S = 3.0


def find_firmware(autopilot: str, airframe: str) -> type[Firmware]:
    firmwares = px4.FIRMWARES if autopilot.lower() == "px4" else ardupilot.FIRMWARES
    if airframe not in firmwares:
        raise FlightError(f"the test cannot fly a {airframe} on {autopilot}, only: {', '.join(firmwares)}")
    return firmwares[airframe]


class Connection(Protocol):
    def exchange(self, frames: Sequence[bytes]) -> bytes:
        """Send frames, let a moment pass, and return what the autopilot sent."""

    def close(self) -> None: ...


class Rig:
    """Call `step` in a loop, and advance `prepare` or another script after each call."""

    firmware: Firmware
    """Known once `prepare` is done."""

    def __init__(
        self,
        connection: Connection,
        world: World,
        parameters: Mapping[str, float],
        *,
        gusts: bool,
        sensors: Sensors = NO_SENSORS,
        airframe: str = "multicopter",
    ) -> None:
        self.station = Station()
        self.world = world
        self.notes: list[str] = []
        self.longest_step_s = 0.0
        """In the air. No answer to the autopilot, GPS included, was later than this."""
        self._connection = connection
        self._airframe = airframe
        self._parameters = parameters
        self._framer = Framer()
        self._fixes: list[bytes] = []
        self._receivers: list[GpsReceiver] = []
        self._sensors = sensors
        self._faults: dict[str, float] = {}
        self._truths_fed = 0
        self._climb_rng = world.random("climb")
        self._gust = Wander(world.random("wind"), world.gust_mps, GUST_CORRELATION_S, _GUST_INTERVAL_S)
        self._gusts = gusts
        self._gust_t = math.inf
        self._heartbeat_t = 0.0
        self._barometer_t = math.inf

    @property
    def feeds_gps(self) -> bool:
        return bool(self._receivers)

    def step(self, frames: Sequence[bytes] = ()) -> list[Frame]:
        """Pass `frames` to the autopilot, and return those that it sent."""
        station, before_t = self.station, self.station.t
        outgoing, self._fixes = [*self._fixes, *frames, *station.take_outgoing()], []
        received = self._framer.feed(self._connection.exchange(outgoing))
        for frame in received:
            station.receive(frame)
            if frame.message_id == mavlink.MAVLINK_MSG_ID_SCALED_PRESSURE:
                self._barometer_t = station.t
        if station.armed and station.t - self._barometer_t > _BAROMETER_SILENCE_S:
            self._barometer_t = math.inf
            raise SimulatorStalled("the simulator's barometer stopped")
        if not station.on_ground:
            self.longest_step_s = max(self.longest_step_s, station.t - before_t)
        self._feed_gps()
        if station.t >= self._gust_t:
            self._gust_t = station.t + _GUST_INTERVAL_S
            for name, value in self.firmware.wind(self.world.mean_wind_mps(station.t) + self._gust.step()).items():
                station.send_parameter(name, value)
        if self._faults:
            before, self._faults = self._faults, self.firmware.sensor_faults(self._sensors, station.t)
            for name, value in self._faults.items():
                if value != before[name]:
                    station.send_parameter(name, value)
        if station.t >= self._heartbeat_t:
            self._heartbeat_t = station.t + 1.0
            station.send(
                mavlink.MAVLink_heartbeat_message(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0, 3)
            )
        return received

    def prepare(self) -> Script:
        yield from self._find_vehicle()
        yield from self._simulate_surroundings()
        yield from self.set_parameters(self._parameters)

    def begin_attack(self, attack: Attack) -> None:
        for receiver in self._receivers:
            receiver.attack = attack

    def begin_faults(self, sensors: Sensors) -> None:
        """The same sensors, with faults on the autopilot's clock."""
        self._sensors = sensors

    def set_parameters(self, values: Mapping[str, float]) -> Script:
        station = self.station
        yield from station.read_parameters(list(values))
        for name, value in values.items():
            if name not in station.parameters:
                raise FlightError(f"{self.firmware.NAME} has no parameter {name}")
            yield from station.set_parameter(name, value)

    def in_its_names(self, values: Mapping[str, float]) -> Script:
        """Return the same settings, under the names that this version of the autopilot answers to."""
        station, found = self.station, {}
        for name, value in values.items():
            other, factor = self.firmware.RENAMED.get(name, (name, 1))
            yield from station.read_parameters([name])
            if name not in station.parameters and other != name:
                yield from station.read_parameters([other])
            is_renamed = name not in station.parameters and other in station.parameters
            found.update({other: value * factor} if is_renamed else {name: value})
        return found

    def restore_parameters(self) -> Script:
        self._gust_t, self._faults = math.inf, {}
        yield from self.set_parameters(dict(self.station.parameters_found))

    def _find_vehicle(self) -> Script:
        station = self.station
        while station.heartbeat is None:
            yield
        autopilot = _AUTOPILOTS.get(station.heartbeat.autopilot)
        if autopilot is None or station.heartbeat.type not in AIRFRAMES[self._airframe].mav_types:
            raise FlightError(f"the vehicle is not an ArduPilot or PX4 {self._airframe}, as the scenario needs")
        if station.armed:
            raise FlightError("the vehicle is armed: land and disarm it first")
        self.firmware = find_firmware(autopilot, self._airframe)(station, self.world)

        # Until ATTITUDE gives a clock, each heartbeat is the cue to ask again.
        while station.t == 0.0:
            heartbeat = station.heartbeat
            self._request(mavlink.MAVLINK_MSG_ID_ATTITUDE, TRUTH_INTERVAL_S)
            while station.heartbeat is heartbeat and station.t == 0.0:
                yield
        try:
            yield from station.insist("send the truth", self._request_streams, lambda: station.track, _TRUTH_TIMEOUT_S)
        except FlightError:
            truth = mavlink.mavlink_map[self.firmware.TRUTH_MESSAGE].msgname
            raise FlightError(
                f"the autopilot sends no {truth}, so it may be a real vehicle: it was not armed"
            ) from None
        assert station.origin is not None
        self.world = dataclasses.replace(self.world, **station.origin._asdict())

    def _request_streams(self) -> None:
        self._request(mavlink.MAVLINK_MSG_ID_ATTITUDE, TRUTH_INTERVAL_S)
        self._request(self.firmware.TRUTH_MESSAGE, TRUTH_INTERVAL_S)
        self._request(mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE, 0.2)
        self.station.send_command(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION)

    def _request(self, message_id: int, interval_s: float) -> None:
        self.station.send_command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, interval_s * 1e6)

    def _simulate_surroundings(self) -> Script:
        station, firmware = self.station, self.firmware
        needed = yield from self.in_its_names(firmware.boot_parameters(self._sensors))
        if wrong := [
            f"{name}={value:g}"
            for name, value in needed.items()
            if not math.isclose(station.parameters.get(name, math.nan), value, rel_tol=1e-6)
        ]:
            purpose = "feed it GPS and use its sensors" if self._sensors.fitted else "feed it GPS"
            raise FlightError(f"set {' and '.join(wrong)} and restart the autopilot, so that the test can {purpose}")
        self._receivers = [
            GpsReceiver(self.world, which) for which in ("first", "second")[: 1 + self._sensors.second_gps]
        ]
        self._truths_fed = len(station.track)

        faults = firmware.sensor_faults(self._sensors, station.t)
        yield from self.set_parameters(faults)
        self._faults = faults
        yield from self._set_if_known(firmware.sensor_errors(), "sensor errors")
        steady = dataclasses.replace(self.world, gust_mps=0.0, wind_change_mps=0.0)
        if (yield from self._set_if_known(firmware.wind(self.world.mean_wind_mps(0.0)), "wind")):
            self.world = self.world if self._gusts else steady
            self._gust_t = station.t if self.world != steady else math.inf
        else:
            self.world = dataclasses.replace(steady, wind_mps=0.0)

    def _set_if_known(self, values: Mapping[str, float], effect: str) -> Script:
        values = yield from self.in_its_names(values)
        known = {name: value for name, value in values.items() if name in self.station.parameters}
        yield from self.set_parameters(known)
        if missing := sorted(values.keys() - known.keys()):
            self.notes.append(
                f"This simulator lacks {', '.join(missing)}, so it flew without that part of the {effect}."
            )
        return not missing

    def _feed_gps(self) -> None:
        """Of the fixes that one step brings, only each receiver's latest is sent."""
        track, fixes = self.station.track, {}
        for index in range(self._truths_fed, len(track)):
            state = track[index]
            for instance, receiver in enumerate(self._receivers):
                if fix := receiver.update(state.t, state.position_m, state.height_m, state.velocity_mps):
                    earlier = track[max(index - round(receiver.latency_s / TRUTH_INTERVAL_S), 0)]
                    climb_mps = earlier.climb_mps if receiver.follows_vehicle else 0.0
                    climb_mps = self._climb_rng.gauss(climb_mps, 2 * self.world.noise * GPS_VELOCITY_NOISE_MPS)
                    fixes[instance] = self.firmware.encode_fix(fix, climb_mps, instance)
        self._fixes, self._truths_fed = list(fixes.values()), len(track)
