"""Seeded properties of the algorithms, their certificate, the budgets and the rate targets."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cellfree
from service.power import steps
from tests.networks import MODELS, SMALL, random_network
from tests.oracle import max_min

ALGORITHMS = ("fp", "ao", "anderson", "newton", "auto")
EACH_DBM = np.array([20, 5, 14, 0, 23.0])
BUDGETS = {
    "equal": ({}, lambda p: p.max() / 100),
    "per UE": ({"max_power_dbm": EACH_DBM}, lambda p: (p / 10 ** (EACH_DBM / 10)).max()),
    "sum": ({"max_power_dbm": 60, "sum_power_dbm": 20}, lambda p: p.sum() / 100),
    "both": ({"sum_power_dbm": 21}, lambda p: max(p.max() / 100, p.sum() / 10**2.1)),
}


@pytest.mark.parametrize("budget", BUDGETS)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", MODELS)
def test_all_algorithms_reach_the_oracles_point_within_their_certificates(model, seed, budget):
    data, oracle = random_network(model, seed)
    weights, (settings, norm) = np.random.default_rng(seed).uniform(0.3, 3, 5), BUDGETS[budget]
    power, sinr = max_min(oracle.team_sinr, 5, weights, norm)
    optimum = (sinr / weights).min()
    with cellfree.open_network(data, weights=weights, tol=1e-9, **settings) as session:
        for algorithm in ALGORITHMS:
            result = session.solve(algorithm=algorithm)
            assert (result.status, result.certified) == ("converged", True)
            assert_allclose(result.sinr, sinr, 1e-8)
            assert_allclose(result.power_mw, power, 1e-6)
            assert norm(result.power_mw) == pytest.approx(1, abs=1e-12)
            for step in result.history:
                assert step.lower_bound <= optimum * (1 + 1e-9)
                assert step.upper_bound >= optimum * (1 - 1e-9)
                assert step.gap == pytest.approx(step.upper_bound / step.lower_bound - 1)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_powers_are_those_that_the_final_beamformers_belong_to(algorithm):
    data, oracle = random_network("samples-and-gain", 0)
    result = cellfree.solve(data, algorithm=algorithm, tol=0.3)
    assert 1e-9 < result.gap <= 0.3
    assert_allclose(oracle.team_sinr(result.power_mw), result.sinr, 1e-9)
    assert_allclose(oracle.sinr(result.power_mw, oracle.dense_c(result.policy)), result.sinr, 1e-9)


def test_the_fixed_point_takes_the_papers_steps():
    data, oracle = random_network("samples", 1)
    result, power = cellfree.solve(data, algorithm="fp", max_iterations=4), np.full(5, 100.0)
    assert (result.status, result.iterations, result.policy) == ("iteration_limit", 4, None)
    for step in result.history:
        sinr = oracle.team_sinr(power)
        assert step.lower_bound == pytest.approx(sinr.min(), rel=1e-9)
        power = 100 * (power / sinr) / (power / sinr).max()


@pytest.mark.parametrize("ues", [5, 30])
def test_the_power_step_is_the_closed_form(ues):
    """1 / max_k ρ(A + u e_kᵀ / P), with A and u read off the oracle. 30 UEs take the sparse way."""
    data, oracle = random_network("samples-and-gain", 2, ues=ues, samples=6)
    full = np.full(ues, 100.0)
    c = oracle.team_c(full)
    parts = [oracle.moments(ap, oracle.local(ap, full) @ c[ap]) for ap in range(4)]
    mean, variance, noise = (sum(part) for part in zip(*parts, strict=True))
    b = abs(mean.diagonal()) ** 2
    A, u = (variance + abs(mean) ** 2 - np.diag(b)).T / b[:, None], noise / b
    radii = [abs(np.linalg.eigvals(A + np.outer(u, e) / 100)).max() for e in np.eye(ues)]
    result = cellfree.solve(data, algorithm="ao", record_power_steps=True)
    first = result.history[0].power_step_min_rate_bps_hz
    assert first == pytest.approx(np.log2(1 + 1 / max(radii)), rel=1e-9)
    rates = [
        r for s in result.history[:-1] for r in (s.min_rate_bps_hz, s.power_step_min_rate_bps_hz)
    ]
    assert (np.diff(rates) > -1e-12).all()


@pytest.mark.parametrize("gain_db", [-60, 17, 70])
@pytest.mark.parametrize("seed", range(3))
def test_gains_up_and_budget_down_change_no_sinr(seed, gain_db):
    table = np.random.default_rng(seed).uniform(-30, 0, (4, 6))
    settings = {"antennas": 3, "samples": 40, "cluster_size": 2, "tol": 1e-10}
    plain = cellfree.solve(gain_db=table, **settings)
    scaled = cellfree.solve(gain_db=table + gain_db, max_power_dbm=20 - gain_db, **settings)
    assert_allclose(scaled.sinr, plain.sinr, 1e-9)
    assert_allclose(scaled.power_mw * 10 ** (gain_db / 10), plain.power_mw, 1e-7)


def test_anderson_falls_back_when_extrapolating_misleads(monkeypatch):
    rng, plain = np.random.default_rng(0), cellfree.solve(**SMALL, algorithm="fp", tol=1e-9)
    monkeypatch.setattr(
        steps.np.linalg, "lstsq", lambda a, b, rcond: (50 * rng.standard_normal(a.shape[1]),)
    )
    misled = cellfree.solve(**SMALL, algorithm="anderson", tol=1e-9)
    assert misled.status == "converged"
    assert misled.iterations > plain.iterations
    assert_allclose(misled.sinr, plain.sinr, 1e-8)


def test_newton_falls_back_when_its_estimate_misleads(monkeypatch):
    right = cellfree.solve(**SMALL, algorithm="ao", tol=1e-9)
    rng = np.random.default_rng(0)

    def miscalibrate(self, power_mw, sinr):
        self.signal = self.signal * rng.uniform(0.3, 3, len(sinr))

    monkeypatch.setattr("service.beamforming.coupling.Coupling.calibrate", miscalibrate)
    misled = cellfree.solve(**SMALL, algorithm="newton", tol=1e-9)
    assert misled.status == "converged"
    assert misled.iterations > right.iterations
    assert_allclose(misled.sinr, right.sinr, 1e-8)


def test_the_faster_algorithms_need_fewer_rounds_on_the_papers_network():
    with cellfree.open_network(validation_samples=0) as session:
        rounds = {a: session.solve(algorithm=a).fronthaul.rounds for a in ALGORITHMS}
    assert rounds["auto"] == rounds["newton"] < rounds["ao"] < rounds["fp"]
    assert rounds["anderson"] < rounds["fp"]


@pytest.mark.parametrize("algorithm", ALGORITHMS[:4])
@pytest.mark.parametrize("model", MODELS)
def test_least_power_for_rate_targets(model, algorithm):
    data, oracle = random_network(model, 3)
    shares = np.array([0.9, 0.2, 0.5, 0.7, 0.95])
    targets = max_min(oracle.team_sinr, 5)[1] * shares
    least = np.full(5, 1e-9)
    for _ in range(600):
        least = least * targets / oracle.team_sinr(least)
    rates = np.log2(1 + targets)
    result = cellfree.solve(data, target_rate_bps_hz=rates, algorithm=algorithm, tol=1e-10)
    assert result.status == "converged"
    assert_allclose(result.rate_bps_hz, rates, 1e-9)
    assert_allclose(result.power_mw, least, 1e-6)


@pytest.mark.parametrize(
    ("factor", "status"), [(0.999, "converged"), (1.001, "infeasible"), (4, "infeasible")]
)
def test_targets_are_feasible_exactly_up_to_the_max_min_optimum(factor, status):
    with cellfree.open_network(**SMALL, tol=1e-9) as session:
        best = session.solve()
        result = session.solve(target_rate_bps_hz=np.log2(1 + factor * best.sinr.min()))
        assert result.status == status
        if status == "infeasible":
            assert result.target_fraction == pytest.approx(1 / factor, rel=1e-7)
            assert session.policy().run_id == best.id
        else:
            assert (result.power_mw < best.power_mw).all()


def test_one_ue_with_a_constant_channel_has_the_closed_form():
    channel = np.array([[0.3 + 0.4j, 1.0], [2.0, -1j]]).reshape(2, 1, 2, 1)
    result = cellfree.solve({"H": channel}, max_power_dbm=10)
    assert_allclose(result.sinr, [10 * (0.25 + 1 + 4 + 1)], 1e-12)


@pytest.mark.parametrize(("model", "ues"), [("samples-and-gain", 5), ("samples", 12)])
@pytest.mark.parametrize("budget_dbm", [-100, -60, 60, 80])
def test_extreme_snrs_stay_accurate(budget_dbm, model, ues):
    data, oracle = random_network(model, 1, ues=ues)
    result = cellfree.solve(data, max_power_dbm=budget_dbm)
    assert result.status == "converged"
    assert_allclose(oracle.sinr(result.power_mw, oracle.dense_c(result.policy)), result.sinr, 1e-6)
