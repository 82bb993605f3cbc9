"""Replay, hold-out and calibration: what a policy delivers on a recording."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import exp1

import cellfree
from ap_agent.hosting.agent import Agent
from cellfree import InvalidInput
from service.control.checks import sizes
from service.fleet import user_plane
from tests.networks import MODELS, SMALL, normal, random_network
from tests.oracle import H, policy_beamformers, replayed

DIRECTIONS = ("uplink", "downlink")


def recording(samples, shared=0.0, seed=0, aps=4, ues=5):
    """`shared` is the share of each UE's fading power that is the same at every AP."""
    rng = np.random.default_rng(seed)
    own, common = normal(rng, aps, samples, 2, ues), normal(rng, samples, 2, ues)
    gain = 10 ** rng.uniform(-2, 0, (aps, 1, 1, ues))
    return (np.sqrt(1 - shared) * own + np.sqrt(shared) * common) * np.sqrt(gain)


def solve(data, **settings):
    return cellfree.solve({"H": data}, cluster_size=2, **settings)


def about(result, words):
    return [warning for warning in result.warnings if words in warning]


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("beamformer", ["team-mmse", "mf"])
def test_replay_is_the_policy_on_the_joint_samples(model, direction, beamformer):
    data, oracle = random_network(model, 1)
    result = cellfree.solve(data, direction=direction, beamformer=beamformer, hold_out="none")
    v = policy_beamformers(result.policy, oracle.estimates)
    sinr, ergodic = replayed(
        result.policy, v, data.get("H") or data["H_hat"], data.get("error_cov")
    )
    assert result.replay.samples == 11
    assert_allclose(result.replay.sinr, sinr, 1e-8)
    assert_allclose(result.replay.ergodic_rate_bps_hz, ergodic, 1e-8)
    assert (result.replay.ergodic_rate_bps_hz >= result.replay.rate_bps_hz).all()


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("seed", range(3))
def test_ample_independent_samples_keep_the_promise_and_draw_no_warning(seed, direction):
    result = solve(recording(2000, seed=seed), direction=direction)
    assert_allclose(result.replay.sinr, result.sinr, 0.05)
    assert_allclose(result.held_out.min_rate_bps_hz, result.min_rate_bps_hz, 0.08)
    assert result.warnings == []


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_on_correlated_channels_symbols_agree_with_replay_and_not_with_the_promise(direction):
    with cellfree.open_network({"H": recording(400, shared=0.9)}, cluster_size=3) as session:
        result = session.solve(direction=direction)
        measured = getattr(session, f"{direction}_test")(40_000).measured_sinr
    assert abs(10 * np.log10(measured / result.replay.sinr)).max() < 0.2
    assert abs(10 * np.log10(measured / result.sinr)).max() > 0.6
    (warning,) = about(result, "joint samples")
    assert f"{result.replay.min_rate_bps_hz:#.4g}" in warning
    assert f"{result.min_rate_bps_hz:#.4g}" in warning
    assert ("--calibrate" in warning) == (direction == "uplink")


def test_without_replay_the_test_takes_the_aps_as_independent():
    with cellfree.open_network({"H": recording(400, shared=0.9)}, cluster_size=3) as session:
        result = session.solve(replay=False)
        assert result.replay is None and result.held_out is None
        assert session.uplink_test(20_000).max_deviation_db < 0.3


def test_the_checks_change_neither_the_answer_nor_the_control_bytes():
    checked, bare = (solve(recording(100), replay=replay) for replay in (True, False))
    assert_array_equal(checked.sinr, bare.sinr)
    apart = {"user_plane_bytes", "hold_out_bytes"}
    assert checked.fronthaul.model_dump(exclude=apart) == bare.fronthaul.model_dump(exclude=apart)
    assert checked.fronthaul.user_plane_bytes > 0 == bare.fronthaul.user_plane_bytes


def test_chunks_are_bounded_and_do_not_change_the_figures(monkeypatch):
    whole, counts, replay = solve(recording(50), calibrate=True), [], Agent.replay
    monkeypatch.setattr(user_plane, "CHUNK_ENTRIES", 400)
    monkeypatch.setattr(Agent, "replay", lambda *a: counts.append(a[1].count) or replay(*a))
    parts = solve(recording(50), calibrate=True)
    assert max(counts) == 400 // (10 * 5)
    assert_allclose(parts.replay.sinr, whole.replay.sinr, 1e-8)
    assert_allclose(parts.held_out.rate_bps_hz, whole.held_out.rate_bps_hz, 1e-6)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize(("kind", "held"), [("interleaved", np.s_[3::4]), ("tail", np.s_[32:])])
def test_hold_out_solves_on_the_rest_and_replays_on_what_it_held(kind, held, direction):
    data, fixed = recording(42), {"direction": direction, "tol": 1e-8}
    gain = (abs(data) ** 2).mean(axis=(1, 2))
    result = cellfree.solve({"H": data, "gain": gain}, cluster_size=2, hold_out=kind, **fixed)
    rest = cellfree.solve({"H": np.delete(data, held, 1), "gain": gain}, cluster_size=2, **fixed)
    sinr, _ = replayed(rest.policy, policy_beamformers(rest.policy, data[:, held]), data[:, held])
    assert result.held_out.samples == 10
    assert_allclose(result.held_out.promised_min_rate_bps_hz, rest.min_rate_bps_hz, 1e-7)
    assert_allclose(result.held_out.rate_bps_hz, np.log2(1 + sinr), 1e-3)


