"""P-MMSE and P-RZF against their definitions in plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

import cellfree
from tests.networks import MODELS, random_network
from tests.oracle import H, Oracle


def plain_sinr(oracle, p, errors):
    sinr = np.empty(oracle.ues)
    for k in range(oracle.ues):
        aps = oracle.cluster(k)
        counted = p * oracle.serving[aps].any(axis=0)
        cov = np.array([block_diag(*(oracle.error_cov[a][j] for a in aps)) for j in range(len(p))])
        h = np.concatenate([oracle.estimates[ap] for ap in aps], axis=1)
        pooled = Oracle([h], [cov], np.ones((1, len(p)), bool))
        v = np.linalg.solve((h * counted) @ H(h) + pooled.psi(0, counted * errors), h[:, :, [k]])
        mean, variance, noise = (part[..., 0] for part in pooled.moments(0, v))
        signal = p[k] * abs(mean[k]) ** 2
        sinr[k] = signal / (p @ (abs(mean) ** 2 + variance) - signal + noise)
    return sinr


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("beamformer", ["p-mmse", "p-rzf"])
def test_max_min_balances_the_sinrs_of_the_definition(beamformer, model):
    data, oracle = random_network(model, 3, aps=5, ues=6)
    assert not (oracle.serving.T @ oracle.serving).all(), "some UEs must share no AP"
    result = cellfree.solve(data, beamformer=beamformer, hold_out="none")
    assert result.status == "converged" and not result.certified and result.policy is None
    assert_allclose(result.sinr, plain_sinr(oracle, result.power_mw, beamformer == "p-mmse"), 1e-7)
    if model == "estimates":
        assert_allclose(result.replay.sinr, result.sinr, 1e-7)
