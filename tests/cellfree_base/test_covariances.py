"""Every form of a covariance gives back its matrix, and its traces."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

from cellfree_base import covariances
from tests.networks import normal
from tests.oracle import H


@pytest.mark.parametrize("antennas", [1, 2, 5])
def test_forms(antennas):
    rng = np.random.default_rng(antennas)
    roots, columns = normal(rng, 2, 3, antennas, antennas), normal(rng, 3, antennas)
    columns[:, 0] = 4
    (general, outer), scalar = roots @ H(roots), np.arange(3)[:, None, None] * np.eye(antennas)
    forms = [
        (scalar, covariances.shortest_rows(scalar + 0j)),
        (np.array([toeplitz(column) for column in columns]), covariances.toeplitz_rows(columns)),
        (general, covariances.shortest_rows(general)),
    ]
    for (matrices, rows), length in zip(forms, covariances.lengths(antennas), strict=True):
        assert rows.shape == (3, length)
        back = covariances.as_matrices(rows, antennas)
        assert_allclose(back * np.eye(antennas) if length == 1 else back, matrices, atol=1e-14)
        weights = covariances.trace_weights(covariances.as_rows(outer), antennas, length)
        assert_allclose(rows @ weights.T, np.einsum("jab,kba->jk", matrices, outer), atol=1e-12)
