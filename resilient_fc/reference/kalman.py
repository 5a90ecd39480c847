"""The Kalman filter of the textbooks, on real matrices. The C works on complex numbers and one row at a time."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


def real_vector(z: ArrayLike) -> Array:
    """North and east of each complex number in turn."""
    return np.column_stack([np.real(np.ravel(z)), np.imag(np.ravel(z))]).ravel()


def real_matrix(z: ArrayLike) -> Array:
    """Each complex entry becomes the 2 × 2 block that turns and scales as it does."""
    z = np.atleast_2d(z)
    return np.asarray(np.kron(z.real, np.eye(2)) + np.kron(z.imag, [[0, -1], [1, 0]]), float)


def real_covariance(z: ArrayLike) -> Array:
    """A complex variance is that of north and east together, and they share it equally."""
    return real_matrix(z) / 2


def predict(P: Array, F: Array, Q: Array) -> Array:
    return F @ P @ F.T + Q


def update(
    x: Array, P: Array, innovation: Array, H: Array, R: Array, C: Array | None = None, free: int | None = None
) -> tuple[Array, Array]:
    """Use a measurement whose noise has covariance R in itself, and C with the error of the state.

    Only the first `free` rows of the state get a gain, as in Schmidt's filter. Joseph's form holds for any gain.
    """
    C = np.zeros_like(H.T) if C is None else C
    K = (P @ H.T + C) @ np.linalg.inv(H @ P @ H.T + H @ C + C.T @ H.T + R)
    K[len(x) if free is None else free :] = 0
    A = np.eye(len(x)) - K @ H
    return x + K @ innovation, A @ P @ A.T + K @ R @ K.T - A @ C @ K.T - K @ C.T @ A.T
