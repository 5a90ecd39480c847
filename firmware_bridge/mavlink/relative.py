"""The MAVLink messages of optical flow, rangefinders and odometry."""

import math
import struct
from collections.abc import Callable

from firmware_bridge.mavlink import odometry
from firmware_bridge.mavlink.choice import Choice
from firmware_bridge.mavlink.clock import LATE_S, MILLISECOND_WRAP_S
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.downward import DOWN, IntegratedFlow, Rangefinders, RecentImu, flow_sample
from firmware_bridge.mavlink.encoding import ONBOARD_COMPUTER
from firmware_bridge.mavlink.framing import Frame
from firmware_bridge.mavlink.odometry import Axes, Odometers, OwnFeed
from resilient_fc.samples import FlowSample, Sample

_FLOW = struct.Struct("<Qff9xB")  # time_usec, flow_comp_m_x, flow_comp_m_y, quality
_FLOW_RAD = struct.Struct("<QI4f8xf2xBB")  # time_usec, span, image x y, gyro x y, distance, sensor_id, quality
_DISTANCE = struct.Struct("<IHHHxBB25xB")  # time_boot_ms, min, max, current, id, orientation, signal_quality
_POSE = struct.Struct("<Q6f84xB")  # usec, position, angles, reset_counter
_SPEED = struct.Struct("<Q4f32xB")  # usec, velocity, first variance, reset_counter
_MOCAP = struct.Struct("<Q7f")  # time_usec, q, position
# time_usec, position, q, velocity, roll's variance, frame_id, child_frame_id, reset_counter, estimator_type, quality
_ODOMETRY = struct.Struct("<Q10f72xf104xBBBBb")

# Values of MAV_FRAME. Numbers, because the standard has dropped the names of 14 to 17, which old senders still use.
_AXES: dict[int, Axes] = {1: "ned", 4: "enu", 14: "ned", 15: "enu", 16: "ned", 17: "enu", 20: "frd", 21: "flu"}
_TWIST_AXES: dict[int, Axes] = {**_AXES, 8: "body", 9: "body", 12: "body"}
_FUSED = (mavlink.MAV_ESTIMATOR_TYPE_GPS, mavlink.MAV_ESTIMATOR_TYPE_GPS_INS, mavlink.MAV_ESTIMATOR_TYPE_AUTOPILOT)
_INVALID_SIGNAL = 1
_RELAY_WAIT_S = 2.0
_SLOWEST_FLOW_PERIOD_S = 0.095  # 10 Hz, less the jitter of the stream

_Found = tuple[Sample | None, ...]
_Handler = Callable[[Frame, float], _Found]


def _unpack(layout: struct.Struct, frame: Frame) -> tuple[float, ...]:
    return layout.unpack_from(frame.payload.ljust(layout.size, b"\0"))


def _on_boot_clock(stamp_s: float, now: float) -> float | None:
    """The time of the autopilot's own stamp, or None if it does not belong to the present."""
    lead_s = math.remainder(stamp_s - now, MILLISECOND_WRAP_S)
    if abs(lead_s) > LATE_S:
        return None if stamp_s else now
    return stamp_s if abs(stamp_s - now) <= LATE_S else now + lead_s


