"""The two models and the readings that every contender is timed on."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from resilient_fc.estimator import Model, paper_model
from resilient_fc.estimator_model import SHAPES, chi_square_quantile

STEPS = 256
NATIVE = Path(__file__).with_name("native")


class Workload(NamedTuple):
    name: str
    model: Model


def workloads() -> tuple[Workload, Workload]:
    """A model without a single zero, and the paper's."""
    rng = np.random.default_rng(0)

    def covariance(size: int, scale: float) -> NDArray[np.float64]:
        root = rng.normal(size=(size, size))
        return scale * (np.eye(size) + root @ root.T / size)

    dense = Model(
        transition=0.9 * np.eye(4) + 0.02 * rng.normal(size=(4, 4)),
        control=0.01 * rng.normal(size=(4, 2)),
        gps_output=rng.normal(size=(2, 4)),
        imu_output=rng.normal(size=(2, 4)),
        process_noise=covariance(4, 1e-4),
        gps_noise=covariance(2, 1e-3),
        imu_noise=covariance(2, 1e-3),
    )
    return Workload("any model", dense), Workload("paper's model", paper_model())


def readings() -> NDArray[np.float64]:
    """STEPS rows of control, GPS and IMU: too quiet for an alarm, so that every step is the costlier normal one."""
    return np.random.default_rng(1).uniform(-0.02, 0.02, (STEPS, 3, 2))


def write_header(folder: Path) -> None:
    """Write the same as workload.h, for the programs in native/."""

    def braces(value: object) -> str:
        if isinstance(value, tuple | list):
            return "{" + ", ".join(map(braces, value)) + "}"
        return f"{value!r}f"

    models = [[*(getattr(w.model, name) for name in SHAPES), chi_square_quantile(0.01, 2), 0.15] for w in workloads()]
    (folder / "workload.h").write_text(
        f'#include "rfc_estimator.h"\n#define STEPS {STEPS}\n'
        f"static const rfc_estimator_model MODELS[2] = {braces(models)};\n"
        f"static const float READINGS[STEPS][3][2] = {braces(readings().tolist())};\n",
        encoding="utf-8",
    )
