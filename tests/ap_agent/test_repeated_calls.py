"""The service repeats a call whose answer it did not get, so every call must be idempotent."""

from collections import Counter

import numpy as np
import pytest

import cellfree
from ap_agent.channels.window import MoreSamples
from ap_agent.hosting.agent import Agent
from cellfree_base.errors import Conflict
from fronthaul import codec
from fronthaul import messages as wire

H = np.exp(1j * np.arange(2 * 12 * 2 * 3).reshape(2, 12, 2, 3) ** 2) * [0.3, 0.1, 0.2]
CALLS = ["assign", "statistics", "moments", "stage", "activate", "uplink", "downlink", "replay"]


def append(agent, name, scale=1):
    agent.append(MoreSamples(name=name, samples=scale * H[0], window=12))


def freeze(agent, stamp, names="a"):
    aps = [wire.OwnedAp(ap=ap, name=name, digest="live") for ap, name in enumerate(names)]
    frozen = agent.freeze(wire.Freeze(network_id="n", aps=aps, drift_db=1, stamp=stamp))
    return [item.announcement.digest for item in frozen.aps]


@pytest.fixture
def agent():
    agent = Agent(threads=1)
    append(agent, "a")
    append(agent, "b")
    return agent


def test_a_repeated_freeze_keeps_its_snapshot_and_hides_no_drift(agent):
    stamp = wire.Stamp.new()
    first = freeze(agent, stamp)
    append(agent, "a", scale=10)
    assert freeze(agent, stamp) == first
    assert agent.windows["a"].steady_for == []
    assert freeze(agent, wire.Stamp.new()) != first
    assert agent.windows["a"].steady_for == ["n"]


def test_a_repeated_freeze_may_add_an_ap_that_the_agent_has_taken_over(agent):
    stamp = wire.Stamp.new()
    first = freeze(agent, stamp)
    append(agent, "a")
    both = freeze(agent, stamp, "ab")
    assert both[:1] == first
    append(agent, "b")
    assert freeze(agent, stamp) == first
    assert freeze(agent, stamp, "ab") == both


def test_a_freeze_that_arrives_late_does_not_replace_a_newer_one(agent):
    older, newer = wire.Stamp.new(), wire.Stamp.new()
    taken = freeze(agent, newer)
    append(agent, "a")
    with pytest.raises(Conflict, match="newer snapshot"):
        freeze(agent, older)
    assert freeze(agent, newer) == taken
    assert freeze(agent, wire.Stamp(sender="a restarted service", number=0)) != taken


def test_every_other_call_of_a_run_gives_the_same_answer_twice(monkeypatch):
    def study():
        with cellfree.open_network(H, agents="inline") as session:
            runs = [session.solve(direction=way).sinr for way in ("uplink", "downlink")]
            tests = session.uplink_test(50), session.downlink_test(50)
            return [*runs, *(test.measured_sinr for test in tests)]

    def twice(name, call):
        def repeated(agent, request):
            answers = [call(agent, request), call(agent, request)]
            first, second = (codec.decode(codec.encode(answer)) for answer in answers)
            np.testing.assert_equal(first | {"sequence": 0}, second | {"sequence": 0})
            made[name] += 1
            return answers[1]

        return repeated

    expected, made = study(), Counter()
    for name in CALLS:
        monkeypatch.setattr(Agent, name, twice(name, getattr(Agent, name)))
    np.testing.assert_equal(study(), expected)
    assert set(made) == set(CALLS)


def test_a_repeated_release_changes_nothing(agent):
    freeze(agent, wire.Stamp.new())
    for _ in range(2):
        holdings = agent.release(wire.Release(network_id="n", keep=[]))
        assert (holdings.networks, holdings.windows["a"].steady_for) == ({}, [])
