"""The channels that an AP draws have the statistics that docs/models.md gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ap_agent.channels import propagation
from ap_agent.channels.drawn import DrawnChannels
from ap_agent.channels.local_csi import complex_normal
from ap_agent.channels.streams import Stream, generator
from cellfree_base.covariances import as_matrices
from fronthaul.messages import ApAssignment, Assignment, Pilots

GAIN, ANGLES = np.array([2.0, 0.5, 1.0]), np.array([0.3, -1.0, 2.0])
BLOCKS = 60_000
# Five standard deviations of a sample covariance entry, relative to the variance.
SAMPLING = 5 / np.sqrt(BLOCKS)


def channels(served=(0,), rician_k=None, keys=(0, 1, 2), samples=BLOCKS, ap=0, **network):
    links = ApAssignment(
        ap=ap, antennas=3, served=np.array(served), gain=GAIN, rician_k=rician_k, angle_rad=ANGLES
    )
    assignment = Assignment(
        network_id="n",
        version="1",
        aps=[links],
        seed=1,
        samples=samples,
        ue_ids=list("abc"),
        ue_keys=np.array(keys),
        **network,
    )
    return DrawnChannels(assignment, links)


def local_scattering(antennas, angles, spread):
    return as_matrices(propagation.local_scattering(antennas, angles, spread), antennas)


def covariance(first, second=None):
    second = first if second is None else second
    return (first - first.mean(0)).T @ (second - second.mean(0)).conj() / len(first)


def test_rayleigh_is_white_with_the_links_gain():
    csi = channels().training()
    assert_allclose(covariance(csi.estimates[:, :, 0]), 2 * np.eye(3), atol=2 * SAMPLING)
    assert abs((csi.estimates**2).mean()) < 2 * SAMPLING
    assert csi.known.tolist() == [0]
    assert_allclose(csi.scalar_cov, [0, 0.5, 1])


def test_rician_splits_the_gain_and_unserved_means_are_known():
    csi = channels(rician_k=np.full(3, 3.0)).training()
    mean = csi.estimates[:, :, 0].mean(axis=0)
    assert_allclose(abs(mean) ** 2, 1.5, atol=2 * SAMPLING)
    assert_allclose(np.angle(mean[1:] / mean[:-1]), np.pi * np.sin(0.3), atol=SAMPLING)
    assert_allclose(covariance(csi.estimates[:, :, 0]), 0.5 * np.eye(3), atol=SAMPLING)
    assert csi.constant.tolist() == [1, 2]
    assert_allclose(abs(csi.means) ** 2, np.tile(0.75 * GAIN[1:], (3, 1)))
    assert_allclose(csi.scalar_cov, [0, 0.125, 0.25])


@pytest.mark.parametrize("spread", [0.02, 0.3, 2.0])
def test_local_scattering_is_its_integral(spread):
    offsets = np.linspace(-9 * spread, 9 * spread, 20_001)
    density = np.exp(-((offsets / spread) ** 2) / 2)
    for angle, matrix in zip(ANGLES, local_scattering(6, ANGLES, spread), strict=True):
        steering = np.exp(1j * np.pi * np.arange(6)[:, None] * np.sin(angle + offsets))
        assert_allclose(matrix, steering * density @ steering.conj().T / density.sum(), atol=1e-10)


def test_correlated_fading_has_that_covariance():
    csi = channels(angular_spread_rad=0.2).training()
    expected = GAIN[:, None, None] * local_scattering(3, ANGLES, 0.2)
    assert_allclose(covariance(csi.estimates[:, :, 0]), expected[0], atol=2 * SAMPLING)
    assert_allclose(csi.dense_error_cov()[1:], expected[1:])


@pytest.mark.parametrize("rician_k", [None, np.full(3, 1.0)])
@pytest.mark.parametrize("spread", [None, 0.3])
def test_the_estimators_sample_error_covariance_matches_its_formula(spread, rician_k):
    pilots = Pilots(index=np.array([0, 0, 1]), energy_mw=1.5)
    source = channels(pilots=pilots, angular_spread_rad=spread, rician_k=rician_k)
    true, csi, _ = source.blocks(BLOCKS, np.random.default_rng(0))
    shape = np.eye(3) if spread is None else local_scattering(3, ANGLES, spread)
    R = (GAIN / (1 if rician_k is None else 2))[:, None, None] * shape
    received = np.eye(3) + 1.5 * (R[0] + R[1])
    assert csi.fading.tolist() == [0, 1]
    for ue in (0, 1):
        formula = R[ue] - 1.5 * R[ue] @ np.linalg.solve(received, R[ue])
        estimate, tolerance = csi.estimates[:, :, ue], GAIN[ue] * SAMPLING
        error = true[:, :, ue] - estimate
        assert_allclose(csi.dense_error_cov()[ue], formula, atol=1e-12)
        assert_allclose(covariance(error), formula, atol=tolerance)
        assert_allclose(covariance(error, estimate), 0, atol=tolerance)
        assert_allclose(error.mean(axis=0), 0, atol=tolerance)
    assert_allclose(csi.dense_error_cov()[2], R[2], atol=1e-12)


def test_a_links_samples_depend_on_its_ap_and_key_alone():
    alone = channels(served=(2,), samples=8).training().estimates[:, :, 0]
    among = channels(served=(0, 2), keys=(7, 8, 2), samples=8)
    assert_array_equal(among.training().estimates[:, :, 1], alone)
    assert not np.isin(among.fresh(8).estimates, alone).any()
    assert not np.isin(channels(served=(2,), samples=8, ap=1).training().estimates, alone).any()


def test_a_pilot_is_the_sum_of_its_ues_own_streams():
    pilots = Pilots(index=np.array([0, 0, 1]), energy_mw=4)
    csi = channels(pilots=pilots, samples=5).training()

    def white(stream, key):
        return complex_normal(generator(1, stream, 0, key), 5, 3)

    parts = [np.sqrt(4 * GAIN[ue]) * white(Stream.TRAINING, ue) for ue in (0, 1)]
    received = sum(parts) + white(Stream.TRAINING_PILOTS, 0)
    assert csi.columns.shape == (5, 3, 1)
    assert_allclose(csi.estimates, received[:, :, None] * 2 * GAIN[:2] / 11, atol=1e-12)


@pytest.mark.parametrize("summed", [False, True])
@pytest.mark.parametrize("spread", [None, 0.3])
def test_estimates_have_the_covariance_that_their_errors_leave(spread, summed):
    pilots = Pilots(index=np.array([0, 0, 1]), energy_mw=1.5, summed=summed)
    csi = channels(pilots=pilots, angular_spread_rad=spread).training()
    shape = np.eye(3) if spread is None else local_scattering(3, ANGLES, spread)
    left = GAIN[:, None, None] * shape - csi.dense_error_cov()
    for ue in (0, 1):
        assert_allclose(covariance(csi.estimates[:, :, ue]), left[ue], atol=GAIN[ue] * SAMPLING)