def test_the_trial_leaves_the_network_in_use_as_it_was():
    with cellfree.open_network({"H": recording(40)}, cluster_size=2) as session:
        first, second = session.solve(), session.solve()
        assert list(session._backend.agent.holdings().networks) == [first.network_id]
    assert_array_equal(first.sinr, second.sinr)
    assert second.fronthaul.other_bytes == 0


def test_only_the_tail_shows_drift():
    data = recording(1600)
    data[:, 1200:, :, 0] *= 0.3
    assert not about(solve(data), "three quarters")
    (warning,) = about(solve(data, hold_out="tail"), "three quarters")
    assert "drift" in warning


@pytest.mark.parametrize("samples", [1, 3, 8, 30])
def test_few_samples_are_warned_of(samples):
    result = solve(recording(samples))
    assert about(result, "Record")
    assert (result.held_out is None) == (samples < 8)


def test_recordings_of_unequal_length_are_said_to_be_unchecked():
    data = [own[: 200 + ap] for ap, own in enumerate(recording(210))]
    result = solve(data)
    assert result.solved and result.replay is None and about(result, "unchecked")
    with pytest.raises(InvalidInput, match=r"calibrate needs .* differ in number"):
        solve(data, calibrate=True)


def test_a_check_past_its_limit_is_skipped_with_a_notice(monkeypatch):
    monkeypatch.setattr(sizes, "_MOST_REPLAY_ENTRIES", 100)
    assert solve(recording(40)).replay
    monkeypatch.setattr(sizes, "_ALWAYS_REPLAYED", (4, 5, 39))
    result = solve(recording(40))
    assert result.solved and result.replay is None and about(result, "the limit is 100")
    assert about(cellfree.solve(**SMALL, ergodic=True), "ergodic rates were skipped")
    with pytest.raises(InvalidInput, match="too large to calibrate"):
        solve(recording(40), calibrate=True)


def test_running_out_of_memory_in_a_check_keeps_the_result(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr("service.beamforming.replay.summed", fail)
    result = solve(recording(40))
    assert result.policy and about(result, "not enough memory")


@pytest.mark.parametrize("model", MODELS)
def test_calibration_finds_the_best_c_for_the_joint_samples(model):
    data, oracle = random_network(model, 2, samples=60)
    plain, fitted = (cellfree.solve(data, calibrate=on, tol=1e-9) for on in (False, True))
    p, channels, best = fitted.power_mw, data.get("H") or data["H_hat"], []
    for k in range(oracle.ues):
        aps = oracle.cluster(k)
        local = [oracle.local(ap, p) for ap in aps]
        x = np.concatenate([H(v) @ channels[ap] for ap, v in zip(aps, local, strict=True)], 1)
        x, errors = x * np.sqrt(p), model == "estimates"
        system = (x @ H(x)).mean(axis=0)
        for at, (ap, v) in enumerate(zip(aps, local, strict=True)):
            own = slice(at * oracle.ues, (at + 1) * oracle.ues)
            system[own, own] += (H(v) @ (oracle.psi(ap, p) @ v if errors else v)).mean(axis=0)
        wanted = x[:, :, k].mean(axis=0)
        explained = (wanted.conj() @ np.linalg.lstsq(system, wanted, 1e-12)[0]).real
        best.append(explained / (1 - explained))
    assert_allclose(fitted.sinr, best, 1e-6)
    assert_allclose(fitted.replay.sinr, fitted.sinr, 1e-8)
    assert fitted.min_rate_bps_hz > plain.replay.min_rate_bps_hz
    assert not fitted.certified and "not proven optimal" in fitted.message


def test_a_calibrated_policy_delivers_with_symbols():
    with cellfree.open_network({"H": recording(400, shared=0.9)}, cluster_size=3) as session:
        assert not about(session.solve(calibrate=True), "joint samples")
        assert session.uplink_test(30_000).max_deviation_db < 0.25


def test_the_hold_out_check_calibrates_too_and_so_shows_overfitting():
    data, fixed = recording(16), {"calibrate": True, "clusters": [[0, 1, 2]] * 5}
    fitted, rest = (
        cellfree.solve({"H": h}, **fixed) for h in (data, np.delete(data, np.s_[3::4], 1))
    )
    assert_allclose(fitted.held_out.promised_min_rate_bps_hz, rest.min_rate_bps_hz, 1e-5)
    assert about(fitted, "three quarters")


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_the_ergodic_rate_of_one_link_has_its_closed_form(direction):
    """With one antenna, the uplink's SINR is p|h|², whatever the combiner's gain is."""
    link = {"gain_db": [[-10]], "antennas": 1, "validation_samples": 40_000}
    found = cellfree.solve(**link, ergodic=True, direction=direction).validation
    assert found.ergodic_rate_bps_hz[0] > found.rate_bps_hz[0]
    if direction == "uplink":
        assert_allclose(found.ergodic_rate_bps_hz, np.exp(0.1) * exp1(0.1) / np.log(2), 0.01)
    assert cellfree.solve(**link).validation.ergodic_rate_bps_hz is None


def test_processes_give_the_same_checks():
    data, fixed = recording(60, shared=0.5), {"calibrate": True, "hold_out": "tail"}
    inline, spread = solve(data, **fixed), solve(data, **fixed, agents="processes")
    assert_allclose(spread.replay.sinr, inline.replay.sinr, 1e-9)
    assert_allclose(spread.held_out.rate_bps_hz, inline.held_out.rate_bps_hz, 1e-9)
