"""The sensors that look down: optical flow and the rangefinder. A link and the onboard logs share these rules."""

import math
from collections import deque
from collections.abc import Callable, Iterable

from firmware_bridge.mavlink.choice import Choice, Source
from firmware_bridge.mavlink.dialect import mavlink
from resilient_fc.samples import FlowSample, ImuSample, RangeSample

DOWN: int = mavlink.MAV_SENSOR_ROTATION_PITCH_270  # ArduPilot and PX4 use the same number

_BEST_QUALITY = 255
_LONGEST_INTEGRATION_S = 0.5
_IMU_SAMPLES = 256  # the longest integration at 500 Hz
_NEAREST_IMU_S = 0.1
_RANGE_PATIENCE_S = 1.0

Pair = tuple[float, float]
RecentImu = Callable[[], Iterable[ImuSample]]
"""Gives the IMU's latest samples, the newest first."""


def flow_sample(t: float, about_forward_radps: float, about_right_radps: float, quality: float) -> FlowSample | None:
    """Both autopilots give flow as the turn about a body axis that would move the image in the same way.

    So flying forward looks like pitching up, and flying to the right like rolling to the left.
    """
    if not (math.isfinite(about_forward_radps + about_right_radps) and 0 <= quality <= _BEST_QUALITY):
        return None
    return FlowSample(t, about_right_radps, -about_forward_radps, quality / _BEST_QUALITY)


class IntegratedFlow:
    """Flow that was summed over a short time, rotation included."""

    def __init__(self, recent_imu: RecentImu | None = None) -> None:
        self.imu: deque[ImuSample] = deque(maxlen=_IMU_SAMPLES)
        """Without `recent_imu`, append each IMU sample to this."""
        self._recent_imu = recent_imu or self.imu.__reversed__

    def sample(self, t: float, span_s: float, image_rad: Pair, gyro_rad: Pair, quality: float) -> FlowSample | None:
        """The sums end at `t`. A sensor without a gyro fills `gyro_rad` with NaN or with zeros."""
        if quality == 0:  # some drivers then leave the span at zero
            return FlowSample(t, 0.0, 0.0, 0.0)
        if not 0 < span_s <= _LONGEST_INTEGRATION_S:
            return None
        if any(gyro_rad) and math.isfinite(sum(gyro_rad)):
            roll_radps, pitch_radps = gyro_rad[0] / span_s, gyro_rad[1] / span_s
        elif during := self._imu_during(t - span_s, t):
            roll_radps = sum(s.roll_rate_radps for s in during) / len(during)
            pitch_radps = sum(s.pitch_rate_radps for s in during) / len(during)
        else:
            return None
        return flow_sample(t, image_rad[0] / span_s - roll_radps, image_rad[1] / span_s - pitch_radps, quality)

    def _imu_during(self, start_t: float, end_t: float) -> list[ImuSample]:
        """The samples of that time, or else the nearest one."""
        near = []
        for sample in self._recent_imu():
            if sample.t < start_t - _NEAREST_IMU_S:
                break
            if sample.t <= end_t + _NEAREST_IMU_S:
                near.append(sample)
        during = [sample for sample in near if start_t <= sample.t <= end_t]
        return during or sorted(near, key=lambda sample: abs(2 * sample.t - start_t - end_t))[:1]


class Rangefinders:
    """Follows one downward rangefinder, until it is silent or out of range while another sees the ground."""

    def __init__(self) -> None:
        self._choice = Choice(_RANGE_PATIENCE_S, first=None)
        self._beside_flow: set[Source] = set()

    def reading(
        self, t: float, source: Source, distance_m: float, valid: bool = True, limits_m: Pair = (0.0, 0.0)
    ) -> RangeSample | None:
        """An upper limit of zero is one that was not given."""
        valid = valid and 0 < distance_m < math.inf and limits_m[0] <= distance_m <= (limits_m[1] or math.inf)
        if not self._choice.accept(t, (0, *source), valid):
            return None
        return RangeSample(t, distance_m if valid else None)

    def beside_flow(self, t: float, source: Source, distance_m: float) -> RangeSample | None:
        """The distance in a report of flow. One that has never been known belongs to no rangefinder."""
        if distance_m > 0:
            self._beside_flow.add(source)
        return self.reading(t, (-1, *source), distance_m) if source in self._beside_flow else None
