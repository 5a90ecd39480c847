"""A flight without noise, on which every answer of the monitor is known exactly."""

from .core import c
from .frames import frame_at, to_global

SPEED_MPS = 12 + 9j
HOME = 474_000_000, 85_000_000


class Cruise:
    """Straight and level, with no drag to read. The receiver is exactly as late as the monitor assumes."""

    def __init__(self, duration_s=3.0, **settings):
        self.monitor, self.t, self.frame = c.new("rfc_monitor"), 0.0, frame_at(*HOME)
        c.rfc_monitor_init(self.monitor, c.rfc_monitor_defaults().set(**settings))
        self.fly(duration_s)

    def fly(self, duration_s, offset_m=0j, age_s=0.0, silent=None, false_mps=0j, accuracy_m=0.0):
        for _ in range(round(duration_s / 0.2)):
            for vibration_mps2 in (0.5, -0.5) * 2:
                self.t += 0.05
                if silent not in ("attitude", "all"):
                    c.rfc_monitor_attitude(self.monitor, round(self.t * 1e6), 0, 0, 0)
                if silent not in ("imu", "all"):
                    c.rfc_monitor_imu(self.monitor, round(self.t * 1e6), 0, 0, vibration_mps2 - 9.8, 0, 0, 0)
            lat_e7, lon_e7 = to_global(self.frame, SPEED_MPS * (self.t - age_s - c.LATENCY_S / 2) + offset_m)
            told_mps = SPEED_MPS + false_mps
            fix = c.new("rfc_gps", lat_e7=lat_e7, lon_e7=lon_e7, north_mps=told_mps.real, east_mps=told_mps.imag)
            fix.set(has_fix=silent not in ("gps", "all"), has_velocity=True, accuracy_m=accuracy_m)
            c.rfc_monitor_gps(self.monitor, round((self.t - age_s) * 1e6), fix)
        return self.read()

    def read(self):
        status = c.new("rfc_monitor_status")
        c.rfc_monitor_read(self.monitor, status)
        self.error_m = c.rfc_frame_to_local(self.frame, status.lat_e7, status.lon_e7) - SPEED_MPS * self.t
        return status

    def tell(self, kind="MULTICOPTER", armed=True, airborne="YES"):
        kind, airborne = getattr(c, f"RFC_VEHICLE_{kind}"), getattr(c, f"RFC_AIRBORNE_{airborne}")
        assert c.rfc_monitor_vehicle(self.monitor, round(self.t * 1e6), kind, armed, airborne) == c.RFC_OK
        return self

    def events(self):
        return c.rfc_monitor_take_events(self.monitor)
