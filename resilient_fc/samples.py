"""What the monitor takes in.

Units are SI. `t` is the autopilot's time since boot in seconds. Body axes are forward, right, down;
earth axes are north, east, down. `None` means that the source did not report a value.
"""

from typing import Literal, NamedTuple

VehicleKind = Literal["unknown", "multicopter", "fixed_wing"]


class ImuSample(NamedTuple):
    """Specific force and turn rate in body axes. At rest and level, `accel_down_mps2` is -9.81."""

    t: float
    accel_forward_mps2: float
    accel_right_mps2: float
    accel_down_mps2: float
    roll_rate_radps: float
    pitch_rate_radps: float
    yaw_rate_radps: float


class AttitudeSample(NamedTuple):
    """The autopilot's attitude as yaw-pitch-roll Euler angles. Yaw is from true north."""

    t: float
    roll_rad: float
    pitch_rad: float
    yaw_rad: float


class GpsSample(NamedTuple):
    """One raw report of the receiver, never the autopilot's fused position. `t` is when it arrived.

    Without a 3D fix, `has_fix` is false and position and velocity are ignored.
    """

    t: float
    has_fix: bool
    lat_deg: float
    lon_deg: float
    altitude_m: float | None = None
    velocity_north_mps: float | None = None
    velocity_east_mps: float | None = None
    satellites: int | None = None
    hdop: float | None = None
    accuracy_m: float | None = None
    spoofing_flag: bool = False


class BaroSample(NamedTuple):
    """Altitude from pressure alone, above any fixed level."""

    t: float
    altitude_m: float


class AirspeedSample(NamedTuple):
    """Airspeed from a sensor, never one that the autopilot derived from GPS."""

    t: float
    airspeed_mps: float


class VehicleSample(NamedTuple):
    """What the vehicle is and does. `airborne` is None where the autopilot does not say."""

    t: float
    kind: VehicleKind
    armed: bool
    airborne: bool | None = None


class Reboot(NamedTuple):
    """The autopilot restarted. `t` is on its new clock."""

    t: float


class AcceptGps(NamedTuple):
    """The operator vouches for GPS. As a sample, it is replayed with the rest of a recording."""

    t: float


Sample = ImuSample | AttitudeSample | GpsSample | BaroSample | AirspeedSample | VehicleSample | Reboot | AcceptGps
