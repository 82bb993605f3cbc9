"""Centralized MMSE in the downlink, where each AP of a cluster has a budget of its own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import cellfree
from tests.networks import MODELS, SMALL, normal, random_network

DOWNLINK = {"direction": "downlink", "beamformer": "centralized-mmse"}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("model", MODELS)
def test_the_bounds_meet_from_their_own_sides_within_every_budget(model, seed):
    data, _ = random_network(model, seed)
    budgets = np.array([10, 20, 3, 15])
    result = cellfree.solve(data, **DOWNLINK, ap_power_dbm=budgets, tol=1e-5, hold_out="none")
    assert result.status == "converged" and result.certified
    assert all(step.lower_bound <= step.upper_bound * (1 + 1e-9) for step in result.history)
    assert (result.ap_power_mw / 10 ** (budgets / 10)).max() == pytest.approx(1)
    assert result.ap_power_mw.sum() == pytest.approx(result.power_mw.sum())
    if model == "estimates":
        assert_allclose(result.replay.sinr, result.sinr, 1e-9)


def test_a_search_over_all_precoders_finds_the_same_optimum():
    rng, budget_mw = np.random.default_rng(0), np.array([10.0, 1.0])
    aps, samples, ues = 2, 3, 2
    h = normal(rng, aps, samples, ues)

    def precoders(x):
        return x[1:].copy().view(complex).reshape(aps, samples, ues)

    def slack(x):
        w = precoders(x)
        gain = np.einsum("lsk,lsj->skj", h.conj(), w)
        signal = abs(gain.mean(axis=0).diagonal()) ** 2
        sinr = signal / ((abs(gain) ** 2).mean(axis=0).sum(axis=1) - signal + 1)
        return [*(sinr - x[0]), *(budget_mw - (abs(w) ** 2).mean(axis=1).sum(axis=1))]

    start = np.concatenate([[0], 0.3 * h.view(float).ravel()])
    limits, options = {"type": "ineq", "fun": slack}, {"ftol": 1e-12, "maxiter": 500}
    best = minimize(lambda x: -x[0], start, method="SLSQP", constraints=limits, options=options)
    settings = {"ap_power_dbm": 10 * np.log10(budget_mw), "tol": 1e-7, "cluster_size": 2}
    result = cellfree.solve({"H": h[:, :, None]}, **DOWNLINK, **settings)
    assert_allclose(result.sinr, best.x[0], 1e-5)


def test_the_promise_holds_on_fresh_samples_and_exceeds_team_mmse():
    with cellfree.open_network(**SMALL | {"samples": 2000}, direction="downlink") as session:
        pooled, team = session.solve(beamformer="centralized-mmse"), session.solve()
    assert_allclose(pooled.validation.rate_bps_hz, pooled.rate_bps_hz, 0.04)
    assert pooled.min_rate_bps_hz > team.min_rate_bps_hz
