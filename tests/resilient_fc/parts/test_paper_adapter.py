"""Under the paper's rules, the monitor is the paper's estimator, fed at its fixed step."""

import numpy as np
from hypothesis import given, settings

from resilient_fc.estimator_model import Model
from resilient_fc.reference.estimator import ReferenceEstimator
from resilient_fc.reference.kalman import real_vector

from .core import c, close, randoms, scatter


def placed(rng):
    paper, (position, velocity) = c.new("rfc_paper"), scatter(rng, 2)
    where = c.new("rfc_outlook", position_m=position, velocity_mps=velocity, position_variance=2, velocity_variance=4)
    c.rfc_paper_place(paper, where)
    return paper, where


def look(paper, unstepped=None):
    now = c.new("rfc_outlook")
    c.rfc_paper_look(paper, unstepped or c.new("rfc_motion"), now)
    return now


@settings(max_examples=10)
@given(randoms)
def test_motions_and_fixes_become_the_steps_of_the_papers_estimator(rng):
    (paper, where), h, eye = placed(rng), c.STEP_US / 1e6, np.eye(2)
    model = Model(
        transition=np.kron([[1, h], [0, 1]], eye),
        control=np.kron([[0], [h]], eye),
        gps_output=np.kron([[1, 0]], eye),
        imu_output=np.kron([[0, 1]], eye),
        process_noise=np.kron(np.diag([c.PAPER_IMU_DENSITY * h**3, (c.GRAVITY_MPS2 * h) ** 2]), eye),
        gps_noise=c.PAPER_GPS_VARIANCE * eye,
        imu_noise=c.PAPER_IMU_DENSITY * h * eye,
    )
    reference = ReferenceEstimator(model, real_vector([where.position_m, where.velocity_mps]), np.diag([1, 1, 2, 2]))
    for steps, age_s in zip(rng.integers(1, 4, 4), rng.uniform(0, 0.2, 4), strict=True):
        gained, position = scatter(rng), look(paper).position_m + scatter(rng)
        c.rfc_paper_pass(paper, c.new("rfc_motion", elapsed_us=steps * c.STEP_US, delta_velocity_mps=steps * gained))
        unstepped = c.new("rfc_motion", elapsed_us=c.STEP_US // 4)
        ratio = c.rfc_paper_fix(paper, unstepped, c.new("rfc_fix", position_m=position, age_s=age_s))
        for _ in range(steps - 1):
            reference.step([0, 0], None, real_vector(gained))
        late_s = age_s + c.LATENCY_S / 2 - h / 4
        reference.step([0, 0], real_vector(position) + reference.x[2:] * late_s, real_vector(gained))
        now = look(paper)
        assert real_vector([now.position_m, now.velocity_mps]) == close(reference.x)
        assert [now.position_variance, now.velocity_variance] == close(np.diag(reference.P).reshape(2, 2).sum(axis=1))
        assert ratio == close(reference.S / reference.threshold, 1e-6)


@given(randoms)
def test_what_has_not_been_stepped_yet_is_in_the_outlook(rng):
    (paper, where), (shift, waiting, unstepped) = placed(rng), scatter(rng, 3)
    c.rfc_paper_shift(paper, shift)
    c.rfc_paper_pass(paper, c.new("rfc_motion", elapsed_us=50_000, delta_velocity_mps=waiting))
    now = look(paper, c.new("rfc_motion", elapsed_us=20_000, delta_velocity_mps=unstepped))
    assert now.position_m == close(where.position_m + shift + where.velocity_mps * 0.07)
    assert now.velocity_mps == close(where.velocity_mps + waiting + unstepped)


def test_after_a_very_long_silence_it_starts_again_from_where_it_would_have_coasted():
    paper, where = placed(np.random.default_rng(0))
    c.rfc_paper_pass(paper, c.new("rfc_motion", elapsed_us=100_000_000))
    now = look(paper)
    assert now.position_m == close(where.position_m + 100 * where.velocity_mps)
    assert now.velocity_variance == close(where.velocity_variance + 2 * c.PAPER_IMU_DENSITY * 100)
    assert now.position_variance == close(where.position_variance + now.velocity_variance * 100**2)
