"""Events, measurements and the loop's tables between real processes, by Client, curl and CLI."""

import json

import numpy as np
import pytest

import cellfree
from tests.commands import cli, until
from tests.integration.daemons import Fleet, problem
from tests.networks import normal

# The names look like indices, and are not.
NAMES = ["1", "2", "roof"]


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    with Fleet(tmp_path_factory.mktemp("radios"), lease_s=3) as fleet:
        fleet.add_agent("agent")
        yield fleet.up()


def stream(fleet, ue_ids, count=64):
    rng = np.random.default_rng(len(ue_ids))
    for name in NAMES:
        samples = normal(rng, count, 2, len(ue_ids))
        message = {"name": name, "samples": samples, "window": 64, "ue_ids": ue_ids}
        fleet.call("agent", "csi/append", message | {"error_var": 0.01})


@pytest.fixture
def client(fleet):
    fleet.heal()
    stream(fleet, [70, 71])
    with cellfree.Client(fleet.service.url) as client:
        client.id = client.create_network(source="radios").id
        client.start_control(client.id, max_csi_age_s=3600, drift_db=10)
        client.wait_for_control(client.id)
        yield client


def test_the_command_measures_changes_and_shows_the_tables(fleet, client):
    def control(action, *flags):
        return cli("control", action, client.id, "--service", client.url, *flags)

    done = control("measure", "--generation=1", "--sinr-db=70=3,99=1", "--wait")
    assert "measured 1.583 on 1 UE" in done.out and "UE 99 is ignored" in done.err
    rows = json.loads(control("ues", "--json").out)
    assert [(row["id"], row["measured_generation"]) for row in rows] == [("70", 1), ("71", None)]
    done = control("change", "--out-of-service-aps=1,roof", "--wait", "--json")
    settings = json.loads(done.out)["settings"]
    assert (settings["out_of_service_aps"], settings["drift_db"]) == ([1, 2], 10)
    assert "write name:1" in done.err
    lines = control("change", "--out-of-service-aps=name:1", "--wait").out.splitlines()
    assert "Serving without AP 1." in lines[0]
    assert control("aps").out.splitlines()[1].split()[:3] == ["0", "1", "out-of-service"]
    assert "policy  uplink generation 4 for 2 UEs" in control("events", "--timeout-s=0").out
    metrics = fleet.api.get("/metrics").text
    assert f'kind="measured",network="{client.id}"}} 1.58' in metrics
    assert 'cellfree_csi_age_seconds{ap="roof"}' in metrics
    assert 'cellfree_runs_total{status="infeasible"} 0.0' in metrics


def test_bad_measurements_get_a_problem_document(fleet, client):
    path = f"/v1/networks/{client.id}/measurements"
    nan = fleet.api.post(path, content='{"generation": 1, "sinr_db": {"70": NaN}}')
    assert "finite" in problem(nan, 422)
    early = fleet.api.post(path, json={"generation": 9, "sinr_db": {"70": 1}})
    assert "has not been decided" in problem(early, 409)
    assert problem(fleet.api.get("/v1/networks/none/events"), 404)
    assert client.control(client.id).decisions == 1


def test_events_follow_a_new_ue_through_a_restart_until_the_network_is_deleted(fleet, client):
    events = client.events(client.id)

    def next_policy():
        return next(event.policy for event in events if event.policy)

    assert next_policy().ue_ids == ["70", "71"]
    stream(fleet, [70, 71, 72], 1)
    assert next(e for e in events if e.control and e.control.waiting_ues == ["72"])
    stream(fleet, [70, 71, 72])
    policy = next_policy()
    assert "72" in policy.ue_ids and policy.pending_aps == []
    # The agent holds a generation by the time that it is announced.
    assert fleet.holding("agent", client.id)["generation"] >= policy.generation
    assert fleet.service.stop() == 0
    fleet.up()
    until(lambda: client.control(client.id).state == "steady")
    last, generations = client.policy(client.id).generation, [policy.generation]
    while generations[-1] < last:
        generations.append(next_policy().generation)
    assert generations == sorted(set(generations))
    client.delete_network(client.id)
    assert all(event.event == "state" for event in events)
