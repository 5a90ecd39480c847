"""What the responder must know about an autopilot. `arducopter` and `px4` fill it in."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.responses.settings import ResponseSettings
from resilient_fc.planning.motion import Limits, Point

Parameters = Mapping[str, float]


class Command(NamedTuple):
    """A `COMMAND_LONG` that is safe to send twice. `name` is what the pilot is told."""

    name: str
    number: int
    arguments: tuple[float, ...]

    def message(self, address: tuple[int, int], attempt: int = 0) -> Message:
        arguments = (*self.arguments, *[0.0] * 7)[:7]
        return mavlink.MAVLink_command_long_message(*address, self.number, attempt, *arguments)


DISARM = Command("disarm", mavlink.MAV_CMD_COMPONENT_ARM_DISARM, (0,))
"""It is never forced, so both autopilots refuse it unless they have found that they have landed."""


class Switch(NamedTuple):
    """A state that one command turns on and another turns off."""

    on: Command
    off: Command


class Isolation(NamedTuple):
    """One way to take GPS out of the autopilot's navigation: set parameters, group after group, then throw a switch."""

    groups: tuple[dict[str, int], ...]
    switch: str | None
    uses_estimate: bool
    """The autopilot then navigates on the monitor's estimate, and so can be steered."""

    @property
    def parameters(self) -> dict[str, int]:
        return {name: value for group in self.groups for name, value in group.items()}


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

    @property
    def time_us(self) -> int:
        return max(round(self.t * 1e6), 0)

    def at(self, t: float) -> Point:
        return self.position[0] + (t - self.t) * self.velocity[0], self.position[1] + (t - self.t) * self.velocity[1]


class Change(NamedTuple):
    """A parameter's right value."""

    name: str
    value: float
    needs_reboot: bool = False


class Finding(NamedTuple):
    """One line of the pre-flight check. `remedy` says what to do about a problem."""

    verdict: str
    subject: str
    detail: str
    remedy: str = ""
    change: Change | None = None
    """The remedy, where that is one parameter to set."""


class Autopilot(ABC):
    name: str
    """As written in the journal."""
    parameter_names: tuple[str, ...]
    integers_bytewise: bool
    """Integer parameters travel as their bytes in the float field, not as its value."""
    real_parameters: frozenset[str] = frozenset()
    """Those of the parameters that a response sets which are not integers."""
    is_fed_in_land_mode: bool
    """Its Land mode needs the fed position all the way down, rather than being hindered by it on the ground."""
    reports_input: bool
    """`SYS_STATUS` says whether an external position is arriving."""
    gear_down: Command | None
    """Lowers landing gear, which outside Land mode it would not do."""
    switches: Mapping[str, Switch]
    steered_mode: int
    land_mode: int
    hold_mode: int
    return_mode: int

    @abstractmethod
    def mode_command(self, mode: int) -> Command:
        """The command that selects the mode with this `HEARTBEAT.custom_mode`."""

    @abstractmethod
    def is_manual(self, mode: int) -> bool:
        """Whether the pilot flies this mode by hand, without any use of position."""

    @abstractmethod
    def is_resumable(self, mode: int) -> bool:
        """Whether it is safe to go back to this mode in the air, unasked."""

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

    @abstractmethod
    def limit(self, limits: Limits, parameters: Parameters) -> Limits:
        """Lower the operator's limits to the autopilot's own, and fill in its landing speed and return height."""

    def limits(self, settings: ResponseSettings, tolerance_m: float, parameters: Parameters) -> Limits:
        """What a response flies by. The operator's return height replaces the autopilot's."""
        limits = self.limit(settings.limits(tolerance_m), parameters)
        return limits._replace(return_height_m=settings.return_height_m or limits.return_height_m)

    @abstractmethod
    def review(self, parameters: Parameters) -> list[Finding]:
        """Whether the parameters support a response."""


def covariance(*sigmas: float) -> list[float]:
    """MAVLink's upper triangle of a diagonal 6 × 6 matrix."""
    return [sigmas[row] ** 2 * (row == column) for row in range(6) for column in range(row, 6)]


def lowest(wanted: float, parameter: float | None, scale: float = 1.0) -> float:
    """`wanted`, unless a parameter is known and sets a lower limit."""
    return wanted if parameter is None or parameter * scale < 0.05 else min(wanted, parameter * scale)


def require(parameters: Parameters, name: str, is_right: bool, remedy: str) -> Finding:
    """A finding about one parameter."""
    if name not in parameters:
        return Finding("fail", name, "not readable", f"use a firmware that has {name}, or check the link's uplink")
    value = f"{parameters[name]:.7g}"
    return Finding("ok", name, value) if is_right else Finding("fail", name, value, remedy)
