"""Changes to a network, and warm runs after them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellfree
from cellfree import Conflict, InvalidInput
from service.network.builder import build_network
from service.network.changes import apply_changes
from service.schema.network_settings import NetworkSettings
from service.schema.requests import NetworkChanges
from tests.networks import SMALL


def test_links_that_did_not_change_keep_their_gains():
    before = build_network(NetworkSettings(**SMALL), [], 16)
    changes = NetworkChanges(
        remove_ues=["1"],
        update_ues=[{"id": "3", "position_m": [5, 5]}],
        add_ues=[{"id": "new", "position_m": [390, 390], "weight": 2}],
    )
    after = apply_changes(before, changes, [], 16)
    assert after.ue_ids == ["0", "2", "3", "4", "5", "new"]
    assert_array_equal(after.gain[:, [0, 1, 3, 4]], before.gain[:, [0, 2, 4, 5]])
    assert after.ue_keys.tolist() == [0, 2, 3, 4, 5, 6]
    assert after.gain[:, 2].argmax() == 0 and after.serving[0, 2]
    assert after.gain[:, 5].argmax() == 3 and after.serving[3, 5]
    assert after.weights.tolist() == [1, 1, 1, 1, 1, 2]


@pytest.mark.parametrize("model", [{}, {"fading": "rician", "angular_spread_deg": 10}])
def test_adding_a_ue_and_removing_it_restores_the_answer(model):
    """So the other links kept their shadowing and their samples."""
    with cellfree.open_network(**SMALL, **model, warm_start=False) as session:
        first = session.solve()
        session.change(add_ues=[{"id": "guest", "position_m": [100, 100]}])
        assert session.solve().min_rate_bps_hz < first.min_rate_bps_hz
        session.change(remove_ues=["guest"])
        assert_array_equal(session.solve().sinr, first.sinr)


def test_changed_gains_weights_and_budgets_equal_a_network_made_with_them():
    table = np.random.default_rng(0).uniform(-25, 0, (3, 4))
    fixed = {"antennas": 2, "samples": 30, "cluster_size": 2, "tol": 1e-10}
    limits = {"weights": [1, 2, 3, 4], "max_power_dbm": [10, 11, 12, 13], "sum_power_dbm": 12}
    with cellfree.open_network(gain_db=table, **fixed) as session:
        session.solve()
        table[:, 2] = [-3, -40, -8]
        session.change(update_ues=[{"id": "2", "gain_db": table[:, 2]}])
        session.solve()
        session.change(**limits)
        assert_allclose(session.solve().sinr, cellfree.solve(gain_db=table, **fixed, **limits).sinr)
        assert session.change(sum_power_dbm=None).sum_power_dbm is None


def test_the_policy_is_stale_until_the_next_run():
    with cellfree.open_network(**SMALL) as session:
        session.solve()
        assert not session.change().policy.stale
        assert session.change(update_ues=[{"id": "0", "weight": 3}]).policy.stale
        with pytest.raises(Conflict, match="Solve it again"):
            session.uplink_test()
        assert session.solve().warm_started
        assert (session.policy().stale, session.policy().generation) == (False, 2)


@pytest.mark.parametrize("seed", range(3))
def test_a_warm_run_reaches_the_cold_optimum_in_fewer_rounds(seed):
    rng = np.random.default_rng(seed)
    with cellfree.open_network(seed=seed, algorithm="fp", validation_samples=0) as session:
        positions = session.solve().network.ue_positions_m
        moves = []
        for ue in rng.choice(64, 3, replace=False):
            angle = rng.uniform(0, 2 * np.pi)
            step = 10 * np.array([np.cos(angle), np.sin(angle)])
            moves.append({"id": str(ue), "position_m": positions[ue] + step})
        session.change(update_ues=moves)
        warm, cold = session.solve(), session.solve(warm_start=False)
    assert (warm.warm_started, cold.warm_started) == (True, False)
    assert_allclose(warm.sinr, cold.sinr, 2e-6)
    assert_allclose(warm.full_power_rate_bps_hz, cold.full_power_rate_bps_hz)
    assert warm.fronthaul.rounds < cold.fronthaul.rounds


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"remove_ues": ["9"]}, "no UE '9'"),
        ({"remove_ues": list("012345")}, "not 0"),
        ({"add_ues": [{"id": "1", "position_m": [1, 1]}]}, "already"),
        ({"add_ues": [{"id": "x"}]}, "UE x: a new UE needs position_m"),
        ({"update_ues": [{"id": "1", "gain_db": [None] * 4}]}, "UE 1 has no channel"),
        ({"update_ues": [{"id": "1", "gain_db": [0]}]}, "one per AP: 4"),
        ({"update_ues": [{"id": "1", "cluster": [4]}]}, "outside 0 to 3"),
        ({"remove_ues": ["0"], "weights": [1] * 6}, "one per UE: 5"),
        ({"move_ues": []}, "Did you mean"),
    ],
)
def test_a_bad_change_is_named_and_changes_nothing(changes, message):
    with cellfree.open_network(**SMALL) as session:
        with pytest.raises(InvalidInput, match=message):
            session.change(**changes)
        assert (session.network.revision, session.network.ues) == (1, 6)
