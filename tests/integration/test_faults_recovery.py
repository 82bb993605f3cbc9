"""Faults that end within the grace period: the run finishes with the same answer."""

import pytest

from tests.commands import until
from tests.integration.daemons import (
    PATIENCE_S,
    SMALL,
    Fleet,
    assert_right_answer,
    three_aps,
)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with three_aps(tmp_path_factory.mktemp("recovery")) as fleet:
        yield fleet


@pytest.fixture
def fleet(shared):
    if "spare" in shared.agents:
        shared.remove_agent("spare")
    shared.heal()
    return shared


def assert_recovered(fleet, network, run):
    result = fleet.result(run)
    assert_right_answer(result)
    assert any(warning.startswith("Agent victim failed") for warning in result["warnings"])
    assert fleet.synced_policy(network)["run_id"] == run


def victim_is_lost(fleet):
    return until(lambda: "victim" not in fleet.online(), "the victim to be lost")


def test_agents_may_start_before_the_service_or_after_it(tmp_path):
    with Fleet(tmp_path) as fleet:
        early = fleet.add_agent("early", capacity=2).start()
        until(lambda: any("trying again" in line["event"] for line in early.log()))
        fleet.up()
        fleet.add_agent("late")
        fleet.up()
        assert list(fleet.online()) == ["early", "late"]
        assert_right_answer(fleet.solve(fleet.network()))
        assert [daemon.stop() for daemon in (fleet.service, *fleet.agents.values())] == [0, 0, 0]


def test_call_that_hangs_while_heartbeats_go_on_is_repeated(tmp_path):
    with Fleet(tmp_path, call_timeout_s=1, lease_s=5, grace_s=PATIENCE_S) as fleet:
        fleet.add_agent("victim", relayed=True, capacity=3)
        network = fleet.up().network()
        run, _ = fleet.in_mid_run("victim", network)
        assert_recovered(fleet, network, run)
        assert "timed out" in fleet.result(run)["warnings"][0]


def test_agent_dies_and_is_started_again(fleet):
    network, victim = fleet.network(), fleet.agents["victim"]
    incarnation = fleet.online()["victim"]["incarnation"]
    run, hold = fleet.in_mid_run("victim", network)
    victim.kill()
    hold.release()
    victim_is_lost(fleet)
    assert fleet.get(f"/v1/runs/{run}")["status"] == "running"
    fleet.up()
    assert_recovered(fleet, network, run)
    assert fleet.online()["victim"]["incarnation"] > incarnation


def test_agent_hangs_and_wakes(fleet):
    network, victim = fleet.network(), fleet.agents["victim"]
    run, hold = fleet.in_mid_run("victim", network)
    victim.pause()
    hold.release()
    until(lambda: any(line.get("cause") == "its lease ran out" for line in fleet.service.log()))
    victim.resume()
    assert_recovered(fleet, network, run)


def test_agent_is_cut_off_and_reconnected(fleet):
    network, victim = fleet.network(), fleet.agents["victim"]
    run, hold = fleet.in_mid_run("victim", network)
    victim.inbound.dropped = victim.outbound.dropped = ("/",)
    hold.release()
    victim_is_lost(fleet)
    (ap,) = fleet.aps_of(network, "victim")
    until(lambda: fleet.get(f"/v1/networks/{network}")["access_points"][ap]["state"] == "lost")
    victim.inbound.dropped = victim.outbound.dropped = ()
    assert_recovered(fleet, network, run)


def test_spare_takes_over_and_the_returning_agent_lets_go(fleet):
    network, victim = fleet.network(), fleet.agents["victim"]
    fleet.solve(network, {})
    aps = fleet.aps_of(network, "victim")
    run, hold = fleet.in_mid_run("victim", network)
    victim.pause()
    hold.release()
    fleet.add_agent("spare").start()
    assert_recovered(fleet, network, run)
    assert fleet.aps_of(network, "spare") == aps
    victim.resume()
    until(lambda: fleet.holding("victim", network) is None, "the victim to drop the network")
    assert fleet.aps_of(network, "spare") == aps


def test_agent_that_failed_takes_its_ap_back_when_the_spare_dies(fleet):
    network, victim = fleet.network(), fleet.agents["victim"]
    run, hold = fleet.in_mid_run("victim", network)
    victim.inbound.dropped = ("/",)
    hold.release()
    spare = fleet.add_agent("spare", relayed=True)
    hold = spare.inbound.hold("/v1/statistics", after=1)
    spare.start()
    hold.wait()
    victim.inbound.dropped = ()
    spare.kill()
    hold.release()
    assert_recovered(fleet, network, run)
    assert len(fleet.aps_of(network, "victim")) == 1


def test_agent_dies_while_the_policy_is_staged(fleet):
    network, victim = fleet.network(), fleet.agents["victim"]
    hold = victim.inbound.hold("/v1/stage")
    run = fleet.submit(network)
    hold.wait()
    victim.kill()
    hold.release()
    fleet.up()
    assert_recovered(fleet, network, run)


def test_a_stuck_network_does_not_hold_up_another(fleet):
    stuck, other_settings = fleet.network(), SMALL | {"seed": 5}
    other = fleet.network(other_settings)
    run, hold = fleet.in_mid_run("victim", stuck)
    assert_right_answer(fleet.solve(other), other_settings)
    assert fleet.get(f"/v1/runs/{run}")["status"] == "running"
    hold.release()
    assert_right_answer(fleet.result(run))
