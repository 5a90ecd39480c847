"""The paper's closed-loop simulation (its section 6), with the C core as the estimator."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from resilient_fc.estimator import Estimator, Model
from resilient_fc.estimator_model import chi_square_quantile
from resilient_fc.status import Mode

Array = NDArray[np.float64]

STEP_S = 0.01
TARGET_M = np.array([10.0, 10.0])
ATTACK_STEP = 700
ATTACK_M = np.array([100.0, 100.0])
STEPS = 2000
SAMPLE_RUNS = 10
# The paper gives no gains. These damp the loop critically and reach the target just before the attack.
POSITION_GAIN = 1.0
VELOCITY_GAIN = 2.0


class Flight(NamedTuple):
    """Row k is step k; row 0 is the start."""

    truth: Array
    estimate: Array
    cusum: Array
    emergency: NDArray[np.bool_]
    alarm_level: float

    @property
    def alarm_step(self) -> int | None:
        """The first step of the attack that is spent in emergency mode."""
        during_attack = self.emergency[ATTACK_STEP:]
        return ATTACK_STEP + int(during_attack.argmax()) if during_attack.any() else None


def fly(model: Model, alpha: float, rng: np.random.Generator) -> Flight:
    """One flight to the target under attack. With `alpha=0` there is no detector."""
    a, b, cg, ci = (np.array(m) for m in (model.transition, model.control, model.gps_output, model.imu_output))
    w, v_gps, v_imu = (
        rng.multivariate_normal(np.zeros(len(covariance)), covariance, STEPS + 1)
        for covariance in map(np.array, (model.process_noise, model.gps_noise, model.imu_noise))
    )
    estimator = Estimator(model, alpha=alpha)
    truth, estimate = np.zeros((2, STEPS + 1, 4))
    flight = Flight(truth, estimate, np.zeros(STEPS + 1), np.zeros(STEPS + 1, bool), estimator.alarm_level)
    truth[0] = rng.multivariate_normal(estimator.state, estimator.covariance)
    for k in range(1, STEPS + 1):
        control = POSITION_GAIN * (TARGET_M - estimate[k - 1, :2]) - VELOCITY_GAIN * estimate[k - 1, 2:]
        truth[k] = a @ truth[k - 1] + b @ control + w[k]
        gps = cg @ truth[k] + v_gps[k] + (ATTACK_M if k >= ATTACK_STEP else 0)
        mode = estimator.step(control, gps, ci @ (truth[k] - truth[k - 1]) + v_imu[k])
        estimate[k], flight.cusum[k], flight.emergency[k] = estimator.state, estimator.cusum, mode is Mode.EMERGENCY
    return flight


def error_bounds(model: Model, alpha: float, steps: int) -> tuple[Array, Array]:
    """The confidence bound √(χ² ‖P‖) after 0 to `steps` steps without GPS, and Theorem 3's ceiling on it."""
    estimator = Estimator(model)
    stationary = estimator.covariance
    quiet = np.zeros((steps, 2))
    covariances = np.concatenate([[stationary], estimator.run(quiet, quiet, quiet, np.zeros(steps)).covariances])
    norms = np.linalg.eigvalsh(covariances)[:, -1]

    a = np.array(model.transition)
    noise_norm = np.linalg.norm(covariances[1] - a @ stationary @ a.T, 2)
    growth = np.linalg.norm(a, 2) ** 2
    powers = growth ** np.arange(steps + 1)
    ceiling = powers * norms[0] + noise_norm * (powers - 1) / (growth - 1)
    chi_square = chi_square_quantile(alpha, 4)
    return np.sqrt(chi_square * norms), np.sqrt(chi_square * ceiling)