class RelativeSensors:
    """Each handler takes a frame and the autopilot's time at its place in the stream. Some results are None."""

    def __init__(self, recent_imu: RecentImu) -> None:
        self._integrated, self._rangefinders = IntegratedFlow(recent_imu), Rangefinders()
        self._odometers, self._feed = Odometers(), OwnFeed()
        self._flow_choice = Choice(_RELAY_WAIT_S)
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
        flow = None if t is None else flow_sample(t, about_forward_radps, about_right_radps, quality)
        last = self._last_flow
        if flow and flow[1:] == last[1:] and flow.t - last.t < _SLOWEST_FLOW_PERIOD_S:
            return ()  # it sends a reading again until the next arrives
        return (self._if_new(flow),)

    def _relayed_flow(self, frame: Frame, now: float) -> _Found:
        self._autopilot_has_flow = True
        t = _on_boot_clock(_unpack(_FLOW_RAD, frame)[0] / 1e6, now)
        return () if t is None else self._flow_rad(frame, t)

    def _direct_flow(self, frame: Frame, now: float) -> _Found:
        """Only the autopilot knows how the sensor is mounted, so its copy is awaited, and then is the only one."""
        source = (1, int(_unpack(_FLOW_RAD, frame)[-2]), frame.system, frame.component)
        if self._autopilot_has_flow or not self._flow_choice.accept(now, source):
            return ()
        return self._flow_rad(frame, now)

    def _flow_rad(self, frame: Frame, t: float) -> _Found:
        _, span_us, x_rad, y_rad, gyro_x_rad, gyro_y_rad, distance_m, _, quality = _unpack(_FLOW_RAD, frame)
        if t <= self._last_flow.t:
            return ()
        flow = self._integrated.sample(t, span_us / 1e6, (x_rad, y_rad), (gyro_x_rad, gyro_y_rad), quality)
        distance = self._rangefinders.beside_flow(t, (frame.system, frame.component), distance_m)
        return self._if_later(distance), self._if_new(flow)

    def _if_new(self, flow: FlowSample | None) -> FlowSample | None:
        if flow is None or flow.t <= self._last_flow.t:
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
        source, limits_m = (frame.system, frame.component, int(instance)), (nearest_cm / 100, farthest_cm / 100)
        reading = self._rangefinders.reading(t, source, distance_cm / 100, signal != _INVALID_SIGNAL, limits_m)
        return (self._if_later(reading),)

    def _if_later(self, distance: Sample | None) -> Sample | None:
        if distance is None or distance.t <= self._range_t:
            return None
        self._range_t = distance.t
        return distance

    def _pose(self, frame: Frame, now: float) -> _Found:
        stamp, *values, counter = _unpack(_POSE, frame)
        position, angles_rad = values[:3], values[3:]
        if frame.component == ONBOARD_COMPUTER and self._feed.is_pose(now, position[2], angles_rad):
            return ()
        motion = odometry.pose(position, angles_rad)
        return (self._odometers.sample(now, frame[:3], "pose", motion, stamp / 1e6, counter),)

    def _speed(self, frame: Frame, now: float) -> _Found:
        stamp, *velocity, variance, counter = _unpack(_SPEED, frame)
        if frame.component == ONBOARD_COMPUTER and variance == 0 and self._feed.is_speed(now, stamp / 1e6):
            return ()
        sender = (mavlink.MAVLINK_MSG_ID_VISION_POSITION_ESTIMATE, frame.system, frame.component)  # the same frame
        return (self._odometers.sample(now, sender, "speed", odometry.speed(velocity), stamp / 1e6, counter),)

    def _mocap(self, frame: Frame, now: float) -> _Found:
        stamp, *values = _unpack(_MOCAP, frame)
        motion = odometry.pose_and_twist(values[4:], values[:4], "ned", odometry.UNKNOWN, None)
        return (self._odometers.sample(now, frame[:3], "pose", motion, stamp / 1e6, 0),)

    def _odometry(self, frame: Frame, now: float) -> _Found:
        stamp, *values, roll_variance, frame_id, child_frame_id, counter, estimator, quality = _unpack(_ODOMETRY, frame)
        position, q, velocity = values[:3], values[3:7], values[7:]
        if estimator in _FUSED or frame.component == mavlink.MAV_COMP_ID_AUTOPILOT1:
            return ()
        if frame.component == ONBOARD_COMPUTER and self._feed.is_odometry(q, roll_variance):
            return ()
        axes, twist_axes = _AXES.get(int(frame_id)), _TWIST_AXES.get(int(child_frame_id))
        if axes is None:
            return ()
        motion = odometry.pose_and_twist(position, q, axes, velocity, twist_axes)
        return (
            self._odometers.sample(now, (*frame[:3], int(frame_id)), "pose", motion, stamp / 1e6, counter, quality),
        )
