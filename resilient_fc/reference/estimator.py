"""The paper's estimator, equation by equation and in its symbols. Slow, and it checks no input."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.linalg import inv, norm
from numpy.typing import ArrayLike, NDArray

from resilient_fc.estimator_model import Model

Array = NDArray[np.float64]


class ReferenceEstimator:
    def __init__(
        self, model: Model, state: ArrayLike, covariance: ArrayLike, *, alpha: float = 0.01, forgetting: float = 0.15
    ) -> None:
        self.A, self.B = np.array(model.transition, float), np.array(model.control, float)
        self.CG, self.CI = np.array(model.gps_output, float), np.array(model.imu_output, float)
        self.Sw = np.array(model.process_noise, float)
        self.SG, self.SI = np.array(model.gps_noise, float), np.array(model.imu_noise, float)
        self.C = np.vstack([self.CG, self.CI])
        self.Sy = np.block([[self.SG, np.zeros((2, 2))], [np.zeros((2, 2)), self.SI]])
        self.M = self.C @ self.A - np.diag([0, 0, 1, 1]) @ self.C

        self.x, self.P = np.array(state, float), np.array(covariance, float)
        self.delta = forgetting
        self.threshold = -2 * math.log(alpha) / (1 - forgetting) if alpha else math.inf
        self.statistic = 0.0
        self.S = 0.0
        self.emergency = False

    def gain(self, P: Array, use_gps: bool) -> Array:
        """K = g(P). Without GPS, KG = 0 and KI is optimal for the IMU rows alone."""
        rows = slice(0, 4) if use_gps else slice(2, 4)
        M, C, Sy = self.M[rows], self.C[rows], self.Sy[rows, rows]
        K = np.zeros((4, 4))
        K[:, rows] = (self.A @ P @ M.T + self.Sw @ C.T) @ inv(M @ P @ M.T + C @ self.Sw @ C.T + Sy)
        return K

    def next_covariance(self, P: Array, K: Array) -> Array:
        """P' = f(P, K), with the transpose that the paper omits."""
        F, G = self.A - K @ self.M, np.eye(4) - K @ self.C
        return F @ P @ F.T + G @ self.Sw @ G.T + K @ self.Sy @ K.T

    def step(self, u: ArrayLike, yG: ArrayLike | None, yI: ArrayLike) -> None:
        predicted = self.A @ self.x + self.B @ np.asarray(u, float)
        d = np.zeros(2)
        if yG is not None:
            d = np.asarray(yG, float) - self.CG @ predicted
            Pd = self.CG @ (self.A @ self.P @ self.A.T + self.Sw) @ self.CG.T + self.SG
            self.statistic = float(d @ inv(Pd) @ d)
            self.S = self.delta * self.S + self.statistic
            self.emergency = self.threshold < self.S
        K = self.gain(self.P, use_gps=yG is not None and not self.emergency)
        self.x = predicted + K[:, :2] @ d + K[:, 2:] @ (np.asarray(yI, float) - self.CI @ (predicted - self.x))
        self.P = self.next_covariance(self.P, K)

    def covariances_without_gps(self) -> Iterator[Array]:
        """P now, and after each further step in emergency mode."""
        P = self.P
        while True:
            yield P
            P = self.next_covariance(P, self.gain(P, use_gps=False))

    def margin(self, P: Array, zeta: ArrayLike, reading: str) -> float:
        """ζᵀ P⁻¹ ζ, for the given ζ or for the worst one of the same length."""
        zeta = np.asarray(zeta, float)
        if reading == "vector":
            return float(zeta @ inv(P) @ zeta)
        return float(zeta @ zeta / norm(self.CG @ P @ self.CG.T if reading == "position" else P, 2))

    def escape_steps(self, zeta: ArrayLike, chi_square: float, reading: str, limit: int) -> int | None:
        """Algorithm 1. None if the tolerance is not reached within `limit` steps."""
        for k, P in zip(range(limit + 1), self.covariances_without_gps(), strict=False):
            if self.margin(P, zeta, reading) <= chi_square:
                return k
        return None

    def escape_bound(self, zeta: ArrayLike, chi_square: float) -> float:
        """Theorem 3, which assumes CI A = CI."""
        KI = self.Sw @ self.CI.T @ inv(self.CI @ self.Sw @ self.CI.T + self.SI)
        G = np.eye(4) - KI @ self.CI
        sigma = float(norm(G @ self.Sw @ G.T + KI @ self.SI @ KI.T, 2))
        q, p, a = float(norm(np.asarray(zeta, float))) ** 2 / chi_square, float(norm(self.P, 2)), float(norm(self.A, 2))
        if math.isclose(a, 1, rel_tol=1e-12):
            return (q - p) / sigma
        c = sigma / (a**2 - 1)
        return math.log((q + c) / (p + c)) / math.log(a**2)
