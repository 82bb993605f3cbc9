"""Leases and incarnations, on a clock that the test moves."""

from types import SimpleNamespace

import numpy as np
import pytest

from cellfree_base.errors import Busy, Conflict, InvalidInput, NotFound
from fronthaul import messages as wire
from service.fleet import registry as registry_module
from service.fleet.registry import Registry

LEASE_S = 5


class Link:
    closed = False

    def close(self):
        self.closed = True


def holdings(sequence=0, **networks):
    return wire.Holdings(sequence=sequence, networks=networks)


def registration(name="a", incarnation=1, **fields):
    plain = {"url": f"http://{name}", "capacity": 1, "announcements": [], "holdings": holdings()}
    return wire.Registration(id=name, incarnation=incarnation, **plain | fields)


def announcement(name="ap", digest="digest", gain=(1.0,)):
    facts = {"serving": None, "antennas": 1, "samples": 1, "csi_model": "samples"}
    return wire.Announcement(name=name, ue_ids=["0"], gain=np.array(gain), digest=digest, **facts)


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(registry_module, "time", clock)
    return clock


@pytest.fixture
def registry(clock):
    return Registry(lambda url: Link(), LEASE_S)


def test_lease_runs_out_and_a_heartbeat_renews_it(registry, clock):
    assert registry.register(registration()).heartbeat_s == 1
    clock.now = LEASE_S - 0.1
    assert registry.get("a").view().state == "online"
    clock.now = LEASE_S
    assert registry.get("a").view().state == "lost"
    registry.heartbeat(registration())
    assert registry.get("a").view().state == "online"


def test_later_incarnation_replaces_the_earlier_for_as_long_as_it_has_a_lease(registry, clock):
    registry.register(registration())
    earlier = registry.get("a")
    registry.register(registration(incarnation=2))
    assert earlier.link.closed and not earlier.has_lease
    with pytest.raises(NotFound):
        registry.heartbeat(registration())
    registry.get("a").reachable = False
    with pytest.raises(Conflict, match="later incarnation"):
        registry.register(registration())
    # As when the agent's clock was set back between two starts.
    clock.now = LEASE_S
    registry.register(registration())
    assert registry.get("a").view().incarnation == 1


def test_late_heartbeat_does_not_undo_a_newer_report(registry):
    newer = holdings(7, net=wire.Holding(aps=[0], generation=2, policy_aps=[0]))
    registry.register(registration(holdings=newer))
    registry.heartbeat(registration(holdings=holdings(6)))
    assert registry.get("a").view().generations == {"net": 2}


def test_lost_agents_are_forgotten_and_their_number_is_limited(registry, clock, monkeypatch):
    monkeypatch.setattr(registry_module, "MAX_AGENTS", 2)
    for name in "ab":
        registry.register(registration(name))
    with pytest.raises(Busy):
        registry.register(registration("c"))
    clock.now = LEASE_S
    registry.register(registration("c", url="http://a"))
    assert [member.id for member in registry.members()] == ["b", "c"]
    clock.now = 601
    registry.register(registration("d"))
    assert [member.id for member in registry.members()] == ["c", "d"]


@pytest.mark.parametrize("gain", [[-1.0], [np.nan], [np.inf], [1.0, 1.0]])
def test_bad_announcement_is_refused(registry, gain):
    with pytest.raises(InvalidInput, match="AP ap: announce one finite gain"):
        registry.register(registration(announcements=[announcement(gain=gain)]))
    assert registry.members() == []
