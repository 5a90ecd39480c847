"""A fix in the local frame, and what is known of the receiver that gave it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Fix:
    position_m: complex
    velocity_mps: complex
    """The estimate's own, if the receiver gave none."""
    has_velocity: bool
    altitude_m: float | None
    age_s: float
    interval_s: float
    """Since the usable fix before it."""
    outside_launch_area: bool


@dataclass
class Receiver:
    latency_s: float
    interval_s: float = 1.0
    accuracy_m: float = 0.0
    flagged: bool = False
    offset_m: float = 0.0
    """From the estimate to the latest usable fix, which the remaining fields describe."""
    position_m: complex = 0j
    velocity_mps: complex = 0j
    has_velocity: bool = False
    age_s: float = 0.0

    def remember(self, fix: Fix) -> None:
        self.position_m, self.velocity_mps = fix.position_m, fix.velocity_mps
        self.has_velocity, self.age_s = fix.has_velocity, fix.age_s
