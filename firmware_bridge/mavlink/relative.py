"""The MAVLink messages of optical flow, rangefinders and odometry.

The rules that they share with the onboard logs are in csrc/relative/.
"""

import math
import struct
from collections.abc import Callable
from typing import Any

from firmware_bridge.mavlink.clock import LATE_S, MILLISECOND_WRAP_S
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.encoding import ONBOARD_COMPUTER
from firmware_bridge.mavlink.framing import Frame
from firmware_bridge.mavlink.native import ffi, lib
from resilient_fc._native import Struct
from resilient_fc.samples import FlowSample, OdometrySample, RangeSample, Sample

DOWN: int = mavlink.MAV_SENSOR_ROTATION_PITCH_270  # ArduPilot and PX4 use the same number

_FLOW = struct.Struct("<Qff9xB")  # time_usec, flow_comp_m_x, flow_comp_m_y, quality
_FLOW_RAD = struct.Struct("<QI4f8xf2xBB")  # time_usec, span, image x y, gyro x y, distance, sensor_id, quality
_DISTANCE = struct.Struct("<IHHHxBB25xB")  # time_boot_ms, min, max, current, id, orientation, signal_quality
_POSE = struct.Struct("<Q6f84xB")  # usec, position, angles, reset_counter
_SPEED = struct.Struct("<Q4f32xB")  # usec, velocity, first variance, reset_counter
_MOCAP = struct.Struct("<Q7f")  # time_usec, q, position
# time_usec, position, q, velocity, roll's variance, frame_id, child_frame_id, reset_counter, estimator_type, quality
_ODOMETRY = struct.Struct("<Q10f72xf104xBBBBb")

# Values of MAV_FRAME. Numbers, because the standard has dropped the names of 14 to 17, which old senders still use.
_AXES = dict.fromkeys((1, 14, 16), lib.RFC_AXES_NED) | dict.fromkeys((4, 15, 17), lib.RFC_AXES_ENU)
_AXES |= {20: lib.RFC_AXES_FRD, 21: lib.RFC_AXES_FLU}
_TWIST_AXES = _AXES | dict.fromkeys((8, 9, 12), lib.RFC_AXES_BODY)
_UNKNOWN = (math.nan,) * 3
_FUSED = (mavlink.MAV_ESTIMATOR_TYPE_GPS, mavlink.MAV_ESTIMATOR_TYPE_GPS_INS, mavlink.MAV_ESTIMATOR_TYPE_AUTOPILOT)
_INVALID_SIGNAL = 1
_RELAY_WAIT_S = 2.0
_SLOWEST_FLOW_PERIOD_S = 0.095  # 10 Hz, less the jitter of the stream

_Found = tuple[Sample | None, ...]
_Handler = Callable[[Frame, float], _Found]


def _unpack(layout: struct.Struct, frame: Frame) -> tuple[float, ...]:
    return layout.unpack_from(frame.payload.ljust(layout.size, b"\0"))


def _source(frame: Frame, number: int = 0) -> int:
    """The `rfc_source` of one of a component's sensors. It is never 0."""
    return 1 << 48 | number << 16 | frame.system << 8 | frame.component


def _on_boot_clock(stamp_s: float, now: float) -> float | None:
    """The time of the autopilot's own stamp, or None if it does not belong to the present."""
    lead_s = math.remainder(stamp_s - now, MILLISECOND_WRAP_S)
    if abs(lead_s) > LATE_S:
        return None if stamp_s else now
    return stamp_s if abs(stamp_s - now) <= LATE_S else now + lead_s


