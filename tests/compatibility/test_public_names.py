"""A user's program that uses every name in each release's docs/compatibility.md.

It passes on release 65b4c02 too. If a change makes it fail, that change breaks users' programs.
"""

import contextlib
import json
import re
import subprocess
import sys

import httpx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import cellfree
from cellfree.testing import cellfree_service  # noqa: F401
from fronthaul import codec
from fronthaul.peer import Peer
from tests.commands import ROOT, cli, flags, output_of, until
from tests.compatibility import names
from tests.compatibility.names import RELEASES, assert_kept
from tests.integration.daemons import reserved_port

TOKEN = "a-token-of-the-first-release"
SMALL = {"aps": 2, "ues": 3, "antennas": 2, "samples": 20, "area_m": 200}
INLINE = [*flags(SMALL), "--agents=inline"]
# (AP, sample, antenna, UE). No random stream, so the answers do not depend on NumPy's release.
H = np.exp(1j * np.arange(2 * 12 * 2 * 3).reshape(2, 12, 2, 3) ** 2) * [0.3, 0.1, 0.2]
FLEET = {"aps": 2, "agent_processes": 1, "api_token": TOKEN, "max_networks": 2, "lease_s": 60}

on_a_service = pytest.mark.parametrize("cellfree_service", [FLEET], indirect=True, ids=["service"])


@pytest.fixture(autouse=True)
def _users_folder(tmp_path, monkeypatch):
    np.save(tmp_path / "h.npy", H)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("CELLFREE_API_TOKEN", TOKEN)


@pytest.fixture
def local(cellfree_service):  # noqa: F811
    yield cellfree_service
    for network in cellfree_service.client.networks():
        cellfree_service.client.delete_network(network.id)


@pytest.fixture
def api(local):
    headers = {"authorization": f"Bearer {TOKEN}"}
    with httpx.Client(base_url=local.url, headers=headers, timeout=120, trust_env=False) as api:
        yield api


def printed(*arguments, status=0):
    done = cli(*arguments, "--json")
    assert done.status == status, done.err
    return json.loads(done.out)


def test_what_can_be_imported_and_called():
    public = {name: getattr(cellfree, name) for name in cellfree.__all__}
    called = {name: value for name, value in public.items() if name.islower() and callable(value)}
    called |= {
        "Client": cellfree.Client,
        "Peer": Peer,
        "encode": codec.encode,
        "decode": codec.decode,
    }
    assert_kept("imports", {"cellfree": public})
    assert_kept("parameters", {name: names.parameters(value) for name, value in called.items()})
    assert cli("--version").out.split() == ["cellfree-rpu", cellfree.__version__]


@pytest.mark.parametrize("release", RELEASES)
def test_every_setting_is_still_a_keyword(release):
    """None means 'not given', but only for a name that is known."""
    keywords = RELEASES[release]["keywords"]
    unset = {kind: dict.fromkeys(text.split()) for kind, text in keywords.items()}
    assert cellfree.solve(**unset["problem"] | unset["reading"] | unset["place"] | SMALL).solved
    assert cellfree.inspect(H, antennas=2, max_power_dbm=10, **unset["reading"])["ues"] == 3
    with pytest.raises(cellfree.InvalidInput, match="no_such_setting"):
        cellfree.solve(no_such_setting=None)


def test_defaults_keep_their_answers():
    seen = []
    results = cellfree.compare(H, on_result=lambda name, result: seen.append(name))
    assert sorted(seen) == sorted(results)
    rates = {name: result.min_rate_bps_hz for name, result in results.items()}
    expected = RELEASES["first"]["min_rate_bps_hz"]
    assert {name: rates[name] for name in expected} == pytest.approx(expected, rel=1e-5)
    for algorithm in ("auto", "fp", "ao", "anderson", "newton"):
        result = cellfree.solve("h.npy", algorithm=algorithm)
        assert result.min_rate_bps_hz == pytest.approx(expected["team-mmse"], rel=1e-5)
        assert result.certified and result.gap <= 1e-6


def test_the_second_releases_settings_keep_their_answers():
    answers = RELEASES["second"]["objective_value"]
    assert answers
    for settings, expected in answers.items():
        result = cellfree.solve(H, **json.loads(settings))
        # The objectives that are not max-min stop at a looser tolerance.
        closeness = 2 * max(result.settings.tol, 5e-6)
        assert result.objective_value == pytest.approx(expected, rel=closeness), settings


