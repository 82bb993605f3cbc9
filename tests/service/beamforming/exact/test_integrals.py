"""One AP's integrals, against Monte Carlo, known limits and a plain quadrature."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from service.beamforming.exact.columns import columns_of
from service.beamforming.exact.integrals import mmse_moments
from service.beamforming.structure import Structure
from tests.networks import normal
from tests.oracle import H


def moments(snr, antennas):
    """Of one AP with a column for each of these SNRs, and unit noise."""
    snr = np.asarray(snr, float)
    shape = 1, len(snr)
    structure = Structure(np.ones(shape), np.ones(shape, bool), np.array([antennas]), np.arange(1))
    found = mmse_moments(columns_of(structure), snr, np.ones(1), True)
    return found._replace(spread=found.spread.reshape(len(snr), -1))


def sinr(snr, antennas):
    return np.asarray(snr) / moments(snr, antennas).disturbance


def by_the_distribution(snr, antennas, column):
    """π / (1 − π) from the SINR's distribution function, on one fine grid with no shortcuts."""
    logs = np.arange(-90, 45, 0.02)
    z, others = np.exp(logs), np.delete(snr, column)
    counts = stats.poisson.pmf(np.arange(antennas)[:, None], z)
    beyond = special.gammainc(antennas, z)
    for a in others:
        q, r = a * z / (1 + a * z), 1 / (1 + a * z)
        beyond = beyond + q * counts[-1]
        counts = r * counts + q * np.vstack([np.zeros_like(z), counts[:-1]])
    u = snr[column] * z / (1 + snr[column] * z) ** 2
    return (u @ counts.sum(axis=0)) / (u @ beyond)


@pytest.mark.parametrize(
    ("snr", "antennas"),
    [([0.3, 2, 40], 1), ([0.1, 1, 1, 30], 2), ([5, 50, 0.5], 3), ([0.2, 3, 9, 100, 0.01], 8)],
)
def test_every_moment_is_that_of_monte_carlo_within_its_standard_error(snr, antennas):
    found, samples = moments(snr, antennas), 40_000
    u = normal(np.random.default_rng(antennas), samples, antennas, len(snr))
    v = np.linalg.solve((u * snr) @ H(u) + np.eye(antennas), u) / found.scale
    gain = H(v) @ u
    spread, norm = np.abs(gain - np.eye(len(snr))) ** 2, (np.abs(v) ** 2).sum(axis=1)
    own = np.einsum("sii->si", gain).real
    for drawn, expected in ((own, 1), (spread, found.spread), (norm, found.norm)):
        errors = (drawn.mean(axis=0) - expected) / (drawn.std(axis=0) / np.sqrt(samples))
        assert np.abs(errors).max() < 4.5


@pytest.mark.parametrize("antennas", [1, 2, 8, 256])
@pytest.mark.parametrize("snr_db", [-60, -10, 0, 30, 90])
def test_one_column_is_an_average_over_a_gamma_distribution(antennas, snr_db):
    a = 10 ** (snr_db / 10)
    logs = np.arange(-60, 8, 0.005)
    x = np.exp(logs)
    density = stats.gamma.pdf(x, antennas) * x
    mse, pi = (integrate.simpson(density * f, x=logs) for f in (1 / (1 + a * x), x / (1 / a + x)))
    np.testing.assert_allclose(sinr([a], antennas), pi / mse, rtol=1e-8)


def test_one_antenna_and_one_column_is_the_exponential_integral():
    a = np.array([0.01, 1, 1e9])
    mse = np.exp(1 / a) * special.exp1(1 / a) / a
    np.testing.assert_allclose([sinr([one], 1)[0] for one in a], 1 / mse - 1, rtol=1e-8)


@pytest.mark.parametrize("columns", [2, 5, 40])
def test_equal_snrs_share_the_antennas_equally(columns):
    """With one antenna, Σ_i Π_ii = X / (1 + X) for X = a·Gamma(d), as for one column and N = d."""
    a = 3.0
    pi = sinr([a], columns)[0] / (1 + sinr([a], columns)[0]) / columns
    np.testing.assert_allclose(sinr([a] * columns, 1), pi / (1 - pi), rtol=1e-8)


def test_very_many_antennas_null_every_interferer():
    """At a high SNR this is zero-forcing, whose mean squared error is 1 / (a (N − d))."""
    snr = np.array([1e7, 1e8, 1e9, 3e8])
    np.testing.assert_allclose(sinr(snr, 256), snr * (256 - 4), rtol=1e-7)


@pytest.mark.parametrize("seed", range(40))
def test_sinrs_are_right_from_minus_60_to_90_db_with_1_to_256_antennas(seed):
    rng = np.random.default_rng(seed)
    antennas = int(rng.choice([1, 2, 3, 4, 8, 16, 64, 256]))
    columns = int(rng.choice([2, 3, 20, min(antennas, 17), min(antennas, 17) + 1]))
    low, high = [(-60, 90), (60, 90), (-60, -30), (89, 90)][seed % 4]
    snr = 10 ** (rng.uniform(low, high, columns) / 10)
    found = sinr(snr, antennas)
    for column in (snr.argmin(), snr.argmax()):
        expected = by_the_distribution(snr, antennas, column)
        np.testing.assert_allclose(found[column], expected, rtol=1e-8)


@pytest.mark.parametrize("seed", range(20))
def test_the_second_moments_are_the_derivatives_of_the_first(seed):
    """The MMSE combiner is optimal, so a column's disturbance changes as if it were held fixed."""
    rng = np.random.default_rng([seed, 1])
    antennas, step = int(rng.choice([1, 2, 4, 16, 256])), 1e-4
    snr = 10 ** (rng.uniform(-60, 90, rng.integers(2, 7)) / 10)
    found = moments(snr, antennas)
    for column, own in enumerate(np.eye(len(snr))):
        up, down = (moments(snr * np.exp(s * own), antennas).disturbance for s in (step, -step))
        share = snr[column] * found.spread[:, column] / found.disturbance
        np.testing.assert_allclose(np.log(up / down) / (2 * step), share, atol=1e-6)


def test_an_snr_beyond_the_walks_reach_is_not_a_number():
    assert np.isnan(sinr([1e80], 1)).all()
