"""The error bound, and the time until it reaches the tolerance."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from resilient_fc.reference.monitor.arithmetic import clamp, power
from resilient_fc.reference.monitor.filter import BIAS, POSITION, VELOCITY, Outlook

if TYPE_CHECKING:
    from resilient_fc.reference.monitor.monitor import ReferenceMonitor

BISECTIONS = 18


class Escape:
    def __init__(self, m: "ReferenceMonitor") -> None:
        self.m, self.c = m, m.c
        self.bound_m = self.time_s = 0.0

    @property
    def counting(self) -> bool:
        return self.m.trust.coasting and not self.m.vehicle.grounded

    def radius_m(self, position_variance: float) -> float:
        floor_m, spread = self._floor_and_spread()
        return math.hypot(floor_m, spread * math.sqrt(position_variance))

    def update(self, step_s: float) -> None:
        """Without GPS the bound never shrinks and the escape time never stalls."""
        now, (floor_m, spread) = self.m.estimate.now(), self._floor_and_spread()
        variance_in, tolerable = self._forecast(now), (self.m.config.tolerance_m**2 - floor_m**2) / spread**2
        bound_m, time_s, stride_s = self.radius_m(now.position_variance), 0.0, self.c.LONGEST_ESCAPE_S
        for _ in range(BISECTIONS):
            stride_s /= 2
            if variance_in(time_s + stride_s) < tolerable:
                time_s += stride_s
        self.bound_m = max(self.bound_m, bound_m) if self.m.trust.coasting else bound_m
        self.time_s = clamp(self.time_s - self.c.SLOWEST_COUNTDOWN * step_s, 0, time_s) if self.counting else time_s

    def _floor_and_spread(self) -> tuple[float, float]:
        """The floor is what the filter cannot see: the receiver's own error and lateness."""
        m, c, slow = self.m, self.c, self.m.inertial.slow_link
        late_m = (c.SLOW_BOUND_LATENCY_S if slow else c.BOUND_LATENCY_S) * abs(m.estimate.velocity)
        spread = c.GAUSSIAN_SPREAD if m.paper_rules else c.SLOW_BOUND_SPREAD if slow else c.BOUND_SPREAD
        return math.hypot(max(c.BOUND_FLOOR_M, m.receiver.accuracy_m), late_m), spread

    def _forecast(self, now: Outlook) -> Callable[[float], float]:
        """The position variance after `t` more seconds without GPS."""
        m, c, f, inertial = self.m, self.c, self.m.estimate, self.m.inertial
        noise = f.noise(inertial.usual_activity + c.FORECAST_EFFORT, trusts_autopilot=False)
        linear = 2 * max(f.P[POSITION, VELOCITY].real, 0) + c.POSITION_NOISE
        cubic = (inertial.noise_rate + noise.velocity) / 3 + max(-f.P[VELOCITY, BIAS].real, 0)
        bias_variance, k, blind = f.variance(BIAS), f.drag, inertial.age_s > c.HOLD_S

        def growth(t: float) -> float:
            if m.paper_rules:
                return c.PAPER_VELOCITY_NOISE * t**3 / 3
            on_accelerometer = cubic * t**3 + bias_variance * t**4 / 4 + noise.bias * t**5 / 20
            if blind:
                return on_accelerometer + inertial.blind_noise * t**3 / 3
            if not m.vehicle.aided:
                return on_accelerometer
            air_noise = noise.wind + 2 * noise.gust / c.GUST_S / (1 + t / c.GUST_S) ** 2
            on_drag = c.FORECAST_MARGIN * air_noise / power(k) * t**3 / 3
            return 1 / (1 / on_accelerometer + 1 / on_drag)  # As two independent estimates.

        return lambda t: now.position_variance + linear * t + now.velocity_variance * t**2 + growth(t)
