"""A parked vehicle of any kind that stands in for the link and for the wall clock, so that nothing is timed."""

import json
import random
import struct

import pytest

from firmware_bridge.check import command, session
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.responses.vehicle import autopilot_for
from resilient_fc.cli import main
from tests.firmware_bridge.mavlink.wire import ARDUPILOT, PX4, Wire

INT32, REAL32 = mavlink.MAV_PARAM_TYPE_INT32, mavlink.MAV_PARAM_TYPE_REAL32
SOURCES = {"AHRS_EKF_TYPE": 3, "EK3_SRC1_POSXY": 3, "EK3_SRC1_YAW": 1, "ARMING_CHECK": 1, "ARMING_SKIPCHK": None}
STOCK = {
    # Where it is not zero. An `int` marks an integer parameter.
    "ArduCopter": SOURCES | {"FS_EKF_ACTION": 1, "FS_EKF_THRESH": 0.8},
    "ArduPlane": SOURCES | {"ARSPD_USE": 1},
    "px4": {"EKF2_GPS_CTRL": 7, "EKF2_BARO_CTRL": 1, "COM_OF_LOSS_T": 1.0, "EKF2_ARSP_THR": 8.0, "EKF2_FUSE_BETA": 1}
    | {"COM_ARM_AUTH_REQ": 0, "COM_ARM_AUTH_ID": 10, "COM_ARM_AUTH_MET": 0, "COM_ARM_AUTH_TO": 1.0},
}


class Parked:
    name, baud, problem, must_speak_first = "parked", None, None, False

    def __init__(self, firmware=ARDUPILOT, vehicle_type=mavlink.MAV_TYPE_QUADROTOR, **parameters):
        self.wire, self.vehicle_type = Wire(7, firmware=firmware), vehicle_type
        autopilot = autopilot_for(firmware, vehicle_type) or autopilot_for(firmware, mavlink.MAV_TYPE_QUADROTOR)
        names = (*autopilot.required, *(next(iter(names)) for names in autopilot.spellings.values()))
        stock = dict.fromkeys(names, 0) | STOCK["px4" if firmware == PX4 else type(autopilot).__name__]
        self.parameters = {name: value for name, value in (stock | parameters).items() if value is not None}
        self.version = (1, 16, 0) if firmware == PX4 else (4, 6, 2)
        self.armed = self.has_pitot = self.is_shy = False
        self.has_barometer = True
        self.loss = 0.0
        self.written = []
        self.on_write = lambda name, value: self.parameters.update({name: value})
        self._step, self._answers, self._random = 100, [], random.Random(1)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def monotonic(self):
        return self._step / 50

    def receive(self, timeout_s):
        self._step += 1
        wire, t = self.wire, self.monotonic()
        frames = [*map(wire.pack, self._answers), wire.attitude(t), wire.scaled_imu(t)]
        self._answers = []
        if self._step % 5 == 0:
            frames += [wire.gps(t), *[wire.pressure(t, differential_hpa=0.01)] * self.has_barometer, wire.airspeed(1)]
            frames += [wire.pack(mavlink.MAVLink_ekf_status_report_message(*[0] * 6))]
            frames += [wire.pack(mavlink.MAVLink_estimator_status_message(*[0] * 10))]
        if self._step % 50 == 0:
            frames += [wire.heartbeat(self.armed, self.vehicle_type), wire.pitot(self.has_pitot)]
        return b"".join(frame for frame in frames if self._random.random() >= self.loss and not self.is_shy)

    def send(self, data):
        for message in self.wire.codec.parse_buffer(data) or ():
            self.is_shy = False
            if self._random.random() >= self.loss:
                self._handle(message, message.get_type())

    def _handle(self, message, kind):
        is_bytewise = self.wire.firmware == PX4
        if kind == "COMMAND_LONG":
            self._answers.append(mavlink.MAVLink_command_ack_message(message.command, 0))
            if message.command == mavlink.MAV_CMD_REQUEST_MESSAGE and self.version:
                packed, hashes = int.from_bytes(bytes([*self.version, 255])), [[0] * 8] * 3
                self._answers.append(mavlink.MAVLink_autopilot_version_message(0, packed, 0, 0, 0, *hashes, 0, 0, 0))
        elif kind.startswith("PARAM_") and (name := message.param_id) in self.parameters:
            is_integer = isinstance(value := self.parameters[name], int)
            if kind == "PARAM_SET":
                assert message.param_type == (INT32 if is_integer else REAL32)
                value = message.param_value
                if is_integer:
                    value = struct.unpack("<i", struct.pack("<f", value))[0] if is_bytewise else int(value)
                self.written.append(name)
                self.on_write(name, value)
            if is_integer and is_bytewise:
                value = struct.unpack("<f", struct.pack("<i", value))[0]
            wire_type = INT32 if is_integer else REAL32
            self._answers.append(mavlink.MAVLink_param_value_message(name.encode(), value, wire_type, 1, 0))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs `check` in an empty folder. Returns the status, and with `as_json` the report, with its rows by subject."""
    monkeypatch.chdir(tmp_path)

    def run(vehicle, *flags, refuse_arming=False, as_json=True):
        monkeypatch.setattr(command, "link_for", lambda settings: vehicle)
        monkeypatch.setattr(session, "time", vehicle)
        (tmp_path / "rfc.toml").write_text(f"[daemon]\nrefuse_arming = {json.dumps(refuse_arming)}")
        usual = ["--config", "rfc.toml", "--state-dir", ".", "--duration", "3", *["--json"] * as_json]
        status, (out, err) = main(["check", *usual, *flags]), capsys.readouterr()
        if status == 2 or not as_json:
            return status, out + err
        report = json.loads(out)
        return status, report | {row["subject"]: row for row in report["findings"]} | {"text": out}

    return run
