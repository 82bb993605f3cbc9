"""Tokens in both directions, Host and Origin, where the service may listen, and TLS."""

import contextlib
import re

import httpx
import psutil
import pytest
import trustme

from cellfree_base.errors import Unavailable
from fronthaul import auth, codec
from fronthaul.peer import Peer, http_client
from tests.commands import until
from tests.integration.daemons import Fleet, assert_right_answer, problem

API_TOKEN = auth.new_token()


def certificates(directory):
    authority, files = trustme.CA(), {}
    issued = authority.issue_cert("127.0.0.1")
    blobs = (authority.cert_pem, issued.cert_chain_pems[0], issued.private_key_pem)
    for flag, blob in zip(("tls_ca", "tls_cert", "tls_key"), blobs, strict=True):
        files[flag] = directory / f"{flag}.pem"
        blob.write_to_path(files[flag])
    return files


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    """Both tokens, TLS on both links, and the most talkative logs."""
    directory = tmp_path_factory.mktemp("security")
    common = certificates(directory) | {"log_level": "debug"}
    with Fleet(directory, API_TOKEN, allowed_hosts="rpu.test", grace_s=0, **common) as fleet:
        fleet.add_agent("agent", capacity=3, **common)
        yield fleet.up()


@pytest.fixture(scope="module")
def stranger(fleet):
    """Trusts the certificate, and has no token."""
    with http_client(fleet.service.url, None, fleet.service.flags["tls_ca"]) as client:
        client.timeout = fleet.api.timeout
        yield client


def wrong_headers(right, other):
    values = [other, right[:-1], right + "x", "é"]
    return [
        {},
        {"authorization": right},
        {"authorization": "Bearer"},
        {"authorization": f"Basic {right}"},
        *({"authorization": f"Bearer {value}".encode()} for value in values),
    ]


def operations(schema, prefix):
    paths = {re.sub(r"{\w+}", "x", path): item for path, item in schema["paths"].items()}
    return [(method, path) for path in paths if path.startswith(prefix) for method in paths[path]]


def test_solves_over_tls_on_both_links(fleet):
    assert fleet.service.url.startswith("https://")
    assert fleet.online()["agent"]["url"].startswith("https://")
    assert_right_answer(fleet.solve(fleet.network()))


def test_tls_refuses_plain_http_and_unknown_authorities(fleet, tmp_path):
    other_authority = certificates(tmp_path)["tls_ca"]
    for daemon in (fleet.service, fleet.agents["agent"]):
        with (
            contextlib.closing(Peer(daemon.url, "unused", other_authority)) as peer,
            pytest.raises(Unavailable, match="CERTIFICATE_VERIFY_FAILED"),
        ):
            peer.call("/v1/holdings", {}, 60)
        with pytest.raises(httpx.TransportError):
            httpx.get(f"http://127.0.0.1:{daemon.port}/healthz", trust_env=False)


def test_every_api_route_needs_the_api_token(fleet, stranger):
    routes = operations(fleet.get("/openapi.json"), ("/v1", "/metrics"))
    assert len(routes) > 15
    for method, path in routes:
        for headers in wrong_headers(API_TOKEN, fleet.token):
            response = stranger.request(method, path, headers=headers)
            assert "CELLFREE_API_TOKEN" in problem(response, 401)
            assert response.headers["www-authenticate"] == "Bearer"


@pytest.mark.parametrize("path", ["/%76%31/agents", "//v1/agents", "/docs/%2e%2e/v1/agents"])
def test_another_spelling_of_a_path_is_no_way_round_the_token(stranger, fleet, path):
    assert stranger.get(fleet.service.url + path).status_code in (401, 404)


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/openapi.json", "/docs"])
def test_health_and_schema_are_public(stranger, path):
    assert stranger.get(path).status_code == 200


