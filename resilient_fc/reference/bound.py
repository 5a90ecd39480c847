"""How the error grows without GPS, by stepping a covariance as Algorithm 1 of the paper does. The C has closed forms.

North and east behave alike, so one axis stands for both, with the sum of their variances.
"""

import math

import numpy as np

from resilient_fc.reference.kalman import Array

_HALVINGS = 30


def position_variance(A: Array, P: Array, densities: Array, t: float) -> float:
    """The variance of the first state after `t`, where x' = A x + white noise.

    It takes one tiny Euler step, and joins two steps into one until they span `t`.
    """
    h = math.ldexp(t, -_HALVINGS)
    F, Q = np.eye(len(A)) + A * h, np.diag(densities) * h
    for _ in range(_HALVINGS):
        F, Q = F @ F, F @ Q @ F.T + Q
    return float((F @ P @ F.T + Q)[0, 0])


def on_the_accelerometer(P: Array, velocity_noise: float, bias_noise: float, t: float) -> float:
    """P is of position, velocity and bias: position' = velocity, and velocity' = -bias + noise."""
    A = np.array([[0.0, 1, 0], [0, 0, -1], [0, 0, 0]])
    return position_variance(A, P, np.array([0, velocity_noise, bias_noise]), t)


def on_drag(
    drag_per_s: float, wind_variance: float, wind_noise: float, gust_variance: float, gust_s: float, t: float
) -> float:
    """With position' = (wind + gust) / k. The wind is uncertain now and wanders, and gusts come and pass."""
    A = np.array([[0, 1 / drag_per_s, 1 / drag_per_s], [0, 0, 0], [0, 0, -1 / gust_s]])
    return position_variance(
        A, np.diag([0, wind_variance, 0]), np.array([0, wind_noise, 2 * gust_variance / gust_s]), t
    )


def joined(*variances: float) -> float:
    """The variance of the best blend of independent estimates."""
    return 1 / sum(1 / variance for variance in variances)
