"""Past a limit comes a quick refusal, before anything is allocated."""

import bisect
import json
import socket

import numpy as np
import psutil
import pytest

from cellfree_base import limits
from fronthaul import codec
from service.network.builder import build_network
from service.network.memory import network_bytes
from service.schema.network_settings import NetworkSettings
from tests.integration.daemons import PATIENCE_S, SMALL, problem, three_aps

MSGPACK = {"content-type": codec.MEDIA_TYPE}


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    flags = {"max_networks": 2, "max_queued_runs": 2, "max_stored_runs": 4, "max_memory_gb": 0.05}
    with three_aps(tmp_path_factory.mktemp("limits"), lease_s=20, **flags) as fleet:
        yield fleet


@pytest.fixture
def fleet(shared):
    shared.heal()
    return shared


def raw_exchange(daemon, *parts):
    """The status and document of the answer to bytes that httpx would not send."""
    with socket.create_connection(("127.0.0.1", daemon.port), PATIENCE_S) as connection:
        for part in parts:
            connection.sendall(part)
        with connection.makefile("rb") as stream:
            status = int(stream.readline().split()[1])
            headers = dict(line.split(b": ", 1) for line in iter(stream.readline, b"\r\n"))
            assert headers[b"content-type"].strip() == b"application/problem+json"
            return status, json.loads(stream.read(int(headers[b"content-length"])))["detail"]


def head(path, *lines):
    return "\r\n".join([f"POST {path} HTTP/1.1", "host: localhost", *lines, "", ""]).encode()


def test_declared_size_is_refused_before_the_body_is_sent(fleet):
    token = f"authorization: Bearer {fleet.token}"
    for daemon, path, limit in (
        (fleet.service, "/v1/networks", limits.MAX_API_BODY_BYTES),
        (fleet.service, "/healthz", limits.MAX_PUBLIC_BODY_BYTES),
        (fleet.service, "/fronthaul/v1/register", limits.MAX_FRONTHAUL_BODY_BYTES),
        (fleet.agents["steady"], "/v1/csi", limits.MAX_FRONTHAUL_BODY_BYTES),
    ):
        status, detail = raw_exchange(daemon, head(path, token, f"content-length: {limit + 1}"))
        assert status == 413 and f"{limit} bytes" in detail


