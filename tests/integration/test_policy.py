"""Policies are staged, then activated, and outlive both the service and an agent."""

import shutil
from functools import partial

import numpy as np
import pytest

from cellfree_base.errors import Conflict
from fronthaul import codec
from tests.commands import until
from tests.integration.daemons import (
    SLOW_RUN,
    SMALL,
    assert_right_answer,
    three_aps,
)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with three_aps(tmp_path_factory.mktemp("policy")) as fleet:
        yield fleet


@pytest.fixture
def fleet(shared):
    shared.heal()
    return shared


def generations(fleet, network):
    return [fleet.holding(name, network)["generation"] for name in ("steady", "victim")]


def assert_applies(fleet, name, policy, ap):
    """The agent's soft estimates are those of the formula, with the policy that the API shows."""
    (part,) = [part for part in policy["aps"] if part["ap"] == ap]
    psi, c = (np.array(part[k]["real"]) + 1j * np.array(part[k]["imag"]) for k in ("psi", "c"))
    rng = np.random.default_rng(0)
    estimates = rng.normal(size=(2, len(c), 2)) @ [1, 1j]
    received = rng.normal(size=(2, 5, 2)) @ [1, 1j]
    scaled = estimates * np.sqrt(part["power_mw"])
    beamformers = np.linalg.inv(scaled @ scaled.conj().T + psi) @ scaled @ c
    snapshot = {"estimates": estimates[None], "network_id": policy["network_id"], "ap": ap}
    if policy["direction"] == "uplink":
        answer = fleet.call(name, "combine", snapshot | {"received": received[None]})
        found, expected = answer["soft"][0], beamformers.conj().T @ received
    else:
        symbols = rng.normal(size=(c.shape[1], 5, 2)) @ [1, 1j]
        answer = fleet.call(name, "precode", snapshot | {"symbols": symbols[None]})
        found, expected = answer["signal"][0], beamformers @ symbols
    assert (answer["generation"], answer["served_ues"]) == (
        policy["generation"],
        part["served_ues"],
    )
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_nothing_is_activated_until_every_agent_has_staged(fleet):
    network = fleet.network()
    fleet.solve(network, {})
    hold = fleet.agents["victim"].inbound.hold("/v1/stage")
    run = fleet.submit(network)
    hold.wait()
    assert generations(fleet, network) == [1, 1] and fleet.policy(network)["generation"] == 1
    hold.release()
    assert fleet.result(run)["generation"] == 2
    assert generations(fleet, network) == [2, 2]
    assert [agent["generations"][network] for agent in fleet.online().values()] == [2, 2]


def test_run_cancelled_after_staging_changes_nothing(fleet):
    network = fleet.network()
    first = fleet.solve(network, {})
    hold = fleet.agents["victim"].inbound.hold("/v1/stage")
    run = fleet.submit(network, {"beamformer": "mf"})
    hold.wait()
    assert fleet.post(f"/v1/runs/{run}/cancel", {}, 200)["status"] == "cancelled"
    hold.release()
    assert fleet.policy(network)["run_id"] == first["id"]
    assert generations(fleet, network) == [1, 1]
    assert fleet.solve(network)["generation"] == 2
    assert_applies(fleet, "victim", fleet.synced_policy(network), *fleet.aps_of(network, "victim"))


def test_agent_refuses_a_stale_generation_and_names_the_one_in_force(fleet):
    network, relay = fleet.network(), fleet.agents["victim"].inbound
    fleet.solve(network, {})
    replays = {path: codec.decode(body) for path, body, _ in relay.seen}
    fleet.solve(network)
    for operation in ("stage", "activate"):
        with pytest.raises(Conflict, match="generation 1 is stale; 2 is in force"):
            fleet.call("victim", operation, replays[f"/v1/{operation}"])
    assert generations(fleet, network) == [2, 2]


def test_missed_activation_shows_in_the_api_until_it_is_made_up(fleet):
    network, victim = fleet.network(), fleet.agents["victim"]
    fleet.solve(network, {})
    (ap,) = fleet.aps_of(network, "victim")
    victim.inbound.dropped = ("/v1/activate",)
    result = fleet.solve(network)
    assert_right_answer(result)
    assert any("not yet in force everywhere" in warning for warning in result["warnings"])
    view = fleet.get(f"/v1/networks/{network}")
    assert (view["policy"]["in_sync"], view["policy"]["pending_aps"]) == (False, [ap])
    assert view["access_points"][ap]["generation"] == 1
    assert generations(fleet, network) == [2, 1]
    victim.inbound.dropped = ()
    assert_applies(fleet, "victim", fleet.synced_policy(network), ap)


