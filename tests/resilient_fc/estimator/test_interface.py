"""The batch call, and what happens to bad input."""

import copy
import dataclasses
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given

from resilient_fc.errors import CoreError
from resilient_fc.estimator import Estimator, paper_model
from resilient_fc.estimator_model import SHAPES, chi_square_quantile

from .models import both_precisions, cases, dense_model, fly

both_paths = pytest.mark.parametrize(
    "model", [paper_model(), dense_model(np.random.default_rng(0), 1e-3)], ids=["paper", "dense"]
)
ZERO = (0.0, 0.0)


@both_precisions
@given(case=cases())
def test_batch_equals_single_steps(precision, case):
    controls, gps, imu, _ = fly(case.model, case.rng, 30, np.zeros(4), np.sqrt(case.scale))
    gps[10:15] += 100 * np.sqrt(case.scale)
    has_gps = case.rng.random(30) < 0.8
    gps[~has_gps] = np.nan
    single, batch = (Estimator(case.model, precision=precision) for _ in range(2))
    trajectory = batch.run(np.asfortranarray(controls), gps.tolist(), imu, has_gps)
    for k, (state, covariance, statistic, cusum, mode) in enumerate(zip(*trajectory, strict=True)):
        assert single.step(controls[k], gps[k] if has_gps[k] else None, imu[k]) == mode
        assert np.array_equal(single.state, state) and np.array_equal(single.covariance, covariance)
        assert (single.statistic, single.cusum) == (statistic, cusum)
    assert np.array_equal(batch.state, single.state)


def test_an_empty_batch_is_an_empty_trajectory():
    nothing = np.zeros((0, 2))
    assert Estimator(paper_model()).run(nothing, nothing, nothing).states.shape == (0, 4)


@both_precisions
@both_paths
@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize("offset", [0.0, 100.0], ids=["normal", "emergency"])
def test_a_bad_reading_is_refused_and_changes_nothing(precision, model, bad, offset):
    estimator = Estimator(model, precision=precision)
    estimator.step(ZERO, (offset, 0), ZERO)
    before = pickle.dumps(estimator)
    for index in range(6):
        values = np.array([0, 0, offset, 0, 0, 0])
        values[index] = bad
        with pytest.raises(CoreError, match="NaN or infinite"):
            estimator.step(*values.reshape(3, 2))
        assert pickle.dumps(estimator) == before


@both_paths
def test_a_reading_that_overflows_the_statistic_is_refused(model):
    estimator = Estimator(model, precision="float")
    with pytest.raises(CoreError, match="NaN or infinite"):
        estimator.step(ZERO, (1e30, 0), ZERO)
    assert estimator.cusum == 0


def test_a_failed_batch_names_the_step_and_changes_nothing():
    estimator = Estimator(paper_model())
    before = pickle.dumps(estimator)
    readings = np.ones((10, 2))
    readings[7, 1] = math.nan
    with pytest.raises(CoreError, match="step 7"):
        estimator.run(readings, readings, readings)
    assert pickle.dumps(estimator) == before


@both_precisions
@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_a_model_that_is_not_finite_is_refused(precision, name, bad):
    for index in np.ndindex(SHAPES[name]):
        matrix = np.array(getattr(paper_model(), name))
        matrix[index] = bad
        with pytest.raises(CoreError, match="NaN or infinite"):
            Estimator(dataclasses.replace(paper_model(), **{name: matrix}), precision=precision)


@both_precisions
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"gps_noise": np.zeros((2, 2))}, "singular"),
        ({"gps_noise": np.ones((2, 2))}, "singular"),
        ({"imu_noise": [[1, 2], [2, 1]]}, "singular"),
        ({"process_noise": -np.eye(4)}, "singular"),
        ({"process_noise": 1.9 * np.eye(4) - 0.9}, "singular"),
        ({"gps_noise": [[1, 0.5], [0, 1]]}, "out of range"),
        ({"gps_output": np.zeros((2, 4))}, "no stationary point"),
    ],
)
def test_an_unusable_model_is_refused(precision, change, cause):
    with pytest.raises(CoreError, match=cause):
        Estimator(dataclasses.replace(paper_model(), **change), precision=precision)


@both_precisions
def test_noise_of_low_rank_and_a_known_start_are_accepted(precision):
    push = np.array([[0.005, 0], [0, 0.005], [0.1, 0], [0, 0.1]])
    model = dataclasses.replace(paper_model(step_s=0.1), process_noise=push @ push.T)
    estimator = Estimator(model, covariance=np.zeros((4, 4)), precision=precision)
    quiet = np.zeros((2000, 2))
    estimator.run(quiet, quiet, quiet)
    assert estimator.covariance == pytest.approx(Estimator(model).covariance, rel=1e-3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda e: e.step((0,), ZERO, ZERO), "unpack"),
        (lambda e: e.step(ZERO, np.zeros(3), ZERO), "unpack"),
        (lambda e: e.run(np.zeros((3, 2)), np.zeros((2, 2)), np.zeros((3, 2))), "n×2"),
        (lambda e: e.run(*np.zeros((3, 3, 2)), has_gps=[True]), "3 flags"),
        (lambda e: e.escape_steps(-1), "above 0"),
        (lambda e: e.escape_steps(math.nan), "NaN"),
        (lambda e: e.escape_bound(math.inf), "infinite"),
        (lambda e: e.escape_steps((0, 0, 0, 0)), "out of range"),
        (lambda e: e.escape_steps(2, reading="vector"), "four numbers"),
        (lambda e: e.escape_steps(2, reading="speed"), "reading must be"),
        (lambda e: e.escape_steps(2, alpha=1), "alpha"),
        (lambda e: e.escape_steps(2, degrees_of_freedom=0), "degrees_of_freedom"),
        (lambda _: dataclasses.replace(paper_model(), control=np.zeros((2, 4))), "control must be a 4×2"),
        (lambda _: Estimator(paper_model(), (0, 0)), "state must be four"),
        (lambda _: Estimator(paper_model(), (0, 0, math.nan, 0)), "NaN"),
        (lambda _: Estimator(paper_model(), covariance=-np.eye(4)), "not positive definite"),
        (lambda _: Estimator(paper_model(), forgetting=1), "out of range"),
        (lambda _: Estimator(paper_model(), precision="half"), "precision"),
    ],
)
def test_bad_arguments_name_their_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(Estimator(paper_model()))


def test_a_copy_is_independent():
    original = Estimator(paper_model())
    branch = copy.copy(original)
    branch.step((1, 1), (100, 100), ZERO)
    assert branch.cusum > branch.alarm_level == original.alarm_level
    assert original.cusum == 0 and not original.state.any()


@pytest.mark.parametrize(("degrees", "table"), [(1, 6.634897), (2, 9.210340), (3, 11.344867), (4, 13.276704)])
def test_quantiles_match_the_chi_square_table(degrees, table):
    assert chi_square_quantile(0.01, degrees) == pytest.approx(table)


def test_stepping_does_not_import_numpy():
    script = (
        "import sys; from resilient_fc.estimator import Estimator, paper_model;"
        "Estimator(paper_model()).step((0, 0), (0, 0), (0, 0)); sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
