"""The linear model that the paper's estimator works on."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

SHAPES = {
    "transition": (4, 4),
    "control": (4, 2),
    "gps_output": (2, 4),
    "imu_output": (2, 4),
    "process_noise": (4, 4),
    "gps_noise": (2, 2),
    "imu_noise": (2, 2),
}


def as_matrix(name: str, value: Any, shape: tuple[int, int]) -> tuple[tuple[float, ...], ...]:
    """Return nested sequences or an array as rows of floats, or raise ValueError if the shape is wrong."""
    problem = f"{name} must be a {shape[0]}×{shape[1]} matrix of numbers"
    try:
        rows = tuple(tuple(float(entry) for entry in row) for row in value)
    except (TypeError, ValueError, OverflowError) as cause:
        raise ValueError(problem) from cause
    if len(rows) != shape[0] or any(len(row) != shape[1] for row in rows):
        raise ValueError(problem)
    return rows


@dataclass(frozen=True, kw_only=True)
class Model:
    """x' = A x + B u + w;  yG = CG x' + d + vG;  yI = CI (x' − x) + vI. The matrices are copied."""

    transition: ArrayLike
    """A, 4×4."""
    control: ArrayLike
    """B, 4×2."""
    gps_output: ArrayLike
    """CG, 2×4."""
    imu_output: ArrayLike
    """CI, 2×4."""
    process_noise: ArrayLike
    """The covariance of w, 4×4, positive semi-definite."""
    gps_noise: ArrayLike
    """The covariance of vG, 2×2, positive definite."""
    imu_noise: ArrayLike
    """The covariance of vI, 2×2, positive definite."""

    def __post_init__(self) -> None:
        for name, shape in SHAPES.items():
            object.__setattr__(self, name, as_matrix(name, getattr(self, name), shape))


def paper_model(
    *, step_s: float = 0.01, process_variance: float = 1e-4, gps_variance: float = 1e-3, imu_variance: float = 1e-3
) -> Model:
    """The paper's planar double integrator: x = [rx, ry, vx, vy], and u is acceleration."""
    return Model(
        transition=((1, 0, step_s, 0), (0, 1, 0, step_s), (0, 0, 1, 0), (0, 0, 0, 1)),
        control=((0, 0), (0, 0), (step_s, 0), (0, step_s)),
        gps_output=[[1, 0, 0, 0], [0, 1, 0, 0]],
        imu_output=[[0, 0, 1, 0], [0, 0, 0, 1]],
        process_noise=[[process_variance * (i == j) for j in range(4)] for i in range(4)],
        gps_noise=[[gps_variance, 0], [0, gps_variance]],
        imu_noise=[[imu_variance, 0], [0, imu_variance]],
    )


def chi_square_quantile(alpha: float, degrees_of_freedom: int) -> float:
    """The value that a χ² variable exceeds with probability `alpha`, for 1 to 4 degrees of freedom."""
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must lie between 0 and 1, not {alpha!r}")
    if degrees_of_freedom not in (1, 2, 3, 4):
        raise ValueError(f"degrees_of_freedom must be 1, 2, 3 or 4, not {degrees_of_freedom!r}")
    if degrees_of_freedom == 2:
        return -2 * math.log(alpha)

    def tail(half: float) -> float:
        if degrees_of_freedom == 4:
            return math.exp(-half) * (1 + half)
        extra = 2 * math.sqrt(half / math.pi) * math.exp(-half) if degrees_of_freedom == 3 else 0.0
        return math.erfc(math.sqrt(half)) + extra

    low, high = 0.0, 800.0  # the tail beyond the upper end is below the smallest float
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if tail(middle) > alpha else (low, middle)
    return 2 * high
