"""The downlink, against calculations that use no duality."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

import cellfree
from cellfree import NotFound
from tests.networks import MODELS, SMALL, normal, random_network
from tests.oracle import downlink_figures, policy_beamformers

QUICK = {"direction": "downlink", "replay": False}


def best_by_search(oracle, budget_mw, loss, floor):
    """Over all local precoders: one free vector for each link and each of its AP's samples."""
    masks = [
        np.broadcast_to(own, h.shape)
        for h, own in zip(oracle.estimates, oracle.serving, strict=True)
    ]
    ends = np.cumsum([mask.sum() for mask in masks])

    def figures(x):
        values = np.split(x[1 : 1 + ends[-1]] + 1j * x[1 + ends[-1] :], ends[:-1])
        precoders = [np.zeros(mask.shape, complex) for mask in masks]
        for v, mask, own in zip(precoders, masks, values, strict=True):
            v[mask] = own
        return downlink_figures(oracle, precoders)

    def slack(x):
        sinr, power_mw = figures(x)
        return np.concatenate([sinr - floor(x[0]), 1 - power_mw / budget_mw])

    matched = np.concatenate([h[mask] for h, mask in zip(oracle.estimates, masks, strict=True)])
    found = minimize(
        lambda x: loss(x[0], figures(x)[1]),
        np.concatenate([[0], matched.real, matched.imag]),
        method="SLSQP",
        constraints={"type": "ineq", "fun": slack},
        options={"ftol": 1e-12, "maxiter": 400},
    )
    assert slack(found.x).min() > -1e-7
    return found.fun


@pytest.mark.parametrize("model", ["samples-and-gain", "estimates"])
def test_no_local_precoder_does_better(model):
    data, oracle = random_network(model, 0, aps=2, ues=2, samples=2, antennas=[2, 1])
    budget_mw, weights = np.array([10.0, 2.0]), np.array([1.0, 2.0])
    fixed = QUICK | {"ap_power_dbm": 10 * np.log10(budget_mw), "tol": 1e-8}
    best = cellfree.solve(data, weights=weights, **fixed)
    assert best.certified
    searched = -best_by_search(oracle, budget_mw, lambda t, _: -t, lambda t: t * weights)
    assert_allclose(best.objective_value, searched, 1e-5)

    targets = 0.9 * best.sinr
    least = cellfree.solve(data, target_rate_bps_hz=np.log2(1 + targets), **fixed)
    searched = best_by_search(oracle, budget_mw, lambda _, mw: mw.sum(), lambda _: targets)
    assert_allclose(least.power_mw.sum(), searched, 1e-5)
    assert_allclose(least.sinr, targets, 1e-7)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "scheme",
    [
        {},
        {"beamformer": "mf"},
        {"beamformer": "lsfd"},
        {"power_control": "full"},
        {"power_control": "frozen"},
        {"target_rate_bps_hz": 0.05},
    ],
    ids=str,
)
def test_the_public_policy_gives_the_reported_figures_within_the_budgets(model, scheme):
    data, oracle = random_network(model, 3)
    result = cellfree.solve(data, **QUICK, ap_power_dbm=[23, 10, 17, 30], **scheme)
    v = policy_beamformers(result.policy, oracle.estimates)
    sinr, ap_power_mw = downlink_figures(oracle, v)
    assert_allclose(result.sinr, sinr, 1e-7)
    assert_allclose(result.ap_power_mw, ap_power_mw, 1e-7)
    assert_allclose(result.power_mw.sum(), ap_power_mw.sum(), 1e-7)
    assert (result.ap_power_mw <= 10 ** (np.array([23, 10, 17, 30]) / 10)).all()
    assert result.certified == (not {"lsfd", "full"} & set(scheme.values()))


@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_never_cross_and_more_budget_never_hurts(seed):
    rng = np.random.default_rng(seed)
    data, _ = random_network(MODELS[seed % 3], seed, aps=5, ues=int(rng.integers(2, 9)))
    dbm = rng.uniform(0, 40, 5)
    with cellfree.open_network(data, **QUICK, tol=1e-7) as session:
        less = session.solve(ap_power_dbm=dbm)
        more = session.solve(ap_power_dbm=dbm + 3 * (np.arange(5) == seed % 5))
    for result in (less, more):
        assert result.status == "converged"
        lower, upper = np.array([(i.lower_bound, i.upper_bound) for i in result.history]).T
        assert lower.max() <= upper.min() * (1 + 1e-10)
    assert more.objective_value >= less.objective_value * (1 - 2e-7)


def test_one_ue_on_steady_channels_gets_the_coherent_sum_of_all_budgets():
    channels, dbm = normal(np.random.default_rng(0), 3, 1, 4, 1) / 10, np.array([20, 5, 12])
    result = cellfree.solve({"H": channels}, **QUICK, ap_power_dbm=dbm, tol=1e-9)
    amplitudes = 10 ** (dbm / 20) * np.linalg.norm(channels, axis=2).ravel()
    assert_allclose(result.sinr, amplitudes.sum() ** 2, 1e-8)


