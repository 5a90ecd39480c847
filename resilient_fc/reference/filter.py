"""The flight filter's model as equations, and its steps as those of an extended Kalman filter.

The state has 16 real numbers: north and east of each of the vectors below. Jacobians are taken numerically, so no
derivative is worked out by hand. The noises and weights are arguments, since choosing them is tuning.
"""

from collections.abc import Callable

import numpy as np

from resilient_fc.reference import kalman
from resilient_fc.reference.kalman import Array

POSITION, VELOCITY, BIAS, WIND, GUST, TRIM, DRAG, TURN = (slice(row, row + 2) for row in range(0, 16, 2))


def rotation(a: Array) -> Array:
    """Turns by the bearing of `a`, and scales by its length."""
    return np.array([[a[0], -a[1]], [a[1], a[0]]])


def acceleration(x: Array, sensed_mps2: Array, seen: float) -> Array:
    """The IMU was heard for the share `seen` of the time. For the rest it senses nothing, and so has no bias."""
    return rotation(x[TURN]) @ (sensed_mps2 - seen * x[BIAS])


def drag(x: Array, heading: Array) -> Array:
    return -rotation(x[DRAG]) @ x[VELOCITY] + x[WIND] + x[GUST] + rotation(heading) @ x[TRIM]


def jacobian(function: Callable[[Array], Array], x: Array) -> Array:
    """Central differences of any length are exact here, because the model is bilinear."""
    return np.column_stack([(function(x + unit) - function(x - unit)) / 2 for unit in np.eye(len(x))])


def process_noise(variances: Array, h: float) -> Array:
    """From what each of the eight vectors gains in a step. White acceleration reaches the position too."""
    Q = np.diag(variances)
    Q[:2, :2] = variances[1] * np.array([[h**2 / 3, h / 2], [h / 2, 1]])
    return kalman.real_covariance(Q)


def time_update(
    x: Array, P: Array, Q: Array, h: float, sensed_mps2: Array, *, seen: float, gust_s: float, turn_weight: float
) -> tuple[Array, Array]:
    """The covariance takes an Euler step, and gusts a backward one, which is stable for any `h`."""
    F = np.eye(16)
    F[POSITION, VELOCITY] = h * np.eye(2)
    F[VELOCITY] += h * jacobian(lambda state: acceleration(state, sensed_mps2, seen), x)
    F[VELOCITY, TURN] *= turn_weight
    F[GUST, GUST] /= 1 + h / gust_s

    a, after = acceleration(x, sensed_mps2, seen), x.copy()
    after[POSITION] += x[VELOCITY] * h + a * h**2 / 2
    after[VELOCITY] += a * h
    after[GUST] /= 1 + h / gust_s
    return after, kalman.predict(P, F, Q)


def drag_rows(x: Array, heading: Array, drag_weight: float) -> Array:
    H = jacobian(lambda state: drag(state, heading), x)
    H[:, DRAG] *= drag_weight
    return H


def shared_noise(x: Array, variance: float, h: float, seen_s: float) -> Array:
    """The covariance of the state's error with the noise of a reading of drag, which has this variance.

    The same noise was summed into the estimate for `seen_s`, and the error is the truth less the estimate.
    """
    C = np.zeros((16, 2))
    C[VELOCITY] = -rotation(x[TURN]) * seen_s * variance / 2
    C[POSITION] = C[VELOCITY] * h / 2
    return C


def rows_of(vector: slice) -> Array:
    """H for a sensor that reads one vector directly, as GPS does."""
    return np.eye(16)[vector]
