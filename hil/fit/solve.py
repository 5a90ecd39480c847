"""Least squares over the logarithms of some constants, with the derivatives taken on all cores."""

import multiprocessing
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from firmware_bridge.replay.fleet import usable_cores
from hil.fit.constants import Constant

Vector = NDArray[np.float64]
Residuals = Callable[[dict[str, float]], Vector]

_DIFFERENCE = 0.05  # wide enough to step over the monitor's small discontinuities
_residuals_at: Callable[[Vector], Vector]
"""What the forked workers run."""


def _in_worker(logarithms: Vector) -> Vector:
    return _residuals_at(logarithms)


def solve(residuals: Residuals, constants: Mapping[str, Constant], stiffness: float, rounds: int) -> dict[str, float]:
    """`stiffness` is the residual of a constant that is e times its start. It holds those that flights leave open."""
    global _residuals_at
    starts = np.array([constant.start for constant in constants.values()])
    leeway = np.log([constant.leeway for constant in constants.values()])

    def values_at(logarithms: Vector) -> dict[str, float]:
        return dict(zip(constants, (starts * np.exp(logarithms)).tolist(), strict=True))

    def residuals_at(logarithms: Vector) -> Vector:
        return np.concatenate([residuals(values_at(logarithms)), stiffness * logarithms])

    _residuals_at = residuals_at
    with multiprocessing.get_context("fork").Pool(usable_cores()) as pool:

        def jacobian(logarithms: Vector) -> Vector:
            here, *beside = pool.map(_in_worker, [logarithms, *(logarithms + _DIFFERENCE * np.eye(len(starts)))], 1)
            return (np.array(beside) - here).T / _DIFFERENCE

        # The first trust region is as large as the start, so the logarithms are offset to make that about one.
        offset = np.full(len(starts), 0.5)
        result = least_squares(
            lambda x: residuals_at(x - offset),
            offset,
            lambda x: jacobian(x - offset),
            (offset - leeway, offset + leeway),
            ftol=1e-4,
            max_nfev=rounds,
        )
    return values_at(result.x - offset)
