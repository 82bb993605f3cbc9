"""The control loop and live CSI between real processes: the API, the CLI and the example."""

import contextlib
import json
import os
import sys

import httpx
import numpy as np
import pytest

import cellfree
from benchmarks.link import FaultyLink
from fronthaul import auth
from tests.commands import ROOT, cli, flags, output_of, until
from tests.integration.daemons import SMALL, Fleet, problem
from tests.networks import normal


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    """Calls may take for ever, so only a probe can tell that one is swallowed."""
    with Fleet(tmp_path_factory.mktemp("control"), lease_s=3, call_timeout_s=86400) as fleet:
        fleet.add_agent("steady", capacity=2)
        victim = fleet.add_agent("victim")
        victim.link = fleet.enter_context(contextlib.closing(FaultyLink(victim.port)))
        victim.flags["advertise"] = victim.link.url
        yield fleet.up()


@pytest.fixture
def client(fleet):
    fleet.heal()
    with cellfree.Client(fleet.service.url) as client:
        yield client


def steady(client, network):
    return until(lambda: (found := client.control(network)).state == "steady" and found)


def test_the_command_starts_shows_and_stops_the_loop(fleet, client):
    network = fleet.network()
    where = [network, "--service", fleet.service.url]
    assert "no control loop" in problem(fleet.api.get(f"/v1/networks/{network}/control"), 404)
    started = cli("control", "start", *where, "--both-directions", "--tol=1e-3", "--wait", "--json")
    runs = json.loads(started.out)["settings"]["runs"]
    assert [(run["direction"], run["tol"]) for run in runs] == [
        ("uplink", 1e-3),
        ("downlink", 1e-3),
    ]
    steady(client, network)
    shown = cli("control", "status", *where)
    assert shown.status == 0 and "steady" in shown.out and "Downlink" in shown.out
    assert cli("control", "start", *where, "--target-rate-bps-hz=30", "--wait").status == 1
    assert "--tol goes with start" in cli("control", "stop", *where, "--tol=1").err
    assert cli("control", "stop", *where).status == 0
    assert fleet.get(f"/v1/networks/{network}/status")["control"] is None
    assert client.policy(network).in_sync


def test_a_link_that_swallows_calls_is_done_without_and_the_timeline_shows_it(fleet, client):
    network, link = fleet.network(), fleet.agents["victim"].link
    client.start_control(network)
    first, victims = steady(client, network).last_run_id, fleet.aps_of(network, "victim")
    link.set("swallowing requests")
    try:
        client.change_network(network, update_ues=[{"id": "0", "position_m": [5, 5]}])
        until(lambda: client.control(network).excluded_aps == victims)
        status = fleet.get(f"/v1/networks/{network}/status")
        assert (status["revision"], status["control"]["state"]) == (2, "degraded")
    finally:
        link.set("up")
    last = steady(client, network).last_run_id
    page = fleet.get(f"/v1/networks/{network}/runs", order="newest", after=first)
    ids = [run["id"] for run in page["items"]]
    assert ids[0] == last and first not in ids and page["total"] == len(ids)
    assert [page["items"][at]["cause"] for at in (0, -1)] == ["ap-back", "ap-lost"]
    assert page["items"][-1]["excluded_ap_count"] == len(victims)
    assert client.runs(network, order="newest") == client.runs(network)[::-1]
    assert fleet.get("/v1/fleet") == {"online": 2, "lost": 0, "capacity": 3, "own_data": False}


def test_a_users_run_on_a_link_that_swallows_calls_does_not_hold_up_the_loop(fleet, client):
    network, link = fleet.network(), fleet.agents["victim"].link
    client.start_control(network)
    steady(client, network)
    victims = fleet.aps_of(network, "victim")
    link.set("swallowing requests")
    try:
        run = client.start_run(network)
        until(lambda: client.control(network).excluded_aps == victims)
    finally:
        link.set("up")
    assert client.wait(run.id).solved


def test_an_emulation_on_a_service_is_the_one_in_process(fleet, client):
    walk = SMALL | {"seconds": 0.75, "fail_ap": "1@0.5:0.75"}
    done = cli("emulate", *flags(walk), "--service", fleet.service.url, "--json", "--quiet")
    assert done.status == 0, done.err
    remote, local = json.loads(done.out), cellfree.emulate(**walk)
    for theirs, ours in zip(remote["steps"], local.steps, strict=True):
        assert theirs["delivered_min_rate_bps_hz"] == pytest.approx(
            ours.delivered_min_rate_bps_hz, 1e-4
        )
    assert {"ap-lost", "ap-back"} <= {run.cause for run in client.runs(remote["network_id"])}


def test_the_example_streams_a_recording_and_the_loop_follows_its_drift(fleet, client, tmp_path):
    channels = normal(np.random.default_rng(0), 3, 400, 2, 4)
    channels[0, 200:] *= 4
    np.save(tmp_path / "walk.npy", channels)
    variables = os.environ | {auth.FRONTHAUL_TOKEN: fleet.token}
    script = ROOT / "examples/stream_csi.py"
    printed = output_of(sys.executable, script, tmp_path / "walk.npy", client.url, env=variables)
    assert "drift   converged" in printed
    (network,) = client.networks()
    run, fresh = client.solve(network.id), cellfree.solve({"H": channels[:, -100:]})
    np.testing.assert_allclose(run.sinr, fresh.sinr, rtol=2e-6)
    stored = b"".join(file.read_bytes() for file in fleet.state_dir.iterdir())
    assert not any(entry.tobytes() in stored for entry in channels[:, -5:].ravel())


def test_a_symbol_test_stops_when_its_caller_hangs_up(fleet, client):
    def bytes_of_finished_tests():
        lines = fleet.api.get("/metrics").text.splitlines()
        return [line for line in lines if line.startswith("cellfree_user_plane_bytes_total")]

    network = fleet.network()
    client.solve(network)
    before = bytes_of_finished_tests()
    with pytest.raises(httpx.ReadTimeout):
        fleet.api.post(f"/v1/networks/{network}/uplink-tests", json={"blocks": 10**7}, timeout=0.5)
    # A run waits for the tests that came before it.
    assert client.solve(network).solved
    assert bytes_of_finished_tests() == before
