"""Filters in a random state, and their contents as the references want them."""

import numpy as np

from resilient_fc.reference.kalman import real_covariance, real_vector

from .core import c, scatter

STATES = 8


def packed(hermitian):
    return np.triu(hermitian.real) + np.triu(hermitian.imag, 1).T


def unpacked(covariance):
    at = covariance.at
    upper = np.triu(at, 1) + 1j * np.triu(at.T, 1)
    return upper + upper.conj().T + np.diag(np.diag(at))


def random_covariance(rng, size=1.0):
    root = scatter(rng, (STATES, 2 * STATES))
    return size * root @ root.conj().T / (4 * STATES)


def diagonal(**variances):
    matrix = np.zeros((STATES, STATES))
    for name, variance in variances.items():
        matrix[getattr(c, name), getattr(c, name)] = variance
    return matrix


def new_filter(**members):
    f = c.new("rfc_filter")
    c.rfc_filter_start(f, c.new("rfc_air"))
    return f.set(**members)


def random_filter(rng, **members):
    """Well inside the limits that the filter is held to."""
    x = scatter(rng, STATES) * 0.3
    x[c.VELOCITY] *= 15
    x[c.TURN] = np.exp(0.2j * rng.normal())
    x[c.DRAG] = (c.LEAST_DRAG + c.MOST_DRAG) / 2 * np.exp(0.1j * rng.normal()) / x[c.TURN]
    return new_filter(x=x, covariance__at=packed(random_covariance(rng, 1e-3))).set(**members)


def with_states(f, **states):
    x = f.x
    for name, value in states.items():
        x[getattr(c, name)] = value
    return f.but(x=x)


def dense(f):
    return real_vector(f.x), real_covariance(unpacked(f.covariance))


def microseconds(duration_s):
    return round(duration_s * 1e6)
