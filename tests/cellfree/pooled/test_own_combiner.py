"""A user's function as the beamformer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cellfree
from cellfree import InvalidInput
from service.control.runs.admission import refuse_pooling
from service.schema.run_settings import RunSettings
from tests.networks import SMALL, random_network


def local_mmse(estimates, error_cov, power_mw, served):
    scaled = estimates * power_mw
    psi = np.eye(estimates.shape[1]) + np.tensordot(power_mw, error_cov, 1)
    return np.linalg.solve(scaled @ estimates.conj().swapaxes(1, 2) + psi, scaled)


@pytest.mark.parametrize("fusion", ["optimal", "equal"])
@pytest.mark.parametrize(
    "model",
    [
        {"ergodic": True},
        {"pilots": 3, "fading": "rician", "angular_spread_deg": 15},
        {"direction": "downlink", "pilots": 3, "ergodic": True, "max_iterations": 4, "tol": 0.1},
    ],
    ids=str,
)
def test_a_function_that_restates_lsfd_gives_its_answer(model, fusion):
    with cellfree.open_network(**SMALL, **model) as session:
        own, built_in = (session.solve(beamformer=b, fusion=fusion) for b in (local_mmse, "lsfd"))
    assert (own.beamformer, own.certified, own.policy) == ("own", False, None)
    assert own.status == built_in.status == "converged"
    assert_allclose(own.sinr, built_in.sinr, 1e-6)
    assert_allclose(own.power_mw, built_in.power_mw, 1e-6)
    assert_allclose(own.validation.rate_bps_hz, built_in.validation.rate_bps_hz, 1e-6)
    if model.get("ergodic"):
        rates = (result.validation.ergodic_rate_bps_hz for result in (own, built_in))
        assert_allclose(*rates, 1e-6)


def test_so_it_does_on_a_recording_and_may_spoil_its_arguments_and_the_unserved_columns():
    def careless(estimates, error_cov, power_mw, served):
        v = np.where(served, local_mmse(estimates, error_cov, power_mw, served), np.nan)
        for argument in (estimates, error_cov, power_mw, served):
            argument[...] = 0
        return v

    with cellfree.open_network(random_network("estimates", 0, samples=40)[0]) as session:
        own, built_in = session.solve(beamformer=careless), session.solve(beamformer="lsfd")
    assert_allclose(own.replay.sinr, built_in.replay.sinr, 1e-6)
    assert_allclose(own.held_out.rate_bps_hz, built_in.held_out.rate_bps_hz, 1e-6)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda h: 1 / 0, "raised ZeroDivisionError"),
        (lambda h: h[0], r"the shape \(2, 6\).*\(60, 2, 6\)"),
        (lambda h: None, "returned NoneType"),
        (lambda h: [[1], [1, 2]], "returned a list"),
        (lambda h: h * np.nan, "returned NaN"),
        (lambda h: h * 0, "column 0 no signal"),
        (lambda h: h if len(h) == 60 else h[:60], r"the shape \(60, 2, 6\)"),
    ],
)
def test_a_fault_names_the_function_and_the_drop_and_leaves_the_session_usable(answer, words):
    def my_combiner(estimates, error_cov, power_mw, served):
        return answer(estimates)

    with cellfree.open_network(**SMALL, seed=7, tol=0.1) as session:
        with pytest.raises(InvalidInput, match=words) as fault:
            session.solve(beamformer=my_combiner)
        assert "my_combiner" in str(fault.value) and "seed 7" in str(fault.value)
        assert session.solve(beamformer=local_mmse).solved


def test_the_name_alone_is_refused_here_and_by_a_service():
    with pytest.raises(InvalidInput, match="Give the function itself"):
        cellfree.solve(**SMALL, beamformer="own")
    with pytest.raises(InvalidInput, match="a service never receives"):
        refuse_pooling(RunSettings(beamformer="own"))
