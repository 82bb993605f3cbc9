"""With many UEs per antenna, APs report Π in a basis. Nothing else may change."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cellfree
from fronthaul.messages import ApProfile, ApStatistics
from service.fleet.report_checks import BadReport, check_statistics
from tests.networks import random_network


@pytest.mark.parametrize("antennas", [[1, 2, 1, 2], [1, 9, 2, 9]], ids=["all", "some"])
@pytest.mark.parametrize("seed", range(3))
def test_c_and_the_sinrs_are_the_papers(seed, antennas):
    data, oracle = random_network("samples", seed, ues=16, antennas=antennas)
    result = cellfree.solve(data)
    known = np.array([estimates.any(axis=(0, 1)) for estimates in oracle.estimates])
    expected = oracle.team_c(result.power_mw) * known[:, :, None]
    assert_allclose(oracle.dense_c(result.policy), expected, atol=1e-9)
    assert_allclose(result.sinr, oracle.team_sinr(result.power_mw), 1e-9)


def test_channels_that_are_nothing_but_their_means():
    data, oracle = random_network("samples", 0, ues=9, samples=1, antennas=[2, 3, 1, 2])
    result = cellfree.solve(data)
    assert_allclose(result.sinr, oracle.centralized_sinr(result.power_mw), 1e-9)


def test_the_report_grows_with_k_and_not_with_its_square():
    def bytes_up(ues):
        settings = {"aps": 16, "antennas": 2, "samples": 4, "cluster_size": 1, "fading": "rician"}
        return cellfree.solve(ues=ues, power_control="full", **settings).fronthaul.bytes_up

    assert bytes_up(128) < 2.3 * bytes_up(64)


@pytest.mark.parametrize(
    "basis", [[[2, 0, 0]], [[1, 0]], [[np.nan, 0, 0]], [[1e200, 0, 0]], [[1, 0, 0], [0, 1, 0]]]
)
def test_a_bad_basis_is_refused(basis):
    ues, one = np.arange(3), np.ones((1, 1), complex)
    profile = ApProfile(
        ap=0, tracked=ues, known=3, fading=0, has_matrices=False, scalar_cov=ues * 0.0, samples=1
    )
    report = ApStatistics(ap=0, pi=0.5 * one[0], psi=one, basis=np.array([[0, 1j, 0]]))
    check_statistics(report, profile, 1, spread=False)
    with pytest.raises(BadReport, match="basis"):
        bad = report.model_copy(update={"basis": np.array(basis, complex)})
        check_statistics(bad, profile, 1, spread=False)
