"""What the paper proves, checked on the C core."""

import copy
import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from resilient_fc.estimator import Estimator, paper_model
from resilient_fc.reference.estimator import ReferenceEstimator
from resilient_fc.status import Mode

from .models import both_precisions, cases, dense_model, fly, kinematic_model, turned_model

ZERO = (0.0, 0.0)


def covariances(estimator, has_gps):
    quiet = np.zeros((len(has_gps), 2))
    return estimator.run(quiet, quiet, quiet, has_gps).covariances.astype(float)


def applied_gain(estimator, use_gps):
    """From a zero state, the response to a unit reading is a column of K."""
    columns = []
    for reading in np.eye(4):
        trial = copy.copy(estimator)
        trial.step(ZERO, reading[:2] if use_gps else None, reading[2:])
        columns.append(trial.state)
    return np.transpose(columns)


@both_precisions
def test_papers_model_gives_the_independently_computed_values(precision):
    estimator = Estimator(paper_model(), alpha=0, precision=precision)
    per_axis = [[2.769823e-4, 2.563764e-4], [2.563764e-4, 9.8215758e-3]]
    assert estimator.covariance == pytest.approx(np.kron(per_axis, np.eye(2)), rel=1e-5)
    assert applied_gain(estimator, True)[[0, 2], 0] == pytest.approx([0.27698228, 0.25637645], rel=1e-5)
    assert applied_gain(estimator, False)[2, 2] == pytest.approx(1 / 11)
    assert estimator.escape_steps(2) == 343
    assert estimator.escape_bound(2) == pytest.approx(275.6, abs=0.05)
    assert estimator.escape_steps(2, degrees_of_freedom=2) == 404
    assert estimator.escape_bound(2, degrees_of_freedom=2) == pytest.approx(311.2, abs=0.05)
    assert estimator.escape_steps(2, reading="position") == 418
    assert estimator.escape_steps((2, 0, 0, 0), reading="vector") == 601


@both_precisions
@given(case=cases(), outage=st.integers(0, 300))
def test_covariance_stays_symmetric_and_positive_definite(precision, case, outage):
    has_gps = np.concatenate([case.rng.random(100) < 0.5, np.zeros(outage), np.ones(20)])
    history = covariances(Estimator(case.model, covariance=case.covariance, precision=precision), has_gps)
    assert np.array_equal(history, history.transpose(0, 2, 1))
    assert np.linalg.eigvalsh(history).min() > 0


@pytest.mark.parametrize("coupling", [0, 1e-6])
def test_single_precision_survives_a_precise_fix_after_a_long_outage(coupling):
    model = dataclasses.replace(paper_model(), gps_noise=[[1e-3, coupling], [coupling, 1e-3]])
    has_gps = np.arange(100_010) >= 100_000
    single, double = (covariances(Estimator(model, precision=p), has_gps) for p in ("float", "double"))
    assert single[-11, 0, 0] > 1e9 * single[-10, 0, 0]
    assert np.linalg.eigvalsh(single[-10:]).min() > 0
    assert single[-10:].diagonal(0, 1, 2) == pytest.approx(double[-10:].diagonal(0, 1, 2), rel=0.02)


@given(case=cases(), use_gps=st.booleans())
def test_gain_minimises_the_trace(case, use_gps):
    gain = applied_gain(Estimator(case.model, covariance=case.covariance, alpha=0), use_gps)
    reference = ReferenceEstimator(case.model, np.zeros(4), case.covariance)
    best = np.trace(reference.next_covariance(case.covariance, gain))
    for _ in range(10):
        nudge = 1e-4 * case.rng.normal(size=(4, 4)) * [use_gps, use_gps, 1, 1]
        assert np.trace(reference.next_covariance(case.covariance, gain + nudge)) > best
        assert np.trace(reference.next_covariance(case.covariance, gain - nudge)) > best


@both_precisions
@given(case=cases())
def test_covariance_is_bounded_with_gps(precision, case):
    history = covariances(Estimator(case.model, covariance=case.covariance, precision=precision), np.ones(5000))
    assert np.trace(history[-1]) == pytest.approx(np.trace(Estimator(case.model).covariance), rel=1e-2)


def drifting_model(rng, scale):
    """Dense, with one direction that stands still and that no relative sensor can see."""
    turn = np.linalg.qr(rng.normal(size=(4, 4)))[0]
    transition = turn @ np.diag([1, *rng.uniform(0.2, 0.9, 3)]) @ turn.T
    return dataclasses.replace(dense_model(rng, scale), transition=transition)


@given(case=cases((kinematic_model, turned_model, drifting_model)))
def test_covariance_is_unbounded_without_gps(case):
    traces = covariances(Estimator(case.model), np.zeros(8192)).trace(0, 1, 2)[[1023, 2047, 4095, 8191]]
    gains = np.diff(traces)
    assert gains[0] > 0
    assert np.all(gains[1:] > 1.99 * gains[:-1])  # at least linear growth


