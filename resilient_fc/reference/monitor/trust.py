"""Whether GPS is believed. Growing uncertainty alone opens no way back to TRUSTED.

WAITING    -> TRUSTED     first fix, once IMU and attitude flow
TRUSTED   <-> UNCHECKED   the IMU falls silent, and comes back
TRUSTED    -> LOST        no usable fix for some seconds
TRUSTED    -> ALARMED     a test fails
LOST       -> TRUSTED     GPS is back, near an estimate that is still good enough to tell
LOST       -> ALARMED     GPS is back where the vehicle cannot be
ALARMED    -> TRUSTED     the fault was seen to end
LOST, ALARMED -> TRUSTED  the operator accepts GPS
"""

import math
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

from resilient_fc.reference.monitor.arithmetic import clamp
from resilient_fc.reference.monitor.detector import Evidence, Test
from resilient_fc.reference.monitor.filter import Outlook
from resilient_fc.reference.monitor.receiver import Fix

if TYPE_CHECKING:
    from resilient_fc.reference.monitor.monitor import ReferenceMonitor


class State(IntEnum):
    WAITING, TRUSTED, UNCHECKED, LOST, ALARMED = range(5)


class Notice(IntEnum):
    """As the bits of rfc_event."""

    GPS_LOST, IMU_LOST, ALARM, RECOVERED, NEEDS_OPERATOR, MOVED_ON_GROUND, RECEIVER_FLAG = range(7)


class Comparison(NamedTuple):
    """A fix beside the estimate."""

    offset_m: complex
    distance_m: float
    bound_m: float
    speed_error_mps: float
    fits: bool
    """Position and velocity are within what coasting can have lost."""
    can_tell: bool
    """Whatever offset could hide in that uncertainty is small enough to accept."""


