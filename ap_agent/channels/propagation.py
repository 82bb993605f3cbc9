"""Long-term channel statistics at a half-wavelength uniform linear array."""

import numpy as np

from fronthaul.arrays import Complexes, Reals


def steering_vectors(antennas: int, angle_rad: Reals) -> Complexes:
    """a_n = exp(jπ n sin φ), as (N, K)."""
    vectors: Complexes = np.exp(1j * np.pi * np.arange(antennas)[:, None] * np.sin(angle_rad))
    return vectors


def local_scattering(antennas: int, angle_rad: Reals, spread_rad: float) -> Complexes:
    """R_mn = E[exp(jπ (m − n) sin(φ + δ))] with δ ~ N(0, spread²), as (K, N, N).

    The integrand is periodic in the angle, so averaging over δ damps its q-th Fourier coefficient
    by exp(−q² spread²/2). That is exact for any spread, unlike the small-angle formula.
    """
    points = 8 * antennas + 64
    grid = np.linspace(0, 2 * np.pi, points, endpoint=False)
    series = np.fft.fft(steering_vectors(antennas, grid), axis=1) / points
    order = np.fft.fftfreq(points, 1 / points)
    damped = np.exp(1j * angle_rad[:, None] * order - (order * spread_rad) ** 2 / 2)
    by_lag = damped @ series.T
    by_lag[:, 0] = 1
    lag = np.subtract.outer(np.arange(antennas), np.arange(antennas))
    entries = by_lag[:, np.abs(lag)]
    correlation: Complexes = np.where(lag >= 0, entries, entries.conj())
    return correlation
