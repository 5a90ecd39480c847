"""What the responder must know about a multicopter's autopilot. `arducopter` and `px4` fill it in."""

from abc import abstractmethod
from typing import NamedTuple

from firmware_bridge.mavlink.dialect import Message
from firmware_bridge.responses.autopilot import Autopilot, Command, Isolation, Parameters
from firmware_bridge.responses.settings import ResponseSettings
from resilient_fc.planning.motion import Limits, Point

_LIMITS = {
    # A meaning in `spellings`, and the field of `Limits` that it lowers.
    "speed limit": "speed_mps",
    "acceleration limit": "accel_mps2",
    "descent limit": "descent_speed_mps",
    "climb limit": "climb_speed_mps",
    "landing speed": "final_speed_mps",
}
_UNSET = 0.05
_GENTLE_MPS = 0.5
"""The last metres, on an autopilot whose own landing speed could not be read."""


class Belief(NamedTuple):
    """What the autopilot itself last reported. A field that the monitor does not estimate is filled in from this."""

    down_m: float
    heading_rad: float
    velocity: tuple[float, float, float]


class Pose(NamedTuple):
    """The monitor's estimate in the autopilot's local frame, with the barometer's rate of climb."""

    t: float
    position: Point
    velocity: Point
    climb_mps: float
    resets: int
    is_at_rest: bool
    fed_s: float
    """How long the feed has run without a gap."""
    own: Belief
    peer_offset_us: int = 0
    """How far the clock of another program on this port is ahead of the autopilot's."""

    @property
    def time_us(self) -> int:
        return max(round(self.t * 1e6), 0)

    def at(self, t: float) -> Point:
        return self.position[0] + (t - self.t) * self.velocity[0], self.position[1] + (t - self.t) * self.velocity[1]


class Multicopter(Autopilot):
    flies_as = "multicopter"
    actions = ("land", "escape", "return")
    is_fed_in_land_mode: bool
    """Its Land mode needs the fed position all the way down, rather than being hindered by it on the ground."""
    reports_input: bool
    """`SYS_STATUS` says whether an external position is arriving."""
    feed_interval_s: float
    """The longest that will do in steady flight. The feed has no target, so it is forwarded to the radio."""
    gear_down: Command | None
    """Lowers landing gear, which outside Land mode it would not do."""
    steered_mode: int
    land_mode: int
    hold_mode: int

    @abstractmethod
    def isolations(self, parameters: Parameters, shuts_input: bool) -> list[Isolation]:
        """The ways to take GPS out, best first. With `shuts_input`, no external position may be fused."""

    @abstractmethod
    def pose_messages(self, pose: Pose) -> list[Message]:
        """What the autopilot's filter takes in place of GPS."""

    @abstractmethod
    def level_setpoint(
        self, t: float, address: tuple[int, int], heading_rad: float, down_mps: float, parameters: Parameters
    ) -> Message | None:
        """Asks for a descent with no lean. None if the vehicle is set up so that this cannot be asked."""

    def limits(self, settings: ResponseSettings, tolerance_m: float, parameters: Parameters) -> Limits:
        """The operator's limits, lowered to the autopilot's. The operator's return height replaces the autopilot's."""
        limits = settings.limits(tolerance_m)
        own = {field: self.read(parameters, name) for name, field in _LIMITS.items() if name in self.spellings}
        if own["final_speed_mps"] is None:
            own["final_speed_mps"] = _GENTLE_MPS
        lowered = {field: min(getattr(limits, field), it) for field, it in own.items() if it and it >= _UNSET}
        height_m = max(limits.return_height_m, self.read(parameters, "return height") or 0.0)
        return limits._replace(**lowered, return_height_m=settings.return_height_m or height_m)

    def unread_limits(self, parameters: Parameters) -> list[str]:
        names = [name for name in (*_LIMITS, "return height") if name in self.spellings]
        return [name for name in names if self.read(parameters, name) is None]


def covariance(*sigmas: float) -> list[float]:
    """MAVLink's upper triangle of a diagonal 6 × 6 matrix."""
    return [sigmas[row] ** 2 * (row == column) for row in range(6) for column in range(row, 6)]
