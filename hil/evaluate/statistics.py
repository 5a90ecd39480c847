"""The few statistics that the scores need. They take infinity for "not within the window"."""

import math
from collections.abc import Iterable


def quantile(values: Iterable[float], share: float) -> float | None:
    """The smallest value that at least that share of the values do not exceed."""
    ordered = sorted(values)
    return ordered[max(math.ceil(round(share * len(ordered), 9)) - 1, 0)] if ordered else None


def median(values: Iterable[float]) -> float | None:
    ordered = sorted(values)
    return (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2 if ordered else None


def percent(flags: Iterable[bool]) -> float | None:
    listed = list(flags)
    return 100 * sum(listed) / len(listed) if listed else None


def poisson_upper_limit(count: int, confidence: float = 0.95) -> float:
    """The mean at which so few events, or fewer, would be seen with probability 1 - confidence."""
    low, high = float(count), 2.0 * count + 20
    for _ in range(50):
        mean = (low + high) / 2
        so_few = sum(math.exp(k * math.log(mean) - mean - math.lgamma(k + 1)) for k in range(count + 1))
        low, high = (mean, high) if so_few > 1 - confidence else (low, mean)
    return high