class Trust:
    def __init__(self, m: "ReferenceMonitor") -> None:
        self.m, self.c = m, m.c
        self.test = Test.JUMP
        self.spoof_m, self.slack_m = 0j, 0.0
        """The offset that GPS is thought to carry, and how well that is known."""
        self.heard_s = self.unheard_s = 0.0
        """Of an outage, the time with IMU data and without."""
        self.handled_s = 0.0
        """And the time spent disarmed and moving."""
        self.set_down = self.began_off_duty = False
        self._enter(State.WAITING)

    waiting = property(lambda self: self.state is State.WAITING)
    trusted = property(lambda self: self.state is State.TRUSTED)
    lost = property(lambda self: self.state is State.LOST)
    alarmed = property(lambda self: self.state is State.ALARMED)
    coasting = property(lambda self: self.lost or self.alarmed)

    def _enter(self, state: State, notice: Notice | None = None) -> None:
        self.state = state
        self.in_state_s = self.sound_s = self.plausible_s = self.worst_symptom = 0.0
        self.needs_operator = self.asked = False
        if notice is not None:
            self.m.notices.add(notice)

    @property
    def _imu_silent(self) -> bool:
        inertial = self.m.inertial
        return inertial.age_s > (self.c.LONGEST_SILENCE_S if inertial.slow_link else self.c.SHORTEST_SILENCE_S)

    @property
    def _gps_silent(self) -> bool:
        c, receiver = self.c, self.m.receiver
        limit_s = clamp(c.SILENT_FIXES * receiver.interval_s, c.SHORTEST_SILENCE_S, c.LONGEST_SILENCE_S)
        return receiver.age_s > (c.LONGEST_SILENCE_S if self.m.inertial.slow_link else limit_s)

    @property
    def _link_gap(self) -> bool:
        """The IMU was silent too for most of the outage, so nothing points to an attack."""
        return self.heard_s < min(self.unheard_s, self.c.LINK_GAP_HEARD_S)

    def pass_time(self, step_s: float) -> None:
        m = self.m
        self.in_state_s += step_s
        if m.inertial.drag.age_s < self.c.HOLD_S:
            self.heard_s += step_s
        else:
            self.unheard_s += step_s
        if m.vehicle.off_duty and m.inertial.still_s <= 0:
            self.handled_s += step_s
        if self.waiting:
            return
        if self._gps_silent:
            self._miss_gps()
        elif self.trusted and self._imu_silent and m.receiver.age_s < m.inertial.age_s - self.c.HOLD_S:
            self._enter(State.UNCHECKED, Notice.IMU_LOST)
        elif self.state is State.UNCHECKED and not self._imu_silent:
            self._enter(State.TRUSTED, Notice.RECOVERED)
            m.witnesses.renew_all()

    def _miss_gps(self) -> None:
        m = self.m
        if not self.coasting:
            if not m.vehicle.armed and self._imu_silent:  # Onboard logs pause while disarmed.
                self._enter(State.WAITING)
                return
            self._enter(State.LOST, Notice.GPS_LOST)
            self.unheard_s = min(m.inertial.drag.age_s, m.receiver.age_s)
            self.heard_s = m.receiver.age_s - self.unheard_s
            self.began_off_duty, self.set_down, self.handled_s = m.vehicle.off_duty, False, 0.0
        self.set_down |= not m.vehicle.armed
        self.sound_s, self.plausible_s, self.needs_operator = 0.0, 0.0, False

    def adopt(self) -> None:
        """Believes the latest fix."""
        m, c, receiver = self.m, self.c, self.m.receiver
        position_m = receiver.position_m + receiver.velocity_mps * (receiver.age_s + c.POSITION_LATENCY_S)
        velocity_variance = c.ADOPTED_VARIANCE if receiver.has_velocity else c.UNKNOWN_VELOCITY_VARIANCE
        m.estimate.place(Outlook(position_m, receiver.velocity_mps, c.ADOPTED_VARIANCE, velocity_variance))
        self._enter(State.TRUSTED, Notice.RECOVERED if self.coasting else None)
        receiver.offset_m = 0.0
        m.detector.restart()
        m.witnesses.renew_all()
        m.follow_with_frame()
        m.escape.update(0)

    def resume(self, alarmed: bool) -> None:
        self._enter(State.ALARMED if alarmed else State.LOST, Notice.ALARM if alarmed else None)
        self.test = Test.RESUMED
        self.heard_s, self.unheard_s = 0.0, self.c.LONGEST_SILENCE_S
        self.m.escape.time_s = self.c.LONGEST_ESCAPE_S
        self.m.escape.update(0)

    def judge(self, fix: Fix) -> None:
        m = self.m
        if self.waiting:
            m.receiver.remember(fix)
            self.adopt()
            if not fix.outside_launch_area:
                return
        seen = self._compare(fix)
        m.receiver.offset_m = seen.distance_m
        if m.paper_rules:
            m.receiver.remember(fix)
            self._judge_as_published(fix)
            return
        evidence = m.detector.examine(fix)
        m.receiver.remember(fix)
        if self.coasting:
            self._reconsider(fix, evidence, seen)
            return
        m.detector.statistic = evidence.ratio[evidence.worst]
        if m.detector.statistic <= 1:
            m.estimate.fuse(fix)
            if self.trusted and not m.vehicle.off_duty:
                m.witnesses.renew_oldest()
            else:
                m.witnesses.renew_all()
        elif evidence.worst is Test.JUMP and not m.vehicle.armed and not m.vehicle.has_flown:
            m.notices.add(Notice.MOVED_ON_GROUND)  # First fixes are often wrong.
            self.adopt()
        else:
            self._raise_alarm(fix, evidence, evidence.worst)

    def _judge_as_published(self, fix: Fix) -> None:
        """Emergency for exactly as long as the CUSUM is above its threshold."""
        m = self.m
        m.detector.statistic = m.detector.test_as_published(fix)
        if m.detector.statistic <= 1:
            if self.coasting:
                self._enter(State.TRUSTED, Notice.RECOVERED)
            m.estimate.fuse(fix)
        elif not self.alarmed:
            self._enter(State.ALARMED, Notice.ALARM)
            self.test = Test.CUSUM

    def _compare(self, fix: Fix) -> Comparison:
        m, c, expected = self.m, self.c, self.m.estimate.expected(fix.age_s)
        offset_m, speed_error_mps = fix.position_m - expected.position_m, abs(fix.velocity_mps - expected.velocity_mps)
        bound_m = max(m.escape.bound_m, m.escape.radius_m(expected.position_variance))
        near = abs(offset_m) <= c.RETURN_FITS * bound_m + c.RETURN_MARGIN_M
        in_step = speed_error_mps <= c.BOUND_SPREAD * math.sqrt(expected.velocity_variance) + c.RETURN_MARGIN_MPS
        hidden_m = abs(offset_m) + bound_m * (c.PLANE_BOUND_SHARE if m.vehicle.is_plane else 1)
        harmless_m = c.HIDDEN_OFFSET_PER_TOLERANCE * m.config.tolerance_m
        can_tell = hidden_m <= clamp(harmless_m, c.LEAST_HIDDEN_OFFSET_M, c.MOST_HIDDEN_OFFSET_M)
        return Comparison(offset_m, abs(offset_m), bound_m, speed_error_mps, near and in_step, can_tell)

    def _raise_alarm(self, fix: Fix, evidence: Evidence, test: Test) -> None:
        m, was_believed = self.m, not self.coasting
        if was_believed:
            m.witnesses.fall_back(fix, test)
            m.escape.bound_m = 0.0
        self._enter(State.ALARMED, Notice.ALARM)
        self.test = test
        m.escape.update(0)
        seen = self._compare(fix)
        m.receiver.offset_m = seen.distance_m
        if was_believed and test is Test.JUMP:
            self.spoof_m, self.slack_m = evidence.step_m, evidence.step_limit_m
        else:
            self.spoof_m, self.slack_m = seen.offset_m, seen.bound_m

    def _reconsider(self, fix: Fix, evidence: Evidence, seen: Comparison) -> None:
        """A fix in LOST or ALARMED is never fused. Once GPS has looked sound for long enough, it is adopted."""
        m, c, vehicle = self.m, self.c, self.m.vehicle
        outside = seen.distance_m / (c.RETURN_ALARM * seen.bound_m + c.RETURN_MARGIN_M)
        handled = self.began_off_duty or self.handled_s > c.HANDLED_S
        carried = (handled and vehicle.off_duty) or (self.set_down and self._link_gap)
        if self.alarmed:
            sound = self._fault_ended(evidence, seen)
            m.detector.statistic = min(outside, 1) if sound else max(outside, 1 + abs(self.spoof_m) / self.slack_m)
        elif carried and not fix.outside_launch_area:
            sound = True
        else:
            rough = evidence.ratio[Test.JUMP] / c.RETURN_ROUGHNESS if fix.interval_s < c.LONGEST_SILENCE_S else 0
            m.detector.statistic = max(outside, rough, evidence.ratio[Test.LAUNCH_AREA])
            if m.detector.statistic > 1:
                self._raise_alarm(fix, evidence, Test.LAUNCH_AREA if fix.outside_launch_area else Test.RETURN)
                return
            flown_m = abs(m.estimate.velocity) * self.unheard_s if vehicle.is_plane else 0
            excused = self._link_gap and seen.distance_m <= c.UNPROVEN_OFFSET_M + flown_m
            sound = seen.fits and (seen.can_tell or excused)

        # GPS that has been cleared stays so while it holds together, although the bound goes on growing.
        stepped, dt = evidence.ratio[Test.JUMP] > 1, min(fix.interval_s, 1)
        on_probation = self.sound_s > 0 and not stepped
        sound = sound or (on_probation and seen.fits and self.lost)
        self.sound_s = 0.0 if not sound else self.sound_s + dt if on_probation else 0.001
        self.plausible_s = self.plausible_s + dt if seen.fits and not sound and not stepped else 0.0
        if self.sound_s > (c.PROBATION_S if self.lost else c.ALARM_PROBATION_S) and not self._imu_silent:
            if self.lost and not vehicle.armed and outside > 1 and seen.distance_m > c.GROUND_JUMP_M:
                m.notices.add(Notice.MOVED_ON_GROUND)
            self.adopt()
        elif self.plausible_s > c.ASK_OPERATOR_S:
            if not self.asked:
                m.notices.add(Notice.NEEDS_OPERATOR)
            self.needs_operator = self.asked = True

    def _fault_ended(self, evidence: Evidence, seen: Comparison) -> bool:
        """Follows the size of the fault that raised the alarm, and says whether it is over."""
        c, test, ratio = self.c, self.test, evidence.ratio
        if test is Test.RESUMED and self.slack_m <= 0:
            self.spoof_m, self.slack_m = seen.offset_m - evidence.step_m, seen.bound_m
        is_offset = test in (Test.JUMP, Test.RETURN, Test.RESUMED)
        if not is_offset:
            self.spoof_m = max(self.spoof_m, seen.offset_m, key=abs)
        elif abs(evidence.step_m) > evidence.step_limit_m / 2 or (
            self.in_state_s < c.FADING_S and self.m.receiver.has_velocity
        ):
            self.spoof_m += evidence.step_m  # Small steps count only at first, while a glitch may fade.
        if test in (Test.STANDSTILL, Test.LAUNCH_AREA):
            return not self.m.vehicle.armed and ratio[Test.STANDSTILL] == ratio[Test.LAUNCH_AREA] == 0

        symptoms = {Test.SLIP: abs(self.m.detector.slip_mps), Test.ALTITUDE: evidence.altitude_error_m}
        symptom = abs(self.spoof_m) if is_offset else symptoms.get(test, seen.speed_error_mps)
        self.worst_symptom = max(self.worst_symptom, symptom)
        if not seen.fits or ratio[Test.ALTITUDE] > 1:
            return False
        faded = symptom < c.ENDED_SHARE * self.worst_symptom
        if not is_offset:
            came_back = seen.distance_m < max(c.NEAR_SHARE * self.slack_m, c.ENDED_SHARE * abs(self.spoof_m))
            return faded and came_back and seen.can_tell
        taken_back = faded and symptom < self.slack_m
        provably_smaller = seen.distance_m + seen.bound_m < c.ENDED_SHARE * symptom
        undone = taken_back and test is Test.JUMP and seen.distance_m <= c.UNPROVEN_OFFSET_M
        return undone or ((taken_back or provably_smaller) and seen.can_tell)
