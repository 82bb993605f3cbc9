"""LP-MMSE and equal fusion: against plain NumPy, against their closed forms, and under symbols."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cellfree
from cellfree import InvalidInput
from tests.networks import MODELS, SMALL, random_network
from tests.oracle import Oracle, downlink_figures, policy_beamformers

SCHEMES = [("lp-mmse", "optimal"), ("lp-mmse", "equal"), ("lsfd", "equal"), ("mf", "equal")]
UNCHECKED = {"replay": False, "hold_out": "none"}
POWER_MW = np.array([100, 3, 40, 0.5, 70.0])


class ServedOnly(Oracle):
    def local(self, ap, p, stage="mmse"):
        return super().local(ap, p * self.serving[ap], stage)


def plain_sinr(oracle, beamformer, fusion, p):
    oracle = ServedOnly(**vars(oracle)) if beamformer == "lp-mmse" else oracle
    stage = "mf" if beamformer == "mf" else "mmse"
    if fusion == "optimal":
        return oracle.scalar_sinr(p, stage)
    return oracle.sinr(p, [np.diag(served * 1.0) for served in oracle.serving], stage)


@pytest.mark.parametrize("model", MODELS)
def test_recordings_give_the_plain_formulas_and_the_policy_gives_the_same(model):
    data, oracle = random_network(model, 1)
    with cellfree.open_network(data, **UNCHECKED) as session:
        for beamformer, fusion in SCHEMES:
            scheme = {"beamformer": beamformer, "fusion": fusion}
            result = session.solve(**scheme, power_mw=POWER_MW)
            assert_allclose(result.sinr, plain_sinr(oracle, beamformer, fusion, POWER_MW), 1e-8)
            result = session.solve(**scheme, direction="downlink", tol=1e-2)
            applied = policy_beamformers(result.policy, oracle.estimates)
            sinr, ap_power_mw = downlink_figures(oracle, applied)
            assert_allclose(sinr, result.sinr, 1e-6)
            assert_allclose(ap_power_mw, result.ap_power_mw, 1e-6)
            assert (ap_power_mw <= result.ap_budget_mw * (1 + 1e-6)).all()


@pytest.mark.parametrize(
    "model",
    [
        {},
        {"pilots": 2, "fading": "rician", "angular_spread_deg": 15},
        {"exact": True},
        {"exact": True, "pilots": 2},
    ],
    ids=str,
)
def test_the_agents_deliver_the_promise_under_symbols(model):
    network = SMALL | {"samples": 10_000, "area_m": 250} | model
    if model.get("exact"):
        del network["samples"]
    with cellfree.open_network(**network, validation_samples=0, tol=1e-2) as session:
        for beamformer, fusion in SCHEMES:
            result = session.solve(beamformer=beamformer, fusion=fusion)
            assert result.status == "converged" and result.certified == (beamformer == "mf")
            assert session.uplink_test(10_000).max_deviation_db < 0.7
            session.solve(beamformer=beamformer, fusion=fusion, direction="downlink")
            assert session.downlink_test(10_000).max_deviation_db < 0.7


@pytest.mark.parametrize(("beamformer", "fusion"), SCHEMES)
def test_the_closed_forms_are_the_limit_of_many_samples(beamformer, fusion):
    network = {"aps": 4, "ues": 5, "antennas": 2, "area_m": 250, "cluster_size": 2, "pilots": 3}
    run = {"beamformer": beamformer, "fusion": fusion, "power_mw": POWER_MW}
    exact = cellfree.solve(**network, **run, exact=True)
    sampled = cellfree.solve(**network, **run, samples=100_000, validation_samples=0)
    assert_allclose(exact.sinr, sampled.sinr, 0.03)


def test_an_lp_mmse_policy_needs_only_the_served_ues():
    result = cellfree.solve(**SMALL, fading="rician", beamformer="lp-mmse", tol=1e-2)
    assert all(stage.known_ues == stage.served_ues for stage in result.policy.aps)
    assert any(len(stage.served_ues) < SMALL["ues"] for stage in result.policy.aps)


def test_the_downlink_of_plain_matched_filters_is_the_best_of_one_power_per_ue():
    data, oracle = random_network("estimates", 2)
    plain = {"beamformer": "mf", "fusion": "equal", "direction": "downlink", **UNCHECKED}
    result = cellfree.solve(data, **plain, tol=1e-9)
    v = [h * served for h, served in zip(oracle.estimates, oracle.serving, strict=True)]
    parts = [oracle.moments(ap, own) for ap, own in enumerate(v)]
    mean, variance, _ = (sum(part) for part in zip(*parts, strict=True))
    b = abs(mean.diagonal()) ** 2
    a = (abs(mean) ** 2 + variance - np.diag(b)) / b[:, None]
    radii = [
        abs(np.linalg.eigvals(a + np.outer(1 / b, norms / budget_mw))).max()
        for (_, _, norms), budget_mw in zip(parts, result.ap_budget_mw, strict=True)
    ]
    assert result.certified and result.iterations == 1
    assert_allclose(result.sinr, 1 / max(radii), 1e-8)
    # The baseline `full` sets each link's power, so it is not among these precoders.
    assert result.full_power_min_rate_bps_hz is None
    with pytest.raises(InvalidInput, match="fusion 'equal' does not go with power_control 'full'"):
        cellfree.solve(data, **plain, power_control="full")


def test_the_downlinks_other_objectives_keep_the_weights_equal():
    data, oracle = random_network("estimates", 2)
    plain = {"beamformer": "mf", "fusion": "equal", "direction": "downlink", **UNCHECKED}
    policy = cellfree.solve(data, **plain, objective="proportional-fair").policy
    weights = np.array([c.diagonal().real for c in oracle.dense_c(policy)])
    assert_allclose(weights, oracle.serving * weights.max(axis=0), 1e-9)


@pytest.mark.parametrize("beamformer", ["team-mmse", "centralized-mmse"])
def test_a_result_says_which_ergodic_bound_it_has(beamformer):
    run = {"beamformer": beamformer, "power_control": "full"}
    for model, bound in [("estimates", "estimates"), ("samples", "effective-channel")]:
        assert cellfree.solve(random_network(model, 0)[0], **run).replay.ergodic_bound == bound
    drawn = cellfree.solve(**SMALL, **run, pilots=2, ergodic=True, validation_samples=50)
    assert drawn.validation.ergodic_bound == "effective-channel"
    assert cellfree.solve(**SMALL, **run).validation.ergodic_bound is None
