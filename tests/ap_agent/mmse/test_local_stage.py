"""The tuned kernel against the oracle, at sizes on both sides of its lanes and blocks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from ap_agent.channels.local_csi import LocalCsi
from ap_agent.mmse.applying import combine
from ap_agent.mmse.local_stage import LocalStage
from fronthaul.errors import InvalidInput, NumericalError
from fronthaul.messages import ApBeamformer, ApPolicy, ApPowers
from tests.networks import normal
from tests.oracle import H, Oracle

# Samples, antennas, fading UEs, constant UEs, UEs with a covariance matrix only.
SHAPES = [
    (1, 1, 1, 0, 0),
    (3, 2, 1, 0, 0),
    (4, 8, 16, 0, 0),
    (5, 3, 7, 0, 2),
    (67, 7, 2, 3, 1),
    (130, 4, 9, 11, 0),
    (9, 5, 0, 2, 1),
    (1001, 9, 5, 0, 0),
]


def build(samples, antennas, fading, constant, unseen):
    rng = np.random.default_rng([samples, antennas])
    known, ues = fading + constant, fading + constant + unseen + 1
    estimates, means = normal(rng, samples, antennas, fading), normal(rng, antennas, ues)
    means[:, known:] = 0
    cov = np.zeros((ues, antennas, antennas), complex)
    cov[-1] = 0.3 * np.eye(antennas)
    if unseen:
        root = normal(rng, ues - 1, antennas, antennas)
        cov[:-1] = 0.1 * root @ H(root)
    csi = LocalCsi.of(np.arange(fading), estimates, means, cov)
    dense = np.tile(means, (samples, 1, 1))
    dense[:, :, :fading] = estimates
    stage, power = LocalStage(0, csi, np.arange(known)), 10 ** rng.uniform(-2, 2, ues)
    inputs = {
        "ap": 0,
        "power_mw": power[stage.profile.tracked],
        "background": 1 + float(csi.scalar_cov @ power),
    }
    return stage, Oracle([dense], [cov], np.ones((1, ues), bool)), power, inputs, rng


@pytest.mark.parametrize("shape", SHAPES)
def test_pi_and_psi(shape):
    stage, oracle, power, inputs, _ = build(*shape)
    report = stage.statistics(ApPowers(**inputs))
    known, (_, antennas, fading, constant, _) = stage.profile.known, shape
    assert (report.basis is not None) == (constant > 2 * antennas)
    frame = np.eye(known) if report.basis is None else block_diag(np.eye(fading), report.basis)
    pi = np.zeros((len(frame),) * 2, complex)
    pi[np.triu_indices(len(frame))] = report.pi
    pi += H(np.triu(pi, 1))
    assert_allclose(H(frame) @ pi @ frame, oracle.pi(0, power)[:known, :known], atol=1e-12)
    psi = oracle.psi(0, power)
    assert_allclose(report.psi, psi[: len(report.psi), : len(report.psi)], atol=1e-12)


@pytest.mark.parametrize("local", ["mmse", "mf"])
@pytest.mark.parametrize("shape", SHAPES)
def test_moments(shape, local):
    stage, oracle, power, inputs, rng = build(*shape)
    known = stage.profile.known
    c = normal(rng, known, known)
    report = stage.moments(ApBeamformer(c=c, **inputs), local)
    mean, variance, noise = oracle.moments(0, oracle.local(0, power, local)[:, :, :known] @ c)
    rounding = 1e-11 * abs(mean).max() ** 2
    assert_allclose(report.mean, mean[:known], rtol=1e-9)
    assert_allclose(report.variance, variance[stage.profile.tracked], rtol=1e-9, atol=rounding)
    assert_allclose(report.noise, noise, rtol=1e-9)


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape[3:] == (0, 0)])
def test_spread(shape):
    stage, oracle, power, inputs, _ = build(*shape)
    report, known = stage.statistics(ApPowers(**inputs), spread=True), stage.profile.known
    v = oracle.local(0, power)
    samples = H(oracle.estimates[0] * np.sqrt(power)) @ v
    assert_allclose(report.spread, samples.var(axis=0)[np.triu_indices(known)], atol=1e-12)
    assert_allclose(report.noise, (abs(v) ** 2).sum(1).mean(0)[:known], rtol=1e-7)


@pytest.mark.parametrize("local", ["mmse", "mf"])
def test_combining_applies_v_to_the_received_samples(local):
    stage, oracle, power, _, rng = build(6, 3, 4, 1, 1)
    c, received = normal(rng, 5, 2), normal(rng, 6, 3, 7)
    policy = ApPolicy(
        ap=0,
        known_ues=list("abcde"),
        served_ues=["a", "b"],
        power_mw=power[:5],
        psi=oracle.psi(0, power),
        c=c,
    )
    soft = combine(policy, local, oracle.estimates[0][:, :, :5], received)
    assert_allclose(soft, H(oracle.local(0, power, local)[:, :, :5] @ c) @ received, rtol=1e-10)
    with pytest.raises(InvalidInput, match=r"\(blocks, 3, 5\)"):
        combine(policy, local, oracle.estimates[0], received)
    assert stage.profile.known == 5


def test_overflow_is_an_error_and_not_a_number():
    stage, _, _, inputs, _ = build(4, 2, 2, 0, 0)
    with pytest.raises(NumericalError, match="AP 0"):
        stage.statistics(ApPowers(**inputs | {"power_mw": np.full(2, 1e308)}))
