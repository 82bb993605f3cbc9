"""A cheap start saves work, and shows in no figure."""

from itertools import count

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellfree
from ap_agent.mmse import kernel
from tests.networks import SMALL

NETWORK = SMALL | {"samples": 512, "validation_samples": 0}


@pytest.fixture
def samples_used(monkeypatch):
    """By each call of the kernel for Π."""
    used, real = [], kernel.whitened_gram

    def counted(data, samples, *rest):
        used.append(samples)
        return real(data, samples, *rest)

    monkeypatch.setattr(kernel, "whitened_gram", counted)
    return used


@pytest.mark.parametrize("model", [{}, {"pilots": 3}, {"fading": "rician"}])
def test_every_figure_is_from_all_samples(model, samples_used, monkeypatch):
    # One UE of this network is so weak that the run would solve again without it, to warn.
    monkeypatch.setattr("service.control.checks.service_levels.heavy_cost", lambda *given: None)
    with cellfree.open_network(**NETWORK, **model, tol=1e-10) as session:
        samples_used.clear()
        rough = session.solve()
        # One cheap round, one for each entry of the history, and one at full power.
        assert samples_used == [64] * 4 + [512] * 4 * (rough.iterations + 1)
        named = session.solve(algorithm=rough.algorithm)
    assert named.history[0].min_rate_bps_hz == pytest.approx(named.full_power_min_rate_bps_hz)
    assert rough.certified and rough.history[0].gap < named.history[0].gap / 10
    assert_allclose(rough.sinr, named.sinr, 1e-9)
    assert_array_equal(rough.full_power_rate_bps_hz, named.full_power_rate_bps_hz)
    optimum = named.sinr.mean()
    assert all(s.lower_bound - 1e-9 < optimum < s.upper_bound + 1e-9 for s in rough.history)


def test_a_run_that_reaches_no_solution_still_has_the_rates_at_full_power(monkeypatch):
    monkeypatch.setattr("service.power.optimizer._FEW_ITERATIONS", 1)
    with cellfree.open_network(**NETWORK) as session:
        cut_off = session.solve(max_iterations=1)
        full = session.solve(power_control="full")
    assert cut_off.status == "iteration_limit"
    assert_array_equal(cut_off.full_power_rate_bps_hz, full.rate_bps_hz)


def test_a_start_that_fails_is_dropped(monkeypatch):
    expected, calls, real = (
        cellfree.solve(**NETWORK, algorithm="newton"),
        count(),
        kernel.whitened_gram,
    )

    def failing_first(*arguments):
        pi, square = real(*arguments)
        return pi * (np.nan if next(calls) == 0 else 1), square

    monkeypatch.setattr(kernel, "whitened_gram", failing_first)
    assert_array_equal(cellfree.solve(**NETWORK).sinr, expected.sinr)
