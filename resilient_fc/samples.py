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


class SecondGpsSample(NamedTuple):
    """A report of the second receiver, with the fields of `GpsSample`. The monitor chooses between the two."""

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


FIX_TYPES = (GpsSample, SecondGpsSample)
"""By receiver. Neither derives from the other, so a program that knows only the first never gets both mixed."""


class FlowSample(NamedTuple):
    """Optical flow of a camera that looks down, with the body's rotation taken out.

    That is the velocity over the ground, in body axes, divided by the distance to the ground. `quality` runs from 0,
    which is blind, to 1.
    """

    t: float
    forward_radps: float
    right_radps: float
    quality: float = 1.0


class RangeSample(NamedTuple):
    """The distance to the ground along the body's down axis. None while the ground is out of range."""

    t: float
    distance_m: float | None


class OdometrySample(NamedTuple):
    """Visual or lidar odometry that no GPS has touched: a position, a velocity, or both. `t` is when it arrived.

    Its frame is level, with y to the right of x, and may have any origin and heading. `yaw_rad` is the heading of the
    body in that frame, and `source_t` the time on the sensor's own clock. `resets` changes whenever the frame does.
    """

    t: float
    x_m: float | None = None
    y_m: float | None = None
    velocity_x_mps: float | None = None
    velocity_y_mps: float | None = None
    yaw_rad: float | None = None
    source_t: float | None = None
    resets: int = 0
    tracking: bool = True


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


class ReceiverNews(NamedTuple):
    """A change in what a receiver says of jamming or spoofing. It is passed on as a warning, and decides nothing."""

    t: float
    reason: str


Sample = (
    ImuSample
    | AttitudeSample
    | GpsSample
    | SecondGpsSample
    | FlowSample
    | RangeSample
    | OdometrySample
    | BaroSample
    | AirspeedSample
    | VehicleSample
    | Reboot
    | AcceptGps
    | ReceiverNews
)
