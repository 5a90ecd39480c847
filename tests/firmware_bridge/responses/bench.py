"""A responder wired to a scripted monitor and to a mock autopilot that can refuse, ignore and lie."""

import json
import math
import struct
import time

from firmware_bridge.logbook import logbook_as_json, logbook_from_json
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.responses.responder import Responder
from firmware_bridge.responses.settings import ResponseSettings, Site
from hil.sim.parameters import DEFAULTS
from resilient_fc.geodesy import to_lat_lon
from resilient_fc.samples import BaroSample, GpsSample, ImuSample, OdometrySample, VehicleSample
from resilient_fc.status import Mode, Status

STEP_S = 0.1
HOME = (47.0, 8.0)
SET_MODE, SOURCE_SET, AUX_FUNCTION, DISARM, GEAR = 176, 42007, 218, 400, 2520

ARDUCOPTER_MODES = {"manual": 2, "mission": 3, "steered": 4, "hold": 4, "position": 5, "return": 6, "land": 9}
PX4_MODES = {
    name: main << 16 | sub << 24
    for name, (main, sub) in {
        "manual": (2, 0),
        "mission": (4, 4),
        "steered": (6, 0),
        "hold": (4, 3),
        "position": (3, 0),
        "return": (4, 5),
        "land": (4, 6),
    }.items()
}
PX4_DEFAULTS = {
    "EKF2_GPS_CTRL": 7,
    "EKF2_HGT_REF": 1,
    "EKF2_EV_CTRL": 15,
    "EKF2_BARO_CTRL": 1,
    "EKF2_MAG_TYPE": 0,
    "EKF2_EV_QMIN": 0,
    "EKF2_EVV_GATE": 3.0,
    "COM_OBL_RC_ACT": 0,
    "COM_RC_OVERRIDE": 1,
    "COM_OF_LOSS_T": 1.0,
    "MPC_XY_VEL_MAX": 12.0,
    "MPC_Z_VEL_MAX_DN": 1.5,
    "MPC_Z_VEL_MAX_UP": 3.0,
    "MPC_LAND_SPEED": 0.7,
    "RTL_RETURN_ALT": 15.0,
}


def _without(parameters, *names):
    return {name: value for name, value in parameters.items() if name not in names}


_COPTER_47 = {"WP_SPD": 10.0, "WP_ACC": 2.5, "WP_SPD_DN": 1.5, "WP_SPD_UP": 2.5, "LAND_SPD_MS": 0.5, "RTL_ALT_M": 15.0}
_GONE_IN_47 = [name for name in DEFAULTS if name.startswith(("WPNAV_", "LAND_", "RTL_ALT", "ARMING_CHECK"))]
VERSIONS = {
    "arducopter": DEFAULTS,
    "arducopter-4.7": _without(DEFAULTS, *_GONE_IN_47) | _COPTER_47 | {"ARMING_SKIPCHK": 1 << 18, "VISO_QUAL_MIN": 0},
    "px4": PX4_DEFAULTS,
    "px4-1.18": _without(PX4_DEFAULTS, "COM_RC_OVERRIDE")
    | {"MAN_OVERRIDE_SPD": 1.0, "EKF2_SENS_EN": 8191, "EKF2_EV_CTRL": 0},
}
"""Without a version: as in ArduCopter 4.5 and 4.6, and PX4 1.14 to 1.17."""


def site(name, position, **more):
    lat_deg, lon_deg = to_lat_lon(*HOME, position.real, position.imag)
    return Site(name=name, lat_deg=lat_deg, lon_deg=lon_deg, **more)


