"""Random models and flights for the estimator's property tests."""

import dataclasses

import numpy as np
import pytest
from hypothesis import strategies as st

from resilient_fc.estimator import Model, paper_model

both_precisions = pytest.mark.parametrize("precision", ["double", "float"])
generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def random_covariance(rng, size, scale):
    root = rng.normal(size=(size, size))
    return scale * (root @ root.T / size + 0.2 * np.eye(size))


def dense_model(rng, scale):
    """No zero anywhere, and an IMU that does see the state."""
    transition = np.eye(4) + 0.2 * rng.normal(size=(4, 4))
    return Model(
        transition=transition * rng.uniform(0.9, 1.01) / max(abs(np.linalg.eigvals(transition))),
        control=rng.normal(size=(4, 2)),
        gps_output=rng.normal(size=(2, 4)),
        imu_output=rng.normal(size=(2, 4)),
        process_noise=random_covariance(rng, 4, scale * 10 ** rng.uniform(-1, 1)),
        gps_noise=random_covariance(rng, 2, scale * 10 ** rng.uniform(-1, 1)),
        imu_noise=random_covariance(rng, 2, scale * 10 ** rng.uniform(-1, 1)),
    )


def axis_covariance(rng, scale):
    return random_covariance(rng, 4, scale) * np.tile(np.eye(2), (2, 2))


def kinematic_model(rng, scale):
    """The most general model that takes the core's short path."""
    transition = np.eye(4)
    transition[[0, 1], [2, 3]] = rng.uniform(0.005, 0.3, 2)
    return dataclasses.replace(
        paper_model(),
        transition=transition,
        control=rng.normal(size=(4, 2)),
        process_noise=axis_covariance(rng, scale * 10 ** rng.uniform(-1, 1)),
        gps_noise=np.diag(scale * 10 ** rng.uniform(-1, 1, 2)),
        imu_noise=np.diag(scale * 10 ** rng.uniform(-1, 1, 2)),
    )


def turned_model(rng, scale):
    """A kinematic model in rotated coordinates: dense, yet CI A = CI."""
    plain = kinematic_model(rng, scale)
    turn = np.linalg.qr(rng.normal(size=(4, 4)))[0]
    return dataclasses.replace(
        plain,
        transition=turn @ plain.transition @ turn.T,
        gps_output=plain.gps_output @ turn.T,
        imu_output=plain.imu_output @ turn.T,
        process_noise=turn @ plain.process_noise @ turn.T,
    )


@dataclasses.dataclass
class Case:
    rng: np.random.Generator
    scale: float
    model: Model
    covariance: np.ndarray


@st.composite
def cases(draw, makers=(dense_model, kinematic_model, turned_model)):
    rng, make = draw(generators), draw(st.sampled_from(makers))
    scale = 10.0 ** draw(st.integers(-8, 6))
    covariance = axis_covariance(rng, scale) if make is kinematic_model else random_covariance(rng, 4, scale)
    return Case(rng, scale, make(rng, scale), covariance)


def fly(model, rng, steps, start, control_size=1.0):
    """Return controls, honest GPS, IMU and the true states."""
    a, b, cg, ci = (np.array(m) for m in (model.transition, model.control, model.gps_output, model.imu_output))

    def noise(covariance):
        return rng.multivariate_normal(np.zeros(len(covariance)), covariance, steps)

    controls = control_size * rng.normal(size=(steps, 2))
    states = [np.asarray(start, float)]
    for push in controls @ b.T + noise(model.process_noise):
        states.append(a @ states[-1] + push)
    states = np.array(states)
    gps = states[1:] @ cg.T + noise(model.gps_noise)
    return controls, gps, np.diff(states, axis=0) @ ci.T + noise(model.imu_noise), states[1:]
