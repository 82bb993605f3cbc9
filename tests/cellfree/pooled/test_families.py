"""Stripes and shared CSI between their two extremes, and against symbols that are sent."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cellfree
from cellfree.pooled.families import POOLED
from cellfree.pooled.shared_channels import SharedChannels
from service.beamforming.design import Point
from tests.networks import MODELS, SMALL, normal, random_network
from tests.oracle import H, max_min

NETWORK = SMALL | {"cluster_size": 3, "samples": 61}
CHANNELS = {
    "rayleigh": {},
    "rician": {"fading": "rician", "rician_k_db": 3},
    "more means than directions": {"fading": "rician", "ues": 24, "cluster_size": 2},
    "one column per pilot": {"pilots": 2},
    "pilots under line of sight": {"pilots": 2, "fading": "rician"},
    "pilots": {"pilots": 3, "angular_spread_deg": 15, "antennas": [3, 2, 1, 2]},
}
FAMILIES = {
    "radio-stripe": {"beamformer": "radio-stripe"},
    "two stripes": {"beamformer": "radio-stripe", "stripe_length": 2},
    "shared-csi": {"beamformer": "shared-csi", "sharing_correlation": 0.9},
    "centralized-mmse": {"beamformer": "centralized-mmse"},
}
on_every_channel = pytest.mark.parametrize("channel", CHANNELS.values(), ids=CHANNELS)
for_every_family = pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)


@pytest.fixture
def built(monkeypatch):
    """The channels and the family of each pooled solve."""
    found = []

    def recording(make):
        def build(channels, settings):
            # The agent's threads end with the solve, and the family is used after it.
            channels.each = lambda work, items: list(map(work, items))
            found.append((channels, make(channels, settings)))
            return found[-1][1]

        return build

    for name, make in POOLED.items():
        monkeypatch.setitem(POOLED, name, recording(make))
    return found


def stripe_sinr(oracle, p, length):
    """The recursion with dense matrices, and the paper's system between the stripes."""
    eye, sinr = np.eye(oracle.ues), np.empty(oracle.ues)
    for k in range(oracle.ues):
        pis = []
        for _, aps in itertools.groupby(oracle.cluster(k), lambda ap: ap // length):
            m = eye
            for ap in reversed(list(aps)):
                x = oracle.estimates[ap] * np.sqrt(p)
                m = (
                    m
                    - m @ (H(x) @ np.linalg.solve(x @ m @ H(x) + oracle.psi(ap, p), x)).mean(0) @ m
                )
            pis.append(eye - m)
        system = np.block([[eye if other is pi else other for other in pis] for pi in pis])
        c = np.linalg.solve(system, np.tile(eye[k], len(pis)))
        sinr[k] = 1 / (1 - (np.hstack(pis) @ c)[k].real) - 1
    return sinr


@pytest.mark.parametrize("length", [2, 4])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("model", MODELS)
def test_stripes_follow_the_recursion_on_recordings(model, seed, length):
    data, oracle = random_network(model, seed)
    result = cellfree.solve(data, beamformer="radio-stripe", stripe_length=length, tol=1e-10)
    power, sinr = max_min(lambda p: stripe_sinr(oracle, p, length), oracle.ues)
    assert_allclose(result.sinr, sinr, 1e-8)
    assert_allclose(result.power_mw, power, 1e-6)
    assert result.certified and result.policy is None


@on_every_channel
@pytest.mark.parametrize(
    ("family", "twin"),
    [
        ({"beamformer": "radio-stripe", "stripe_length": 1}, "team-mmse"),
        ({"beamformer": "shared-csi", "sharing_correlation": 0}, "team-mmse"),
        ({"beamformer": "shared-csi", "sharing_correlation": 1}, "centralized-mmse"),
    ],
)
def test_the_extremes_are_team_and_centralized_mmse(family, twin, channel):
    with cellfree.open_network(**NETWORK | channel, tol=1e-9, validation_samples=50) as session:
        found, expected = session.solve(**family), session.solve(beamformer=twin)
    assert found.certified
    assert_allclose(found.sinr, expected.sinr, 1e-8)
    assert_allclose(found.power_mw, expected.power_mw, 1e-6)
    assert_allclose(found.validation.rate_bps_hz, expected.validation.rate_bps_hz, 1e-6)


@on_every_channel
@for_every_family
def test_the_coupling_gives_the_sinr_of_the_stage_even_with_silent_ues(family, channel, built):
    result = cellfree.solve(
        **NETWORK | channel, **family, power_control="full", validation_samples=0
    )
    power = 10 ** np.random.default_rng(0).uniform(-4, 2, len(result.sinr))
    power[1] = 0
    design = built[0][1](Point(power))
    assert design.sinr[1] == 0
    assert_allclose(design.coupling().sinr(power), design.sinr, 1e-8)


@pytest.mark.parametrize("channel", ["rician", "pilots", "one column per pilot"])
@for_every_family
def test_symbols_through_the_combiners_get_the_promised_sinr(family, channel, built, monkeypatch):
    settings = NETWORK | CHANNELS[channel] | {"samples": 1000, "area_m": 250}
    result = cellfree.solve(**settings, **family, tol=1e-3, validation_samples=0)
    (channels, design_at), rng, count = built[0], np.random.default_rng(1), 5000
    blocks = [source.blocks(count, rng) for source in channels.sources]
    monkeypatch.setattr(SharedChannels, "effective", lambda _, combiners, csi: combiners(csi))
    combiners = design_at(Point(result.power_mw)).effective([own.csi for own in blocks])
    symbols = 1j ** rng.integers(4, size=(count, channels.ues))
    soft = np.zeros_like(symbols)
    for served, own, v in zip(channels.served, blocks, combiners, strict=True):
        sent = own.channels @ (np.sqrt(result.power_mw) * symbols)[:, :, None]
        soft[:, served] += (H(v) @ (sent + normal(rng, *sent.shape)))[:, :, 0]
    gain = (soft * symbols.conj()).mean(axis=0)
    measured = abs(gain) ** 2 / (abs(soft - gain * symbols) ** 2).mean(axis=0)
    deviation_db = 10 * np.log10(measured / result.sinr)
    assert abs(deviation_db).max() < 0.5 and abs(deviation_db.mean()) < 0.2


@pytest.mark.parametrize("family", ["radio-stripe", "two stripes", "centralized-mmse"])
@pytest.mark.parametrize("model", ["samples", "estimates"])
def test_replay_on_every_combination_of_the_aps_samples_keeps_the_promise(model, family):
    data, _ = random_network(model, 3, aps=3, samples=4)
    name = "H" if "H" in data else "H_hat"
    numbers = np.array(list(itertools.product(range(4), repeat=3))).T
    data[name] = [samples[own] for samples, own in zip(data[name], numbers, strict=True)]
    if model == "samples":
        # A UE that an AP does not serve is independent of the others only in the AP's model.
        data["serving"][:] = True
    result = cellfree.solve(data, **FAMILIES[family])
    assert_allclose(result.replay.sinr, result.sinr, 1e-8)
    assert result.held_out.min_rate_bps_hz > 0


def test_more_sharing_never_lowers_the_optimum():
    with cellfree.open_network(**NETWORK | {"samples": 400}, validation_samples=0) as session:
        stripes = [session.solve(beamformer="radio-stripe", stripe_length=n) for n in (1, 2, 4)]
        shared = [
            session.solve(beamformer="shared-csi", sharing_correlation=r) for r in (0, 0.8, 0.97, 1)
        ]
    for ladder in (stripes, shared):
        assert (np.diff([result.min_rate_bps_hz for result in ladder]) > 0).all()
    assert stripes[-1].min_rate_bps_hz < shared[-1].min_rate_bps_hz


@for_every_family
def test_the_promise_holds_on_fresh_samples_and_the_ergodic_rate_is_higher(family):
    result = cellfree.solve(**NETWORK | {"samples": 2000}, **family, tol=1e-3, ergodic=True)
    assert_allclose(result.validation.rate_bps_hz, result.rate_bps_hz, 0.03)
    assert (result.validation.ergodic_rate_bps_hz > result.validation.rate_bps_hz).all()


@pytest.mark.parametrize("algorithm", ["fp", "ao", "anderson", "newton"])
@pytest.mark.parametrize("family", ["radio-stripe", "shared-csi"])
def test_every_algorithm_finds_the_same_optimum(family, algorithm):
    with cellfree.open_network(**NETWORK, **FAMILIES[family], validation_samples=0) as session:
        found, expected = session.solve(algorithm=algorithm), session.solve(tol=1e-10)
    assert_allclose(found.sinr, expected.sinr, 2e-6)


def test_the_csi_per_block_is_that_of_the_aps_whose_estimates_are_needed_elsewhere():
    clusters = [[0, 1], [1, 2], [3], [0, 1]]
    settings = {"aps": 4, "ues": 4, "antennas": [1, 2, 3, 4], "samples": 8, "clusters": clusters}
    with cellfree.open_network(**settings, validation_samples=0) as session:
        found = {
            name: session.solve(**own).fronthaul.csi_per_block for name, own in FAMILIES.items()
        }
        unshared = session.solve(), session.solve(beamformer="shared-csi", sharing_correlation=0)
    everything = 1 * 2 + 2 * 3 + 3 * 1
    assert found == {
        "radio-stripe": 1 * 2 + 2 * 3,
        "two stripes": 1 * 2,
        "shared-csi": everything,
        "centralized-mmse": everything,
    }
    assert [result.fronthaul.csi_per_block for result in unshared] == [0, 0]


@for_every_family
def test_an_ap_that_serves_nobody_changes_nothing(family):
    gain_db = np.array([[-5, -12, -9], [-20, -8.0, -10], [-70, -70, -70]])
    settings = {"antennas": 2, "samples": 20, "cluster_size": 2, "validation_samples": 20} | family
    idle, without = (cellfree.solve(gain_db=rows, **settings) for rows in (gain_db, gain_db[:2]))
    assert_allclose(idle.sinr, without.sinr, 1e-9)


@for_every_family
def test_an_snr_beyond_double_precision_is_never_a_wrong_number(family):
    gain_db = np.array([[200.0], [200.0]])
    result = cellfree.solve(gain_db=gain_db, antennas=2, samples=8, max_power_dbm=100, **family)
    assert result.status == "failed" and "double precision" in result.message