class MockAutopilot:
    """Positions are complex: north + east j. It moves exactly as it is told."""

    def __init__(self, firmware, vehicle_type=mavlink.MAV_TYPE_QUADROTOR, **parameters):
        self.px4, self.vehicle_type = firmware.startswith("px4"), vehicle_type
        self.feed = "ODOMETRY" if self.px4 else "VISION_POSITION_ESTIMATE"
        self.modes = PX4_MODES if self.px4 else ARDUCOPTER_MODES
        self.parameters = VERSIONS[firmware] | parameters
        self.original_parameters = dict(self.parameters)
        self.mode, self.armed, self.source_set, self.gps_enabled = self.modes["position"], False, 1, True
        self.position, self.velocity, self.height_m, self.down_mps = 0j, 0j, 0.0, 0.0
        self.position_error, self.state = 0j, mavlink.MAV_STATE_ACTIVE
        self.ground_m, self.is_level, self.drift, self.sink_mps = 0.0, False, 0j, 0.0
        self.home, self.battery_percent = 0j, -1
        self.force_mps2 = -9.81
        self.kind, self.reports = "multicopter", True
        self.takes_gps, self.takes_feed = True, lambda message: True
        self.t, self._fused_t, self._ratio = 0.0, 0.0, 0.0
        self.fault = lambda message: None
        """Returns "drop", "refuse", "pretend" (accept but do nothing) or None for each message."""

    def is_in(self, name):
        return self.mode == self.modes[name]

    def is_asked_for(self, name, message):
        return getattr(message, "command", None) == SET_MODE and self._mode_in(message) == self.modes[name]

    def _mode_in(self, command):
        return int(command.param2) << 16 | int(command.param3) << 24 if self.px4 else int(command.param2)

    @property
    def uses_gps(self):
        return self.parameters["EKF2_GPS_CTRL"] != 0 if self.px4 else self.source_set == 1 and self.gps_enabled

    @property
    def is_as_found(self):
        return self.parameters == self.original_parameters and self.source_set == 1 and self.gps_enabled

    def fuse(self):
        self._fused_t = self.t

    def step(self):
        self.t += STEP_S
        if self.uses_gps and self.takes_gps:
            self.fuse()
        if self.parameters.get("EKF2_HGT_REF") == 1 and self.parameters["EKF2_GPS_CTRL"] == 0:  # As EKF2 does.
            self.parameters["EKF2_GPS_CTRL"] = 7
        if self.is_in("land"):
            self.velocity, self.down_mps = 0j, 0.5
        self.position += (self.velocity + self.drift) * STEP_S
        before_m, self.height_m = self.height_m, max(self.height_m - self.down_mps * STEP_S, self.ground_m)
        before_mps, self.sink_mps = self.sink_mps, (before_m - self.height_m) / STEP_S
        self.force_mps2 = -9.81 + (self.sink_mps - before_mps) / STEP_S

    def telemetry(self, t):
        firmware = mavlink.MAV_AUTOPILOT_PX4 if self.px4 else mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
        if round(t / STEP_S) % 10 == 0:
            yield mavlink.MAVLink_heartbeat_message(
                self.vehicle_type, firmware, 128 * self.armed, self.mode, self.state, 3
            )
            yield mavlink.MAVLink_battery_status_message(0, 0, 0, 0, [0] * 10, 0, 0, 0, int(self.battery_percent))
            if self.home is not None:
                home = (round(degrees * 1e7) for degrees in to_lat_lon(*HOME, self.home.real, self.home.imag))
                yield mavlink.MAVLink_home_position_message(*home, 0, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0)
        if self.reports:
            yield self._report(t)
        believed, time_ms = self.position + self.position_error, round(t * 1000)
        lat, lon = (round(degrees * 1e7) for degrees in to_lat_lon(*HOME, believed.real, believed.imag))
        yield mavlink.MAVLink_local_position_ned_message(time_ms, believed.real, believed.imag, 0, 0, 0, 0)
        yield mavlink.MAVLink_global_position_int_message(time_ms, lat, lon, 0, round(self.height_m * 1e3), 0, 0, 0, 0)

    def _report(self, t):
        """The flags stay up, as they do for seconds in both. Only the ratio shows whether a position is being fused."""
        if self.t - self._fused_t < 0.25:
            self._ratio = 0.2 + 0.1 * math.sin(t)
        elif self.px4:
            self._ratio = math.nan
        ratios = (0.1, self._ratio, 0.2 + 0.1 * math.cos(t), 0.1, 0.0)
        if self.px4:
            return mavlink.MAVLink_estimator_status_message(round(t * 1e6), 831, *ratios, math.nan, 1, 1)
        return mavlink.MAVLink_ekf_status_report_message(831, *ratios)

    def answer(self, message):
        kind, fault = message.get_type(), self.fault(message)
        if fault == "drop":
            return
        if kind == self.feed and self.takes_feed(message):
            self.fuse()
        elif kind in ("COMMAND_LONG", "COMMAND_INT"):
            if fault is None:
                self._obey(message)
            yield mavlink.MAVLink_command_ack_message(message.command, 4 if fault == "refuse" else 0, 0, 0, 1, 191)
        elif kind == "SET_POSITION_TARGET_LOCAL_NED" and self.is_in("steered"):
            self.velocity, self.down_mps = complex(message.vx, message.vy), message.vz
            self.is_level = bool(message.type_mask & mavlink.POSITION_TARGET_TYPEMASK_VX_IGNORE)
        elif kind == "SET_ATTITUDE_TARGET" and self.is_in("steered"):
            self.is_level, self.velocity = message.q[1:3] == [0, 0], 0j
            fastest_mps = self.parameters.get("WP_SPD_DN") or self.parameters["WPNAV_SPEED_DN"] / 100
            self.down_mps = (1 - 2 * message.thrust) * fastest_mps
        elif kind.startswith("PARAM_") and message.param_id in self.parameters:
            name = message.param_id
            if kind == "PARAM_SET" and fault is None and self.px4 and isinstance(self.parameters[name], float):
                assert message.param_type == mavlink.MAV_PARAM_TYPE_REAL32
                self.parameters[name] = float(message.param_value)
            elif kind == "PARAM_SET" and fault is None:
                as_integer = struct.unpack("<i", struct.pack("<f", message.param_value))[0]
                self.parameters[name] = as_integer if self.px4 else int(message.param_value)
            value, is_integer = self.parameters[name], isinstance(self.parameters[name], int)
            field = struct.unpack("<f", struct.pack("<i", value))[0] if self.px4 and is_integer else value
            yield mavlink.MAVLink_param_value_message(name.encode(), field, 6 if is_integer else 9, 1, 0)

    def _obey(self, command):
        if command.command == SET_MODE:
            self.mode = self._mode_in(command)
        elif command.command == SOURCE_SET:
            self.source_set = command.param1
        elif command.command == AUX_FUNCTION:
            self.gps_enabled = command.param2 == 0
        elif command.command == DISARM:
            assert (command.param1, command.param2) == (0, 0), "it must neither arm nor force"
            self.armed = self.armed and self.height_m > 0


