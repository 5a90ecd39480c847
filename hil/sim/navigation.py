"""The simulated autopilot's own filter. It sees only the sensors, and is as easy to spoof as a real one.

Position, velocity and tilt are one Kalman filter per horizontal axis, with a shared covariance. So false GPS
pulls the attitude too. A measurement outside the gate is rejected; after `RESET_AFTER_S` of that, the filter
gives in and resets onto it.
"""

import math
from collections import deque

from hil.sim import geometry
from hil.sim.geometry import Vector
from hil.sim.world import GRAVITY_MPS2, STEP_S

# The defaults of ArduCopter's EK3_POSNE_M_NSE, EK3_VELNE_M_NSE, EK3_POS_I_GATE and EK3_NOAID_M_NSE.
GPS_POSITION_SIGMA_M = 0.5
GPS_VELOCITY_SIGMA_MPS = 0.3
GATE_SIGMAS = 5.0
UNAIDED_SIGMA_M = 10.0

RESET_AFTER_S = 7.0  # The shorter of EKF3's two time limits, which is the harder one to defend against.
VALID_FOR_S = 7.5
ASSUMED_GPS_LATENCY_S = 0.2
VELOCITY_WALK_MPS = 0.15  # Per root of a second, as is the next.
TILT_WALK_MPS2 = 0.015
COMPASS_TIME_S = 2.0
BARO_TIME_S = 2.0
HEIGHT_GATE_M = 10.0  # It is only reported.

_POSITION, _VELOCITY = 0, 1


