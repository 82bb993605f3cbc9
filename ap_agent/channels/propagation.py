"""Long-term channel statistics at a half-wavelength uniform linear array."""

import numpy as np

from cellfree_base.arrays import Complexes, Reals
from cellfree_base.covariances import toeplitz_rows

# A Fourier coefficient that is damped to less than this is lost in rounding.
_NEGLIGIBLE = 1e-18


def steering_vectors(
    antennas: int, angle_rad: Reals, elevation_rad: Reals | float = 0.0
) -> Complexes:
    """a_n = exp(jπ n sin φ cos θ), as (N, K)."""
    return _powers(np.exp(1j * np.pi * np.sin(angle_rad) * np.cos(elevation_rad)), antennas)


def local_scattering(antennas: int, angle_rad: Reals, spread_rad: float) -> Reals:
    """R_mn = E[exp(jπ (m − n) sin(φ + δ))] with δ ~ N(0, spread²), as K Toeplitz rows.

    The integrand is periodic in the angle, so averaging over δ damps its q-th Fourier coefficient
    by exp(−q² spread²/2). That is exact for any spread, unlike the small-angle formula.
    """
    points = 8 * antennas + 64
    grid = np.linspace(0, 2 * np.pi, points, endpoint=False)
    damping = _damping(points // 2, spread_rad)
    # The coefficients are real, and those of q and −q differ by (−1)^q.
    series = np.fft.fft(steering_vectors(antennas, grid), axis=1).real[:, : len(damping)]
    series *= 2 * damping / points
    series[:, 0] /= 2
    turns = _powers(np.exp(1j * angle_rad), len(damping))
    by_lag = (series[:, ::2] @ turns[::2]).real + 1j * (series[:, 1::2] @ turns[1::2]).imag
    by_lag[0] = 1
    return toeplitz_rows(by_lag.T)


def scattering_with_elevation(
    antennas: int,
    angle_rad: Reals,
    spread_rad: float,
    elevation_rad: Reals,
    elevation_spread_rad: float,
) -> Reals:
    """R_mn = E[exp(jπ (m − n) sin(φ + δ) cos(θ + ε))], δ and ε Gaussian, as K Toeplitz rows.

    Since 2 sin φ cos θ = sin(φ + θ) + sin(φ − θ), the Fourier coefficient of exp(j q φ + j r θ)
    is J_a(x) J_b(x), with a = (q + r) / 2, b = (q − r) / 2 and x = π (m − n) / 2. It is 0 if q + r
    is odd. Each spread damps it as in `local_scattering`.
    """
    points = 8 * antennas + 64
    grid = np.linspace(0, 2 * np.pi, points, endpoint=False)
    bessel = np.fft.fft(_powers(np.exp(0.5j * np.pi * np.sin(grid)), antennas)).real / points

    def harmonics(angle: Reals, spread: float) -> Complexes:
        """Damped, and counted twice for the order's two signs."""
        damping = 2 * _damping(points // 2, spread)
        damping[0] = 1
        return damping[:, None] * _powers(np.exp(1j * angle), len(damping))

    across = harmonics(angle_rad, spread_rad)
    down = harmonics(elevation_rad, elevation_spread_rad).real
    by_lag = np.ones((antennas, len(angle_rad)), np.complex128)
    for parity, part, turns in ((0, by_lag.real, across.real), (1, by_lag.imag, across.imag)):
        q, r = np.ogrid[parity : len(across) : 2, parity : len(down) : 2]
        a, b = (q + r) // 2, (q - r) // 2
        for lag in range(1, antennas):
            series = (bessel[lag, a] * bessel[lag, b]) @ down[parity::2]
            part[lag] = (series * turns[parity::2]).sum(axis=0)
    return toeplitz_rows(by_lag.T)


def _damping(count: int, spread_rad: float) -> Reals:
    """E[exp(j q δ)] for q = 0, 1, ..., as long as it is not negligible."""
    damping = np.exp(-((np.arange(count) * spread_rad) ** 2) / 2)
    return damping[damping > _NEGLIGIBLE]


def _powers(base: Complexes, count: int) -> Complexes:
    """base⁰, base¹, ... as rows. A product costs a twentieth of an exponential."""
    powers = np.ones((count, len(base)), np.complex128)
    for order in range(1, count):
        np.multiply(powers[order - 1], base, out=powers[order])
    return powers
