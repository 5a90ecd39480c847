"""An autopilot's side of the wire, packed by pymavlink and so independent of the project's own encoder."""

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.telemetry import Telemetry
from resilient_fc.rows import unpack

ARDUPILOT, PX4 = mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA, mavlink.MAV_AUTOPILOT_PX4
LAT, LON = 473_977_000, 85_456_000
UNIX_US = 1_700_000_000_000_000


class Wire:
    def __init__(self, system=1, component=1, firmware=ARDUPILOT, version_1=False):
        self.codec = mavlink.MAVLink(None, system, component)
        self.firmware, self.version_1 = firmware, version_1

    def sign_with(self, key, timestamp):
        signing = self.codec.signing
        signing.secret_key, signing.timestamp, signing.sign_outgoing = key, timestamp, True
        return self

    def pack(self, message):
        frame = message.pack(self.codec, force_mavlink1=self.version_1)
        self.codec.seq = (self.codec.seq + 1) % 256
        return frame

    def heartbeat(self, armed=True, vehicle_type=mavlink.MAV_TYPE_QUADROTOR, status=None):
        status = status or (mavlink.MAV_STATE_ACTIVE if armed else mavlink.MAV_STATE_STANDBY)
        return self.pack(self.codec.heartbeat_encode(vehicle_type, self.firmware, 128 * armed, 0, status))

    def attitude(self, t, roll=0.0):
        return self.pack(self.codec.attitude_encode(round(t * 1e3) % 2**32, roll, 0, 0, 0, 0, 0))

    def parameter(self, name, value):
        return self.pack(self.codec.param_value_encode(name, value, mavlink.MAV_PARAM_TYPE_REAL32, 1000, 7))

    def text(self, text):
        return self.pack(self.codec.statustext_encode(mavlink.MAV_SEVERITY_CRITICAL, text))

    def scaled_imu(self, t, forward=0):
        return self.pack(self.codec.scaled_imu_encode(round(t * 1e3) % 2**32, forward, 0, -1000, 0, 0, 20, 0, 0, 0))

    def raw_imu(self, t, forward=0, instance=0):
        return self.pack(self.codec.raw_imu_encode(round(t * 1e6), forward, 0, -1000, 0, 0, 20, 0, 0, 0, instance))

    def highres_imu(self, t, forward=0.0, instance=0, pressure=0.0):
        fields = (forward, 0, -9.8, 0, 0, 0.02, 0, 0, 0, pressure, 0, 0, 0, 63, instance)
        return self.pack(self.codec.highres_imu_encode(round(t * 1e6), *fields))

    def pressure(self, t, absolute_hpa=1013.25, differential_hpa=0.0):
        return self.pack(self.codec.scaled_pressure_encode(round(t * 1e3), absolute_hpa, differential_hpa, 2000))

    def gps(self, stamp_s, north=0, second=False, **changes):
        fields = {"time_usec": round(stamp_s * 1e6), "fix_type": 3, "lat": LAT + north, "lon": LON, "alt": 500_000}
        fields |= {"eph": 80, "epv": 120, "vel": 0, "cog": 0, "satellites_visible": 12} | changes
        if second:
            return self.pack(self.codec.gps2_raw_encode(dgps_numch=0, dgps_age=0, **fields))
        return self.pack(self.codec.gps_raw_int_encode(**fields))

    def pitot(self, healthy=True):
        bit = mavlink.MAV_SYS_STATUS_SENSOR_DIFFERENTIAL_PRESSURE
        return self.pack(self.codec.sys_status_encode(bit, bit, bit * healthy, *[0] * 10))

    def airspeed(self, speed_mps):
        return self.pack(self.codec.vfr_hud_encode(speed_mps, 0, 0, 0, 0, 0))

    def landed_state(self, state, vtol_state=0):
        return self.pack(self.codec.extended_sys_state_encode(vtol_state, state))


def times(start_s, end_s, rate_hz):
    return [round(start_s + step / rate_hz, 6) for step in range(round((end_s - start_s) * rate_hz))]


def samples_of(frames, kind=object, system=None):
    samples = unpack(Telemetry(system).batches(b"".join(frames), has_ended=True))
    return [sample for sample in samples if isinstance(sample, kind)]


def parse(data):
    return mavlink.MAVLink(None).parse_buffer(data) or []
