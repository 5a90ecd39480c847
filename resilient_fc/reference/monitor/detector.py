"""The tests. Each gives a ratio that is 1 at its threshold.

A threshold is a floor, plus what the IMU says of the manoeuvre, plus noise that is learned slowly and capped.
"""

import math
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TYPE_CHECKING

from resilient_fc.reference.monitor.arithmetic import clamp, power, share, shortened, smoothed
from resilient_fc.reference.monitor.filter import TRIM, TURN, VELOCITY
from resilient_fc.reference.monitor.inertial import Motion
from resilient_fc.reference.monitor.receiver import Fix

if TYPE_CHECKING:
    from resilient_fc.reference.monitor.monitor import ReferenceMonitor


class Test(IntEnum):
    """As rfc_test."""

    JUMP, SLIP, VELOCITY, DRIFT, ALTITUDE, STANDSTILL, LAUNCH_AREA, RETURN, RESUMED, CUSUM = range(10)


@dataclass
class Evidence:
    ratio: dict[Test, float] = field(default_factory=lambda: dict.fromkeys(Test, 0.0))
    worst: Test = Test.JUMP
    step_m: complex = 0j
    """Movement since the last fix that velocity does not explain."""
    step_limit_m: float = 0.0
    altitude_error_m: float = 0.0