def test_chunked_body_is_cut_at_the_limit(fleet):
    chunks = (b" " * 2**20 for _ in range(limits.MAX_API_BODY_BYTES // 2**20 + 1))
    assert "larger than the limit" in problem(fleet.api.post("/v1/networks", content=chunks), 413)


def test_endless_headers_and_bytes_that_are_not_http_are_refused(fleet):
    opening = b"GET /healthz HTTP/1.1\r\nfiller: "
    for daemon in (fleet.service, fleet.agents["steady"]):
        assert raw_exchange(daemon, opening.ljust(limits.MAX_HEAD_BYTES + 1, b"x"))[0] == 431
        assert raw_exchange(daemon, b"hello\r\n\r\n") == (400, "the request is not valid HTTP")


DEEP = limits.MAX_NESTING + 1
MANY = limits.MAX_CONTAINERS + 1
BODIES = {
    "deep JSON": (b"[" * DEEP + b"]" * DEEP, {}, 422, "nested more than"),
    "bottomless JSON": (b'{"a":' * 100_000, {}, 422, "nested more than"),
    "deep msgpack": (b"\x91" * DEEP + b"\x00", MSGPACK, 422, "nested more than"),
    "many JSON lists": (b"[" + b"[]," * MANY + b"0]", {}, 413, "may hold"),
    "many msgpack lists": (codec.encode([[]] * MANY), MSGPACK, 413, "may hold"),
    "many rows": (codec.encode([np.ones((MANY // 2 + 1, 1), bool)] * 2), MSGPACK, 413, "may hold"),
    "empty rows": (codec.encode({"gain_db": np.empty((10**9, 0))}), MSGPACK, 400, "real arrays"),
    "UTF-16": ('{"aps": 3}'.encode("utf-16"), {}, 400, "UTF-8"),
}


@pytest.mark.parametrize(("body", "headers", "status", "cause"), BODIES.values(), ids=BODIES)
def test_structure_of_a_body_is_limited(fleet, body, headers, status, cause):
    assert cause in problem(fleet.api.post("/v1/networks", content=body, headers=headers), status)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"aps": limits.MAX_APS + 1}, "aps: should be less than or equal to 8192"),
        ({"aps": limits.MAX_APS, "ues": limits.MAX_UES}, "the limit is 0.05 GB"),
        ({"aps": 3, "ues": limits.MAX_UES}, "the limit is 0.05 GB"),
        ({"aps": 3, "samples": limits.MAX_SAMPLES, "antennas": 512}, "the limit is 0.05 GB"),
        ({"aps": 3, "ues": 1, "samples": 1, "antennas": 512}, "the limit is 0.05 GB"),
    ],
    ids=["APs", "links", "UEs", "samples", "antennas"],
)
def test_large_problem_is_refused_before_it_is_allocated(fleet, settings, cause):
    service, relay = psutil.Process(fleet.service.process.pid), fleet.agents["victim"].inbound
    before = service.memory_info().rss
    assert cause in problem(fleet.api.post("/v1/networks", json=settings), 422)
    assert service.memory_info().rss - before < 20e6
    assert "/v1/assign" not in [path for path, *_ in relay.seen]


def test_validation_samples_count_against_the_memory_limit(fleet):
    path = f"/v1/networks/{fleet.network()}/runs"
    response = fleet.api.post(path, json={"validation_samples": limits.MAX_SAMPLES})
    assert "validation_samples 1000000 needs about" in problem(response, 422)


def test_networks_share_the_memory_limit(fleet):
    def size(samples):
        return network_bytes(build_network(NetworkSettings(**SMALL | {"samples": samples}), [], 99))

    largest = SMALL | {"samples": bisect.bisect(range(1, 10**5), 0.05e9, key=size)}
    first = fleet.network(largest)
    assert "Delete a network" in problem(fleet.api.post("/v1/networks", json=largest), 429)
    more = {"add_ues": [{"id": f"new {n}", "position_m": [n, n]} for n in range(6)]}
    assert "0.05 GB" in problem(fleet.api.patch(f"/v1/networks/{first}", json=more), 422)
    fleet.api.delete(f"/v1/networks/{first}")
    assert fleet.network(largest)


def test_number_of_networks_is_limited(fleet):
    fleet.network(), fleet.network()
    assert "2 networks are stored" in problem(fleet.api.post("/v1/networks", json=SMALL), 429)


def test_queue_is_limited_and_a_cancellation_makes_room(fleet):
    network = fleet.network()
    fleet.in_mid_run("victim", network)
    queued = fleet.submit(network)
    response = fleet.api.post(f"/v1/networks/{network}/runs", json={})
    assert "2 runs are queued" in problem(response, 429) and response.headers["retry-after"]
    fleet.post(f"/v1/runs/{queued}/cancel", {}, 200)
    assert fleet.submit(network)


def test_history_is_limited_or_pruned(fleet):
    network = fleet.network()
    path = f"/v1/networks/{network}/runs?wait=true"

    def solve(key):
        return fleet.post(path, {}, 200, headers={"idempotency-key": key})["id"]

    runs = [solve(key) for key in "abcd"]
    assert "4 runs are stored" in problem(fleet.api.post(path, json={}), 429)
    assert solve("a") == runs[0]

    fleet.service.kill()
    fleet.service.flags["prune_runs"] = True
    fleet.up()
    runs += [solve("e")]
    problem(fleet.api.get(f"/v1/runs/{runs[0]}"), 404)
    # A key lasts as long as its run, so this one is free again.
    runs += [solve("a")]
    assert [run["id"] for run in fleet.get("/v1/runs")["items"]] == runs[2:]
    assert len(set(runs)) == 6
    assert fleet.policy(network)["run_id"] == runs[-1]
