"""Numbers as people read them."""

import math


def duration(seconds: float) -> str:
    if seconds < 9.95:
        return f"{seconds:.1f} s"
    whole = round(seconds)
    if whole < 60:
        return f"{whole} s"
    return f"{whole // 60} min {whole % 60} s" if whole < 3600 else f"{whole // 3600} h {whole % 3600 // 60} min"


def distance(metres: float) -> str:
    if metres < 9.95:
        return f"{metres:.1f} m"
    return f"{metres:.0f} m" if metres < 2000 else f"{metres / 1000:,.1f} km"


def round_step(at_least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is no less than a positive number."""
    power = math.pow(10.0, math.floor(math.log10(at_least)))
    return next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= at_least)
