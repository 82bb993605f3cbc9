"""Long-term channel statistics at a half-wavelength uniform linear array."""

import numpy as np

from cellfree_base.arrays import Complexes, Reals
from cellfree_base.covariances import toeplitz_rows

# A Fourier coefficient that is damped to less than this is lost in rounding.
_NEGLIGIBLE = 1e-18


def steering_vectors(antennas: int, angle_rad: Reals) -> Complexes:
    """a_n = exp(jπ n sin φ), as (N, K)."""
    return _powers(np.exp(1j * np.pi * np.sin(angle_rad)), antennas)


def local_scattering(antennas: int, angle_rad: Reals, spread_rad: float) -> Reals:
    """R_mn = E[exp(jπ (m − n) sin(φ + δ))] with δ ~ N(0, spread²), as K Toeplitz rows.

    The integrand is periodic in the angle, so averaging over δ damps its q-th Fourier coefficient
    by exp(−q² spread²/2). That is exact for any spread, unlike the small-angle formula.
    """
    points = 8 * antennas + 64
    grid = np.linspace(0, 2 * np.pi, points, endpoint=False)
    damping = np.exp(-((np.arange(points // 2) * spread_rad) ** 2) / 2)
    damping = damping[damping > _NEGLIGIBLE]
    # The coefficients are real, and those of q and −q differ by (−1)^q.
    series = np.fft.fft(steering_vectors(antennas, grid), axis=1).real[:, : len(damping)]
    series *= 2 * damping / points
    series[:, 0] /= 2
    turns = _powers(np.exp(1j * angle_rad), len(damping))
    by_lag = (series[:, ::2] @ turns[::2]).real + 1j * (series[:, 1::2] @ turns[1::2]).imag
    by_lag[0] = 1
    return toeplitz_rows(by_lag.T)


def _powers(base: Complexes, count: int) -> Complexes:
    """base⁰, base¹, ... as rows. A product costs a twentieth of an exponential."""
    powers = np.ones((count, len(base)), np.complex128)
    for order in range(1, count):
        np.multiply(powers[order - 1], base, out=powers[order])
    return powers
