import math

import numpy as np
import pytest

from hil.fit import solve as solving
from hil.fit.constants import Constant
from hil.fit.solve import solve

TIMES_S = np.linspace(0, 10, 30)


def decay(values):
    return values["SIZE"] * np.exp(-TIMES_S / values["TIME_S"]) - 7 * np.exp(-TIMES_S / 0.8)


def test_finds_a_known_optimum_on_any_number_of_cores(monkeypatch):
    found = []
    for cores in 1, 3:
        monkeypatch.setattr(solving, "usable_cores", lambda cores=cores: cores)
        found.append(solve(decay, {"SIZE": Constant(1, ""), "TIME_S": Constant(5, "")}, 1e-4, 50))
    assert found[0] == found[1] == pytest.approx({"SIZE": 7, "TIME_S": 0.8}, rel=1e-3)


def test_constant_stays_within_its_leeway_and_one_without_effect_at_its_start():
    constants = {"SIZE": Constant(1, "", 2), "TIME_S": Constant(1, ""), "IDLE": Constant(3, "")}
    found = solve(decay, constants, 0.1, 50)
    assert 1.98 < found["SIZE"] <= 2
    assert found["IDLE"] == pytest.approx(3, rel=1e-3)


def test_stiffness_weighs_the_start_against_the_data():
    found = solve(lambda values: np.array([math.log(values["X"]) - 2]), {"X": Constant(1, "")}, 1, 50)
    assert found["X"] == pytest.approx(math.e, rel=1e-2)
