"""Only the APs whose inputs changed do any work."""

import pytest
from numpy.testing import assert_array_equal

import cellfree
from ap_agent.channels.drawn import DrawnChannels
from ap_agent.hosting.agent import Agent
from tests.networks import SMALL

NETWORK = SMALL | {"aps": 9}


@pytest.fixture
def work(monkeypatch):
    """The APs that were assigned again, and those that drew samples."""
    log = {"assigned": [], "drew": []}
    source, training = Agent.source, DrawnChannels.training

    def noted_source(self, network, ap):
        log["assigned"].append(ap.ap)
        return source(self, network, ap)

    def noted_training(self):
        log["drew"].append(self._ap)
        return training(self)

    monkeypatch.setattr(Agent, "source", noted_source)
    monkeypatch.setattr(DrawnChannels, "training", noted_training)
    return log


def after(work, **changes):
    with cellfree.open_network(**NETWORK, warm_start=False) as session:
        before = session.solve()
        for aps in work.values():
            aps.clear()
        session.change(**changes)
        return before, session.solve()


def test_a_new_weight_or_budget_reaches_no_ap(work):
    before, result = after(work, update_ues=[{"id": "2", "weight": 3, "max_power_dbm": 10}])
    assert result.solved and result.sinr[2] > before.sinr[2]
    assert work == {"assigned": [], "drew": []}


def test_a_new_cluster_reaches_only_the_aps_that_gain_or_lose_the_ue(work):
    old = cellfree.solve(**NETWORK).clusters[2]
    _, result = after(work, update_ues=[{"id": "2", "cluster": old[:1]}])
    assert result.clusters[2] == old[:1]
    assert work == {"assigned": old[1:], "drew": old[1:]}


def test_only_the_aps_that_serve_a_moved_ue_draw_again(work, monkeypatch):
    move = {"update_ues": [{"id": "2", "position_m": [10, 20]}]}
    before, result = after(work, **move)
    assert set(work["drew"]) == {*before.clusters[2], *result.clusters[2]}
    monkeypatch.setattr(DrawnChannels, "reusing", lambda self, earlier: None)
    assert_array_equal(after(work, **move)[1].sinr, result.sinr)
