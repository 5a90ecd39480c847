"""The C core against the NumPy reference."""

import dataclasses

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from resilient_fc.estimator import Estimator, Model, paper_model
from resilient_fc.estimator_model import SHAPES, chi_square_quantile
from resilient_fc.reference.estimator import ReferenceEstimator
from resilient_fc.status import Mode

from .models import both_precisions, cases, fly, kinematic_model, turned_model

ACCURACY = {"double": 1e-9, "float": 2e-3}
phases = st.lists(
    st.tuples(st.sampled_from(["honest", "jump", "nudge", "ramp", "outage"]), st.integers(1, 12)),
    min_size=1,
    max_size=6,
)


def assert_same(core, reference, accuracy):
    spread = np.sqrt(np.diag(reference.P))
    assert np.all(abs(core.covariance - reference.P) <= accuracy * np.outer(spread, spread))
    assert np.all(abs(core.state - reference.x) <= accuracy * (spread + abs(reference.x).max()))
    assert core.statistic == pytest.approx(reference.statistic, rel=10 * accuracy, abs=10 * accuracy)
    assert core.cusum == pytest.approx(reference.S, rel=10 * accuracy, abs=10 * accuracy)
    assert (core.mode is Mode.EMERGENCY) == reference.emergency


@both_precisions
@settings(max_examples=100)
@given(case=cases(), phases=phases, alpha=st.sampled_from([0, 0.001, 0.01, 0.2]), forgetting=st.floats(0, 0.9))
def test_every_step_matches_through_attacks_and_outages(precision, case, phases, alpha, forgetting):
    size = np.sqrt(case.scale)
    start = size * case.rng.normal(size=4)
    core = Estimator(case.model, start, case.covariance, alpha=alpha, forgetting=forgetting, precision=precision)
    reference = ReferenceEstimator(case.model, start, case.covariance, alpha=alpha, forgetting=forgetting)
    kinds = [(kind, age) for kind, length in phases for age in range(length)]
    controls, gps, imu, _ = fly(case.model, case.rng, len(kinds), start, size)
    direction = size * case.rng.normal(size=2)
    for (kind, age), u, honest, change in zip(kinds, controls, gps, imu, strict=True):
        fix = None if kind == "outage" else honest + direction * {"jump": 100, "nudge": 4, "ramp": age}.get(kind, 0)
        reference.step(u, fix, change)
        assume(abs(reference.S / reference.threshold - 1) > 10 * ACCURACY[precision])
        assert core.step(u, fix, change) is core.mode
        assert_same(core, reference, ACCURACY[precision])


ENTRIES = [(name, i, j) for name, (rows, columns) in SHAPES.items() for i in range(rows) for j in range(columns)]


def test_no_change_to_the_papers_model_is_lost_on_the_short_path():
    rng = np.random.default_rng(1)
    for name, i, j in ENTRIES + [("covariance", i, j) for i in range(4) for j in range(4)]:
        matrices = {key: np.array(value) for key, value in dataclasses.asdict(paper_model()).items()}
        matrices["covariance"] = 1e-3 * np.eye(4)
        is_covariance = name.endswith(("noise", "covariance"))
        matrices[name][i, j] += 3e-5 if is_covariance else 0.1
        if is_covariance:
            matrices[name][j, i] = matrices[name][i, j]
        covariance = matrices.pop("covariance")
        core = Estimator(Model(**matrices), np.ones(4), covariance)
        reference = ReferenceEstimator(Model(**matrices), np.ones(4), covariance)
        for inputs in zip(*fly(Model(**matrices), rng, 3, np.ones(4))[:3], strict=True):
            core.step(*inputs)
            reference.step(*inputs)
        assert_same(core, reference, 1e-9)


def assert_is_first_crossing(steps, margins, chi_square, accuracy):
    """Algorithm 1 stops at the first margin at or below χ²; only a tie within rounding may go either way."""
    stop = len(margins) if steps is None else steps
    assert all(margin > chi_square * (1 - accuracy) for margin in margins[:stop])
    assert stop >= len(margins) or margins[stop] <= chi_square * (1 + accuracy)


