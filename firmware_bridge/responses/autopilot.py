"""What the responder must know about any autopilot. `multicopter` and `plane` add what each airframe needs.

A version of a firmware is never asked for. Its differences are tables, and what the vehicle answers chooses the row.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.responses.findings import Finding, Rule, unreadable
from resilient_fc.samples import VehicleKind

Parameters = Mapping[str, float]


class Command(NamedTuple):
    """A command that is safe to send twice. `name` is what the pilot is told."""

    name: str
    number: int
    arguments: tuple[float, ...]
    place: tuple[float, float, float] | None = None
    """Latitude, longitude and altitude above the sea. With one it is a `COMMAND_INT`, which does not round them."""

    def message(self, address: tuple[int, int], attempt: int = 0) -> Message:
        arguments = (*self.arguments, *[0.0] * 7)[:7]
        if self.place is None:
            return mavlink.MAVLink_command_long_message(*address, self.number, attempt, *arguments)
        lat_deg, lon_deg, altitude_m = self.place
        fields = (*arguments[:4], round(lat_deg * 1e7), round(lon_deg * 1e7), altitude_m)
        return mavlink.MAVLink_command_int_message(*address, mavlink.MAV_FRAME_GLOBAL, self.number, 0, 0, *fields)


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


def can_journal(parameters: Parameters, name: str) -> bool:
    """Whether the value is known, and the journal can hold it. No other is ever changed."""
    value = float(parameters.get(name, -1))
    return 0 <= value < 2**24 and value.is_integer()


class Autopilot(ABC):
    name: str
    """As written in the journal."""
    flies_as: VehicleKind
    """The phase of flight in which it has a response."""
    actions: tuple[str, ...]
    required: tuple[str, ...]
    """The parameters that every supported version has."""
    optional: tuple[str, ...] = ()
    """Those that only some versions or set-ups have. One that is missing removes a step, never the response."""
    spellings: Mapping[str, Mapping[str, float]] = {}
    """For each meaning that was renamed or may be, its parameters and the factors that give them SI units."""
    integers_bytewise: bool
    """Integer parameters travel as their bytes in the float field, not as its value."""
    real_parameters: frozenset[str] = frozenset()
    """Those of the parameters that a response sets which are not integers."""
    switches: Mapping[str, Switch] = {}
    automatic_modes: frozenset[int]
    """The values of `HEARTBEAT.custom_mode` from which a response may take over. Any other is the pilot's."""
    resumable_modes: frozenset[int]
    """Those to which it is safe to go back in the air, unasked."""
    return_mode: int
    report_id: int
    """The message with its filter's test ratios."""
    lookalike: "tuple[str, Autopilot] | None" = None
    """Another autopilot that can send the same heartbeat, after a parameter that only that one has."""

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return *self.optional, *self.required, *(name for names in self.spellings.values() for name in names)

    def read(self, parameters: Parameters, meaning: str) -> float | None:
        """In SI units. None if the vehicle has answered to none of its names."""
        values = (parameters[name] * factor for name, factor in self.spellings[meaning].items() if name in parameters)
        return next(values, None)

    def is_manual(self, mode: int) -> bool:
        return mode not in self.automatic_modes

    @abstractmethod
    def mode_command(self, mode: int) -> Command:
        """The command that selects the mode with this `HEARTBEAT.custom_mode`."""

    @abstractmethod
    def rules(self, parameters: Parameters) -> list[Rule]:
        """What a response needs of the parameters. A rule about one that need not exist applies if it does."""

    def review(self, parameters: Parameters) -> list[Finding]:
        """Whether the parameters support a response."""
        rules = [rule for rule in self.rules(parameters) if rule.name in parameters or rule.name in self.required]
        missing = [name for name in self.required if name not in parameters and all(r.name != name for r in rules)]
        missing += [" or ".join(self.spellings[m]) for m in self.spellings if self.read(parameters, m) is None]
        return [*(rule.judge(parameters) for rule in rules), *map(unreadable, missing)]