@both_precisions
@given(case=cases(), reading=st.sampled_from(["state", "position", "vector"]), reach=st.floats(-1, 3))
def test_bound_never_exceeds_the_escape_time(precision, case, reading, reach):
    estimator = Estimator(case.model, precision=precision)
    zeta = case.rng.normal(size=4) * np.sqrt(case.scale) * 10**reach
    steps = estimator.escape_steps(zeta, reading=reading)
    assert 0 <= estimator.escape_bound(zeta, reading=reading) <= (2**30 if steps is None else steps)


@both_precisions
def test_escape_time_counts_down_in_emergency_mode(precision):
    estimator = Estimator(paper_model(), precision=precision)
    for left in range(342, -3, -1):
        assert estimator.step(ZERO, (100, 100), ZERO) is Mode.EMERGENCY
        assert estimator.escape_steps(2) == max(left, 0)


def test_a_distant_escape_matches_stepping_there():
    estimator = Estimator(paper_model())
    steps = estimator.escape_steps(5000, reading="position")
    variances = covariances(estimator, np.zeros(steps))[-2:, 0, 0]
    assert steps > 50_000
    assert variances[0] < 5000**2 / (-2 * np.log(0.01)) <= variances[1]


def test_a_stable_plant_never_escapes():
    estimator = Estimator(dataclasses.replace(paper_model(), transition=0.9 * np.eye(4)))
    assert estimator.escape_steps(2) is None
    assert estimator.escape_bound(2) == 2**30


@pytest.mark.parametrize(("offset_m", "seconds"), [(5, 8.6), (20, 23), (141, 88)])
def test_published_rule_accepts_a_constant_spoof_in_the_end(offset_m, seconds):
    quiet = np.zeros((10_000, 2))
    modes = Estimator(paper_model()).run(quiet, quiet + np.array([offset_m, 0]), quiet).modes
    assert np.argmax(modes == Mode.NORMAL) * 0.01 == pytest.approx(seconds, rel=0.03)


@both_precisions
@pytest.mark.parametrize("make", [lambda *_: paper_model(), dense_model], ids=["paper", "dense"])
def test_covariance_matches_the_actual_error(precision, make):
    """Monte Carlo: whitened by P, the error has zero mean and unit covariance, with GPS and after losing it."""
    rng = np.random.default_rng(7)
    model, runs, has_gps = make(rng, 1e-3), 1000, np.arange(60) < 20
    start = Estimator(model, alpha=0, precision=precision)
    errors, statistics = [], []
    for truth in rng.multivariate_normal(np.zeros(4), start.covariance, runs):
        controls, gps, imu, states = fly(model, rng, len(has_gps), truth)
        trajectory = copy.copy(start).run(controls, gps, imu, has_gps)
        errors.append(states - trajectory.states)
        statistics.append(trajectory.statistics[has_gps])
    for step in (19, 59):
        white = np.linalg.solve(np.linalg.cholesky(trajectory.covariances[step]), np.array(errors)[:, step].T)
        assert abs(white.mean(axis=1)).max() < 4 / np.sqrt(runs)
        assert abs(np.cov(white) - np.eye(4)).max() < 4 * np.sqrt(2 / runs)
    assert np.mean(statistics) == pytest.approx(2, abs=0.06)
    assert np.mean(np.array(statistics) > -2 * np.log(0.01)) == pytest.approx(0.01, abs=0.003)


def test_published_detector_alarms_on_half_a_percent_of_clean_steps():
    controls, gps, imu, _ = fly(paper_model(), np.random.default_rng(0), 200_000, np.zeros(4))
    modes = Estimator(paper_model()).run(controls, gps, imu).modes
    assert np.mean(modes == Mode.EMERGENCY) == pytest.approx(0.0054, abs=0.0006)


def test_sampled_errors_confirm_the_computed_escape_time_not_the_printed_one():
    """Without GPS the paper's filter is linear, so the errors of 20,000 flights can be carried along at once."""
    rng, model, runs = np.random.default_rng(0), paper_model(), 20_000
    estimator = Estimator(model)
    gain = applied_gain(estimator, use_gps=False)[:, 2:]
    errors = rng.multivariate_normal(np.zeros(4), estimator.covariance, runs)
    bounds = {}
    for step in range(1, 344):
        w, v = 1e-4**0.5 * rng.normal(size=(runs, 4)), 1e-3**0.5 * rng.normal(size=(runs, 2))
        errors = errors @ np.transpose(model.transition) + w - (w[:, 2:] + v) @ gain.T
        if step in (290, 343):
            bounds[step] = np.sqrt(13.2767 * np.linalg.norm(np.cov(errors.T), 2))
    assert bounds == pytest.approx({290: 1.68, 343: 2.0}, abs=0.02)
    assert np.quantile(np.linalg.norm(errors, axis=1), 0.99) == pytest.approx(1.67, abs=0.02)