class RelativeSensors:
    """Each handler takes a frame and the autopilot's time at its place in the stream. Some results are None."""

    def __init__(self, turns: Struct) -> None:
        """The owner adds the IMU's rates to `turns`, an `rfc_turns`."""
        self._turns, self._rangefinders = turns, ffi.new("rfc_rangefinders *")
        self._odometers, self._feed = ffi.new("rfc_odometers *"), ffi.new("rfc_own_feed *")
        self._flow_choice, self._fields = ffi.new("rfc_choice *"), ffi.new("double[8]")
        self._autopilot_has_flow = False
        self._last_flow = FlowSample(-math.inf, 0.0, 0.0)
        self._range_t = -math.inf
        self.from_autopilot: dict[int, _Handler] = {
            mavlink.MAVLINK_MSG_ID_OPTICAL_FLOW: self._ardupilot_flow,
            mavlink.MAVLINK_MSG_ID_OPTICAL_FLOW_RAD: self._relayed_flow,
            mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR: self._relayed_distance,
        }
        """Its own odometry is the fused estimate."""
        self.from_component: dict[int, _Handler] = {
            mavlink.MAVLINK_MSG_ID_OPTICAL_FLOW_RAD: self._direct_flow,
            mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR: self._distance,
            mavlink.MAVLINK_MSG_ID_VISION_POSITION_ESTIMATE: self._pose,
            mavlink.MAVLINK_MSG_ID_GLOBAL_VISION_POSITION_ESTIMATE: self._pose,
            mavlink.MAVLINK_MSG_ID_VISION_SPEED_ESTIMATE: self._speed,
            mavlink.MAVLINK_MSG_ID_ATT_POS_MOCAP: self._mocap,
            mavlink.MAVLINK_MSG_ID_ODOMETRY: self._odometry,
        }
        """A sensor's own OPTICAL_FLOW is in pixels of unknown size."""

    def _ardupilot_flow(self, frame: Frame, now: float) -> _Found:
        """Whatever the standard says, ArduPilot sends milliseconds, and rad/s with the rotation taken out."""
        stamp, about_forward_radps, about_right_radps, quality = _unpack(_FLOW, frame)
        self._autopilot_has_flow = True
        t = _on_boot_clock(stamp / 1e3, now) or _on_boot_clock(stamp / 1e6, now)
        if t is None or not lib.rfc_flow_of_rates(about_forward_radps, about_right_radps, quality, self._fields):
            return ()
        flow, last = FlowSample(t, *ffi.unpack(self._fields, 3)), self._last_flow
        if flow[1:] == last[1:] and flow.t - last.t < _SLOWEST_FLOW_PERIOD_S:
            return ()  # it sends a reading again until the next arrives
        return (self._if_new(flow),)

    def _relayed_flow(self, frame: Frame, now: float) -> _Found:
        self._autopilot_has_flow = True
        t = _on_boot_clock(_unpack(_FLOW_RAD, frame)[0] / 1e6, now)
        return () if t is None else self._flow_rad(frame, t)

    def _direct_flow(self, frame: Frame, now: float) -> _Found:
        """Only the autopilot knows how the sensor is mounted, so its copy is awaited, and then is the only one."""
        source = _source(frame, int(_unpack(_FLOW_RAD, frame)[-2]))
        if self._autopilot_has_flow or not lib.rfc_choice_accept(self._flow_choice, _RELAY_WAIT_S, now, source, True):
            return ()
        return self._flow_rad(frame, now)

    def _flow_rad(self, frame: Frame, t: float) -> _Found:
        _, span_us, x_rad, y_rad, gyro_x_rad, gyro_y_rad, distance_m, _, quality = _unpack(_FLOW_RAD, frame)
        if t <= self._last_flow.t:
            return ()
        distance = self._range(
            t, lib.rfc_range_beside_flow(self._rangefinders, t, _source(frame), distance_m, self._fields)
        )
        sums = span_us / 1e6, (x_rad, y_rad), (gyro_x_rad, gyro_y_rad), quality
        if not lib.rfc_flow_of_sums(self._turns, t, *sums, self._fields):
            return (distance,)
        return distance, self._if_new(FlowSample(t, *ffi.unpack(self._fields, 3)))

    def _if_new(self, flow: FlowSample) -> FlowSample | None:
        if flow.t <= self._last_flow.t:
            return None
        self._last_flow = flow
        return flow

    def _relayed_distance(self, frame: Frame, now: float) -> _Found:
        t = _on_boot_clock(_unpack(_DISTANCE, frame)[0] / 1e3, now)
        return () if t is None else self._distance(frame, t)

    def _distance(self, frame: Frame, t: float) -> _Found:
        _, nearest_cm, farthest_cm, distance_cm, instance, orientation, signal = _unpack(_DISTANCE, frame)
        if orientation != DOWN:
            return ()
        source, limits_m = _source(frame, int(instance)), (nearest_cm / 100, farthest_cm / 100)
        reading = distance_cm / 100, signal != _INVALID_SIGNAL, limits_m
        return (self._range(t, lib.rfc_range_of_reading(self._rangefinders, t, source, *reading, self._fields)),)

    def _range(self, t: float, is_found: bool) -> RangeSample | None:
        """Of the call that has just filled the fields."""
        if not is_found or t <= self._range_t:
            return None
        self._range_t, distance_m = t, self._fields[0]
        return RangeSample(t, None if math.isnan(distance_m) else distance_m)

    def _pose(self, frame: Frame, now: float) -> _Found:
        stamp, *values, counter = _unpack(_POSE, frame)
        position, angles_rad = values[:3], values[3:]
        if frame.component == ONBOARD_COMPUTER and lib.rfc_feed_is_pose(self._feed, now, position[2], angles_rad):
            return ()
        report = now, stamp / 1e6, counter, 0, lib.rfc_movement_of_pose(position, angles_rad)
        return self._odometer(_source(frame, frame.message_id), report)

    def _speed(self, frame: Frame, now: float) -> _Found:
        stamp, *velocity, variance, counter = _unpack(_SPEED, frame)
        if (
            frame.component == ONBOARD_COMPUTER
            and variance == 0
            and lib.rfc_feed_is_speed(self._feed, now, stamp / 1e6)
        ):
            return ()
        sender = _source(frame, mavlink.MAVLINK_MSG_ID_VISION_POSITION_ESTIMATE)  # the same frame
        return self._odometer(sender, (now, stamp / 1e6, counter, 0, lib.rfc_movement_of_speed(velocity)), True)

    def _mocap(self, frame: Frame, now: float) -> _Found:
        stamp, *values = _unpack(_MOCAP, frame)
        movement = lib.rfc_movement_of_both(values[4:], values[:4], lib.RFC_AXES_NED, _UNKNOWN, lib.RFC_AXES_UNKNOWN)
        return self._odometer(_source(frame, frame.message_id), (now, stamp / 1e6, 0, 0, movement))

    def _odometry(self, frame: Frame, now: float) -> _Found:
        stamp, *values, roll_variance, frame_id, child_frame_id, counter, estimator, quality = _unpack(_ODOMETRY, frame)
        position, q, velocity = values[:3], values[3:7], values[7:]
        if estimator in _FUSED or frame.component == mavlink.MAV_COMP_ID_AUTOPILOT1 or frame_id not in _AXES:
            return ()
        if frame.component == ONBOARD_COMPUTER and lib.rfc_feed_is_odometry(q, roll_variance):
            return ()
        axes, twist_axes = _AXES[int(frame_id)], _TWIST_AXES.get(int(child_frame_id), lib.RFC_AXES_UNKNOWN)
        report = now, stamp / 1e6, counter, quality, lib.rfc_movement_of_both(position, q, axes, velocity, twist_axes)
        return self._odometer(_source(frame, int(frame_id) << 24 | frame.message_id), report)

    def _odometer(self, sender: int, report: tuple[Any, ...], is_speed: bool = False) -> _Found:
        """`report` has the members of an `rfc_odometer_report`."""
        if not lib.rfc_odometry_of_report(self._odometers, sender, is_speed, report, self._fields):
            return ()
        *values, resets, tracking = ffi.unpack(self._fields, 8)
        known = [None if math.isnan(value) else value for value in values]
        return (OdometrySample._make((report[0], *known, int(resets), bool(tracking))),)
