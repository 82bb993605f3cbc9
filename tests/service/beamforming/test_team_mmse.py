"""Seeded properties of the beamformers, through the whole solver, on every CSI model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cellfree
from tests.networks import MODELS, normal, random_network
from tests.oracle import max_min

pytestmark = [pytest.mark.parametrize("seed", range(4)), pytest.mark.parametrize("model", MODELS)]


def at_random_powers(data, seed, **settings):
    """Full power under random budgets evaluates the beamformers at arbitrary powers."""
    budgets = np.random.default_rng(seed).uniform(-10, 25, data["serving"].shape[1])
    return cellfree.solve(data, power_control="full", max_power_dbm=budgets, **settings)


def test_the_two_sinr_formulas_agree(model, seed):
    data, oracle = random_network(model, seed)
    result = at_random_powers(data, seed)
    assert_allclose(result.sinr, oracle.sinr(result.power_mw, oracle.dense_c(result.policy)), 1e-9)
    assert_allclose(result.sinr, oracle.team_sinr(result.power_mw), 1e-9)
    # Frozen beamformers get their SINRs from the agents' moments, and not from z.
    from_moments = cellfree.solve(data, power_control="frozen", max_iterations=1)
    assert_allclose(from_moments.sinr, cellfree.solve(data, power_control="full").sinr, 1e-9)


def test_c_solves_the_papers_linear_system(model, seed):
    data, oracle = random_network(model, seed)
    result = at_random_powers(data, seed)
    c, p = oracle.dense_c(result.policy), result.power_mw
    for k in range(oracle.ues):
        for ap in oracle.cluster(k):
            others = sum(oracle.pi(j, p) @ c[j, :, k] for j in oracle.cluster(k) if j != ap)
            # Entries for UEs that the AP does not know multiply zero columns, and are not kept.
            known = oracle.estimates[ap].any(axis=(0, 1))
            assert_allclose((c[ap, :, k] + others)[known], np.eye(oracle.ues)[k, known], atol=1e-9)
    for stage in result.policy.aps:
        assert_allclose(stage.psi, oracle.psi(stage.ap, p), atol=1e-9)


def test_perturbing_c_never_raises_a_sinr(model, seed):
    data, oracle = random_network(model, seed)
    result, rng = at_random_powers(data, seed), np.random.default_rng(seed)
    c = oracle.dense_c(result.policy)
    for size in (1e-4, 1e-2, 1):
        for _ in range(5):
            changed = c + size * normal(rng, *c.shape) * oracle.serving[:, None, :]
            sinr = oracle.sinr(result.power_mw, changed)
            assert (sinr <= result.sinr * (1 + 1e-11)).all()
            assert (sinr < result.sinr).any()


@pytest.mark.parametrize(("beamformer", "stage"), [("mf", "mf"), ("lsfd", "mmse")])
def test_scalar_weights_are_the_optimal_ones(model, seed, beamformer, stage):
    data, oracle = random_network(model, seed)
    result = cellfree.solve(data, beamformer=beamformer, tol=1e-10)
    power, sinr = max_min(lambda p: oracle.scalar_sinr(p, stage), oracle.ues)
    assert_allclose(result.sinr, sinr, 1e-8)
    assert_allclose(result.power_mw, power, 1e-6)
    assert_allclose(oracle.sinr(result.power_mw, oracle.dense_c(result.policy), stage), sinr, 1e-8)
    assert result.certified == (beamformer == "mf")


def test_centralized_mmse_is_mmse_on_the_pooled_csi(model, seed):
    data, oracle = random_network(model, seed)
    result = cellfree.solve(data, beamformer="centralized-mmse", tol=1e-10)
    power, sinr = max_min(oracle.centralized_sinr, oracle.ues)
    assert_allclose(result.sinr, sinr, 1e-8)
    assert_allclose(result.power_mw, power, 1e-6)
    assert result.policy is None
    assert result.clusters == [oracle.cluster(k).tolist() for k in range(oracle.ues)]


def test_frozen_beamformers_get_their_own_optimal_powers(model, seed):
    data, oracle = random_network(model, seed)
    result, full = cellfree.solve(data, power_control="frozen", tol=1e-10), np.full(5, 100.0)
    c = oracle.team_c(full)
    assert_allclose(oracle.sinr(result.power_mw, c, design_p=full), result.sinr, 1e-9)
    assert np.ptp(result.sinr) < 1e-9 * result.sinr.min()
    assert result.power_mw.max() == pytest.approx(100)
    assert all((stage.power_mw == 100).all() for stage in result.policy.aps)
