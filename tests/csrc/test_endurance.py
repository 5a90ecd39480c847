"""Single precision over ten hours at 400 Hz, 50 km from the origin. The programs check that P stays definite."""

import numpy as np
import pytest

from hil.port.build import run_tool
from resilient_fc.status import Mode

from .toolchains import ESTIMATOR, MONITOR, OPTIMISED, PROGRAMS


@pytest.mark.parametrize(
    ("program", "sources", "variants"),
    [("endure_estimator.c", ESTIMATOR, [[], ["any model"]]), ("endure_monitor.c", MONITOR, [[]])],
    ids=["estimator", "monitor"],
)
def test_float_stays_within_a_decimetre_of_double(program, sources, variants, tmp_path):
    commands = [OPTIMISED.build(tmp_path, precision, PROGRAMS / program, *sources) for precision in ("float", "double")]
    for arguments in variants:
        single, double = (np.loadtxt(run_tool(*command, *arguments).splitlines()) for command in commands)
        apart_m = np.hypot(*(single - double)[:, :2].T).max()
        print(f"{program} {' '.join(arguments)}: at most {apart_m:.3f} m apart")
        assert len(double) == 36_000 and np.hypot(*double[:, :2].T).max() > 50_000
        assert np.mean(double[:, 2] == Mode.NORMAL) > 0.9 and np.mean(double[:, 2] == Mode.EMERGENCY) > 0.01
        assert np.array_equal(single[:, 2], double[:, 2])
        assert apart_m < 0.1