def test_slack_an_idle_ap_and_twins_converge():
    channels = normal(np.random.default_rng(1), 4, 20, 2, 4)
    channels[..., 1] = channels[..., 0]
    clusters = [[0, 1], [0, 1], [0, 2], [2]]
    result = cellfree.solve(
        {"H": channels}, **QUICK, clusters=clusters, ap_power_dbm=[10, 10, 50, 20], tol=1e-7
    )
    assert result.status == "converged" and result.sinr.max() < 1
    assert result.ap_power_mw[3] == 0 and result.ap_power_mw[2] < 0.01 * result.ap_budget_mw[2]


def test_full_power_shares_each_budget_by_the_square_roots_of_the_gains():
    data, oracle = random_network("samples-and-gain", 4)
    result = cellfree.solve(data, **QUICK, power_control="full", ap_power_dbm=20)
    spent = [
        (abs(v) ** 2).sum(1).mean(0) for v in policy_beamformers(result.policy, oracle.estimates)
    ]
    share = np.sqrt(data["gain"]) * oracle.serving
    assert_allclose(spent, 100 * share / share.sum(axis=1, keepdims=True).clip(1e-99), 1e-8)
    assert_allclose(
        cellfree.solve(data, **QUICK, ap_power_dbm=20).full_power_rate_bps_hz, result.rate_bps_hz
    )


def test_targets_beyond_the_optimum_are_proven_infeasible():
    with cellfree.open_network(**SMALL, direction="downlink", tol=1e-7) as session:
        best = session.solve()
        result = session.solve(target_rate_bps_hz=np.log2(1 + 1.25 * best.sinr))
        assert result.status == "infeasible" and result.history[-1].upper_bound < 1
        assert_allclose(result.target_fraction, 0.8, 1e-6)
        assert session.policy("downlink").run_id == best.id


@pytest.mark.parametrize("model", [{}, {"fading": "rician"}, {"pilots": 4}], ids=str)
def test_sent_symbols_confirm_every_sinr_and_every_aps_power(model):
    network = {"aps": 4, "ues": 8, "antennas": 4, "area_m": 400, "cluster_size": 3, "samples": 3000}
    with cellfree.open_network(**network, **model) as session:
        result, test = session.solve(direction="downlink"), session.downlink_test(10_000)
    assert test.max_deviation_db < 0.5
    assert_allclose(test.measured_ap_power_mw, result.ap_power_mw, 0.05)
    assert_allclose(result.validation.rate_bps_hz, result.rate_bps_hz, 0.05)


def test_a_network_holds_one_policy_per_direction():
    with cellfree.open_network(**SMALL) as session:
        down = session.solve(direction="downlink")
        assert down.settings.tol == 1e-4 and session.network.policy is None
        with pytest.raises(NotFound, match="no uplink policy"):
            session.policy()
        up = session.solve()
        assert up.direction == "uplink" and up.ap_power_mw is None
        assert_array_equal(session.policy().power_mw, up.power_mw)
        assert_array_equal(session.policy("downlink").power_mw, down.power_mw)
        assert session.network.downlink_policy.in_sync and session.network.policy.in_sync


def test_a_warm_run_follows_a_change_in_fewer_rounds():
    with cellfree.open_network(
        aps=9, ues=24, samples=60, area_m=750, direction="downlink"
    ) as session:
        session.solve()
        session.change(ap_power_dbm=22.9, update_ues=[{"id": "3", "weight": 1.02}])
        warm, cold = session.solve(), session.solve(warm_start=False)
    assert warm.warm_started and warm.iterations < cold.iterations
    assert_allclose(warm.sinr, cold.sinr, 2e-4)
    assert_allclose(warm.ap_budget_mw, 10**2.29)


@pytest.mark.parametrize(
    ("settings", "unused"),
    [
        ({"ap_power_dbm": 10}, "ap_power_dbm"),
        ({"direction": "downlink", "max_power_dbm": 10}, "max_power_dbm"),
    ],
)
def test_a_budget_of_the_other_direction_is_named(settings, unused):
    (warning,) = cellfree.solve(**SMALL, **settings, validation_samples=0).warnings
    assert warning.startswith(f"{unused} limits only")


def test_an_ap_that_is_all_but_switched_off_does_not_stall_the_search():
    result = cellfree.solve(**SMALL, direction="downlink", ap_power_dbm=[-100, 23, 23, 23])
    assert result.status == "converged" and result.ap_power_mw[0] <= 1e-10


@pytest.mark.parametrize("seed", range(12))
def test_aps_that_can_steer_around_all_interference_converge(seed):
    network = {"aps": 6, "ues": 3, "area_m": 200, "cluster_size": 1 + seed % 3, "samples": 50}
    result = cellfree.solve(**network, angular_spread_deg=2, seed=seed, max_iterations=60, **QUICK)
    assert result.status == "converged"


def test_an_ap_that_serves_everybody_leaves_the_floor_when_it_is_overloaded():
    data, _ = random_network("estimates", 2492, aps=9, ues=2, samples=2)
    result = cellfree.solve(data, beamformer="mf", max_iterations=60, **QUICK)
    assert result.status == "converged"
