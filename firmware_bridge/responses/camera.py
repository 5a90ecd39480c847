"""A real camera that sends to the autopilot, on the one input for an external position that the feed needs too.

Neither autopilot tells senders apart, and neither can be told to ignore one. Two frames on that input make its filter
reset from one to the other at every message. So while a camera speaks, the feed is silent.
"""

import math

from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.responses.multicopter import Multicopter
from resilient_fc.planning.motion import Point
from resilient_fc.samples import AttitudeSample, OdometrySample, Sample
from resilient_fc.status import Health

_SILENT_S = 1.5
_JUST_HEARD_S = 0.2
"""ArduPilot calls its input healthy for 0.3 s after any message."""
_UNFIT_S = 1.0
"""A fast turn or a late message must not cost the position."""
_NEAR_M = 10.0
_TURNED_RAD = math.radians(20)
"""The autopilot takes the camera's x for north. Turned much further, a position hold flies in widening circles."""


class Camera:
    def __init__(self, autopilot: Multicopter, reaches_autopilot: bool, tolerance_m: float) -> None:
        self._autopilot, self._tolerance_m = autopilot, tolerance_m
        self._may_reach = self._reaches = reaches_autopilot
        self._t = self._heard_t = self._fit_t = -math.inf
        self._position: Point | None = None
        self._heading_rad, self._turn_rad = 0.0, math.inf

    def observe(self, sample: Sample) -> None:
        self._t = sample.t
        if isinstance(sample, AttitudeSample):
            self._heading_rad = sample.yaw_rad
        elif isinstance(sample, OdometrySample):
            self._heard_t = sample.t
            if sample.x_m is not None and sample.y_m is not None:
                self._position = (sample.x_m, sample.y_m)
            if sample.yaw_rad is not None:
                self._turn_rad = abs((sample.yaw_rad - self._heading_rad + math.pi) % math.tau - math.pi)

    def receive(self, system_status: Message) -> None:
        """An autopilot that can say so shows whether it gets what the daemon hears, unless it is being fed."""
        if self._autopilot.reports_input and abs(self._t - self._heard_t) < _JUST_HEARD_S:
            health = system_status.onboard_control_sensors_health
            self._reaches = self._may_reach and bool(health & mavlink.MAV_SYS_STATUS_SENSOR_VISION_POSITION)

    def update(self, health: Health, estimate: Point | None, error_bound_m: float) -> None:
        """`health` is the monitor's verdict, and `estimate` its position in the autopilot's frame.

        The alternative is no position at all. So one that is unproven, as after a short silence, will do, and so will
        one that is disputed, for as long as it lies where the truth can be.
        """
        limit_m = {
            "healthy": self._tolerance_m,
            "unproven": self._tolerance_m,
            "disagrees": min(max(error_bound_m, _NEAR_M), self._tolerance_m),
        }.get(health, 0.0)
        is_near = self._position and estimate and math.dist(self._position, estimate) < limit_m
        if not self.holds_input or (is_near and not self.is_turned):
            self._fit_t = self._t

    @property
    def is_turned(self) -> bool:
        return not self._turn_rad < _TURNED_RAD

    @property
    def holds_input(self) -> bool:
        return self._reaches and abs(self._t - self._heard_t) < _SILENT_S

    @property
    def is_fading(self) -> bool:
        """It has fallen silent, and the feed is about to stand in."""
        return self.holds_input and abs(self._t - self._heard_t) > _SILENT_S / 3

    @property
    def spoils_input(self) -> bool:
        """It holds the input, and is wrong, or in a frame in which the autopilot's north, home and fence are not."""
        return self.holds_input and self._t - self._fit_t > _UNFIT_S
