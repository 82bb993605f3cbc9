"""Which agent hosts which AP."""

import pytest

from fronthaul.messages import Holding
from service.fleet.hosting import Hosting
from service.fleet.registry import Registry
from service.network.builder import build_network
from service.schema.network_settings import NetworkSettings
from tests.service.fleet.test_registry import Link, announcement, holdings, registration

NETWORK = build_network(NetworkSettings(aps=2, ues=2), [], 1)


@pytest.fixture
def registry():
    return Registry(lambda url: Link(), lease_s=3600)


def placed(registry, names, network=NETWORK, **fields):
    for name in names:
        registry.register(registration(name, **fields))
    hosting = Hosting(network, registry)
    hosting.place_new()
    return hosting


def groups(hosting, avoid=()):
    return {member.id: aps for member, aps in hosting.groups(avoid).items()}


def test_new_network_is_spread_over_the_least_used_agents(registry):
    used = holdings(other=Holding(aps=[0], generation=0, policy_aps=[]))
    registry.register(registration("used", holdings=used))
    assert groups(placed(registry, "ab", capacity=2)) == {"a": [0], "b": [1]}


def test_ap_moves_to_a_spare_and_stays_there(registry):
    hosting = placed(registry, "abc")
    registry.get("a").reachable = False
    assert groups(hosting) == {"c": [0], "b": [1]}
    registry.get("a").reachable = True
    assert groups(hosting) == {"c": [0], "b": [1]}


def test_agent_that_failed_is_used_only_if_there_is_no_other(registry):
    hosting = placed(registry, "ab")
    failed = {registry.get("a")}
    assert groups(hosting, failed) == {"a": [0], "b": [1]}
    registry.register(registration("c"))
    assert groups(hosting, failed) == {"c": [0], "b": [1]}
    registry.get("c").reachable = False
    assert groups(hosting, failed) == {"a": [0], "b": [1]}


def test_after_a_restart_aps_wait_for_the_agents_that_hold_them(registry):
    hosting = Hosting(NETWORK, registry)
    holds = holdings(**{NETWORK.id: Holding(aps=[1], generation=0, policy_aps=[])})
    registry.register(registration("idle"))
    registry.register(registration("holder", holdings=holds))
    assert groups(hosting) == {"holder": [1]}
    assert (hosting.expected_by([1]), hosting.expected_by([0])) == (0, registry.settles_at)
    registry.settles_at = 0
    assert groups(hosting) == {"idle": [0], "holder": [1]}


def test_owned_ap_moves_only_to_an_agent_with_the_same_data(registry):
    network = build_network(NetworkSettings(source="agents"), [announcement()], 1)
    hosting = placed(registry, ["owner"], network, announcements=[announcement()])
    registry.register(registration("other", announcements=[announcement(digest="other")]))
    registry.get("owner").reachable = False
    assert groups(hosting) == {}
    registry.register(registration("copy", announcements=[announcement()]))
    assert groups(hosting) == {"copy": [0]}