class Detector:
    def __init__(self, m: "ReferenceMonitor") -> None:
        self.m, self.c = m, m.c
        self.drag_mps2 = self.manoeuvre_mps = 0j
        self.step_power = self.cusum = 0.0
        self.unfelt_power: float = m.c.UNFELT_PRIOR
        self.restart()

    def restart(self) -> None:
        self.slip_m = self.slip_mps = self.creep_m = self.creep_mps = 0j
        self.slow_velocity_mps = self.m.receiver.velocity_mps
        self.slip_variance = self.moving_s = self.statistic = 0.0
        self.altitude_offset_m: float | None = None
        self._settle()

    def _settle(self) -> None:
        estimate = self.m.estimate
        self.felt_mps = self.earlier_velocity_mps = estimate.velocity
        self.felt_variance = estimate.variance(VELOCITY)
        self.steady_bias_mps2, self.earlier_drag_mps2, self.unfelt_mps = estimate.bias, self.drag_mps2, 0j

    def examine(self, fix: Fix) -> Evidence:
        m, evidence = self.m, Evidence()
        ratio = evidence.ratio
        self._test_position(fix, evidence)
        self._test_altitude(fix, evidence)
        ratio[Test.STANDSTILL] = self._test_standstill(fix)
        ratio[Test.LAUNCH_AREA] = 2.0 * fix.outside_launch_area
        if m.trust.trusted and not m.vehicle.off_duty:
            ratio[Test.VELOCITY], ratio[Test.DRIFT] = self._test_velocity(fix), self._test_drift(fix)
        else:
            self._settle()
        if m.vehicle.off_duty:  # On the ground, reflections move the fix by tens of metres.
            ratio[Test.SLIP] = ratio[Test.ALTITUDE] = 0.0
            self.slip_m = self.creep_m = 0j
        if m.receiver.flagged and m.vehicle.armed:
            ratio.update({test: self.c.FLAGGED_GAIN * value for test, value in ratio.items()})
        jumped = ratio[Test.JUMP] > 1 and not fix.outside_launch_area
        evidence.worst = Test.JUMP if jumped else max(ratio, key=ratio.__getitem__)
        return evidence

    def _test_position(self, fix: Fix, evidence: Evidence) -> None:
        """GPS against itself: between two fixes, the position must move as the velocity says."""
        m, c, dt = self.m, self.c, fix.interval_s
        slow, coasting = m.inertial.slow_link, m.trust.coasting
        mean_mps = (m.receiver.velocity_mps + fix.velocity_mps) / 2
        step_m = fix.position_m - m.receiver.position_m - mean_mps * dt

        speed_mps = math.sqrt(min(power(mean_mps), power(m.estimate.velocity) + c.JUMP_SPEED_MARGIN))
        timing = ((c.SLOW_JUMP_TIMING_S if slow else c.JUMP_TIMING_S) * speed_mps) ** 2
        unseen = (dt * min(dt, 10)) ** 2 * (c.JUMP_UNSEEN + c.JUMP_UNSEEN_PER_ACTIVITY * m.inertial.activity)
        unknown = 0 if fix.has_velocity else c.JUMP_NO_VELOCITY * dt**2
        floor_m = c.GROUND_JUMP_M if not m.vehicle.armed else c.SLOW_JUMP_M if slow else c.JUMP_M
        limit_m = math.sqrt(floor_m**2 + timing + unseen + unknown + c.JUMP_PER_LEARNED * self.step_power)
        evidence.step_m, evidence.step_limit_m = step_m, limit_m

        # A step that takes back earlier slip is a receiver correcting itself.
        corrects = not coasting and abs(step_m + self.slip_m) < abs(step_m) / 2
        evidence.ratio[Test.JUMP] = jump = abs(step_m + self.slip_m if corrects else step_m) / limit_m
        if jump > (0.5 if coasting else 1):
            return
        if not coasting and dt < c.HOLD_S:
            self.step_power = smoothed(self.step_power, min(power(step_m), c.JUMP_LEARNED_LIMIT), dt, c.NOISE_MEMORY_S)
        evidence.ratio[Test.SLIP] = self._test_slip(fix, step_m, speed_mps, timing, unseen)

    def _test_slip(self, fix: Fix, step_m: complex, speed_mps: float, timing: float, unseen: float) -> float:
        """Steps too small for a jump: their sum, their rate, and a CUSUM that answers only to a steady rate."""
        c, dt, slow = self.c, fix.interval_s, self.m.inertial.slow_link
        scale = c.SLOW_SLIP_SCALE if slow else 1
        rate_mps = shortened(step_m / dt, c.LONGEST_SLIP_MPS)
        # Position and velocity need not be equally late, which shows as slip when the velocity changes.
        self.slow_velocity_mps = smoothed(self.slow_velocity_mps, fix.velocity_mps, dt, c.SLIP_MEMORY_S)
        change_mps = abs(fix.velocity_mps - self.slow_velocity_mps)

        kept = share(c.SLIP_MEMORY_S, dt)
        self.slip_m = kept * self.slip_m + step_m
        self.slip_variance = kept**2 * self.slip_variance + c.SLIP_PER_UNSEEN * unseen
        floor_m = math.hypot(c.SLOW_SLIP_M if slow else c.SLIP_M, c.SLIP_LATENCY_S * change_mps)
        summed = abs(self.slip_m) / math.sqrt(floor_m**2 + self.slip_variance + timing)

        self.slip_mps = smoothed(self.slip_mps, rate_mps, dt, c.SLIP_RATE_MEMORY_S)
        manoeuvre = timing + c.SLIP_RATE_PER_ACTIVITY * self.m.inertial.activity + unseen / dt**2
        rate = abs(self.slip_mps) / math.sqrt((scale * c.SLIP_MPS) ** 2 + manoeuvre)

        allowed_mps, counted_s = scale * c.CREEP_ALLOWED_MPS + c.CREEP_PER_SPEED * speed_mps, min(dt, c.HOLD_S)
        self.creep_mps = smoothed(self.creep_mps, rate_mps, dt, c.CREEP_SMOOTHING_S)
        self.creep_m += shortened(self.creep_mps, allowed_mps + scale * c.CREEP_COUNTED_MPS) * counted_s
        self.creep_m -= shortened(self.creep_m, allowed_mps * counted_s)
        creep = abs(self.creep_m) / math.hypot(c.SLOW_CREEP_M if slow else c.CREEP_M, c.CREEP_LATENCY_S * change_mps)
        return max(summed, rate, creep)

    def feel(self, motion: Motion) -> None:
        """Integrates what the IMU felt, with a bias that GPS cannot bend within a second."""
        c, f, inertial, h = self.c, self.m.estimate, self.m.inertial, motion.elapsed_s
        net_mps = motion.gained_mps - self.steady_bias_mps2 * h
        self.felt_mps += f.x[TURN] * net_mps
        self.felt_variance += motion.gained_variance + (0 if inertial.upright else c.TUMBLING_NOISE * h)
        self.manoeuvre_mps = (self.manoeuvre_mps + net_mps) * share(c.MANOEUVRE_MEMORY_S, h)
        if motion.drag_samples:
            drag_mps2 = f.drag_reading(motion) - f.x[TRIM] * inertial.heading
            self.drag_mps2 = smoothed(self.drag_mps2, drag_mps2, h, c.DRAG_SMOOTHING_S)
        nudged_mps2 = self.steady_bias_mps2 + f.disbelieved_nudge(motion)
        self.steady_bias_mps2 = smoothed(nudged_mps2, f.bias, h, c.STEADY_BIAS_MEMORY_S)

    def _test_velocity(self, fix: Fix) -> float:
        """GPS against the IMU, over a few seconds: the change of velocity that neither it nor drag showed."""
        m, c, f, dt = self.m, self.c, self.m.estimate, fix.interval_s
        unfelt_mps = fix.velocity_mps - (self.felt_mps + f.expected(fix.age_s).velocity_mps - f.velocity)
        joint_mps = self._with_drag(fix, unfelt_mps)
        self.unfelt_mps = smoothed(self.unfelt_mps, joint_mps, dt, c.UNFELT_SMOOTHING_S)

        slow = m.inertial.slow_link
        limit_mps = math.sqrt(
            (c.SLOW_UNFELT_MPS if slow or m.vehicle.grounded else c.UNFELT_MPS) ** 2
            + c.UNFELT_PER_LEARNED * self.unfelt_power
            + (c.SLOW_UNFELT_PER_ACTIVITY if slow else c.UNFELT_PER_ACTIVITY) * m.inertial.activity
            + (c.UNFELT_PER_MANOEUVRE + c.UNFELT_PER_TURN * f.variance(TURN)) * power(self.manoeuvre_mps)
            + c.UNFELT_PER_VARIANCE * (self.felt_variance + m.inertial.motion.gained_variance)
        )
        learned = min(power(joint_mps), c.UNFELT_LEARNED_LIMIT)
        self.unfelt_power = smoothed(self.unfelt_power, learned, min(dt, 1), c.UNFELT_LEARNED_S)
        if not slow:
            self._learn_latency(unfelt_mps, dt)
        forgotten = share(dt, c.UNFELT_MEMORY_S)
        self.felt_mps += forgotten * unfelt_mps
        self.felt_variance *= (1 - forgotten) ** 2
        return abs(self.unfelt_mps) / limit_mps

    def _with_drag(self, fix: Fix, unfelt_mps: complex) -> complex:
        """A second opinion: a real change of velocity is a change of airspeed too."""
        c, f, vehicle = self.c, self.m.estimate, self.m.vehicle
        airspeed_change_mps = -(self.drag_mps2 - self.earlier_drag_mps2) / f.drag
        windy_mps = fix.velocity_mps - self.earlier_velocity_mps - airspeed_change_mps
        memory_s = min(c.EARLIER_S, self.m.trust.in_state_s / 2) if vehicle.aided else 0
        self.earlier_drag_mps2 = smoothed(self.earlier_drag_mps2, self.drag_mps2, fix.interval_s, memory_s)
        self.earlier_velocity_mps = smoothed(self.earlier_velocity_mps, fix.velocity_mps, fix.interval_s, memory_s)
        if not vehicle.aided or vehicle.is_plane:
            return unfelt_mps
        say = share(c.DRAG_SAY * power(f.drag), power(f.drag) + c.DRAG_SAY_NOISE * f.drag_misfit)
        return (1 - say) * unfelt_mps + say * windy_mps

    def _learn_latency(self, unfelt_mps: complex, dt: float) -> None:
        """A receiver that is later than thought trails whenever the acceleration changes."""
        c, f, receiver = self.c, self.m.estimate, self.m.receiver
        surge_mps2 = f.lagged_acceleration() - f.x[TURN] * self.manoeuvre_mps / c.MANOEUVRE_MEMORY_S
        along = (shortened(unfelt_mps, 1) * surge_mps2.conjugate()).real
        trailing_s = -along / (c.LATENCY_DEAD_BAND + power(surge_mps2))
        latency_s = receiver.latency_s + trailing_s * min(dt, 1) / c.LATENCY_MEMORY_S
        receiver.latency_s = clamp(latency_s, c.LEAST_LATENCY_S, c.MOST_LATENCY_S)

    def _test_drift(self, fix: Fix) -> float:
        """GPS against the witnesses, over tens of seconds."""
        c, ratios = self.c, []
        floor_mps = c.SLOW_DRIFT_MPS if self.m.inertial.slow_link else c.DRIFT_MPS
        for witness in self.m.witnesses.filters:
            expected = witness.expected(fix.age_s)
            limit_m = math.sqrt(c.DRIFT_M**2 + c.DRIFT_PER_VARIANCE * expected.position_variance)
            limit_mps = math.sqrt(floor_mps**2 + c.DRIFT_SPEED_PER_VARIANCE * expected.velocity_variance)
            ratios.append(abs(fix.position_m - expected.position_m) / limit_m)
            ratios.append(abs(fix.velocity_mps - expected.velocity_mps) / limit_mps)
        return max(ratios)

    def _test_altitude(self, fix: Fix, evidence: Evidence) -> None:
        c, vehicle = self.c, self.m.vehicle
        if fix.altitude_m is None or vehicle.ground_m is None or vehicle.baro_age_s > c.HOLD_S:
            return
        offset_m = fix.altitude_m - vehicle.baro_m
        if self.altitude_offset_m is None or self.m.trust.lost:
            self.altitude_offset_m = offset_m
        evidence.altitude_error_m = abs(offset_m - self.altitude_offset_m)
        evidence.ratio[Test.ALTITUDE] = evidence.altitude_error_m / c.ALTITUDE_STEP_M
        if evidence.ratio[Test.ALTITUDE] < 1:
            self.altitude_offset_m = smoothed(self.altitude_offset_m, offset_m, fix.interval_s, c.ALTITUDE_MEMORY_S)

    def _test_standstill(self, fix: Fix) -> float:
        speed_mps = max(abs(fix.velocity_mps), abs(fix.velocity_mps + self.slip_mps))
        moving, dt = self.m.vehicle.parked and speed_mps > self.c.STANDSTILL_MPS, min(fix.interval_s, 1)
        self.moving_s = clamp(self.moving_s + (dt if moving else -dt), 0, 2 * self.c.STANDSTILL_S)
        return self.moving_s / self.c.STANDSTILL_S

    def test_as_published(self, fix: Fix) -> float:
        """The paper's detector: S' = δ S + dᵀ Pd⁻¹ d, against χ²(α) / (1 - δ)."""
        c, expected = self.c, self.m.estimate.expected(fix.age_s)
        per_axis = (expected.position_variance + c.PAPER_GPS_VARIANCE) / 2
        self.cusum = c.PAPER_DELTA * self.cusum + power(fix.position_m - expected.position_m) / per_axis
        return self.cusum / (c.PAPER_CHI_SQUARED / (1 - c.PAPER_DELTA))