def test_restarted_agent_gets_the_policy_again(fleet):
    network, victim = fleet.network(), fleet.agents["victim"]
    fleet.solve(network)
    (ap,) = fleet.aps_of(network, "victim")
    victim.kill()
    hold = victim.inbound.hold("/v1/stage")
    victim.start()
    hold.wait()
    assert fleet.policy(network)["pending_aps"] == [ap]
    hold.release()
    assert_applies(fleet, "victim", fleet.synced_policy(network), ap)


def test_agents_apply_their_policy_without_the_service_and_keep_their_aps(fleet):
    network = fleet.network()
    fleet.solve(network)
    policy = fleet.synced_policy(network)
    hosted = {name: fleet.aps_of(network, name) for name in fleet.agents}
    incarnations = {name: agent["incarnation"] for name, agent in fleet.online().items()}
    fleet.service.kill()
    for name, aps in hosted.items():
        for ap in aps:
            assert_applies(fleet, name, policy, ap)
    fleet.up()
    assert fleet.synced_policy(network) == policy
    assert {name: fleet.aps_of(network, name) for name in fleet.agents} == hosted
    assert {name: agent["incarnation"] for name, agent in fleet.online().items()} == incarnations


def test_service_killed_between_storing_and_activating_finishes_the_job(fleet):
    network, victim = fleet.network(), fleet.agents["victim"]
    hold = victim.inbound.hold("/v1/activate")
    run = fleet.submit(network)
    hold.wait()
    fleet.service.kill()
    victim.inbound.dropped = ("/v1/activate",)
    hold.release()
    fleet.up()
    result = fleet.result(run)
    assert_right_answer(result)
    assert "did not check the result" in result["warnings"][-1]
    assert result["full_power_min_rate_bps_hz"] > 0
    victim.inbound.dropped = ()
    assert fleet.synced_policy(network)["run_id"] == run
    assert generations(fleet, network) == [1, 1]


def test_state_from_a_backup_goes_on_above_the_agents_generation(fleet, tmp_path):
    network = fleet.network()
    fleet.solve(network, {})
    assert fleet.service.stop() == 0
    shutil.copytree(fleet.state_dir, tmp_path / "backup")
    fleet.up()
    assert fleet.solve(network, {"beamformer": "mf"})["generation"] == 2
    fleet.service.kill()
    shutil.rmtree(fleet.state_dir)
    shutil.copytree(tmp_path / "backup", fleet.state_dir)
    fleet.up()
    policy = fleet.policy(network)
    assert (policy["generation"], policy["in_sync"]) == (1, False)
    assert fleet.solve(network)["generation"] == fleet.synced_policy(network)["generation"] == 3


def test_deleted_network_leaves_the_agents(fleet):
    network, kept = fleet.network(), fleet.network()
    fleet.solve(network)
    assert fleet.api.delete(f"/v1/networks/{network}").status_code == 204
    until(lambda: not any(fleet.holding(name, network) for name in fleet.agents))
    assert all(fleet.holding(name, kept) for name in fleet.agents)


def test_new_weights_reuse_what_the_agents_hold(fleet):
    network, relay = fleet.network(), fleet.agents["victim"].inbound
    fleet.solve(network, {})
    relay.seen.clear()
    changed = fleet.api.patch(f"/v1/networks/{network}", json={"weights": SLOW_RUN["weights"]})
    assert changed.json()["policy"]["stale"]
    result = fleet.solve(network, {"algorithm": "fp", "warm_start": False})
    assert_right_answer(result, SMALL)
    assert result["network_revision"] == 2 and not fleet.policy(network)["stale"]
    assert "/v1/assign" not in [path for path, *_ in relay.seen]


def test_both_directions_outlive_an_agent_and_the_service(fleet):
    network = fleet.network()
    up, down = fleet.solve(network, {}), fleet.solve(network, {"direction": "downlink"})
    (ap,) = fleet.aps_of(network, "victim")
    for daemon in (fleet.service, fleet.agents["victim"]):
        daemon.kill()
    fleet.up()
    for run in (up, down):
        read = partial(fleet.get, f"/v1/networks/{network}/policy", direction=run["direction"])
        policy = until(lambda read=read: (found := read())["in_sync"] and found, "in_sync")
        assert (policy["run_id"], policy["power_mw"]) == (run["id"], run["power_mw"])
        assert_applies(fleet, "victim", policy, ap)
    test = fleet.post(f"/v1/networks/{network}/downlink-tests", {"blocks": 2000}, 200)
    assert test["predicted_sinr"] == down["sinr"]
    np.testing.assert_allclose(test["measured_ap_power_mw"], down["ap_power_mw"], 0.3)