def test_the_loop_the_downlink_and_emulation():
    with cellfree.open_network(**SMALL) as session:
        result = session.solve(direction="downlink")
        objects = {"Result": result, "Policy": session.policy("downlink")}
        objects["DownlinkTest"] = session.downlink_test(100, 1)
        session.start_control(runs=[{}, {"direction": "downlink"}], min_interval_s=0, keep_runs=5)
        objects["Control"] = control = session.wait_for_control(120)
        assert (control.state, session.control().decisions) == ("steady", 1)
        session.stop_control()
    walk = {"speed_mps": 1, "interval_s": 1, "seconds": 1, "fail_ap": "0@1:"}
    objects["Emulation"] = cellfree.emulate(on_step=lambda step: None, **walk, **SMALL)
    for kind, value in objects.items():
        assert isinstance(value, getattr(cellfree, kind)), kind
    objects["ControlledPolicy"] = control.policies["downlink"]
    objects["recorded Result"] = cellfree.solve(H, calibrate=True)
    assert_kept("members added later", {k: list(names.members(v)) for k, v in objects.items()})


def test_sessions_and_studies():
    steps, points = [], []
    with cellfree.open_network(**SMALL) as session:
        result = session.solve(on_iteration=steps.append, weights=[1, 2, 1])
        assert_allclose(result.sinr / result.sinr[0], [1, 2, 1], rtol=1e-5)
        assert_allclose(session.policy().power_mw, result.power_mw)
        found = [session, result, result.as_run(), steps[0], session.policy()]
        found.append(session.uplink_test(100, 1))
        found.append(session.change(remove_ues=["0"]))
        assert session.network.ue_ids == ["1", "2"] and session.policy().stale
        result.save("result.json")
        assert cellfree.load_result("result.json").sinr.tolist() == result.sinr.tolist()
        boundary = cellfree.pareto(H, first=0, second=[1, 2], points=2, on_point=points.append)
        assert len(boundary) == len(points) == 2
        sweep = cellfree.sweep(
            drops=2, vary={"cluster_size": [1, 2]}, workers=1, out="s.csv", **SMALL
        )
        assert (sweep.failed, len(sweep.table["sinr"])) == (0, 12)
        kinds = "Session Result Run Iteration Policy UplinkTest Network ParetoPoint SweepResult"
        objects = dict(zip(kinds.split(), [*found, boundary[0], sweep], strict=True))
        for kind, value in objects.items():
            assert isinstance(value, getattr(cellfree, kind)), kind
        assert_kept("members", {kind: list(names.members(v)) for kind, v in objects.items()})
    assert_kept("columns", {"sweep": sweep.table, "inspect": names.keys(cellfree.inspect(H))})
    command = ["sweep", *flags(SMALL), "--drops=2", "--vary=cluster_size=1,2", "--out=s.csv"]
    assert_kept("fields of sweep", {"sweep": names.keys(printed(*command))})


def test_flags_and_variables():
    commands = ("solve", "inspect", "compare", "pareto", "sweep", "reproduce", "up", "change")
    commands += ("control", "emulate")
    helps = {command: cli(command, "--help").out for command in commands}
    helps |= {m: output_of(sys.executable, "-m", m, "--help") for m in ("service", "ap_agent")}
    found = {command: names.flags_and_variables(text) for command, text in helps.items()}
    found["compose"] = re.findall(r"CELLFREE_\w+", (ROOT / "docker-compose.yml").read_text())
    assert_kept("flags and variables", found)


@on_a_service
def test_commands(local):
    network = local.client.create_network(**SMALL).id
    documents = {
        "solve": printed("solve", *INLINE, "--uplink-blocks=100"),
        "inspect": printed("inspect", "h.npy"),
        "compare": printed("compare", *INLINE)["team-mmse"],
        "pareto": printed("pareto", *INLINE, "--points=2"),
        "change": printed("change", network, f"--service={local.url}", "--move=0=5,5"),
    }
    assert_kept("--json fields", {name: names.keys(value) for name, value in documents.items()})
    there = printed("solve", f"--service={local.url}", f"--network-id={network}")
    assert (there["status"], there["network_revision"]) == ("converged", 2)
    assert printed("solve", *INLINE, "--target-rate-bps-hz=30", status=1)["status"] == "infeasible"
    assert cli("solve", "--ues=0").status == 2
    drawn = cli("reproduce", *INLINE, "--out=figures", "--format=svg")
    assert drawn.status == 0 and "steps.svg" in drawn.out


