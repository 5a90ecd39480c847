"""Running means and limits."""

from typing import TypeVar

GRAVITY_MPS2 = 9.80665
NEVER_S = 1e4
"""The age of what has not been heard yet."""

Value = TypeVar("Value", float, complex)


def power(value: complex) -> float:
    return abs(value) ** 2


def share(part: float, rest: float) -> float:
    return part / (part + rest)


def smoothed(mean: Value, new: Value, step_s: float, memory_s: float) -> Value:
    """One step of a running mean."""
    return mean + (new - mean) * share(step_s, memory_s)


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def shortened(vector: complex, longest: float) -> complex:
    return vector * longest / abs(vector) if abs(vector) > longest else vector
