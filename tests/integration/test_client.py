"""The client and the commands against a running service."""

import json
import sys

import pytest
from numpy.testing import assert_array_equal

import cellfree
from tests.commands import ROOT, cli, flags, output_of
from tests.networks import SMALL


@pytest.fixture
def client(cellfree_service):
    yield cellfree_service.client
    for network in cellfree_service.client.networks():
        cellfree_service.client.delete_network(network.id)


def test_a_networks_life(client, monkeypatch):
    monkeypatch.setattr("cellfree.backends.client._PAGE_SIZE", 5)
    assert sum({agent.id: agent.capacity for agent in client.agents()}.values()) >= 16
    ids = ["a\u2028b", "ü", *"2345"]
    network = client.create_network(**SMALL, ue_ids=ids, idempotency_key="once")
    assert client.create_network(**SMALL, ue_ids=ids, idempotency_key="once").id == network.id
    seen = []
    run = client.solve(network.id, algorithm="fp", on_iteration=seen.append)
    assert seen == run.history
    assert run.ue_ids == ids
    assert_array_equal(run.sinr, cellfree.solve(**SMALL, algorithm="fp").sinr)
    assert_array_equal(client.policy(network.id).power_mw, client.run(run.id).power_mw)
    assert client.change_network(network.id, remove_ues=["ü"]).policy.stale
    assert client.wait(client.start_run(network.id).id).warm_started
    assert client.cancel_run(run.id).status == "converged"
    client.delete_run(run.id)
    assert len(client.runs(network.id)) == 1


@pytest.mark.parametrize("name", ["", "..", "a/runs", "a?b#c", "ü"])
def test_an_id_stays_an_id(client, name):
    with pytest.raises(cellfree.NotFound, match="there is no network"):
        client.network(name)


def test_refusals_arrive_as_their_errors(client):
    with pytest.raises(cellfree.Conflict, match="agents for 99 APs, but there are"):
        client.create_network(aps=99)
    pooled = {"centralized-mmse": {}, "radio-stripe": {}, "shared-csi": {"sharing_bits": 4}}
    for beamformer, own in pooled.items():
        with pytest.raises(cellfree.InvalidInput, match="never receives"):
            cellfree.solve(**SMALL, service=client.url, beamformer=beamformer, **own)


def test_solve_change_and_solve_again_from_the_command_line(client):
    service = f"--service={client.url}"
    first = json.loads(cli("solve", *flags(SMALL), service, "--json").out)
    network_id = first["network_id"]
    changed = cli("change", network_id, service, "--move=1=5,6", "--add=x=9,9", "--remove=0,2")
    assert "revision 2, with 5 UEs; its policy is stale" in changed.out
    assert client.network(network_id).ue_positions_m[0].tolist() == [5, 6]
    second = json.loads(cli("solve", service, "--network-id", network_id, "--json").out)
    assert (second["ue_ids"], second["generation"]) == ([*"1345x"], 2)
    assert "leave out ues" in cli("solve", service, "--network-id", network_id, "--ues=3").err


def test_a_comparison_leaves_nothing_on_the_service(client):
    before = client.networks()
    remote, inline = cellfree.compare(**SMALL, service=client.url), cellfree.compare(**SMALL)
    for name, result in inline.items():
        assert_array_equal(remote[name].sinr, result.sinr)
    assert len(client.networks()) == len(before)


def test_the_curl_example(client):
    printed = output_of(ROOT / "examples/solve_with_curl.sh", client.url)
    assert "iteration 1: gap" in printed and '"in_sync": true' in printed
    assert f"{cellfree.solve(seed=1).min_rate_bps_hz:.10f}"[:-3] in printed


def test_the_python_example(client):
    printed = output_of(sys.executable, ROOT / "examples/solve_with_client.py", client.url)
    assert printed.count("converged") == 3
    assert "generation 3 is in force on all APs: True" in printed


def test_the_packed_policy_is_the_json_one(cellfree_service):
    client = cellfree_service.client
    network = client.create_network(aps=3, ues=5, antennas=2, samples=20, fading="rician")
    client.solve(network.id)
    policy = client.policy(network.id)
    plain = client._request("GET", f"/v1/networks/{network.id}/policy")
    assert policy.model_dump_json().encode() == plain
    assert policy.aps[0].c.flags.writeable
    client.delete_network(network.id)