@on_a_service
def test_commands_for_the_loop_and_the_downlink(local, api):
    loop = [local.client.create_network(**SMALL).id, f"--service={local.url}"]
    documents = {
        "control": printed("control", "start", *loop, "--both-directions", "--wait"),
        "emulate": printed("emulate", *INLINE, "--seconds=0.25"),
        "downlink": printed("solve", *INLINE, "--direction=downlink", "--downlink-blocks=100"),
        "recording": printed("solve", "h.npy", "--agents=inline"),
    }
    assert printed("control", "status", *loop)["state"] == "steady"
    found = {name: names.keys(value) for name, value in documents.items()}
    found["metrics"] = re.findall(r"^# TYPE (cellfree_\w+)", api.get("/metrics").text, re.M)
    assert_kept("--json fields added later", found)
    assert printed("control", "stop", *loop) is None


def test_up():
    with reserved_port() as holder:
        port = holder.getsockname()[1]
        command = [sys.executable, "-m", "cellfree", "up", "--aps=0", f"--port={port}"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as up:
            try:
                assert up.stdout.readline()
                with cellfree.Client(f"http://127.0.0.1:{port}") as client:
                    assert client.networks() == []
            finally:
                up.terminate()
    assert up.returncode == 0


@on_a_service
def test_the_client(local):
    assert isinstance(local, cellfree.LocalService)
    with cellfree.Client(local.url, TOKEN, timeout_s=120, reconnect_s=1) as client:
        assert [agent.id for agent in client.wait_for_agents(1, 60)] == [client.agents()[0].id]
        network = client.create_network(idempotency_key="network", **SMALL).id
        assert client.change_network(network, weights=[1, 2, 1]).revision == 2
        first = client.wait(client.start_run(network, idempotency_key="run").id)
        second = client.solve(network, beamformer="mf")
        assert [run.id for run in client.runs(network)] == [first.id, second.id]
        assert client.policy(network).run_id == client.network(network).policy.run_id == second.id
        assert client.uplink_test(network, blocks=100, seed=1).blocks == 100
        objects = {"Client": client, "LocalService": local, "agents": client.agents()}
        objects |= {"networks": client.networks(), "runs": client.runs()}
        assert_kept("client's members", {k: list(names.members(v)) for k, v in objects.items()})
        slow = client.start_run(network, algorithm="fp", tol=1e-14, max_iterations=10_000)
        assert client.cancel_run(slow.id).id == slow.id and client.wait(slow.id).finished
        client.delete_run(first.id)
        with pytest.raises(cellfree.NotFound):
            client.run(first.id)


@on_a_service
def test_errors(local):
    client, raised = local.client, {}

    def refused(kind, call, *arguments, **keywords):
        with pytest.raises(getattr(cellfree, kind)) as caught:
            call(*arguments, **keywords)
        error = caught.value
        assert isinstance(error, cellfree.CellfreeError)
        raised[kind] = [*names.members(error), str(error.status), error.problem()["type"]]

    refused("InvalidInput", client.create_network, ues=0)
    refused("NotFound", client.network, "none")
    refused("Conflict", client.create_network, **SMALL | {"aps": 3})
    for _ in range(FLEET["max_networks"]):
        client.create_network(**SMALL)
    refused("Busy", client.create_network, **SMALL)
    with cellfree.Client(local.url, "wrong" + TOKEN) as stranger:
        refused("Unauthorized", stranger.networks)
    with (
        reserved_port() as closed,
        cellfree.Client(f"http://127.0.0.1:{closed.getsockname()[1]}") as lost,
    ):
        refused("Unavailable", lost.networks)
    assert_kept("errors", raised)
    assert issubclass(cellfree.InvalidInput, ValueError)


@on_a_service
def test_service_routes(api):
    assert_kept("routes", names.routes(api.get("/openapi.json").json()))
    packed = {"content-type": "application/msgpack", "accept": "application/msgpack"}
    body = codec.encode({"gain_db": np.array([[-3.0, -20], [-25, 0]]), "samples": 20})
    made = api.post("/v1/networks", content=body, headers=packed)
    assert (made.status_code, codec.decode(made.content)["ues"]) == (201, 2)
    network = made.headers["location"]
    assert api.get(f"{network}/gains").json()["gain_db"][0] == pytest.approx([-3, -20])
    solved = api.post(f"{network}/runs?wait=true")
    run, iterations = solved.headers["location"], solved.json()["iterations"]
    events = api.get(f"{run}/events", headers={"last-event-id": "1"}).text
    kinds = [kind for kind in re.findall(r"^event: (\w+)$", events, re.M) if kind != "status"]
    assert kinds == ["iteration"] * (iterations - 1) + ["result"]
    steps = "\n".join(event for event in events.split("\n\n") if "event: iteration" in event)
    assert re.findall(r"^id: (\d+)", steps, re.M) == [str(i + 1) for i in range(1, iterations)]
    assert api.post(f"{network}/uplink-tests", json={"blocks": 10}).status_code == 200
    for page in ("/", "/docs", "/healthz", "/readyz"):
        assert api.get(page).status_code == 200, page

    refusals = {
        (400, "malformed"): api.post("/v1/networks", content="{"),
        (401, "unauthorized"): api.get("/v1/runs", headers={"authorization": "Bearer wrong"}),
        (403, "forbidden"): api.post("/v1/networks", headers={"origin": "http://other.invalid"}),
        (404, "not-found"): api.get("/v1/runs/none"),
        (405, "method-not-allowed"): api.put("/v1/networks"),
        (422, "invalid-input"): api.post("/v1/networks", json={"antenas": 2}),
    }
    for (status, kind), response in refusals.items():
        problem = response.json()
        assert response.status_code == problem["status"] == status
        assert problem["type"] == f"urn:cellfree:problem:{kind}"
        assert problem["title"] and problem["detail"]

    def metrics():
        text = api.get("/metrics").text
        return "cellfree_runs_total{" in text and re.findall(r"^(cellfree_\w+)(\S*) ", text, re.M)

    samples = until(metrics, "the run to be counted")
    series = [f"{name}:{label}" for name, rest in samples for label in re.findall(r'(\w+)="', rest)]
    assert_kept("metrics", {"service": series + [name for name, _ in samples]})


@on_a_service
def test_agent_routes(local):
    url = local.client.agents()[0].url
    assert httpx.get(f"{url}/healthz", trust_env=False).json()["status"] == "ok"
    recordings = [
        {"name": f"ap{ap}", "ue_ids": ["a", "b", "c"], "samples": H[ap]} for ap in range(2)
    ]
    with contextlib.closing(Peer(url, local.fronthaul_token)) as agent:
        answers = {"csi": agent.call("/v1/csi", {"recordings": recordings}, timeout_s=120).value}
        until(lambda: local.client.agents()[0].owns, "the upload to be announced")
        network = local.client.create_network(source="agents").id
        run = local.client.solve(network)
        assert run.min_rate_bps_hz == pytest.approx(cellfree.solve(H).min_rate_bps_hz, rel=1e-5)
        holdings = agent.call("/v1/holdings", {}, 120)
        answers["holdings"] = holdings.value["networks"][network]

        estimates, received = H[0, :1], H[1, :1]
        message = {"network_id": network, "ap": 0, "estimates": estimates, "received": received}
        answers["combine"] = agent.call("/v1/combine", message, 120).value
        local.client.solve(network, direction="downlink")
        served = len(answers["combine"]["served_ues"])
        message = {"network_id": network, "ap": 0, "estimates": estimates}
        message["symbols"] = np.ones((1, served, 1), complex)
        answers["precode"] = agent.call("/v1/precode", message, 120).value
        more = {"name": "ap0", "samples": H[0], "window": 12, "first_sample": 12}
        more |= {"ue_ids": ["a", "b", "c"], "gain": np.ones(3)}
        answers["append"] = agent.call("/v1/csi/append", more, 120).value
        answers["window"] = agent.call("/v1/holdings", {}, 120).value["windows"]["ap0"]
        found = {name: names.keys(answer) for name, answer in answers.items()}
        assert_kept(
            "agent's fields", found | {"Peer": names.members(agent), "answer": holdings._fields}
        )
        agent.call("/v1/csi", {"recordings": []}, 120)

    # The formula that the policy's fields are documented by.
    stage = local.client.policy(network).aps[0]
    scaled = estimates[0] * np.sqrt(stage.power_mw)
    v = np.linalg.solve(scaled @ scaled.conj().T + stage.psi, scaled @ stage.c)
    assert_allclose(answers["combine"]["soft"][0], v.conj().T @ received[0], rtol=1e-7)
