"""APs work in small bases. The answers are the paper's, and the bytes follow the neighbourhood."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cellfree
from ap_agent.hosting.agent import Snapshot
from ap_agent.hosting.policies import PolicyBook
from fronthaul import codec
from fronthaul.basis import EstimateModel
from service.control.policy import stages as policy_stages
from service.control.policy.forms import rollout_of
from service.fleet.meter import Meter
from service.storage.policy import CompactStage, StoredPolicy
from tests.networks import normal, random_network
from tests.oracle import H, Oracle, downlink_figures, policy_beamformers

MODELS = {
    "pilots": {"pilots": 3},
    "one pilot": {"pilots": 1},
    "Rician": {"fading": "rician"},
    "scattering": {"angular_spread_deg": 15},
    "pilots, Rician": {"pilots": 3, "fading": "rician"},
    "a pilot each, Rician": {"pilots": 14, "fading": "rician"},
    "all three": {"pilots": 3, "fading": "rician", "angular_spread_deg": 15},
}
MIXING = ["pilots", "Rician", "pilots, Rician"]
NETWORK = {"aps": 6, "ues": 14, "antennas": 2, "samples": 9, "area_m": 500, "cluster_size": 3}
NETWORK |= {"validation_samples": 0}


@pytest.fixture(params=["in full", "compact"])
def form(request, monkeypatch):
    if request.param == "compact":
        monkeypatch.setattr(policy_stages, "MOST_UES_IN_FULL", 0)


def hosted(session):
    return session._backend.agent._networks[session.network.id]


def oracle_of(session):
    """From the samples that the APs have drawn, with a column for every UE."""
    network, estimates, error_cov = session.network, [], []
    for _, ap in sorted(hosted(session).aps.items()):
        csi = ap.source.training()
        estimates.append(np.zeros((*csi.columns.shape[:2], len(network.ue_ids)), complex))
        estimates[-1][:, :, csi.known] = csi.dense_estimates()
        error_cov.append(csi.dense_error_cov())
    serving = [[ap in cluster for cluster in network.clusters] for ap in range(network.aps)]
    return Oracle(estimates, error_cov, np.array(serving))


def assert_is_the_papers(result, oracle):
    known = np.array([estimates.any(axis=(0, 1)) for estimates in oracle.estimates])
    expected = oracle.team_c(result.power_mw) * known[:, :, None]
    assert_allclose(oracle.dense_c(result.policy), expected, atol=1e-9)
    assert_allclose(result.sinr, oracle.team_sinr(result.power_mw), 1e-9)


def assert_agents_apply(session, oracle, stage_kind="mmse"):
    """On the AP's own estimates, the agent's beamformers are those of the public policy."""
    policy, rng = session.policy(), np.random.default_rng(0)
    for stage in policy.aps:
        known = [policy.ue_ids.index(ue) for ue in stage.known_ues]
        estimates = oracle.estimates[stage.ap][:, :, known]
        received, v = normal(rng, *estimates.shape[:2], 1), estimates * np.sqrt(stage.power_mw)
        if stage_kind == "mmse":
            v = np.linalg.solve(v @ H(v) + stage.psi, v)
        where = {"network_id": policy.network_id, "ap": stage.ap}
        soft = session._backend.agent.combine(
            Snapshot(estimates=estimates, received=received, **where)
        ).soft
        assert_allclose(soft, H(v @ stage.c) @ received, rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize("model", MODELS)
def test_every_model_gives_the_papers_c_and_sinrs(model, form):
    with cellfree.open_network(**NETWORK, **MODELS[model]) as session:
        result, oracle = session.solve(), oracle_of(session)
        assert_is_the_papers(result, oracle)
        assert_agents_apply(session, oracle)
        # Frozen beamformers get their SINRs from the moments, at powers that are not their own.
        frozen, full = session.solve(power_control="frozen"), np.full(14, 100.0)
        expected = oracle.sinr(frozen.power_mw, oracle.team_c(full), design_p=full)
        assert_allclose(frozen.sinr, expected, 1e-9)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize("seed", range(24))
def test_tiny_networks_deliver_what_they_promise(seed, direction, form):
    """Here bases degenerate: to one column, to none, or to no room for the means."""
    rng = np.random.default_rng(seed)
    aps, ues = rng.integers(2, 5), rng.integers(1, 6)
    network = {"aps": aps, "ues": ues, "cluster_size": rng.integers(1, aps + 1), "seed": seed}
    network |= {"antennas": rng.integers(1, 4, aps), "ap_placement": "random"}
    network |= {"pilots": [1, 2, 9][seed % 3], "fading": ["rayleigh", "rician"][seed % 2]}
    with cellfree.open_network(**NETWORK | network) as session:
        result, oracle = session.solve(direction=direction), oracle_of(session)
        assert result.solved, result.message
        if direction == "uplink":
            assert_is_the_papers(result, oracle)
            assert_agents_apply(session, oracle)
        else:
            precoders = policy_beamformers(result.policy, oracle.estimates)
            assert_allclose(downlink_figures(oracle, precoders)[0], result.sinr, 1e-7)


@pytest.mark.parametrize("model", MIXING)
@pytest.mark.parametrize(("beamformer", "stage"), [("mf", "mf"), ("lsfd", "mmse")])
def test_single_weights_stay_single(model, beamformer, stage, form):
    with cellfree.open_network(**NETWORK, **MODELS[model]) as session:
        result, oracle = session.solve(beamformer=beamformer), oracle_of(session)
        assert_allclose(result.sinr, oracle.scalar_sinr(result.power_mw, stage), 1e-9)
        c = oracle.dense_c(result.policy)
        assert_allclose(oracle.sinr(result.power_mw, c, stage), result.sinr, 1e-9)
        assert not (c * (1 - np.eye(14))).any()
        assert_agents_apply(session, oracle, stage)


@pytest.mark.parametrize("model", MIXING)
def test_ues_that_are_switched_off(model, form):
    with cellfree.open_network(**NETWORK, **MODELS[model]) as session:
        result, oracle = session.solve(objective="sum-rate"), oracle_of(session)
        on = result.power_mw > 0
        assert 0 < on.sum() < 14 and not result.sinr[~on].any()
        with np.errstate(invalid="ignore"):
            delivered = oracle.sinr(result.power_mw, oracle.dense_c(result.policy))
        assert_allclose(result.sinr[on], delivered[on], 1e-8)
        assert_agents_apply(session, oracle)


@pytest.mark.parametrize("model", MIXING)
def test_a_downlink_policy_is_the_same_in_both_forms(model, monkeypatch):
    with cellfree.open_network(**NETWORK, **MODELS[model], direction="downlink") as session:
        in_full = session.solve()
        monkeypatch.setattr(policy_stages, "MOST_UES_IN_FULL", 0)
        assert_allclose(session.solve().sinr, in_full.sinr)
        for stage in in_full.policy.aps:
            held = hosted(session).policies["downlink"].in_force(stage.ap).policy
            assert_allclose(held.c, stage.c, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("model", MIXING)
def test_a_compact_policy_outlasts_the_network_and_the_agent(model, monkeypatch):
    monkeypatch.setattr(policy_stages, "MOST_UES_IN_FULL", 0)
    with cellfree.open_network(**NETWORK, **MODELS[model]) as session:
        session.solve()
        oracle, controller = oracle_of(session), session._backend.controller
        session.change(remove_ues=["3"])
        session.solve(max_iterations=1)
        assert session.policy().stale
        assert_agents_apply(session, oracle)
        live = controller._networks[session.network.id]
        stored = StoredPolicy.model_validate(codec.decode(codec.encode(live.policies["uplink"])))
        assert isinstance(stored.aps[0], CompactStage)
        hosted(session).policies["uplink"] = PolicyBook()
        ((member, aps),) = live.hosting.groups().items()
        rollout_of(stored).install(member, aps, Meter(60))
        assert_agents_apply(session, oracle)


@pytest.mark.parametrize("antennas", [[1, 2, 1, 2], [1, 9, 2, 17]], ids=["few", "many"])
@pytest.mark.parametrize("seed", range(2))
def test_recordings_with_means(seed, antennas, form):
    data, oracle = random_network("samples", seed, ues=16, antennas=antennas)
    assert_is_the_papers(cellfree.solve(data, hold_out="none"), oracle)


def test_channels_that_are_nothing_but_their_means():
    data, oracle = random_network("samples", 0, ues=9, samples=1, antennas=[2, 3, 1, 2])
    result = cellfree.solve(data)
    assert_allclose(result.sinr, oracle.centralized_sinr(result.power_mw), 1e-9)


def test_means_that_span_fewer_directions_than_there_are_antennas(form):
    data, _ = random_network("samples", 1, ues=12, antennas=[1] * 4)
    # Twin antennas hear the same, so together they are one antenna with twice the power.
    twins = cellfree.solve(data | {"H": [np.repeat(h, 3, axis=1) for h in data["H"]]}, tol=1e-10)
    single = cellfree.solve(data | {"H": [h * np.sqrt(3) for h in data["H"]]}, tol=1e-10)
    assert_allclose(twins.sinr, single.sinr, 1e-8)
    for first, second in zip(twins.policy.aps, single.policy.aps, strict=True):
        assert_allclose(first.c, second.c, atol=1e-7)


@pytest.mark.parametrize("model", ["pilots", "Rician", "scattering", "pilots, Rician"])
def test_an_aps_bytes_per_round_do_not_grow_with_the_network(model):
    def per_ap_and_round(side):
        size = {"aps": side**2, "ues": 4 * side**2, "area_m": 250 * side, "validation_samples": 0}
        traffic = cellfree.solve(
            **size, **MODELS[model], samples=4, antennas=2, algorithm="ao", tol=1e3
        ).fronthaul
        return (traffic.bytes_up + traffic.bytes_down) / traffic.rounds / side**2

    assert per_ap_and_round(12) < 1.25 * per_ap_and_round(6)


def test_pilots_with_too_many_parts_are_drawn_whole_and_give_the_same_rates(monkeypatch):
    settings = NETWORK | {"pilots": 3, "samples": 4000}
    by_ue = cellfree.solve(**settings)
    monkeypatch.setattr("service.network.assignment._MOST_PILOT_PARTS", 4000)
    whole = cellfree.solve(**settings)
    assert not np.allclose(whole.sinr, by_ue.sinr, 1e-6)
    assert_allclose(whole.sinr, by_ue.sinr, 0.1)


@pytest.mark.parametrize("span_db", [0, 60, 90, 200])
def test_a_basis_of_means_is_orthonormal_however_far_their_powers_lie_apart(span_db):
    rng = np.random.default_rng(span_db)
    means = rng.normal(size=(4, 9, 2)) @ [1, 1j]
    model, power_mw = EstimateModel.plain(np.arange(1), means), np.ones(9)
    power_mw[3] = 10 ** (span_db / 10)
    basis = model.basis(power_mw)
    np.testing.assert_allclose(basis.mixing.conj().T @ basis.mixing, np.eye(4), atol=1e-12)
    direct = model.means.T * np.sqrt(power_mw)
    np.testing.assert_allclose(
        basis.steady @ basis.mixing.T, direct, atol=1e-14 * abs(direct).max()
    )
    assert not model.has_plane_waves
