"""The complex, packed, row-by-row algebra against real dense matrices."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from resilient_fc.reference import kalman
from resilient_fc.reference.kalman import real_covariance, real_matrix, real_vector

from .core import c, close, randoms, scatter
from .filters import STATES, dense, packed, random_covariance, random_filter, unpacked

states = st.integers(0, STATES - 1)
combinations = st.lists(states, min_size=1, max_size=5, unique=True)


def combination(rng, chosen):
    row = np.zeros(STATES, complex)
    row[chosen] = scatter(rng, len(chosen))
    return row, [c.new("rfc_term", state=state, factor=row[state]) for state in chosen]


@given(randoms, combinations, states)
def test_assigning_a_row_is_f_p_f_transposed(rng, chosen, state):
    P = random_covariance(rng)
    F = np.eye(STATES, dtype=complex)
    F[state], terms = combination(rng, chosen)
    covariance = c.new("rfc_covariance", at=packed(P))
    c.rfc_covariance_assign(covariance, state, terms, len(terms))
    assert real_covariance(unpacked(covariance)) == close(kalman.predict(real_covariance(P), real_matrix(F), 0))


@given(randoms, combinations, st.integers(1, STATES), st.floats(1e-4, 1))
def test_a_correction_is_josephs_with_schmidts_gain(rng, chosen, free, noise):
    f, innovation, (row, terms) = random_filter(rng), scatter(rng), combination(rng, chosen)
    x, P = kalman.update(*dense(f), real_vector(innovation), real_matrix(row), real_covariance(noise), free=2 * free)
    projection = c.new("rfc_projection")
    c.rfc_covariance_project(f.covariance, terms, len(terms), projection)
    projection.variance += noise
    c.rfc_covariance_correct(f.covariance, f.pointer.x, projection, innovation, free)
    assert dense(f)[0] == close(x)
    assert dense(f)[1] == close(P, 1e-12)


@given(randoms, states)
def test_a_state_that_is_reset_is_independent_and_the_rest_is_untouched(rng, state):
    P = random_covariance(rng)
    covariance = c.new("rfc_covariance", at=packed(P))
    c.rfc_covariance_reset(covariance, state, 7)
    P[state], P[:, state], P[state, state] = 0, 0, 7
    assert unpacked(covariance) == close(P)


@given(randoms, states)
def test_a_perfect_measurement_leaves_the_covariance_positive_definite(rng, state):
    f = random_filter(rng)
    c.observe(f, state, scatter(rng), 0, STATES)
    assert np.linalg.eigvalsh(dense(f)[1]).min() > 1e-12
    assert np.count_nonzero(unpacked(f.covariance)[state]) == 1
