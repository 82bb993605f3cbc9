"""The sum rate, proportional fairness, and the fractional baseline."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import cellfree
from service.beamforming.coupling import DenseCoupling
from service.power.utility import PROPORTIONAL_FAIR, SUM_RATE
from tests.commands import cli
from tests.networks import MODELS, random_network

UTILITIES = {"sum-rate": SUM_RATE, "proportional-fair": PROPORTIONAL_FAIR}
# The weak UE harms the strong one more than it gains.
ONE_TOO_MANY = {"gain_db": [[5, -2], [-5, -12]], "antennas": 1, "samples": 200, "weights": [3, 1]}


def value(objective, sinr, weights):
    rates = np.log2(1 + sinr)
    return weights @ (rates if objective == "sum-rate" else np.log(rates))


def differences(function, p, step=1e-5):
    """The gradient in ln p."""
    moves = np.exp(step * np.eye(len(p)))
    return np.array([function(p * move) - function(p / move) for move in moves]) / (2 * step)


@pytest.mark.parametrize("objective", UTILITIES)
@pytest.mark.parametrize("model", MODELS)
def test_the_gradient_with_fixed_beamformers_is_that_of_the_joint_problem(objective, model):
    (_, oracle), rng = random_network(model, 0), np.random.default_rng(0)
    p, weights = rng.uniform(1, 100, 5), rng.uniform(0.5, 2, 5)
    c = oracle.team_c(p)
    parts = [oracle.moments(ap, oracle.local(ap, p) @ c[ap]) for ap in range(len(c))]
    mean, variance, noise = (sum(part) for part in zip(*parts, strict=True))
    matrix = abs(mean) ** 2 * (1 - np.eye(5)) + variance
    coupling = DenseCoupling(abs(mean.diagonal()) ** 2, matrix, sparse.csc_array(noise[:, None]))
    _, gradient = UTILITIES[objective].with_gradient(coupling, p, weights)
    expected = differences(lambda p: value(objective, oracle.team_sinr(p), weights), p)
    assert_allclose(p * gradient, expected, atol=1e-7)


@pytest.mark.parametrize("objective", UTILITIES)
@pytest.mark.parametrize("sum_dbm", [None, 17])
@pytest.mark.parametrize("seed", range(2))
def test_two_ues_reach_a_peak_of_a_grid(objective, sum_dbm, seed):
    data, oracle = random_network("samples", seed, aps=2, ues=2, antennas=[1, 1])
    weights, sum_mw = np.array([1.0, 1.5]), 10 ** ((sum_dbm or 99) / 10)
    result = cellfree.solve(
        data, objective=objective, weights=weights, sum_power_dbm=sum_dbm, tol=1e-7
    )
    # Scaling both powers up helps both UEs, so the best point lies where a budget binds.
    rays = [np.array([1, ratio]) for ratio in np.geomspace(1e-5, 1e5, 301)]
    grid = [p / max(p.max() / 100, p.sum() / sum_mw) for p in rays]
    values = np.array(
        [-np.inf, *(value(objective, oracle.team_sinr(p), weights) for p in grid), -np.inf]
    )
    peaks = values[1:-1][(values[1:-1] >= values[:-2]) & (values[1:-1] >= values[2:])]
    # The sum rate can have a peak for each UE alone, and the search promises only one of them.
    assert len(peaks) <= (2 if objective == "sum-rate" else 1)
    assert any(peak - 1e-9 <= result.objective_value <= peak + 5e-3 for peak in peaks)
    assert result.power_mw.max() <= 100 and result.power_mw.sum() <= sum_mw * (1 + 1e-12)
    assert not result.certified and "stationary point" in result.message


@pytest.mark.parametrize("objective", UTILITIES)
@pytest.mark.parametrize("seed", range(6))
def test_the_ascent_never_falls_and_ends_where_the_residual_says(objective, seed):
    data, oracle = random_network(MODELS[seed % 3], seed, ues=7)
    weights = np.random.default_rng(seed).uniform(1, 9, 7)
    result = cellfree.solve(data, objective=objective, weights=weights, replay=False)
    values = [step.objective_value for step in result.history]
    assert_allclose(values[0], value(objective, 2**result.full_power_rate_bps_hz - 1, weights))
    assert np.diff(values).min() > -1e-9 and values[-1] == result.objective_value
    p, on = result.power_mw.clip(1e-9), result.power_mw > 0
    assert_allclose(result.sinr[on], oracle.team_sinr(p)[on], 1e-6)
    gradient = differences(
        lambda p: value(objective, oracle.team_sinr(p), weights / weights.mean()), p
    )
    assert result.status == "converged"
    assert abs(np.minimum(gradient, np.log(100 / p))).max() <= result.gap + 1e-6


def test_a_ue_that_is_switched_off_breaks_nothing(tmp_path):
    with cellfree.open_network(**ONE_TOO_MANY) as session:
        result = session.solve(objective="sum-rate", ergodic=True)
        assert result.switched_off_ues == ["1"]
        assert result.power_mw[1] == result.rate_bps_hz[1] == result.validation.rate_bps_hz[1] == 0
        test = session.uplink_test(20_000)
        assert test.measured_sinr[1] == 0 and test.max_deviation_db < 1.5
        for suffix in ("json", "npz", "mat"):
            result.save(tmp_path / f"r.{suffix}")
            assert cellfree.load_result(tmp_path / f"r.{suffix}").policy.power_mw[1] == 0
        session.change(weights=[1, 9])
        assert session.solve(objective="sum-rate").power_mw[1] > 0
        session.change(weights=[1, 1])
        assert session.solve().status == "converged"


def test_the_command_names_it_and_prints_plain_json(tmp_path):
    (tmp_path / "gains.csv").write_text("5,-2\n-5,-12\n")
    command = ["solve", tmp_path / "gains.csv", "--antennas=1", "--weights=3,1", "--agents=inline"]
    command += ["--objective=sum-rate", "--uplink-blocks=500"]
    done = cli(*command, "--plot", tmp_path / "rates.png", "--out", tmp_path / "rates.csv")
    assert done.status == 0 and "1 UE: 1" in done.out and "Residual" in done.out
    assert "nan" not in done.out and "inf" not in done.out and "Gap" not in done.out
    assert json.loads(cli(*command, "--json").out, parse_constant=pytest.fail)["sinr"][1] == 0


@pytest.mark.parametrize("exponent", [None, -1, 0.5])
def test_fractional_power_follows_the_clusters_gain(exponent):
    data, oracle = random_network("samples-and-gain", 5)
    result = cellfree.solve(data, power_control="fractional", fractional_exponent=exponent)
    expected = (data["gain"] * oracle.serving).sum(axis=0) ** (exponent or -0.5)
    assert result.status == "evaluated" and not result.certified
    assert_allclose(result.power_mw, 100 * expected / expected.max())
    assert_allclose(result.sinr, oracle.team_sinr(result.power_mw), 1e-8)
    assert_allclose(2**result.full_power_rate_bps_hz - 1, oracle.team_sinr(np.full(5, 100.0)), 1e-8)
