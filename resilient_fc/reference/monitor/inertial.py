"""From IMU and attitude at any rate to horizontal motion: thrust along the body's down axis, and drag across it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from resilient_fc.reference.monitor.arithmetic import GRAVITY_MPS2, NEVER_S, clamp, power, smoothed
from resilient_fc.reference.monitor.attitude import Array

if TYPE_CHECKING:
    from resilient_fc.reference.monitor.monitor import ReferenceMonitor

MOST_EFFORT = 400
"""The square of the hardest acceleration that counts."""


@dataclass
class Motion:
    """Sums of what has been sensed over some time."""

    elapsed_s: float = 0.0
    blind_s: float = 0.0
    gained_mps: complex = 0j
    gained_variance: float = 0.0
    drag_sum_mps2: complex = 0j
    drag_samples: int = 0
    drag_variance: float = 0.0
    drag_overlap: float = 0.0
    """The covariance of `drag_sum_mps2` with `gained_mps`."""
    nudge_mps2: complex = 0j
    yaw_variance: float = 0.0

    def __add__(self, other: "Motion") -> "Motion":
        return Motion(**{name: value + getattr(other, name) for name, value in vars(self).items()})


@dataclass
class Channel:
    """An acceleration that is held between its samples."""

    sampling_noise: float
    value_mps2: complex = 0j
    roughness: float = 0.0
    age_s: float = NEVER_S


class Inertial:
    def __init__(self, m: "ReferenceMonitor") -> None:
        self.m, self.c = m, m.c
        self.thrust, self.drag = Channel(m.c.THRUST_SAMPLING_NOISE), Channel(m.c.DRAG_SAMPLING_NOISE)
        self.motion = Motion()
        """Since the last step of the estimate."""
        self.interval_s: float = 2 * m.c.FAST_INTERVAL_S
        self.heading, self.upright, self.drag_down_mps2 = 0j, False, 0.0
        self.lagged_mps2 = self.twice_lagged_mps2 = 0j
        self.still_s = self.activity = self.usual_activity = self.noise_rate = 0.0

    @property
    def slow_link(self) -> bool:
        return self.interval_s > self.c.FAST_INTERVAL_S

    @property
    def age_s(self) -> float:
        return max(self.thrust.age_s, self.drag.age_s)

    @property
    def blind_noise(self) -> float:
        """Unseen, the vehicle is taken to keep its velocity, give or take a turn or a stop."""
        return self.c.BLIND_NOISE + self.c.BLIND_NOISE_PER_SPEED * power(self.m.estimate.velocity) + self.usual_activity

    def effort(self, bias_mps2: complex) -> float:
        return min(power(self.lagged_mps2 - bias_mps2), MOST_EFFORT)

    def pass_time(self, step_s: float) -> None:
        held_s = clamp(self.c.HOLD_S - self.age_s, 0, step_s)
        blind_s = step_s - held_s
        gained_mps = (self.thrust.value_mps2 + self.drag.value_mps2) * held_s + self.m.estimate.bias * blind_s
        self.motion += Motion(step_s, blind_s, gained_mps, self.blind_noise * blind_s)
        self.thrust.age_s += step_s
        self.drag.age_s += step_s

    def note_interval(self, step_s: float) -> None:
        """One gap must not make a fast link count as slow."""
        counted_s = min(step_s, 4 * self.interval_s + 0.02)
        self.interval_s = min(0.9 * self.interval_s + 0.1 * counted_s, self.c.HOLD_S)

    def sense(self, force_mps2: Array, step_s: float) -> None:
        c, attitude = self.c, self.m.attitude
        drag = attitude.body_to_earth[:, :2] @ force_mps2[:2]
        held_s = self._sample(self.drag, complex(*drag[:2]))
        self.drag_down_mps2 = drag[2]
        vibration = c.DRAG_SAMPLING_NOISE * self.drag.roughness
        self.motion += Motion(
            drag_sum_mps2=self.drag.value_mps2, drag_samples=1, drag_variance=vibration, drag_overlap=vibration * held_s
        )
        if attitude.from_gyro:
            self._sample(self.thrust, complex(*attitude.body_to_earth[:2, 2]) * force_mps2[2])
        still = (
            np.linalg.norm(attitude.rate_radps) < c.STILL_RATE_RADPS
            and abs(np.linalg.norm(force_mps2) - GRAVITY_MPS2) < c.STILL_FORCE_MPS2
            and self.drag.roughness < c.STILL_ROUGHNESS
        )
        self.still_s = self.still_s + min(step_s, c.HOLD_S) if still else 0.0

    def lean(self) -> None:
        """Takes a new attitude. Where the gyro is not followed, thrust is what holds the height at that tilt."""
        nose, _, down = self.m.attitude.body_to_earth.T
        self.heading = complex(*nose[:2]) / max(abs(complex(*nose[:2])), 0.1)
        self.upright = down[2] > self.c.UPRIGHT_COSINE
        if not self.m.attitude.from_gyro:
            thrust_mps2 = (GRAVITY_MPS2 + self.drag_down_mps2) / max(down[2], self.c.UPRIGHT_COSINE)
            self._sample(self.thrust, -thrust_mps2 * complex(*down[:2]))

    def close_step(self) -> Motion:
        """Returns the sums, keeps their running means, and starts new ones."""
        c, motion, self.motion = self.c, self.motion, Motion()
        h, lag_s = motion.elapsed_s, self.m.receiver.latency_s / 2
        self.lagged_mps2 = smoothed(self.lagged_mps2, motion.gained_mps / h, h, lag_s)
        self.twice_lagged_mps2 = smoothed(self.twice_lagged_mps2, self.lagged_mps2, h, lag_s)
        self.activity = smoothed(self.activity, self.effort(self.m.estimate.bias), h, c.ACTIVITY_MEMORY_S)
        self.usual_activity = smoothed(self.usual_activity, self.activity, h, c.NOISE_MEMORY_S)
        self.noise_rate = smoothed(self.noise_rate, motion.gained_variance / h, h, c.ACTIVITY_MEMORY_S)
        return motion

    def _sample(self, channel: Channel, value_mps2: complex) -> float:
        """The held value has been summed already. Half the change makes that the trapezoid rule."""
        held_s, change = min(channel.age_s, self.c.HOLD_S), value_mps2 - channel.value_mps2
        channel.roughness = smoothed(channel.roughness, power(change), held_s, self.c.ROUGHNESS_MEMORY_S)
        channel.value_mps2, channel.age_s = value_mps2, 0.0
        self.motion.gained_mps += change * held_s / 2
        self.motion.gained_variance += channel.sampling_noise * channel.roughness * held_s**2
        return held_s
