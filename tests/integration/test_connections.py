"""Requests as other clients write them, and callers that are slow, idle or many."""

import contextlib
import http.client
import json
import select
import signal
import socket
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from cellfree_base import limits
from service.storage.store import DATABASE
from tests.commands import output_of, until
from tests.integration.daemons import PATIENCE_S, SMALL, assert_right_answer, problem, three_aps

LIMIT = 32
BODY = json.dumps(SMALL).encode()
H2C = ("connection: Upgrade, HTTP2-Settings", "upgrade: h2c", "http2-settings: AAMAAABk")
HEALTH = b"GET /healthz HTTP/1.1\r\nhost: localhost\r\n\r\n"


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    flags = {"max_connections": LIMIT, "request_timeout_s": 600, "drain_s": 600, "lease_s": 5}
    with three_aps(tmp_path_factory.mktemp("connections"), **flags) as fleet:
        flags = {"state_dir": fleet.directory / "other", "request_timeout_s": 0.3}
        fleet.impatient = fleet.daemon("service", "impatient", **flags).start()
        yield fleet


@pytest.fixture
def fleet(shared):
    shared.heal()
    return shared


@pytest.fixture
def dial(fleet):
    with contextlib.ExitStack() as lines:

        def dial(*parts, daemon=fleet.service):
            line = socket.create_connection(("127.0.0.1", daemon.port), PATIENCE_S)
            lines.enter_context(line)
            for part in parts:
                line.sendall(part)
            return line

        yield dial


def head(*lines, start="POST /v1/networks"):
    return "\r\n".join([f"{start} HTTP/1.1", "host: localhost", *lines, "", ""]).encode()


def answer(line):
    with http.client.HTTPResponse(line) as response:
        response.begin()
        return response.status, json.loads(response.read())


def is_closed(line):
    try:
        return line.recv(1) == b""
    except ConnectionResetError:
        return True


def test_curl_that_offers_http2_keeps_its_body(fleet):
    url = f"{fleet.service.url}/v1/networks"
    made = output_of("curl", "-sSf", "--noproxy", "*", "--http2", "-d", BODY.decode(), url)
    assert json.loads(made)["ues"] == SMALL["ues"]


@pytest.mark.parametrize(
    "parts",
    [
        [head(*H2C, f"content-length: {len(BODY)}") + BODY],
        [head(*H2C, f"content-length: {len(BODY)}"), BODY[:9], BODY[9:]],
        [head(*H2C, "transfer-encoding: chunked"), b"%x\r\n%s\r\n0\r\n\r\n" % (len(BODY), BODY)],
        [head("connection: upgrade", "upgrade: websocket", f"content-length: {len(BODY)}"), BODY],
    ],
    ids=["at once", "in parts", "chunked", "websocket"],
)
def test_an_offer_to_upgrade_is_declined_and_the_connection_goes_on(dial, parts):
    line = dial()
    for _ in range(2):
        for part in parts:
            line.sendall(part)
        status, network = answer(line)
        assert (status, network["ues"]) == (201, SMALL["ues"])


@pytest.mark.parametrize("offer", [(), H2C], ids=["plain", "h2c"])
@pytest.mark.parametrize("sent", [b"", BODY], ids=["nothing", "valid JSON"])
def test_a_body_shorter_than_declared_is_not_acted_on(fleet, dial, offer, sent):
    line = dial(head(*offer, f"content-length: {len(BODY) + 1}"), sent)
    line.shutdown(socket.SHUT_WR)
    assert is_closed(line)
    assert [fleet.network()] == [network["id"] for network in fleet.get("/v1/networks")["items"]]


def test_a_tunnel_and_an_endless_pipeline_are_refused(dial):
    assert answer(dial(head(start="CONNECT localhost:80")))[0] == 400
    line = dial(HEALTH * 2 * limits.MAX_PIPELINED)
    with line.makefile("rb") as stream, contextlib.suppress(ConnectionResetError):
        assert stream.read().count(b"200 OK") <= limits.MAX_PIPELINED


