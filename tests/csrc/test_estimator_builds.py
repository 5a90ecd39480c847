"""The estimator under sanitizers, without vector instructions, and on the Raspberry Pi's architecture."""

import subprocess

import numpy as np
import pytest

from resilient_fc.estimator import Estimator, paper_model
from resilient_fc.estimator_model import SHAPES, chi_square_quantile
from resilient_fc.reference.estimator import ReferenceEstimator
from tests.resilient_fc.estimator.models import both_precisions, dense_model, fly, turned_model

from .toolchains import AARCH64, ESTIMATOR, PROGRAMS, SANITIZED, SCALAR


@both_precisions
@pytest.mark.parametrize("toolchain", [SANITIZED, SCALAR, AARCH64], ids=["sanitized", "scalar", "aarch64"])
def test_build_matches_the_reference(toolchain, precision, tmp_path):
    command = toolchain.build(tmp_path, precision, PROGRAMS / "run_estimator.c", *ESTIMATOR)
    rng = np.random.default_rng(3)
    accuracy = {"double": 1e-9, "float": 2e-3}[precision]
    for model in (paper_model(), dense_model(rng, 1e-3), turned_model(rng, 1e-3)):
        controls, gps, imu, _ = fly(model, rng, 100, np.zeros(4), 0.1)
        gps[30:40] += 50
        gps[60:80] = np.nan
        parts = [getattr(model, name) for name in SHAPES]
        parts += [chi_square_quantile(0.01, 2), 0.15, np.zeros(4), np.eye(4), np.hstack([controls, gps, imu])]
        case = np.concatenate([np.ravel(part) for part in parts]).astype("f8" if precision == "double" else "f4")
        output = subprocess.run(command, input=case.tobytes(), stdout=subprocess.PIPE, check=True).stdout
        escape, *rows = (np.array(line.split(), float) for line in output.splitlines())

        host = Estimator(model)
        assert escape == pytest.approx([host.escape_steps(2) or 2**30, host.escape_bound(2)], rel=1e-3)
        reference = ReferenceEstimator(model, np.zeros(4), np.eye(4))
        for row, control, fix, change in zip(rows, controls, gps, imu, strict=True):
            reference.step(control, None if np.isnan(fix[0]) else fix, change)
            for found, expected in [(row[:4], reference.x), (row[4:20], reference.P.ravel())]:
                assert found == pytest.approx(expected, abs=accuracy * abs(expected).max())
            assert row[20] == pytest.approx(reference.S, rel=10 * accuracy, abs=10 * accuracy)
            assert (row[21] == 2) == reference.emergency
