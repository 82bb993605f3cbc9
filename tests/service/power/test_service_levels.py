"""Guarantees, who limits, power steps, honest targets and given powers, through whole runs."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cellfree
from cellfree_base.units import from_db, rate_of, to_db
from tests.networks import MODELS, SMALL, random_network
from tests.service.power.plain import network_of, solve

DIRECTIONS = ("uplink", "downlink")


@pytest.mark.parametrize("model", MODELS)
def test_a_guarantee_on_a_recording_is_what_the_oracle_finds(model):
    data, oracle = random_network(model, 1)
    with cellfree.open_network(data) as session:
        equal = session.solve(replay=False).min_rate_bps_hz
        result = session.solve(guaranteed_rate_bps_hz=[0, 1.2 * equal, 0, 0, 0.1 * equal])
    assert result.status == "converged" and result.certified
    rates = rate_of(oracle.team_sinr(result.power_mw))
    assert 1.2 * equal <= rates[1] <= 1.2 * equal * (1 + 1e-6)
    assert_allclose(np.delete(rates, 1), result.min_rate_bps_hz, 2e-6)
    assert result.min_rate_bps_hz < equal and result.power_mw.max() == 100


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_the_fraction_that_an_infeasible_run_names_can_be_guaranteed(direction):
    network, wanted = network_of(**SMALL), np.array([15.0, 0, 14, 0, 0, 0])
    found = solve(network, guaranteed_rate_bps_hz=wanted, direction=direction)
    assert found.status == "infeasible" and "guarantees" in found.solved.termination.message
    for factor, status in ((0.999, "converged"), (1.001, "infeasible")):
        rates = rate_of(factor * found.solved.termination.target_fraction * (2**wanted - 1))
        assert solve(network, guaranteed_rate_bps_hz=rates, direction=direction).status == status


def test_the_rate_that_max_min_reports_can_be_guaranteed_to_all():
    network = network_of(**SMALL)
    rate = rate_of(solve(network).design.sinr).min()
    assert solve(network, guaranteed_rate_bps_hz=rate).status == "converged"


def test_only_the_budget_of_a_limiting_ue_or_ap_matters():
    gain_db = [[0, -8, -30], [-25, -20, -12], [30, -40, -40]]
    with cellfree.open_network(gain_db=gain_db, exact=True, cluster_size=1) as session:
        up, down = session.solve(), session.solve(direction="downlink")
        assert (up.limiting_ues, up.limiting_aps, down.limiting_ues) == (["2"], [], [])
        for at, more in enumerate(np.eye(3)):
            gained = session.solve(max_power_dbm=20 + more).sinr.min() / up.sinr.min()
            assert (gained > 1.001) == (str(at) in up.limiting_ues)
            richer = session.solve(direction="downlink", ap_power_dbm=23 + more)
            assert (richer.sinr.min() / down.sinr.min() > 1.001) == (at in down.limiting_aps)
        for settings in ({"sum_power_dbm": 10}, {"power_control": "full"}):
            assert session.solve(**settings).limiting_ues == []


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_ue_that_costs_the_others_half_their_rate_is_named(direction):
    gain_db = to_db(network_of().gain)
    assert cellfree.solve(gain_db=gain_db, exact=True, direction=direction).warnings == []
    others = cellfree.solve(gain_db=gain_db[:, 1:], exact=True, direction=direction)
    gain_db[:, 0] -= 40
    (warning,) = cellfree.solve(gain_db=gain_db, exact=True, direction=direction).warnings
    assert warning.startswith("UE 0 costs") and "admission_rate_bps_hz" in warning
    assert_allclose(float(re.search(r"about (\S+)", warning)[1]), others.min_rate_bps_hz, 0.01)


def test_steps_of_1_db_reach_the_optimum_of_the_grid_on_the_papers_network():
    found = solve(network_of(), power_step_db=1, min_power_dbm=-40)

    def reaches(level):
        power_dbm = np.full(64, -40.0)
        while (short := (sinr := found.sinr_at(from_db(power_dbm))) < level).any():
            power_dbm[short] = np.ceil(power_dbm + to_db(level / sinr))[short]
            if power_dbm.max() > 20:
                return False
        return True

    level = found.design.sinr.min()
    assert reaches(level * (1 - 1e-9)) and not reaches(level * (1 + 1e-6))


def test_the_policy_in_force_is_that_of_the_powers_on_the_grid():
    data, oracle = random_network("samples-and-gain", 2)
    result = cellfree.solve(data, power_step_db=2, min_power_dbm=3, max_power_dbm=21)
    steps = (21 - to_db(result.power_mw)) / 2
    assert_allclose(steps, steps.round().clip(0, 9), atol=1e-9)
    assert_allclose(result.sinr, oracle.team_sinr(result.power_mw), 1e-8)
    for stage in result.policy.aps:
        assert_allclose(stage.power_mw, result.power_mw[[int(ue) for ue in stage.known_ues]])


def test_a_proof_that_is_cut_short_leaves_an_honest_gap(monkeypatch):
    monkeypatch.setattr("service.power.stepped._MOST_PROOF_STEPS", 1)
    found, free = solve(network_of(), power_step_db=1), solve(network_of())
    assert found.status == "converged" and "not ruled out" in found.solved.termination.message
    distance = free.design.sinr.min() / found.design.sinr.min() - 1
    assert distance - 1e-6 <= found.solved.iterate.gap <= distance + 2e-3


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("name", ["target_rate_bps_hz", "guaranteed_rate_bps_hz"])
def test_a_missed_promise_names_the_margin_that_covers_it(direction, name):
    network = SMALL | {"pilots": 6, "coherence_symbols": 24}
    with cellfree.open_network(**network, direction=direction) as session:
        rate = session.solve().net_rate_bps_hz.min()
        rates = [0.7 * rate] * 6 if "target" in name else [1.05 * rate] * 2 + [0] * 4
        promise, promised = {name: rates, "net_targets": True}, np.array(rates) > 0
        result = session.solve(**promise)
        assert_allclose(result.net_rate_bps_hz[promised], rates[0], 2e-4)
        (warning,) = (text for text in result.warnings if "margin_db" in text)
        margin_db = float(re.search(r"margin_db of (\S+)", warning)[1])
        lacking = (2 ** (np.array(rates) / 0.75) - 1) / (2**result.validation.rate_bps_hz - 1)
        assert 0 <= margin_db - to_db(lacking.max()) < 0.1
        safer = session.solve(**promise, margin_db=margin_db + 0.1)
        assert_allclose(to_db(safer.sinr / result.sinr)[promised], margin_db + 0.1, atol=2e-3)
        assert not any("margin_db" in text for text in safer.warnings)


@pytest.mark.parametrize("beamformer", ["team-mmse", "lsfd", "mf"])
@pytest.mark.parametrize("model", MODELS)
def test_given_powers_are_evaluated_as_they_are(model, beamformer):
    (data, oracle), power_mw = random_network(model, 3), np.array([0, 200, 5, 0.1, 50])
    result = cellfree.solve(data, power_mw=power_mw, beamformer=beamformer, sum_power_dbm=24)
    assert (result.status, result.certified, result.switched_off_ues) == ("evaluated", False, ["0"])
    assert result.policy.power_mw.tolist() == result.power_mw.tolist() == power_mw.tolist()
    assert result.sinr[0] == 0 and result.sinr[1:].min() > 0
    assert any("budget of UE 1, by up to 3.01 dB" in text for text in result.warnings)
    assert any("exceeds sum_power_dbm" in text for text in result.warnings)
    if beamformer == "team-mmse":
        assert_allclose(result.sinr[1:], oracle.team_sinr(power_mw.clip(1e-12))[1:], 1e-7)


@pytest.mark.parametrize("beamformer", ["centralized-mmse", "radio-stripe", "shared-csi"])
def test_pooled_beamformers_take_a_power_of_zero(beamformer):
    own = {"sharing_correlation": 0.9} if beamformer == "shared-csi" else {}
    with cellfree.open_network(**SMALL, beamformer=beamformer, **own) as session:
        off, faint = (session.solve(power_mw=[least] + [10] * 5) for least in (0, 1e-9))
    assert off.sinr[0] == 0
    assert_allclose(off.sinr[1:], faint.sinr[1:], 1e-5)


@pytest.mark.parametrize(
    "settings",
    [
        {"objective": "sum-rate", "weights": [9, 1, 1, 1, 1, 0.01]},
        {"objective": "proportional-fair", "weights": [9, 1, 1, 1, 1, 1]},
        {"power_mw": [0, 900, 20, 20, 20, 20]},
    ],
    ids=str,
)
def test_symbols_confirm_the_downlinks_sinrs_and_powers(settings):
    with cellfree.open_network(**SMALL, exact=True, direction="downlink") as session:
        result, test = session.solve(**settings), session.downlink_test(30_000)
    strong = result.sinr > 0.1
    assert abs(to_db(test.measured_sinr[strong] / result.sinr[strong])).max() < 0.5
    assert_allclose(test.measured_ap_power_mw, result.ap_power_mw, rtol=0.1, atol=1e-6)
    over = (result.ap_power_mw > result.ap_budget_mw).any()
    assert over == ("power_mw" in settings) == any("exceeds" in text for text in result.warnings)
    assert_allclose(result.power_mw, settings.get("power_mw", result.power_mw))


def test_proportional_fairness_silences_nobody_when_weights_are_far_apart():
    gain_db, weights = [[-6, 45, 69], [36, 22, 54], [47, 10, 26]], [30, 0.002, 8]
    result = cellfree.solve(
        gain_db=gain_db, weights=weights, antennas=2, samples=50, objective="proportional-fair"
    )
    assert result.status == "converged" and result.rate_bps_hz.min() > 1e-4
