"""The simulated autopilot's control loops. They steer by its filter, never by the truth."""

import cmath
import math

from hil.sim import geometry
from hil.sim.geometry import Quaternion, clamp, limited
from hil.sim.navigation import Navigator
from hil.sim.physics import Actuation
from hil.sim.world import GRAVITY_MPS2, STEP_S

# The horizontal and angle gains are ArduCopter's defaults: PSC_POSXY_P, PSC_VELXY_P, PSC_VELXY_I, ATC_ANG_RLL_P.
POSITION_GAIN_PER_S = 1.0
VELOCITY_GAIN_PER_S = 2.0
VELOCITY_INTEGRAL_PER_S2 = 1.0
ANGLE_GAIN_PER_S = 4.5
CLIMB_GAIN_PER_S = 4.0
CLIMB_INTEGRAL_PER_S2 = 3.0
CLIMB_ACCEL_MPS2 = 2.5
MAX_TILT_RATE_RADPS = 3.0
YAW_RATE_RADPS = math.radians(60)


def approach_speed(distance_m: float, accel_mps2: float) -> float:
    """The speed from which half of `accel_mps2` stops within the distance; proportional when close."""
    braking_mps2 = accel_mps2 / 2
    linear_m = braking_mps2 / POSITION_GAIN_PER_S**2
    if distance_m <= linear_m:
        return POSITION_GAIN_PER_S * distance_m
    return math.sqrt(2 * braking_mps2 * (distance_m - linear_m / 2))


class Controller:
    """Each step, set a tilt by `fly_to`, `fly_at` or `lean`, a thrust by `climb_to` or `climb_at`, then `actuate`."""

    def __init__(self, navigator: Navigator) -> None:
        self._navigator = navigator
        self.max_tilt_rad = math.radians(30)
        self.rest()

    def rest(self) -> None:
        self._roll_rad = self._pitch_rad = 0.0
        self._yaw_rad = self.heading_rad = geometry.yaw_of(self._navigator.attitude)
        self._velocity_mps = self._lean_mps2 = 0j
        self._climb_mps = self._lift_mps2 = 0.0
        self.thrust_mps2 = 0.0

    def fly_to(self, position_m: complex, speed_mps: float, accel_mps2: float) -> None:
        error_m = position_m - self._navigator.position_m
        speed_mps = min(speed_mps, approach_speed(abs(error_m), accel_mps2))
        self.fly_at(cmath.rect(speed_mps, cmath.phase(error_m)), accel_mps2)

    def fly_at(self, velocity_mps: complex, accel_mps2: float) -> None:
        change_mps = limited((velocity_mps - self._velocity_mps) * 0.05, accel_mps2 * STEP_S)
        self._velocity_mps += change_mps
        error_mps = self._velocity_mps - self._navigator.velocity_mps
        most_mps2 = GRAVITY_MPS2 * math.tan(self.max_tilt_rad)
        self._lean_mps2 = limited(self._lean_mps2 + VELOCITY_INTEGRAL_PER_S2 * error_mps * STEP_S, most_mps2)
        wanted_mps2 = limited(change_mps / STEP_S + VELOCITY_GAIN_PER_S * error_mps + self._lean_mps2, most_mps2)
        self._tilt_for(wanted_mps2)

    def soften(self) -> None:
        """For a vehicle that may have landed: the lean that met the wind stays, and no more builds up."""
        self._velocity_mps = 0j
        self._tilt_for(self._lean_mps2 - VELOCITY_GAIN_PER_S * self._navigator.velocity_mps)

    def hold_attitude(self, attitude: Quaternion) -> None:
        """The thrust points as asked at once, and the heading follows. ArduCopter applies no ANGLE_MAX here."""
        north, east, down = geometry.rotate(attitude, (0.0, 0.0, -1.0))
        self._tilt_for(GRAVITY_MPS2 * complex(north, east) / max(-down, 0.01))
        self.heading_rad = geometry.yaw_of(attitude)
        self._velocity_mps = self._navigator.velocity_mps

    @property
    def asked_lean_rad(self) -> float:
        return math.hypot(self._roll_rad, self._pitch_rad)

    def _tilt_for(self, accel_mps2: complex) -> None:
        ahead = accel_mps2 * cmath.rect(1 / GRAVITY_MPS2, -self._yaw_rad)
        self._pitch_rad = -math.atan(ahead.real)
        self._roll_rad = math.atan(ahead.imag * math.cos(self._pitch_rad))

    def lean(self, roll_rad: float, pitch_rad: float) -> None:
        tilt_rad = limited(complex(roll_rad, pitch_rad), self.max_tilt_rad)
        self._roll_rad, self._pitch_rad = tilt_rad.real, tilt_rad.imag
        self._velocity_mps = self._navigator.velocity_mps

    def climb_to(self, height_m: float, up_mps: float, down_mps: float) -> None:
        error_m = height_m - self._navigator.height_m
        self.climb_at(clamp(math.copysign(approach_speed(abs(error_m), CLIMB_ACCEL_MPS2), error_m), -down_mps, up_mps))

    def climb_at(self, climb_mps: float) -> None:
        self._climb_mps += clamp(climb_mps - self._climb_mps, -CLIMB_ACCEL_MPS2 * STEP_S, CLIMB_ACCEL_MPS2 * STEP_S)
        error_mps = self._climb_mps - self._navigator.climb_mps
        self._lift_mps2 = clamp(self._lift_mps2 + CLIMB_INTEGRAL_PER_S2 * error_mps * STEP_S, -6.0, 3.0)
        up_mps2 = GRAVITY_MPS2 + CLIMB_GAIN_PER_S * error_mps + self._lift_mps2
        self.thrust_mps2 = max(up_mps2, 0.0) / max(geometry.cos_tilt(self._navigator.attitude), 0.5)

    def actuate(self) -> Actuation:
        turn_rad = geometry.wrapped(self.heading_rad - self._yaw_rad)
        self._yaw_rad += clamp(turn_rad, -YAW_RATE_RADPS * STEP_S, YAW_RATE_RADPS * STEP_S)
        wanted: Quaternion = geometry.from_euler(self._roll_rad, self._pitch_rad, self._yaw_rad)
        w, x, y, z = geometry.multiply(geometry.inverse(self._navigator.attitude), wanted)
        gain = math.copysign(2 * ANGLE_GAIN_PER_S, w)
        tilt_radps = limited(complex(gain * x, gain * y), MAX_TILT_RATE_RADPS)
        return Actuation(self.thrust_mps2, (tilt_radps.real, tilt_radps.imag, gain * z))