@both_precisions
@settings(max_examples=60)
@given(case=cases(), reading=st.sampled_from(["state", "position", "vector"]), reach=st.floats(0, 2.2))
def test_escape_time_is_algorithm_1(precision, case, reading, reach):
    zeta = case.rng.normal(size=4) * np.sqrt(case.scale) * 10**reach
    reference = ReferenceEstimator(case.model, np.zeros(4), case.covariance)
    future = zip(range(200), reference.covariances_without_gps(), strict=False)
    margins = [reference.margin(covariance, zeta, reading) for _, covariance in future]
    core = Estimator(case.model, covariance=case.covariance, precision=precision)
    steps = core.escape_steps(zeta, reading=reading, degrees_of_freedom=2)
    assert_is_first_crossing(steps, margins, chi_square_quantile(0.01, 2), ACCURACY[precision])


@both_precisions
@pytest.mark.parametrize("turn_rad", [0.003, 0.02, 0.31])
def test_escape_time_finds_a_peak_that_passes(precision, turn_rad):
    """A damped swing carries a large velocity error into the position and out again."""
    cosine, sine = np.cos(turn_rad), np.sin(turn_rad)
    swing = (1 - turn_rad / 20) * np.kron([[cosine, sine], [-sine, cosine]], np.eye(2))
    model = dataclasses.replace(paper_model(process_variance=1e-9, imu_variance=1e9), transition=swing)
    covariance = np.diag([1e-3, 1e-3, 1, 1])
    core = Estimator(model, covariance=covariance, precision=precision)
    reference = ReferenceEstimator(model, np.zeros(4), covariance)
    expected = reference.escape_steps([2.7, 0, 0, 0], chi_square_quantile(0.01, 2), "position", 1000)
    assert expected > 1
    assert core.escape_steps(2.7, reading="position") == expected
    assert core.escape_steps(3.0, reading="position") is None


@both_precisions
@given(case=cases((kinematic_model, turned_model)), reach=st.floats(1.5, 4))
def test_lower_bound_is_theorem_3(precision, case, reach):
    tolerance = np.sqrt(case.scale) * 10**reach
    reference = ReferenceEstimator(case.model, np.zeros(4), case.covariance)
    expected = reference.escape_bound([tolerance, 0, 0, 0], chi_square_quantile(0.01, 4))
    core = Estimator(case.model, covariance=case.covariance, precision=precision)
    assert core.escape_bound(tolerance) == pytest.approx(expected, rel=ACCURACY[precision])


@both_precisions
@pytest.mark.parametrize("norm", [1.0, 0.99999, 1.00001, 1.5])
def test_lower_bound_is_tight_for_a_scaled_identity_in_both_cases_of_the_theorem(precision, norm):
    model = dataclasses.replace(paper_model(), transition=np.diag([norm, norm, 1, 1]))
    core = Estimator(model, covariance=1e-3 * np.eye(4), precision=precision)
    reference = ReferenceEstimator(model, np.zeros(4), 1e-3 * np.eye(4))
    if norm >= 1:
        expected = reference.escape_bound([1, 0, 0, 0], chi_square_quantile(0.01, 4))
        assert core.escape_bound(1) == pytest.approx(expected, rel=ACCURACY[precision])
    assert core.escape_steps(1) == pytest.approx(core.escape_bound(1), rel=0.01, abs=1)


@both_precisions
@given(case=cases())
def test_default_covariance_is_the_stationary_point(precision, case):
    covariance = Estimator(case.model, precision=precision).covariance
    reference = ReferenceEstimator(case.model, np.zeros(4), covariance)
    after = reference.next_covariance(covariance, reference.gain(covariance, use_gps=True))
    spread = np.sqrt(np.diag(covariance))
    assert np.all(abs(after - covariance) <= ACCURACY[precision] * np.outer(spread, spread))