def test_a_caller_that_stalls_is_told_so_and_one_that_waits_is_not(fleet, dial):
    daemon = fleet.impatient
    until(lambda: any(line["event"] == "listening" for line in daemon.log()))
    kept = dial(HEALTH, daemon=daemon)
    assert answer(kept)[0] == 200
    stalls = [b"", b"GET /healthz HT", head("content-length: 99") + b"{"]
    for line in [dial(stall, daemon=daemon) for stall in stalls]:
        assert answer(line)[0] == 408 and is_closed(line)
    kept.sendall(HEALTH)
    assert answer(kept)[0] == 200
    kept.sendall(b"GET /")
    assert answer(kept)[0] == 408


def test_a_trickle_does_not_hold_a_connection(fleet, dial):
    until(lambda: any(line["event"] == "listening" for line in fleet.impatient.log()))
    line = dial(head("content-length: 9999"), daemon=fleet.impatient)

    def cut_off():
        try:
            line.sendall(b" ")
        except ConnectionError:
            return True

    until(cut_off, patience_s=60)


def test_silent_connections_make_room_for_callers_and_agents(fleet, dial):
    silent = [dial() for _ in range(3 * LIMIT)]
    assert answer(dial(HEALTH))[0] == 200
    for line in silent[LIMIT : 2 * LIMIT]:
        status, document = answer(line)
        assert status == 429 and f"{LIMIT} connections" in document["detail"]
    assert_right_answer(fleet.solve(fleet.network()))


def test_past_the_limit_of_requests_only_agents_and_health_checks_get_in(fleet, dial):
    slow = [dial(head("content-length: 99")) for _ in range(LIMIT // 2 + 1)]
    assert select.select(slow, [], [], PATIENCE_S)[0]
    refusal = fleet.api.get("/v1/agents")
    assert "requests at a time" in problem(refusal, 429) and refusal.headers["retry-after"]
    assert fleet.get("/readyz")["agents_online"] == 2
    token = f"authorization: Bearer {fleet.token}"
    assert answer(dial(head(token, start="POST /fronthaul/v1/heartbeat")))[0] == 400
    for line in slow:
        line.close()
    until(lambda: fleet.api.get("/v1/agents").is_success)


def test_heartbeats_get_through_a_flood(fleet):
    network, done = fleet.network(), threading.Event()
    request = head(start=f"GET /v1/networks/{network}")

    def flood():
        while not done.is_set():
            address = ("127.0.0.1", fleet.service.port)
            with contextlib.suppress(OSError), socket.create_connection(address, 30) as line:
                line.sendall(request * 20)
                line.recv(2**16)

    beats, before = fleet.agents["victim"].outbound.seen, fleet.online()
    with ThreadPoolExecutor(LIMIT) as threads:
        try:
            for _ in range(LIMIT):
                threads.submit(flood)
            start = len(beats)
            until(lambda: len(beats) >= start + 3, "heartbeats")
        finally:
            done.set()
    assert {path for path, *_ in beats[start:]} == {"/fronthaul/v1/heartbeat"}
    until(lambda: fleet.api.get("/v1/agents").is_success)
    assert fleet.online().keys() == before.keys()


def test_a_locked_database_is_named_and_reading_goes_on(fleet):
    network = fleet.network()
    run, path = fleet.solve(network)["id"], f"/v1/networks/{network}/runs"
    database = fleet.state_dir / DATABASE
    with contextlib.closing(sqlite3.connect(database, timeout=PATIENCE_S)) as other:
        other.execute("BEGIN EXCLUSIVE")
        for _ in range(2):
            detail = problem(fleet.api.post(path, json={}), 503)
            assert "locked by another program" in detail and "disk" not in detail
            assert fleet.get(f"/v1/runs/{run}")["status"] == "converged"
    assert_right_answer(fleet.solve(network))


def test_readiness_fails_before_the_port_closes(fleet, dial):
    fleet.service.process.send_signal(signal.SIGTERM)
    until(lambda: fleet.api.get("/readyz").status_code == 503)
    status, document = answer(dial(head(start="GET /readyz")))
    assert status == 503 and "stopping" in document["detail"]
    assert answer(dial(HEALTH))[0] == 200
    assert fleet.service.stop() == 0
