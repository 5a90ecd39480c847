"""The lines of the pre-flight check, and the rules about parameters from which they come."""

from collections.abc import Mapping
from typing import NamedTuple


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


class Rule(NamedTuple):
    """What a parameter must be. `value` is right, and so is anything else if `allows` says so."""

    name: str
    value: float
    why: str
    allows: bool = False
    needs_reboot: bool = False
    needs_owner: bool = False
    """It changes normal flight, or depends on what is fitted, so it is never set for them."""

    def judge(self, parameters: Mapping[str, float]) -> Finding:
        if self.name not in parameters:
            return unreadable(self.name)
        detail = _number(parameters[self.name])
        if self.allows or parameters[self.name] == self.value:
            return Finding("ok", self.name, detail)
        remedy = f"set {self.name} = {_number(self.value)}{' and reboot' * self.needs_reboot}; {self.why}"
        change = None if self.needs_owner else Change(self.name, self.value, self.needs_reboot)
        return Finding("fail", self.name, detail, remedy, change)


def _number(value: float) -> str:
    """Seven digits are all that a parameter's float holds."""
    return str(int(value)) if value == int(value) else f"{value:.7g}"


def unreadable(name: str) -> Finding:
    return Finding("fail", name, "not readable", f"use a firmware that has {name}, or check the link's uplink")
