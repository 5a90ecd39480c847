"""The responder under arbitrary orders of events, faults and values."""

import math
import tempfile
from pathlib import Path

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.responses.output import NOTICE_LENGTH
from resilient_fc.samples import AttitudeSample, BaroSample, GpsSample, ImuSample, Reboot
from tests.firmware_bridge.responses.bench import DISARM, SET_MODE, Bench, MockAutopilot, from_autopilot, site

any_float = st.floats(width=32)
int32 = st.integers(-(2**31), 2**31 - 1)
twenty_bytes = st.lists(st.integers(0, 255), min_size=20, max_size=20)
wild_messages = st.one_of(
    st.builds(mavlink.MAVLink_local_position_ned_message, st.integers(0, 2**32 - 1), *[any_float] * 6),
    st.builds(mavlink.MAVLink_global_position_int_message, st.integers(0, 10**5), *[int32] * 4, *[st.just(0)] * 4),
    st.builds(mavlink.MAVLink_gps_status_message, st.integers(0, 255), *[twenty_bytes] * 5),
    st.builds(mavlink.MAVLink_command_ack_message, st.just(SET_MODE), st.integers(0, 255)),
    st.builds(
        mavlink.MAVLink_param_value_message,
        st.sampled_from([b"WPNAV_SPEED", b"WPNAV_ACCEL", b"LAND_SPEED", b"MPC_Z_VEL_MAX_DN", b"MPC_LAND_SPEED", b"?"]),
        any_float,
        st.integers(0, 10),
        st.just(1),
        st.just(0),
    ),
)
wild_samples = st.one_of(
    st.builds(BaroSample, any_float, any_float),
    st.builds(AttitudeSample, *[any_float] * 4),
    st.builds(ImuSample, *[any_float] * 7),
    st.builds(GpsSample, any_float, st.booleans(), any_float, any_float),
    st.just(Reboot(0.0)),
)
wild_status_fields = st.fixed_dictionaries(
    {},
    optional={
        "lat_deg": st.none() | st.floats(-90, 90),
        "lon_deg": st.none() | st.floats(-180, 180),
        "velocity_north_mps": st.floats(-1e6, 1e6),
        "wind_east_mps": st.floats(-1e6, 1e6),
        "escape_time_s": st.floats(0, 1e9),
        "needs_operator": st.booleans(),
    },
)


class Flights(RuleBasedStateMachine):
    @initialize(
        firmware=st.sampled_from(["arducopter", "px4"]),
        action=st.sampled_from(["escape", "land", "return", "report"]),
        site_m=st.sampled_from([40, 4000]),
        cruise_s=st.sampled_from([0, 15]),
        attacked=st.booleans(),
    )
    def start(self, firmware, action, site_m, cruise_s, attacked):
        self.folder = tempfile.TemporaryDirectory()
        path, self.autopilot = Path(self.folder.name, "journal.json"), MockAutopilot(firmware)
        self.bench = Bench(path, self.autopilot, action=action, sites=(site("a", site_m),), use_home=site_m > 40)
        self.fault, self.autopilot.fault = None, self.inspect
        self.bench.take_off().cruise(5j, cruise_s)
        self.been_in_emergency = False
        if attacked:
            self.monitor_decides("alarm")

    def inspect(self, message):
        """Every message passes here at the moment that it is sent."""
        message.pack(mavlink.MAVLink(None))
        numbers = [value for value in message.to_dict().values() if isinstance(value, float)]
        assert all(map(math.isfinite, numbers))
        kind = message.get_type()
        if kind == "SET_POSITION_TARGET_LOCAL_NED":
            assert math.hypot(message.vx, message.vy) <= self.bench.settings.max_speed_mps + 1e-6
            assert -2.5 <= message.vz <= self.bench.settings.descent_speed_mps
        if kind == "ODOMETRY":
            assert self.autopilot.parameters["EKF2_EV_CTRL"] == 5, "PX4 would fuse the fed height and yaw"
        if kind == "COMMAND_LONG" and message.command == SET_MODE:
            assert self.bench.flying
            if self.bench.cause == "alarm":
                assert not self.autopilot.is_asked_for("return", message)
        if getattr(message, "command", None) == DISARM:
            assert not self.bench.flying
        elif not self.bench.flying and kind not in ("PARAM_REQUEST_READ", self.autopilot.feed, "VISION_SPEED_ESTIMATE"):
            assert self.bench.responder.state == "restoring"
            assert kind in ("PARAM_SET", "COMMAND_LONG")
        return self.fault

    @rule(duration_s=st.sampled_from([0.1, 0.3, 1, 3, 7]))
    def time_passes(self, duration_s):
        self.bench.run(duration_s)

    @rule(cause=st.sampled_from(["alarm", "gps_lost", "imu_lost", "none"]))
    def monitor_decides(self, cause):
        self.been_in_emergency |= cause in ("alarm", "gps_lost")
        self.bench.has_fix = cause != "gps_lost"
        self.bench.emergency(cause)
        self.bench.run(0.5)

    @rule(mode=st.sampled_from(["manual", "mission", "steered", "return", "land"]))
    def pilot_changes_mode(self, mode):
        self.autopilot.mode = self.autopilot.modes[mode]

    @rule(height_m=st.sampled_from([0, 2, 30]), armed=st.booleans())
    def vehicle_moves(self, height_m, armed):
        self.autopilot.height_m, self.autopilot.armed = height_m, armed or height_m > 0
        self.bench.step()

    @rule(fault=st.sampled_from([None, "drop", "refuse"]))
    def link_changes(self, fault):
        self.fault = fault

    @rule(has_imu=st.booleans(), has_baro=st.booleans())
    def streams_change(self, has_imu, has_baro):
        self.bench.has_imu, self.bench.has_baro = has_imu, has_baro

    @rule(remembers=st.booleans())
    def daemon_restarts(self, remembers):
        self.bench.restart(remembers)

    @rule(percent=st.sampled_from([-1, 0, 12, 100]), statistic=st.sampled_from([0.5, 2.0]))
    def outlook_changes(self, percent, statistic):
        self.autopilot.battery_percent, self.bench.statistic = percent, statistic

    @rule(message=wild_messages)
    def wild_message(self, message):
        self.bench.responder.receive(from_autopilot(message))

    @rule(sample=wild_samples)
    def wild_sample(self, sample):
        self.bench.responder.observe(sample)

    @rule(fields=wild_status_fields, step_s=st.floats(-5, 5))
    def wild_status(self, fields, step_s):
        self.bench.tick(self.bench.status()._replace(t=self.bench.t + step_s, **fields))

    @invariant()
    def no_command_unless_enabled_and_called_for(self):
        if self.bench.settings.action == "report" or not self.been_in_emergency:
            assert self.bench.sent == []

    @invariant()
    def notices_fit(self):
        assert all(len(text) <= NOTICE_LENGTH for text in self.bench.notices)

    def teardown(self):
        if not hasattr(self, "bench"):
            return
        try:
            self.fault, self.autopilot.height_m, self.autopilot.armed = None, 0, False
            self.bench.run(8)
            assert self.autopilot.is_as_found
            assert not self.bench.journal_path.exists()
        finally:
            self.bench.responder.close()
            self.folder.cleanup()


TestFlights = Flights.TestCase
TestFlights.settings = settings(
    max_examples=60, stateful_step_count=30, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
