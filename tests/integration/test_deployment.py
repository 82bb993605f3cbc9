"""The manual's recipes for nginx and TLS, probes, and what signals leave behind."""

import contextlib
import os
import re
import shutil
import signal
import ssl
import subprocess
import sys

import pytest

import cellfree
from cellfree_base.errors import Unavailable, error_from_problem
from fronthaul import auth, peer
from tests.commands import ROOT, flags, output_of, until
from tests.integration.daemons import (
    PATIENCE_S,
    SMALL,
    Fleet,
    assert_right_answer,
    problem,
    reserved_port,
    three_aps,
)

PAGE = (ROOT / "docs" / "operations.md").read_text()
API_TOKEN = auth.new_token()
NGINX = """
daemon off; master_process off; pid nginx.pid;
events {}
http {
    access_log off;
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    uwsgi_temp_path temp; scgi_temp_path temp;
    server { listen 127.0.0.1:PORT; LOCATION }
}
"""


def program(name):
    found = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
    assert found or not os.environ.get("CELLFREE_REQUIRE_PROGRAMS"), f"{name} is missing"
    return found or pytest.skip(f"{name} is not installed")


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    directory = tmp_path_factory.mktemp("deployment")
    with three_aps(directory, api_token=API_TOKEN, root_path="/rpu/", lease_s=5) as fleet:
        yield fleet.up()


