"""Who is left out, in a run and in the loop."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cellfree
from cellfree_base.units import rate_of, to_db
from service.power.limits import burdens
from tests.networks import random_network
from tests.service.power.plain import network_of, solve

# Each UE has an AP of its own, and hardly reaches the others.
APART = np.where(np.eye(3), 0.0, -60)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_two_weak_ues_are_left_out_and_the_rest_get_their_own_optimum(direction):
    gain_db, settings = to_db(network_of().gain), {"exact": True, "direction": direction}
    rest = cellfree.solve(gain_db=np.delete(gain_db, [5, 40], axis=1), **settings)
    gain_db[:, [5, 40]] -= 50
    result = cellfree.solve(gain_db=gain_db, admission_rate_bps_hz=1, **settings)
    assert result.unserved_ues == ["5", "40"] and result.certified
    assert not {"5", "40"} & set(result.policy.ue_ids)
    assert_allclose(result.sinr, rest.sinr, 1e-9)
    assert result.warnings == [
        "Admission left out UE 5, UE 40, so that the others reach 1 bit/s/Hz."
    ]


@pytest.mark.parametrize("settings", [{}, {"sum_power_dbm": 15}, {"direction": "downlink"}])
def test_a_burden_is_how_fast_the_optimum_falls_with_that_weight(settings):
    network, settings = network_of(aps=4, ues=5, area_m=500, antennas=2), settings | {"tol": 1e-9}
    found = solve(network, **settings)
    levels = [
        solve(network, weights=1 + 1e-3 * own, **settings).design.sinr.min() for own in np.eye(5)
    ]
    falls, burden = (
        1 - levels / found.design.sinr.min(),
        burdens(found.optimizer.problem, found.design),
    )
    assert_allclose(burden / burden.sum(), falls / falls.sum(), atol=0.01)


def test_a_recording_is_checked_on_the_ues_that_are_admitted():
    data, _ = random_network("samples", 0, samples=80)
    equal = cellfree.solve(data, replay=False).min_rate_bps_hz
    result = cellfree.solve(data, admission_rate_bps_hz=1.2 * equal, weights=[1, 1, 1, 1, 1])
    assert result.unserved_ues and result.min_rate_bps_hz >= 1.2 * equal
    assert len(result.held_out.rate_bps_hz) == 5 - len(result.unserved_ues)


def test_a_guaranteed_ue_goes_only_if_its_guarantee_cannot_be_met():
    twins = {"gain_db": [[0, 10]], "antennas": 1, "exact": True, "admission_rate_bps_hz": 1}
    for guarantees, left_out in ((None, "0"), ([1, 0], "1"), ([30, 0], "0")):
        result = cellfree.solve(**twins, guaranteed_rate_bps_hz=guarantees)
        assert result.status == "converged" and result.unserved_ues == [left_out]


def test_a_rate_that_nobody_reaches_is_infeasible():
    result = cellfree.solve(gain_db=APART, exact=True, admission_rate_bps_hz=30)
    assert (result.status, result.unserved_ues, result.policy) == ("infeasible", [], None)
    assert_allclose(result.target_fraction, result.sinr.min() / (2**30 - 1))


def test_the_loop_takes_a_ue_back_only_with_something_to_spare():
    network = {"gain_db": APART, "exact": True, "cluster_size": 1}
    edge = rate_of(solve(network_of(gain_db=APART, cluster_size=1), max_power_dbm=0).design.sinr)
    with cellfree.open_network(**network, admission_rate_bps_hz=edge.min()) as session:
        session.start_control()
        for power_dbm, unserved in ((0.3, []), (-0.3, ["1"]), (0.3, ["1"]), (2, []), (0.3, [])):
            session.change(max_power_dbm=[20, power_dbm, 20])
            assert session.wait_for_control().unserved_ues == unserved
