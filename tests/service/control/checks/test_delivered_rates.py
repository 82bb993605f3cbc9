"""The promised rates against fresh samples, and against real symbols."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import erfc

import cellfree
from service.control.checks.symbol_test import SymbolTally
from service.control.policy import forms as policies
from tests.networks import SMALL, normal, random_network


def deviation_db(test):
    return abs(10 * np.log10(test.measured_sinr / test.predicted_sinr))


@pytest.mark.parametrize(
    "model", [{}, {"fading": "rician"}, {"pilots": 10}], ids=["paper", "rician", "contaminated"]
)
def test_every_ue_gets_its_predicted_sinr_over_real_agents(cellfree_service, model):
    with cellfree.open_network(service=cellfree_service.url, **model) as session:
        result, test = session.solve(), session.uplink_test(10_000)
    cellfree_service.client.delete_network(result.network_id)
    assert len(test.measured_sinr) == 64
    assert_allclose(test.predicted_sinr, result.sinr)
    assert test.max_deviation_db == pytest.approx(deviation_db(test).max())
    assert test.max_deviation_db < 0.5
    assert test.user_plane_bytes > 10_000 * 64 * 4 * 16


@pytest.mark.parametrize(
    "settings",
    [
        {"beamformer": "mf"},
        {"beamformer": "lsfd", "fading": "rician"},
        {"power_control": "frozen"},
        {"angular_spread_deg": 15, "pilots": 3, "antennas": [1, 2, 3, 4]},
    ],
)
def test_so_do_the_other_beamformers_and_models(settings):
    with cellfree.open_network(**SMALL | {"samples": 20_000} | settings) as session:
        session.solve()
        assert session.uplink_test(30_000).max_deviation_db < 0.5


def test_so_do_recorded_channels():
    with cellfree.open_network(random_network("estimates", 0)[0]) as session:
        assert session.solve().validation is None
        assert session.uplink_test(30_000).max_deviation_db < 0.5


def test_a_wrong_c_fails_the_comparison(monkeypatch):
    right = policies.stored_stages

    def one_ap_flipped(*arguments):
        first, *others = right(*arguments)
        return [first.model_copy(update={"c": -first.c}), *others]

    monkeypatch.setattr(policies, "stored_stages", one_ap_flipped)
    with cellfree.open_network() as session:
        result, test = session.solve(), session.uplink_test(10_000)
    affected = np.array([0 in cluster for cluster in result.clusters])
    assert deviation_db(test)[affected].max() > 0.5
    assert deviation_db(test)[~affected].max() < 0.5


def test_the_tally_measures_sinr_and_symbol_errors_of_a_known_channel():
    rng, sinr, tally = np.random.default_rng(0), np.array([0.5, 4, 1e12]), SymbolTally(3)
    for _ in range(20):
        sent = np.exp(1j * np.pi * (rng.integers(4, size=(10_000, 3)) + 0.5) / 2)
        tally.add(sent, 3 * (sent + normal(rng, 10_000, 3) / np.sqrt(sinr)))
    assert_allclose(tally.sinr(), sinr, 0.03)
    assert_allclose(
        tally.symbol_error_rate(), 1 - (1 - erfc((sinr / 2) ** 0.5) / 2) ** 2, atol=0.005
    )


def test_fresh_samples_confirm_a_well_trained_policy():
    result = cellfree.solve()
    assert 0.95 < result.validation.min_rate_bps_hz / result.min_rate_bps_hz < 1
    assert not result.warnings


def test_too_few_samples_are_warned_of():
    result = cellfree.solve(samples=20)
    assert result.validation.min_rate_bps_hz < 0.95 * result.min_rate_bps_hz
    assert "optimistic" in result.warnings[0]


def test_net_rates_count_the_pilots_and_the_bandwidth():
    result = cellfree.solve(**SMALL, pilots=4, coherence_symbols=50, bandwidth_mhz=10)
    assert_allclose(result.rate_bps_hz, np.log2(1 + result.sinr))
    assert_allclose(result.net_rate_bps_hz, 0.92 * result.rate_bps_hz)
    assert_allclose(result.net_rate_mbps, 9.2 * result.rate_bps_hz)


def test_a_test_of_symbols_knows_its_own_sampling_error():
    with cellfree.open_network(gain_db=[[-35.0]], antennas=4, samples=20_000) as session:
        session.solve()
        tests = [session.uplink_test(blocks=2000, seed=seed) for seed in range(100)]
    spread_db = np.std([10 * np.log10(test.measured_sinr[0]) for test in tests])
    assert tests[0].sampling_error_db == pytest.approx(spread_db, rel=0.2)