def test_fronthaul_needs_its_token_in_both_directions(fleet, stranger):
    agent_url = fleet.agents["agent"].url
    schema = stranger.get(f"{agent_url}/openapi.json").json()
    urls = [agent_url + path for _, path in operations(schema, "/v1")]
    assert len(urls) >= 10
    for url in [*urls, "/fronthaul/v1/register", "/fronthaul/v1/heartbeat"]:
        for headers in wrong_headers(fleet.token, API_TOKEN):
            response = stranger.post(url, content=codec.encode({}), headers=headers)
            assert "CELLFREE_FRONTHAUL_TOKEN" in problem(response, 401)


def test_agent_with_another_token_never_joins(fleet):
    variables = {auth.FRONTHAUL_TOKEN: auth.new_token()}
    flags = {"service": fleet.service.url, "tls_ca": fleet.service.flags["tls_ca"]}
    impostor = fleet.daemon("ap_agent", "impostor", variables, **flags).start()
    until(lambda: any("FRONTHAUL_TOKEN" in line.get("cause", "") for line in impostor.log()))
    impostor.kill()
    assert [agent["id"] for agent in fleet.get("/v1/agents")["items"]] == ["agent"]
    assert variables[auth.FRONTHAUL_TOKEN] not in impostor.log_file.read_text()


@pytest.mark.parametrize(
    "headers",
    [
        {"host": "rebound.test"},
        {"host": "localhost.rebound.test"},
        {"host": "rebound.test", "origin": "http://rebound.test"},
        {"host": "rebound.test@localhost"},
        {"host": "["},
        {"origin": "https://elsewhere.test"},
        {"origin": "https://127.0.0.1:1"},
        {"origin": "null"},
    ],
    ids=str,
)
def test_page_from_another_origin_cannot_drive_the_service(fleet, headers):
    before = fleet.get("/v1/networks")["total"]
    response = fleet.api.post("/v1/networks", content=b"{}", headers=headers)
    assert problem(response, 403) and "access-control-allow-origin" not in response.headers
    assert fleet.get("/v1/networks")["total"] == before


@pytest.mark.parametrize("host", ["localhost:8000", "[::1]:8000", "RPU.test"])
def test_own_names_and_own_pages_are_let_in(fleet, host):
    headers = {"host": host, "origin": f"https://{host}"}
    assert fleet.api.get("/v1/agents", headers=headers).status_code == 200


def test_logs_are_json_lines_with_no_token_in_them(fleet, stranger):
    run = fleet.solve(fleet.network())
    for token in (API_TOKEN, fleet.token):
        stranger.get(f"/v1/runs/{token}?token={token}", headers={"authorization": f"Basic {token}"})
    until(lambda: any(line.get("run") == run["id"] for line in fleet.service.log()))
    for daemon in (fleet.service, fleet.agents["agent"]):
        assert all(line.keys() >= {"time", "level", "logger", "event"} for line in daemon.log())
        visible = daemon.log_file.read_text() + str(psutil.Process(daemon.process.pid).cmdline())
        assert API_TOKEN not in visible and fleet.token not in visible
    stored = b"".join(file.read_bytes() for file in fleet.state_dir.iterdir())
    assert API_TOKEN.encode() not in stored and fleet.token.encode() not in stored


@pytest.mark.parametrize("module", ["service", "ap_agent"])
def test_there_is_no_default_fronthaul_token(fleet, module):
    flags = {"service": fleet.service.url} if module == "ap_agent" else {}
    status, line = fleet.daemon(module, "tokenless", {auth.FRONTHAUL_TOKEN: ""}, **flags).refusal()
    assert status == 2 and "Set CELLFREE_FRONTHAUL_TOKEN" in line


def test_service_will_not_listen_beyond_loopback_without_a_token(tmp_path):
    with Fleet(tmp_path, host="0.0.0.0") as fleet:
        status, line = fleet.service.refusal()
        assert status == 2 and "CELLFREE_API_TOKEN, or give --allow-unauthenticated" in line
        assert not fleet.state_dir.exists()


def test_daemons_listen_on_loopback_by_default(fleet):
    for daemon in (fleet.service, fleet.agents["agent"]):
        sockets = psutil.Process(daemon.process.pid).net_connections()
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
