"""The tuned kernel against the oracle, at sizes on both sides of its lanes and blocks."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ap_agent.channels.local_csi import LocalCsi
from ap_agent.mmse.applying import combine
from ap_agent.mmse.local_stage import LocalStage
from cellfree_base.errors import InvalidInput, NumericalError
from fronthaul.basis import EstimateModel
from fronthaul.messages import ApBeamformer, ApPolicy, ApPowers
from service.beamforming.moments import mean_rows, variance_rows
from service.beamforming.statistical_stage import unpacked
from tests.networks import normal
from tests.oracle import H, Oracle

# Samples, antennas, fading UEs, constant UEs, UEs with a covariance matrix only, shared columns.
SHAPES = [
    (1, 1, 1, 0, 0, 0),
    (3, 2, 1, 0, 0, 0),
    (4, 8, 16, 0, 0, 0),
    (5, 3, 7, 0, 2, 0),
    (67, 7, 2, 3, 1, 0),
    (130, 4, 9, 11, 0, 0),
    (9, 5, 0, 2, 1, 0),
    (1001, 9, 5, 0, 0, 0),
    (17, 3, 8, 0, 0, 3),
    (21, 3, 9, 2, 1, 3),
    (8, 4, 2, 1, 0, 2),
]


def build(samples, antennas, fading, constant, unseen, shared):
    """Returns the stage, its oracle, the powers, what they come to at the AP, and a generator."""
    rng = np.random.default_rng([samples, antennas])
    known, ues = fading + constant, fading + constant + unseen + 1
    columns, means = normal(rng, samples, antennas, shared or fading), normal(rng, antennas, ues)
    means[:, known if constant else 0 :] = 0
    cov = np.zeros((ues, antennas, antennas), complex)
    cov[-1] = 0.3 * np.eye(antennas)
    if unseen:
        root = normal(rng, ues - 1, antennas, antennas)
        cov[:-1] = 0.1 * root @ H(root)
    csi, dense = (
        LocalCsi.of(np.arange(fading), columns, means, cov),
        np.tile(means, (samples, 1, 1)),
    )
    if shared:
        column, share = np.arange(fading) % shared, rng.uniform(0.1, 2, fading)
        csi = replace(
            csi,
            model=EstimateModel(csi.fading, column, share, means.T if constant else None),
        )
        dense[:, :, :fading] += columns[:, :, column] * share
    else:
        dense[:, :, :fading] = columns
    oracle, power = Oracle([dense], [cov], np.ones((1, ues), bool)), 10 ** rng.uniform(-2, 2, ues)
    assert_allclose(csi.dense_estimates(), dense[:, :, :known])
    inputs = {"ap": 0, "psi": oracle.psi(0, power), **csi.model.basis(power)._asdict()}
    return LocalStage(0, csi), oracle, power, inputs, rng


def frame(stage, power):
    """B, over all UEs."""
    return stage.model.coordinates(stage.model.basis(power), np.arange(len(power)))


@pytest.mark.parametrize("shape", SHAPES)
def test_pi(shape):
    stage, oracle, power, inputs, _ = build(*shape)
    basis, (_, antennas, fading, constant, _, shared) = frame(stage, power), shape
    assert len(basis) == min((shared or fading) + antennas * (constant > 0), fading + constant)
    assert_allclose(basis @ H(basis), np.eye(len(basis)), atol=1e-14)
    pi = unpacked(stage.statistics(ApPowers(**inputs)).pi, len(basis))
    assert_allclose(H(basis) @ pi @ basis, oracle.pi(0, power), atol=1e-12)


@pytest.mark.parametrize("local", ["mmse", "mf"])
@pytest.mark.parametrize("shape", SHAPES)
def test_moments(shape, local):
    stage, oracle, power, inputs, rng = build(*shape)
    c = normal(rng, len(power), 5)
    report = stage.moments(ApBeamformer(c=frame(stage, power) @ c, **inputs), local)
    mean, variance, noise = oracle.moments(0, oracle.local(0, power, local) @ c)
    found = variance_rows(stage.profile, stage.model, report).T
    if not stage.profile.has_matrices:
        found += stage.profile.covariance * report.noise
    assert_allclose(H(mean_rows(stage.model, report, len(power))), mean, rtol=1e-9)
    assert_allclose(found, variance, rtol=1e-9, atol=1e-11 * abs(mean).max() ** 2)
    assert_allclose(report.noise, noise, rtol=1e-9)


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape[3:5] == (0, 0)])
def test_spread(shape):
    stage, oracle, power, inputs, _ = build(*shape)
    report, basis = stage.statistics(ApPowers(**inputs), spread=True), frame(stage, power)
    v = oracle.local(0, power) @ H(basis)
    samples = basis @ H(oracle.estimates[0] * np.sqrt(power)) @ v
    assert_allclose(unpacked(report.spread, len(basis)), samples.var(axis=0), atol=1e-12)
    assert_allclose(report.noise, (abs(v) ** 2).sum(1).mean(0), rtol=1e-7)


@pytest.mark.parametrize("local", ["mmse", "mf"])
def test_combining_applies_v_to_the_received_samples(local):
    stage, oracle, power, _, rng = build(6, 3, 4, 1, 1, 0)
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
    assert len(stage.model.known) == 5


def test_overflow_is_an_error_and_not_a_number():
    stage, _, _, inputs, _ = build(4, 2, 2, 0, 0, 0)
    with pytest.raises(NumericalError, match="AP 0"):
        stage.statistics(ApPowers(**inputs | {"amplitude": np.full(2, 1e154)}))
