"""The Kalman filter on complex states, with full matrices."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.complex128]
LEAST_SHARE_KEPT = 1e-4


class Gaussian:
    """A mean x and its covariance P = E[(error)(error)*]. A variance is that of north and east together."""

    def __init__(self, size: int) -> None:
        self.x: Array = np.zeros(size, complex)
        self.P: Array = np.zeros((size, size), complex)

    def variance(self, state: int) -> float:
        return float(self.P[state, state].real)

    def reset(self, state: int, variance: float) -> None:
        """Make one state independent of the others."""
        self.P[state, :] = self.P[:, state] = 0
        self.P[state, state] = variance

    def propagate(self, F: Array, Q: Array) -> None:
        self.P = F @ self.P @ F.conj().T + Q

    def correct(self, innovation: complex, cross: Array, variance: float, held: list[int]) -> None:
        """Use one reading, given its covariance with the states (P H*) and with itself (H P H* + R).

        The `held` states get no gain, as in a Schmidt filter, so P follows the form that is right for any gain.
        """
        K = cross / variance
        K[held] = 0
        before = self.P.diagonal().real
        self.x = self.x + K * innovation
        learned = np.outer(K, cross.conj())
        self.P = self.P - learned - learned.conj().T + variance * np.outer(K, K.conj())
        for state in np.flatnonzero(self.P.diagonal().real < LEAST_SHARE_KEPT * before):
            self.reset(int(state), LEAST_SHARE_KEPT * before[state])

    def measure(self, state: int, innovation: complex, noise: float, held: list[int]) -> None:
        self.correct(innovation, self.P[:, state].copy(), self.variance(state) + noise, held)

    def pull(self, state: int, value: complex) -> None:
        """Set one state, and move the others by their regression on it."""
        self.x = self.x + self.P[:, state] * (value - self.x[state]) / (self.variance(state) + 1e-5)
        self.x[state] = value
