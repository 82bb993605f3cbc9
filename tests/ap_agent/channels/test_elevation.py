import numpy as np
import pytest
from numpy.testing import assert_allclose

from ap_agent.channels.propagation import scattering_with_elevation
from cellfree_base.covariances import as_matrices

AZIMUTH, ELEVATION = np.array([0.0, 0.7, -2.0]), np.array([0.0, 0.3, 1.4])


def by_quadrature(antennas, spread, elevation_spread):
    """(K, N, N), from the defining double integral."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(120)
    weights /= weights.sum()
    across = np.sin(AZIMUTH[:, None] + spread * nodes)
    down = np.cos(ELEVATION[:, None] + elevation_spread * nodes)
    phases = np.pi * across[:, :, None] * down[:, None]
    steering = np.exp(1j * phases[..., None] * np.arange(antennas))
    return np.einsum("a,b,kabm,kabn->kmn", weights, weights, steering, steering.conj())


@pytest.mark.parametrize("antennas", [1, 2, 7])
@pytest.mark.parametrize(("across", "down"), [(0.26, 0.26), (0, 0), (0.02, 0.4), (0.4, 0)])
def test_the_series_is_the_double_integral(antennas, across, down):
    rows = scattering_with_elevation(antennas, AZIMUTH, across, ELEVATION, down)
    assert_allclose(as_matrices(rows, antennas), by_quadrature(antennas, across, down), atol=1e-12)
