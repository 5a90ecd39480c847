"""The attitude of the IMU's axes, whatever view of the vehicle the autopilot shows its pilot.

PX4 and ArduCopter report that attitude. ArduPlane takes its pitch trim off ATTITUDE, and shows a tailsitter as a
multicopter from the end of a back transition to the end of the next forward one. It leaves ATTITUDE_QUATERNION alone.
"""

import math
from collections.abc import Sequence

from firmware_bridge.mavlink.dialect import mavlink
from resilient_fc.samples import AttitudeSample, ImuSample

_Quaternion = tuple[float, float, float, float]

_GRAVITY_MPS2 = 9.81
_FORCE_MEMORY_S = 0.5
_LONGEST_STEP_S = 0.6  # over a longer one, a manoeuvre could pass for a change of view
_STEP_TOLERANCE_RAD = math.radians(25)
_LEVEL_COSINE = math.cos(math.radians(30))
_FIRST_LOOK_S = 2.0
_STATE_LAG_S = 1.5  # EXTENDED_SYS_STATE may tell of a transition this late
_WAIT_FOR_IMU_S = 0.5


def from_quaternion(t: float, q: Sequence[float]) -> AttitudeSample | None:
    """With the nose straight up or down only the sum or the difference of roll and yaw is defined, so find those."""
    w, x, y, z = q
    if not 0.9 < w * w + x * x + y * y + z * z < 1.1:
        return None
    half_sum, half_difference = math.atan2(z + x, w - y), math.atan2(z - x, w + y)
    pitch = 2 * math.atan2(math.hypot(w + y, z - x), math.hypot(w - y, z + x)) - math.pi / 2
    roll, yaw = half_sum - half_difference, half_sum + half_difference
    return AttitudeSample(t, math.remainder(roll, math.tau), pitch, math.remainder(yaw, math.tau))


def _quaternion(attitude: AttitudeSample) -> _Quaternion:
    (cr, sr), (cp, sp), (cy, sy) = ((math.cos(angle / 2), math.sin(angle / 2)) for angle in attitude[1:])
    return (
        cr * cp * cy + sr * sp * sy,
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
    )


def _pitched(q: _Quaternion, angle_rad: float) -> _Quaternion:
    """Turned about its own right wing."""
    (w, x, y, z), c, s = q, math.cos(angle_rad / 2), math.sin(angle_rad / 2)
    return w * c - y * s, x * c - z * s, y * c + w * s, z * c + x * s


def _are_close(a: _Quaternion, b: _Quaternion) -> bool:
    return abs(sum(i * j for i, j in zip(a, b, strict=True))) > math.cos(_STEP_TOLERANCE_RAD / 2)


class HoverView:
    """Undoes ArduPlane's view of a hovering tailsitter. No message says when it holds, so the IMU must tell.

    Gravity along the nose of a level vehicle shows the view. A quarter turn that the gyro did not feel changes it.
    """

    def __init__(self) -> None:
        self.vtol_state: int = mavlink.MAV_VTOL_STATE_UNDEFINED
        self.is_tailsitter = False
        self._is_turned = False
        self._imu: ImuSample | None = None
        self._forward_mps2 = self._down_mps2 = 0.0
        self._last: tuple[float, _Quaternion] | None = None
        self._first_t = math.inf
        self._stepped_t = -math.inf

    def note_imu(self, imu: ImuSample) -> None:
        if not math.isfinite(imu.accel_forward_mps2 + imu.accel_down_mps2 + imu.pitch_rate_radps):
            return
        share = min(abs(imu.t - self._imu.t) / _FORCE_MEMORY_S, 1.0) if self._imu else 1.0
        self._forward_mps2 += share * (imu.accel_forward_mps2 - self._forward_mps2)
        self._down_mps2 += share * (imu.accel_down_mps2 - self._down_mps2)
        self._imu = imu

    def undo(self, shown: AttitudeSample, armed: bool) -> AttitudeSample | None:
        if not math.isfinite(sum(shown)):
            return shown  # the monitor counts it
        t, q = shown.t, _quaternion(shown)
        if self._last and 0 <= self._last[0] - t <= _FIRST_LOOK_S:
            return None  # repeated or overtaken
        if self._last is None or (self.is_tailsitter and abs(t - self._last[0]) > _FIRST_LOOK_S):
            self._first_t = t
        if self._imu is None:
            self._last = t, q
            return None if t - self._first_t < _WAIT_FOR_IMU_S else shown
        self._follow_step(t, q, self._imu.pitch_rate_radps)
        if t - self._stepped_t > _STATE_LAG_S:
            self._look(shown, is_sure=not armed or t - self._first_t < _FIRST_LOOK_S)
        self._last = t, q
        return from_quaternion(t, _pitched(q, math.pi / 2)) if self._is_turned else shown

    def _follow_step(self, t: float, q: _Quaternion, pitch_rate_radps: float) -> None:
        if self._last and 0 < (step_s := t - self._last[0]) <= _LONGEST_STEP_S:
            change_rad = math.pi / 2 if self._is_turned else -math.pi / 2
            if _are_close(q, _pitched(self._last[1], pitch_rate_radps * step_s + change_rad)):
                self._is_turned, self._stepped_t = not self._is_turned, t

    def _look(self, shown: AttitudeSample, is_sure: bool) -> None:
        """In a manoeuvre the force can point anywhere, so in flight it counts only where the autopilot agrees."""
        forward_g, up_g = self._forward_mps2 / _GRAVITY_MPS2, -self._down_mps2 / _GRAVITY_MPS2
        is_level = math.cos(shown.roll_rad) * math.cos(shown.pitch_rad) > _LEVEL_COSINE
        if self.vtol_state == mavlink.MAV_VTOL_STATE_FW and not is_sure:
            self._is_turned = False
        elif is_level and abs(math.hypot(forward_g, up_g) - 1) < 0.4:
            hovers = self._is_turned or self.vtol_state == mavlink.MAV_VTOL_STATE_MC
            if forward_g > 2 * abs(up_g) and (is_sure or hovers):
                self._is_turned = self.is_tailsitter = True
            elif up_g > 2 * abs(forward_g) and (is_sure or not self.is_tailsitter):  # a plane's step was a glitch
                self._is_turned = False