class Navigator:
    def __init__(self, accel_mps2: Vector, heading_rad: float, baro_altitude_m: float) -> None:
        forward, right, down = accel_mps2
        roll_rad, pitch_rad = math.atan2(-right, -down), math.atan2(forward, math.hypot(right, down))
        self.attitude = geometry.from_euler(roll_rad, pitch_rad, heading_rad)
        self.position_m = 0j
        self.velocity_mps = 0j
        self.height_m = 0.0
        self.climb_mps = 0.0
        self.resets_m = 0j
        """The sum of all the steps that the position took in resets."""
        self.position_ratio = 0.0
        self.velocity_ratio = 0.0
        self.height_ratio = 0.0
        """The latest innovations; 1 is the gate."""
        self._t = 0.0
        self._ground_altitude_m = baro_altitude_m
        self._climb_bias_mps2 = 0.0
        self._covariance = [[1.0, 0.0, 0.0], [0.0, 0.1, 0.0], [0.0, 0.0, 0.01]]
        self._covariance_t = 0.0
        self._position_fused_t = self._aided_t = -math.inf
        self._held_position_m = 0j
        self._recent_changes_mps: deque[complex] = deque(maxlen=round(ASSUMED_GPS_LATENCY_S / STEP_S))

    @property
    def has_position(self) -> bool:
        return self._t - self._aided_t < VALID_FOR_S

    def predict(self, t: float, accel_mps2: Vector, gyro_radps: Vector, heading_rad: float) -> None:
        self._t = t
        attitude = geometry.turned(self.attitude, gyro_radps, STEP_S)
        yaw_step_rad = geometry.wrapped(heading_rad - geometry.yaw_of(attitude)) * STEP_S / COMPASS_TIME_S
        self.attitude = geometry.multiply(geometry.from_rotation_vector(0.0, 0.0, yaw_step_rad), attitude)
        north, east, down = geometry.rotate(self.attitude, accel_mps2)
        change_mps = complex(north, east) * STEP_S
        self._recent_changes_mps.append(change_mps)
        self.velocity_mps += change_mps
        self.position_m += self.velocity_mps * STEP_S
        self.climb_mps += (self._climb_bias_mps2 - down - GRAVITY_MPS2) * STEP_S
        self.height_m += self.climb_mps * STEP_S
        if self.has_position:
            self._held_position_m = self.position_m
        elif t - self._covariance_t >= 0.2:
            self._stay_level()

    def fuse_barometer(self, altitude_m: float, interval_s: float) -> None:
        """A third-order complementary filter."""
        innovation_m = altitude_m - self._ground_altitude_m - self.height_m
        self.height_ratio = abs(innovation_m) / HEIGHT_GATE_M
        step_m = innovation_m * interval_s / BARO_TIME_S
        self.height_m += 3 * step_m
        self.climb_mps += 3 * step_m / BARO_TIME_S
        self._climb_bias_mps2 += step_m / BARO_TIME_S**2

    def fuse_velocity(self, velocity_mps: complex, latency_s: float, sigma_mps: float) -> None:
        self._propagate_covariance()
        innovation = velocity_mps - self._velocity_before(latency_s)
        self.velocity_ratio = self._ratio(_VELOCITY, innovation, sigma_mps)
        if self.velocity_ratio <= 1.0 and self.has_position:
            self._correct(_VELOCITY, innovation, sigma_mps)
            self._aided_t = self._t
        elif self._t - self._position_fused_t >= RESET_AFTER_S:
            self.velocity_mps += innovation
            self._forget(_VELOCITY, sigma_mps)
            self.velocity_ratio = 0.0

    def fuse_position(self, position_m: complex, latency_s: float, sigma_m: float, reset: bool = False) -> None:
        self._propagate_covariance()
        travelled_m = latency_s * (self.velocity_mps + self._velocity_before(latency_s)) / 2
        innovation = position_m + travelled_m - self.position_m
        self.position_ratio = self._ratio(_POSITION, innovation, sigma_m)
        if reset or self._t - self._position_fused_t >= RESET_AFTER_S:
            self.position_m += innovation
            self.resets_m += innovation
            self._forget(_POSITION, sigma_m)
            self.position_ratio = 0.0
        elif self.position_ratio <= 1.0:
            self._correct(_POSITION, innovation, sigma_m)
        else:
            return
        self._position_fused_t = self._aided_t = self._t

    def _stay_level(self) -> None:
        """Without aiding, pretend to stand still. Nothing else keeps the gyros from tilting the horizon."""
        self._propagate_covariance()
        self._correct(_POSITION, self._held_position_m - self.position_m, UNAIDED_SIGMA_M)
        self._held_position_m = self.position_m + geometry.limited(self._held_position_m - self.position_m, 5.0)
        self.position_ratio = self.velocity_ratio = 0.0

    def _velocity_before(self, latency_s: float) -> complex:
        steps = round(latency_s / STEP_S)
        return self.velocity_mps - (sum(list(self._recent_changes_mps)[-steps:]) if steps else 0.0)

    def _ratio(self, state: int, innovation: complex, sigma: float) -> float:
        return abs(innovation) / (GATE_SIGMAS * math.sqrt(2 * (self._covariance[state][state] + sigma**2)))

    def _propagate_covariance(self) -> None:
        dt, self._covariance_t = self._t - self._covariance_t, self._t

        def advanced(p: float, v: float, a: float) -> tuple[float, float, float]:
            return p + dt * (v + dt * a / 2), v + dt * a, a

        columns = zip(*(advanced(*row) for row in self._covariance), strict=True)
        self._covariance = [list(advanced(*column)) for column in columns]
        self._covariance[1][1] += VELOCITY_WALK_MPS**2 * dt
        self._covariance[2][2] += TILT_WALK_MPS2**2 * dt

    def _correct(self, state: int, innovation: complex, sigma: float) -> None:
        covariance = self._covariance
        row = covariance[state]
        gain = [value / (row[state] + sigma**2) for value in row]
        self._covariance = [[covariance[i][j] - gain[i] * row[j] for j in range(3)] for i in range(3)]
        self.position_m += gain[0] * innovation
        self.velocity_mps += gain[1] * innovation
        tilt_rad = gain[2] * innovation / GRAVITY_MPS2
        self.attitude = geometry.multiply(
            geometry.from_rotation_vector(tilt_rad.imag, -tilt_rad.real, 0.0), self.attitude
        )

    def _forget(self, state: int, sigma: float) -> None:
        for other in range(3):
            self._covariance[state][other] = self._covariance[other][state] = 0.0
        self._covariance[state][state] = sigma**2