@pytest.fixture(scope="module")
def proxy(fleet, tmp_path_factory):
    """A caller of the documented nginx, outside the prefix."""
    folder = tmp_path_factory.mktemp("nginx")
    (location,) = re.findall(r"^```nginx\n(.*?)^```", PAGE, re.M | re.S)
    location = location.replace("http://127.0.0.1:8000", fleet.service.url)
    command = [program("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"]
    with reserved_port() as holder:
        port = holder.getsockname()[1]
        config = NGINX.replace("PORT", str(port)).replace("LOCATION", location)
        (folder / "nginx.conf").write_text(config)
        with (
            subprocess.Popen(command) as nginx,
            peer.http_client(f"http://127.0.0.1:{port}", API_TOKEN, None) as caller,
        ):
            try:
                caller.timeout = PATIENCE_S
                until(lambda: caller.get("/rpu/healthz").is_success, "nginx", patience_s=60)
                yield caller
            finally:
                nginx.kill()


def test_every_link_stays_under_the_prefix(proxy):
    origin = {"origin": str(proxy.base_url).rstrip("/")}
    made = proxy.post("/rpu/v1/networks", json=SMALL, headers=origin).headers["location"]
    run = proxy.post(f"{made}/runs?wait=true", json={}).headers["location"]
    links = re.findall(r"""(?:href=|src=|url: )["'](.+?)["']""", proxy.get("/rpu/docs").text)
    assert len(links) == 4
    assert [proxy.get(link).status_code for link in (made, run, "/rpu/", *links)] == [200] * 7
    assert proxy.get("/rpu/openapi.json").json()["servers"] == [{"url": "/rpu"}]
    assert proxy.get("/rpu/v1/runs/?limit=1").headers["location"] == "/rpu/v1/runs?limit=1"


@pytest.mark.parametrize("prefix", ["", "/rpu"])
def test_the_tokens_guard_paths_with_the_prefix_and_without(fleet, prefix):
    assert fleet.api.get(f"{prefix}/v1/agents").status_code == 200
    problem(fleet.api.post(f"{prefix}/fronthaul/v1/heartbeat"), 401)
    for path in ("/v1/agents", "/metrics"):
        problem(fleet.api.get(prefix + path, headers={"authorization": ""}), 401)
    problem(fleet.api.get("/rpu/rpu/v1/agents", headers={"authorization": ""}), 404)
    assert fleet.api.get("/rpu").headers["location"] == "/rpu/"


@pytest.mark.parametrize("path", ["rpu", "//host", "/a/../b", "/a b", '/"', "/v1", "/docs/x"])
def test_a_prefix_that_cannot_work_is_refused(path):
    with pytest.raises(cellfree.InvalidInput, match="root_path"):
        cellfree.launch(0, root_path=path)


def test_events_pass_the_proxy_at_once_and_a_wait_outlasts_its_502(fleet, proxy, monkeypatch):
    run, hold = fleet.in_mid_run("victim", fleet.network())
    refusals = []

    def restart(iteration):
        # The run is held, so this event cannot have waited for the end of the stream.
        if iteration.iteration == 1:
            fleet.service.kill()
            hold.release()

    def start_after_a_refusal(status, document):
        refusals.append(status)
        if not fleet.service.running:
            fleet.service.start()
        return error_from_problem(status, document)

    monkeypatch.setattr(peer, "error_from_problem", start_after_a_refusal)
    url = str(proxy.base_url.join("/rpu"))
    with cellfree.Client(url, API_TOKEN, reconnect_s=PATIENCE_S) as client:
        assert_right_answer(client.wait(run, on_iteration=restart).model_dump())
    assert 502 in refusals


@pytest.mark.parametrize("status", [502, 504])
def test_a_proxys_own_error_page_means_unavailable(status):
    error = peer.problem_of(status, b"<html>Gateway</html>")
    assert isinstance(error, Unavailable) and str(status) in str(error)


def test_a_run_fails_at_its_second_kill_and_an_orderly_stop_does_not_count(fleet):
    fleet.heal()
    network, relay = fleet.network(), fleet.agents["victim"].inbound
    run, hold = fleet.in_mid_run("victim", network)
    behind = fleet.submit(network)
    for end in (fleet.service.kill, fleet.service.stop):
        end()
        relay.reset()
        hold = relay.hold("/v1/statistics")
        fleet.service.start()
        hold.wait()
        assert fleet.get(f"/v1/runs/{run}")["status"] == "running"
    fleet.service.kill()
    relay.reset()
    fleet.up()
    given_up = fleet.result(run)
    assert given_up["status"] == "failed" and "killed twice" in given_up["message"]
    assert_right_answer(fleet.result(behind))


def test_probes_may_use_head(fleet):
    service, agent = fleet.service.url, fleet.agents["steady"].url
    for url in (
        f"{agent}/healthz",
        *(service + path for path in ("/healthz", "/readyz", "/metrics")),
    ):
        response = fleet.api.head(url)
        assert (response.status_code, response.content) == (200, b""), url


def test_both_schemas_are_valid_openapi(fleet):
    schemathesis = pytest.importorskip("schemathesis")
    for daemon in (fleet.service, fleet.agents["steady"]):
        response = fleet.api.get(f"{daemon.url}/openapi.json")
        schemathesis.openapi.from_dict(response.json()).validate()
        assert '"itemSchema"' not in response.text


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_to_emulate_stops_its_loop_on_the_service(fleet, ending):
    fleet.heal()
    settings = flags(SMALL | {"service": fleet.service.url, "seconds": 100_000})
    command = [sys.executable, "-m", "cellfree", "emulate", "--quiet", *settings]

    def loops():
        networks = fleet.get("/v1/networks")["items"]
        return [fleet.api.get(f"/v1/networks/{n['id']}/control").is_success for n in networks]

    with subprocess.Popen(
        command,
        env=os.environ | {auth.API_TOKEN: API_TOKEN},
        # Under nohup, the tests would pass on an ignored SIGHUP.
        preexec_fn=lambda: signal.signal(ending, signal.SIG_DFL),
    ) as emulating:
        try:
            until(lambda: loops() == [True], "the loop")
            emulating.send_signal(ending)
            assert emulating.wait(PATIENCE_S) == -ending
        finally:
            emulating.kill()
    assert loops() == [False]


@pytest.mark.parametrize("sound", [True, False], ids=["the recipe", "a CA without keyUsage"])
def test_certificates_under_the_strict_check_of_python_3_13(tmp_path, sound):
    program("openssl")
    (recipe,) = re.findall(r"^```sh\n(new=.*?)^```", PAGE, re.M | re.S)
    recipe = recipe if sound else recipe.replace("-addext keyUsage=critical,keyCertSign", "")
    output_of("bash", "-ec", recipe, cwd=tmp_path)
    ca = tmp_path / "ca.pem"
    peer._ssl_context(True, ca).verify_flags |= ssl.VERIFY_X509_STRICT
    own = {"tls_cert": tmp_path / "rpu.pem", "tls_key": tmp_path / "rpu.key", "tls_ca": ca}
    with Fleet(tmp_path, **own) as fleet:
        url = fleet.service.start().url
        until(lambda: "listening" in fleet.service.log_file.read_text(), "the service")
        with (
            cellfree.Client(url, tls_ca=ca) as client,
            contextlib.closing(peer.Peer(url, fleet.token, ca)) as link,
        ):
            if sound:
                assert client.agents() == []
                return
            for call in (client.agents, lambda: link.call("/fronthaul/v1/heartbeat", {}, 60)):
                with pytest.raises(Unavailable, match=r"key usage extension\. Python 3\.13"):
                    call()
