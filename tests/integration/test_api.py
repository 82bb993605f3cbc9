"""The HTTP contract, against a real service with its default limits."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from fronthaul import codec
from tests.commands import until
from tests.integration.daemons import (
    SLOW_RUN,
    SMALL,
    assert_right_answer,
    problem,
    three_aps,
)

MSGPACK = {"content-type": codec.MEDIA_TYPE, "accept": codec.MEDIA_TYPE}


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with three_aps(tmp_path_factory.mktemp("api"), lease_s=5) as fleet:
        yield fleet


@pytest.fixture
def fleet(shared):
    shared.heal()
    return shared


def events(response):
    """(event, id, data) of each server-sent event."""
    assert response.headers["content-type"].startswith("text/event-stream")
    fields = {}
    for line in response.iter_lines():
        name, _, value = line.partition(": ")
        fields[name] = value
        if not line and "event" in fields:
            yield fields["event"], fields.get("id"), json.loads(fields["data"])
            fields = {}


def metric(fleet, name, **labels):
    families = text_string_to_metric_families(fleet.api.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples if sample.name == name]
    return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


def test_too_few_agents_says_how_many_are_needed_and_how_many_there_are(fleet):
    detail = problem(fleet.api.post("/v1/networks", json={}), 409)
    assert "agents for 16 APs, but there are 2 online, with room for 3" in detail


def test_1024_aps_with_4096_ues_are_within_the_limits(fleet):
    """Agents are looked for last, so this refusal shows that every limit was passed."""
    response = fleet.api.post("/v1/networks", json={"aps": 1024, "ues": 4096, "area_m": 8000})
    assert "needs agents for 1024 APs" in problem(response, 409)


def test_networks_share_the_fleet_and_runs_on_one_of_them_queue(fleet):
    other_settings = SMALL | {"seed": 1}
    network, other = fleet.network(), fleet.network(other_settings)
    first, hold = fleet.in_mid_run("victim", network)
    second, third = fleet.submit(network, {"beamformer": "mf"}), fleet.submit(network, {})
    assert_right_answer(fleet.solve(other), other_settings)
    listed = fleet.get(f"/v1/networks/{network}/runs")["items"]
    assert [run["status"] for run in listed] == ["running", "queued", "queued"]
    hold.release()
    results = [fleet.result(run) for run in (first, second, third)]
    assert [result["generation"] for result in results] == [1, 2, 3]
    for result, settings in zip(results, (SLOW_RUN, {"beamformer": "mf"}, {}), strict=True):
        assert_right_answer(result, SMALL, settings)


def test_run_in_progress_finishes_on_the_network_that_it_began_with(fleet):
    network = fleet.network()
    run, hold = fleet.in_mid_run("victim", network)
    fleet.api.patch(f"/v1/networks/{network}", json={"remove_ues": ["0"]}).raise_for_status()
    hold.release()
    assert_right_answer(fleet.result(run))
    assert fleet.policy(network)["stale"]
    assert len(fleet.solve(network, {})["power_mw"]) == 5


def test_events_arrive_while_the_run_goes_on_and_end_with_the_result(fleet):
    run, hold = fleet.in_mid_run("victim", fleet.network())
    with fleet.api.stream("GET", f"/v1/runs/{run}/events") as response:
        stream = events(response)
        received = [next(stream) for _ in range(3)]
        hold.release()
        received += stream
    result = fleet.result(run)
    steps = [("iteration", str(step["iteration"]), step) for step in result["history"]]
    last = str(len(steps) + 1)
    assert received == [("status", None, {"status": "running"}), *steps, ("result", last, result)]
    again = fleet.api.get(f"/v1/runs/{run}/events", headers={"last-event-id": last})
    assert (again.status_code, again.content) == (204, b"")
    resumed = fleet.api.get(f"/v1/runs/{run}/events", headers={"last-event-id": "4"})
    assert list(events(resumed)) == received[5:]
    problem(fleet.api.get("/v1/runs/unknown/events"), 404)


def test_cancel_stops_a_running_and_a_queued_run(fleet):
    network = fleet.network()
    finished = fleet.solve(network, {})
    running, _ = fleet.in_mid_run("victim", network)
    queued, last = fleet.submit(network), fleet.submit(network)
    assert "Cancel it first" in problem(fleet.api.delete(f"/v1/runs/{running}"), 409)
    with fleet.api.stream("GET", f"/v1/runs/{running}/events") as response:
        for run in (queued, running, running):
            assert fleet.post(f"/v1/runs/{run}/cancel", None, 200)["status"] == "cancelled"
        assert list(events(response))[-1][2]["status"] == "cancelled"
    assert_right_answer(fleet.result(last))
    assert fleet.result(last)["generation"] == 2
    assert fleet.post(f"/v1/runs/{finished['id']}/cancel", None, 200) == finished


def test_deleting_a_network_ends_its_runs(fleet):
    network = fleet.network()
    run, _ = fleet.in_mid_run("victim", network)
    with fleet.api.stream("GET", f"/v1/runs/{run}/events") as response:
        assert fleet.api.delete(f"/v1/networks/{network}").status_code == 204
        assert list(events(response))[-1][2]["message"] == "The network was deleted."
    for path in (f"/v1/runs/{run}", f"/v1/networks/{network}", f"/v1/networks/{network}/runs"):
        problem(fleet.api.get(path), 404)
    assert metric(fleet, "cellfree_runs_unfinished") == 0


def test_every_list_pages(fleet):
    networks = [fleet.network() for _ in range(3)]
    runs = [fleet.solve(networks[0], {})["id"] for _ in range(3)]
    for path, expected in {
        "/v1/agents": list(fleet.online()),
        "/v1/networks": networks,
        "/v1/runs": runs,
        f"/v1/networks/{networks[0]}/runs": runs,
        f"/v1/networks/{networks[1]}/runs": [],
    }.items():
        found, offset = [], 0
        while offset is not None:
            page = fleet.get(path, limit=2, offset=offset)
            assert page["total"] == len(expected) and len(page["items"]) <= 2
            found, offset = found + [item["id"] for item in page["items"]], page["next_offset"]
        assert found == expected
        assert fleet.get(path, offset=99)["items"] == []
        assert "limit" in problem(fleet.api.get(path, params={"limit": 0}), 422)


def test_idempotency_key_makes_one_thing_however_often_it_is_sent(fleet):
    def made(path, body):
        def send(_):
            return fleet.api.post(path, json=body, headers={"idempotency-key": "once"})

        with ThreadPoolExecutor(4) as pool:
            responses = list(pool.map(send, range(4)))
        (location,) = {response.headers["location"] for response in responses}
        assert fleet.get(path)["total"] == 1
        different = fleet.api.post(path, json={"sum_power_dbm": 3}, headers=key)
        assert "used for a different request" in problem(different, 422)
        return location

    key = {"idempotency-key": "once"}
    network = made("/v1/networks", SMALL)
    run = made(f"{network}/runs", {})
    elsewhere = fleet.api.post(f"/v1/networks/{fleet.network()}/runs", json={}, headers=key)
    problem(elsewhere, 422)
    fleet.result(fleet.get(run)["id"])
    assert fleet.api.delete(run).status_code == 204
    assert made(f"{network}/runs", {}) != run


def test_msgpack_in_and_out_says_the_same_as_json(fleet):
    settings = {"gain_db": np.array([[0.0, -9], [-7, 1]]), "antennas": 2, "samples": 20}
    response = fleet.api.post("/v1/networks", content=codec.encode(settings), headers=MSGPACK)
    assert (response.status_code, response.headers["content-type"]) == (201, codec.MEDIA_TYPE)
    network = codec.decode(response.content)["id"]
    packed = fleet.api.post(f"/v1/networks/{network}/runs?wait=true", headers=MSGPACK)
    result = codec.decode(packed.content)
    assert result == fleet.result(result["id"])
    assert_right_answer(result, settings | {"gain_db": settings["gain_db"].tolist()}, {})
    assert fleet.api.delete(f"/v1/networks/{network}", headers=MSGPACK).status_code == 204
    problem(fleet.api.get(f"/v1/networks/{network}", headers=MSGPACK), 404)


def test_json_is_taken_whatever_curl_calls_it(fleet):
    form = {"content-type": "application/x-www-form-urlencoded"}
    response = fleet.api.post("/v1/networks", content=json.dumps(SMALL), headers=form)
    assert response.json()["aps"] == 3


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "cause"),
    [
        ("GET", "/v1/nothing", b"", 404, "/v1/nothing"),
        ("POST", "/networks", b"{}", 404, "/networks"),
        ("PUT", "/v1/networks", b"{}", 405, "PUT"),
        ("POST", "/v1/networks", b"{'aps': 3}", 400, "not valid JSON"),
        ("POST", "/v1/networks", b"\xff\xfe\xfd", 400, "parsing the body"),
        ("POST", "/v1/networks", b"[]", 422, "dictionary or object"),
        ("POST", "/v1/networks", b'{"antenas": 3}', 422, "Did you mean 'antennas'?"),
        ("POST", "/v1/networks", b'{"area_m": NaN}', 422, "area_m: should be a finite number"),
        ("POST", "/v1/networks", b'{"area_m": 1e999}', 422, "area_m: should be a finite number"),
        ("POST", "/v1/networks", b'{"name": "\\ud800"}', 422, "name"),
        ("POST", "/v1/networks", b'{"\\ud800": 1}', 422, "unknown field"),
        ("POST", "/v1/networks", b'{"aps": ' + b"9" * 5000 + b"}", 400, "parsing the body"),
        ("POST", "/v1/networks", b'{"weights": [1, -1]}', 422, "weights[1]"),
        ("POST", "/v1/networks", b'{"csi": "channels.npz"}', 422, "unknown field 'csi'"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_errors_are_problem_documents_that_name_the_cause(fleet, method, path, body, status, cause):
    assert cause in problem(fleet.api.request(method, path, content=body), status)


@pytest.mark.parametrize(
    ("settings", "certified"),
    [({}, True), ({"power_control": "full"}, False), ({"beamformer": "lsfd"}, False)],
)
def test_only_an_optimum_is_certified(fleet, settings, certified):
    assert fleet.solve(fleet.network(), settings)["certified"] is certified


def test_metrics_count_runs_bytes_and_requests(fleet):
    def counters():
        route = "/v1/networks/{network_id}/runs"
        return np.array(
            [
                metric(fleet, "cellfree_solve_seconds_count"),
                metric(fleet, "cellfree_fronthaul_bytes_total", kind="up"),
                metric(fleet, "cellfree_runs_total", status="converged"),
                metric(fleet, "cellfree_http_requests_total", route=route, status="200"),
            ]
        )

    network, before = fleet.network(), counters()
    sent_up = fleet.solve(network)["fronthaul"]["bytes_up"]
    until(lambda: (counters() - before).tolist() == [1, sent_up, 1, 1], "the run to be counted")
    assert (metric(fleet, "cellfree_agents_online"), metric(fleet, "cellfree_networks")) == (2, 1)
    assert network not in fleet.api.get("/metrics").text


def test_docs_page_loads_everything_from_the_service(fleet):
    page = fleet.api.get("/docs").text
    links = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", page)
    assert len(links) >= 3 and not re.search("https?://", page)
    assert [fleet.api.get(link).status_code for link in links] == [200] * len(links)


def test_schema_gives_units_examples_and_problem_documents(fleet):
    schema = fleet.get("/openapi.json")
    models = schema["components"]["schemas"]
    for name in ("NetworkSettings", "RunSettings", "NetworkChanges", "SymbolTestSettings"):
        (model,) = [models[key] for key in (name, f"{name}-Input") if key in models]
        assert model["examples"]
        for field, facts in model["properties"].items():
            for suffix, unit in {"_dbm": "dBm", "_db": "dB", "_mhz": "MHz", "_m": " m"}.items():
                assert unit in facts["description"] or not field.endswith(suffix), field
    for path, item in schema["paths"].items():
        for operation in item.values() if path.startswith("/v1") else ():
            assert "application/problem+json" in operation["responses"]["4XX"]["content"]


def test_health_and_heartbeats_go_on_during_a_solve(fleet):
    """Even though more callers wait for the run than there are worker threads."""
    network, victim = fleet.network(), fleet.agents["victim"]
    fleet.solve(network, {})
    run, _ = fleet.in_mid_run("victim", network)

    def uplink_test(_):
        return fleet.api.post(f"/v1/networks/{network}/uplink-tests", json={"blocks": 10})

    with ThreadPoolExecutor(48) as pool:
        waiting = pool.map(uplink_test, range(48))
        beats = len(victim.outbound.seen)
        until(lambda: len(victim.outbound.seen) > beats + 1, "two heartbeats")
        assert fleet.get("/healthz")["status"] == "ok"
        assert fleet.get("/readyz") == {"status": "ready", "agents_online": 2}
        assert metric(fleet, "cellfree_runs_unfinished") == 1
        assert fleet.post(f"/v1/runs/{run}/cancel", None, 200)["status"] == "cancelled"
        assert {response.status_code for response in waiting} == {200}


def test_no_message_grows_with_the_number_of_realizations(fleet):
    def largest(samples):
        relay = fleet.agents["victim"].inbound
        relay.seen.clear()
        everywhere = SMALL | {"samples": samples, "cluster_size": 3}
        fleet.solve(fleet.network(everywhere), {"algorithm": "ao"})
        return max(len(part) for _, *parts in relay.seen for part in parts)

    assert abs(largest(20_000) - largest(20)) < 16
