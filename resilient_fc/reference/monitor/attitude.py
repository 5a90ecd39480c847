"""The monitor's own attitude: the gyro carries it, and the autopilot's only nudges it."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from resilient_fc.reference.monitor.arithmetic import GRAVITY_MPS2, share, smoothed
from resilient_fc.samples import AttitudeSample

if TYPE_CHECKING:
    from resilient_fc.reference.monitor.monitor import ReferenceMonitor

Array = NDArray[np.float64]

UNFOLLOWED_S = 2.5000015
"""A gyro left alone for longer drifts unseen. The odd digits put the limit between two time stamps."""


def rotation_of_euler(roll: float, pitch: float, yaw: float) -> Array:
    cos, sin = math.cos, math.sin
    about_x = np.array([[1, 0, 0], [0, cos(roll), -sin(roll)], [0, sin(roll), cos(roll)]])
    about_y = np.array([[cos(pitch), 0, sin(pitch)], [0, 1, 0], [-sin(pitch), 0, cos(pitch)]])
    about_z = np.array([[cos(yaw), -sin(yaw), 0], [sin(yaw), cos(yaw), 0], [0, 0, 1]])
    return about_z @ about_y @ about_x


def rotation_of_turn(turn_rad: Array) -> Array:
    """Cayley's formula, with tan(angle / 2) taken to third order."""
    x, y, z = gibbs = turn_rad * (1 / 2 + turn_rad @ turn_rad / 24)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + 2 * (cross + cross @ cross) / (1 + gibbs @ gibbs)


def chord_of(rotation: Array) -> Array:
    """The axis times 2 sin(angle / 2): for a small rotation, the turn."""
    skew = rotation - rotation.T
    return np.array([skew[2, 1], skew[0, 2], skew[1, 0]]) / math.sqrt(max(1 + rotation.trace(), 1e-12))


class Attitude:
    def __init__(self, m: "ReferenceMonitor") -> None:
        self.m, self.c = m, m.c
        self.body_to_earth: Array = np.eye(3)
        self.rate_radps: Array = np.zeros(3)
        self.rate_bias_radps: Array = np.zeros(3)
        self.followed_s = 0.0
        self.wander = 0.0
        """The mean square of the tilt between gyro and autopilot."""
        self.from_gyro = False

    @property
    def deaf(self) -> bool:
        """During an alarm, the autopilot is not heard at all."""
        return self.m.trust.alarmed and self.m.vehicle.armed and not self.m.paper_rules

    def turn(self, rate_radps: Array, step_s: float) -> None:
        unbroken = step_s <= self.c.GYRO_GAP_S
        followed = self.m.t - self.m.heard_t.get(AttitudeSample, 0) < UNFOLLOWED_S
        self.from_gyro = self.from_gyro and unbroken and followed and not self.m.inertial.slow_link
        if unbroken:
            mean_radps = (rate_radps + self.rate_radps) / 2 - self.rate_bias_radps
            self.body_to_earth = self.body_to_earth @ rotation_of_turn(mean_radps * step_s)
        self.rate_radps = rate_radps

    def follow(self, reported: Array, age_s: float, step_s: float) -> None:
        """`age_s` is how much older the autopilot's report is than the latest gyro sample."""
        m, c = self.m, self.c
        gyro_flows = not m.inertial.slow_link and abs(age_s) <= c.GYRO_GAP_S
        if gyro_flows:
            reported = reported @ rotation_of_turn(self.rate_radps * age_s)
        if not self.from_gyro or age_s < -c.GYRO_GAP_S:
            self.body_to_earth, self.from_gyro = reported, gyro_flows
            return
        if self.deaf or not gyro_flows:
            return
        error_rad = chord_of(reported @ self.body_to_earth.T)
        turn_rad = error_rad * share(step_s, c.FOLLOW_S)
        self._nudge(turn_rad)
        m.inertial.motion.yaw_variance += c.YAW_RESET_NOISE * turn_rad[2] * error_rad[2]
        if m.trust.coasting:
            return
        tilt_rad = min(math.hypot(*error_rad[:2]), c.BIAS_LEARNING_LIMIT_RAD)
        self.wander = smoothed(self.wander, tilt_rad**2, step_s, c.NOISE_MEMORY_S)
        # Steady nudging is gyro bias. A large error is a reset or an attack.
        if np.linalg.norm(error_rad) < c.BIAS_LEARNING_LIMIT_RAD:
            self.followed_s = min(self.followed_s + step_s, c.GYRO_BIAS_MEMORY_S)
            self.rate_bias_radps -= self.body_to_earth.T @ turn_rad / (self.followed_s + c.GYRO_BIAS_PRIOR_S)

    def level(self, step_s: float) -> None:
        """Without the autopilot, the filter's bias says which way is down."""
        if self.deaf and self.from_gyro:
            tilt = self.m.estimate.bias * share(step_s, self.c.LEVEL_S) / GRAVITY_MPS2
            self._nudge(np.array([-tilt.imag, tilt.real, 0]))

    def _nudge(self, turn_rad: Array) -> None:
        """Turns about earth axes, and records how that moves the sensed acceleration, so that a filter can undo it."""
        self.body_to_earth = rotation_of_turn(turn_rad) @ self.body_to_earth
        self.m.inertial.motion.nudge_mps2 += GRAVITY_MPS2 * complex(-turn_rad[1], turn_rad[0])