def from_autopilot(message):
    message.pack(mavlink.MAVLink(None, srcSystem=1, srcComponent=1))
    return message


class Bench:
    def __init__(self, journal_path, autopilot, **settings):
        self.journal_path, self.autopilot, self.settings = journal_path, autopilot, ResponseSettings(**settings)
        self.responder = Responder(self.settings, journal_path)
        self.t, self.cause, self.deadline_t = 0.0, "none", 0.0
        self.has_fix = self.has_imu = self.has_baro = self.waits_for_disk = True
        self.statistic, self.bound_m, self.wind = 2.0, 1.0, 0j
        """In an emergency. Under 1, GPS looks right."""
        self.extra_telemetry = self.extra_samples = list
        self.sensors, self.is_flagged = {}, False
        self.sent, self.notices = [], []

    def restart(self, remembers=False, **settings):
        saved = json.dumps(logbook_as_json(self.responder.logbook))
        self.responder.close()
        self.responder = Responder(ResponseSettings(**settings) if settings else self.settings, self.journal_path)
        if remembers:
            self.responder.logbook.copy_from(logbook_from_json(json.loads(saved)))

    def take_off(self, height_m=10.0, mode="mission"):
        self.run(3)
        self.autopilot.armed, self.autopilot.down_mps = True, 0.0
        self.run(1)
        self.autopilot.height_m, self.autopilot.mode = height_m, self.autopilot.modes[mode]
        self.run(2)
        return self

    def cruise(self, velocity, duration_s):
        self.autopilot.velocity = velocity
        self.run(duration_s)
        self.autopilot.velocity = 0j

    def emergency(self, cause="alarm", escape_time_s=40.0):
        self.cause, self.deadline_t = cause, self.t + escape_time_s

    def recover(self):
        self.cause = "none"

    def run(self, duration_s):
        for _ in range(round(duration_s / STEP_S)):
            self.step()

    def run_until(self, done):
        for _ in range(3000):
            if done():
                return
            self.step()
        raise AssertionError(f"it never happened: {self.notices}")

    def run_to_ground(self):
        self.run_until(lambda: self.autopilot.height_m == self.autopilot.ground_m)

    @property
    def flying(self):
        return self.autopilot.armed and self.autopilot.height_m > 0

    def status(self):
        position, velocity = self.autopilot.position, self.autopilot.velocity + self.autopilot.drift
        mode = Mode.NORMAL if self.cause == "none" else Mode.EMERGENCY
        place, escape_time_s = to_lat_lon(*HOME, position.real, position.imag), max(self.deadline_t - self.t, 0.0)
        motion = (velocity.real, velocity.imag, self.wind.real, self.wind.imag)
        doubts = (0.0, 1.0) if mode is Mode.NORMAL else (self.statistic, self.bound_m)
        return Status(self.t, mode, self.cause, *place, *motion, *doubts, escape_time_s, 0.0, False, self.flying, 0.0)

    def step(self):
        self.t += STEP_S
        self.autopilot.step()
        for message in (*self.autopilot.telemetry(self.t), *self.extra_telemetry()):
            self.responder.receive(from_autopilot(message))
        self.responder.observe(VehicleSample(self.t, self.autopilot.kind, self.autopilot.armed, self.flying))
        self.responder.observe(GpsSample(self.t, self.has_fix, *HOME, spoofing_flag=self.is_flagged))
        if self.has_imu:
            self.responder.observe(ImuSample(self.t, 0, 0, self.autopilot.force_mps2, 0, 0, 0))
        if self.has_baro:
            self.responder.observe(BaroSample(self.t, 400 + self.autopilot.height_m))
        for sample in self.extra_samples():
            self.responder.observe(sample)
            if isinstance(sample, OdometrySample):
                self.autopilot.fuse()
        self.tick(self.status())

    def tick(self, status):
        self.responder.logbook.update(status, not self.flying)
        output = self.responder.tick(status, (), self.sensors)
        self.notices += [notice.text for notice in output.notices]
        for message in output.messages:
            if message.get_type() != "PARAM_REQUEST_READ":
                self.sent.append(message)
            for answer in self.autopilot.answer(message):
                self.responder.receive(from_autopilot(answer))
        while self.waits_for_disk and self.responder._journal.writing:  # The bench's clock outruns any disk.
            time.sleep(0.001)

    def sent_of(self, kind):
        return [message for message in self.sent if message.get_type() == kind]

    def was_told(self, words):
        return any(words in text for text in self.notices)
