"""docker-compose.yml on a real engine (make compose-test)."""

import contextlib
import json
import os
import re
import secrets

import numpy as np
import pytest

import cellfree
from tests.commands import until
from tests.integration.compose_stack import (
    PATIENCE_S,
    ROOT,
    Stack,
    inspect,
    run,
    succeeds,
)

# The first test also pays for the build.
pytestmark = [pytest.mark.compose, pytest.mark.timeout(2400)]

AGENTS = 16
TOKEN_FOLDER = "/var/lib/cellfree-token"
TOKEN_FILE = f"{TOKEN_FOLDER}/fronthaul"
CURL_LINE = (
    'curl -s -X POST "http://127.0.0.1:8000/v1/networks/'
    '$(curl -s -X POST http://127.0.0.1:8000/v1/networks | jq -r .id)/runs?wait=true"'
    " | jq .min_rate_bps_hz"
)
# Some two dozen iterations, so that a fault can fall between the first and the last.
LONG_RUN = {"algorithm": "fp", "tol": 1e-11}
SAMPLES = 4000


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    stack = Stack(tmp_path_factory.mktemp("compose"))
    try:
        stack.build_and_start()
        yield stack
    finally:
        stack.remove()


@pytest.fixture(autouse=True)
def _logs_of_a_failure(project, request):
    failures = request.session.testsfailed
    yield
    if request.session.testsfailed > failures:
        print(project.compose("logs", "--no-color", "--tail", "30"))


@pytest.fixture
def stack(project):
    """The project with its defaults, whatever an earlier test did to it."""
    project.up()
    return project


@pytest.fixture
def client(stack):
    with cellfree.Client(stack.url, timeout_s=PATIENCE_S, reconnect_s=PATIENCE_S) as client:
        wait_for_own_agents(stack, client)
        yield client


@pytest.fixture(scope="module")
def long_answer():
    return cellfree.solve(samples=SAMPLES, **LONG_RUN)


def wait_for_own_agents(stack, client):
    """Until the online agents are those of the present containers, and no earlier ones."""
    hosts = set(stack.containers()) - set(stack.containers("service"))

    def online():
        agents = client.wait_for_agents(len(hosts), PATIENCE_S)
        return {agent.id.partition("-")[0] for agent in agents}

    until(lambda: online() == hosts, "every container's agent to be online")


def agent(client, agent_id):
    (found,) = [agent for agent in client.agents() if agent.id == agent_id]
    return found


def assert_same_answer(result, expected):
    assert result.status == expected.status == "converged", result.message
    assert result.excluded_aps == []
    np.testing.assert_allclose(result.power_mw, expected.power_mw, rtol=1e-8)
    np.testing.assert_allclose(result.sinr, expected.sinr, rtol=1e-8)


def assert_in_force(client, result):
    until(lambda: client.policy(result.network_id).in_sync, "every AP to have the policy")
    policy = client.policy(result.network_id)
    assert policy.run_id == result.id
    np.testing.assert_array_equal(policy.power_mw, result.power_mw)
    generations = [ap.generation for ap in client.network(result.network_id).access_points]
    assert set(generations) == {result.generation}


def signalling(container, signal):
    """The command that signals the daemon, which is the one child of its container's init."""
    return "docker", "exec", container, "bash", "-c", f"kill -{signal} $(</proc/1/task/1/children)"


@contextlib.contextmanager
def in_mid_run(stack, client, iterations):
    """A run that has begun to iterate and has several rounds to go, and the agent of its AP 5.

    The agent of AP 0 is frozen for the length of the block, so the run cannot outpace a fault.
    """
    network = client.create_network(samples=SAMPLES)
    brake = stack.container_of(network.access_points[0].agent_id)
    for _ in range(5):
        run_id = client.start_run(network.id, **LONG_RUN).id
        until(lambda id=run_id: client.run(id).iterations, "the run to iterate", pause_s=0.01)
        # Not docker pause, which can fail to freeze a busy container.
        run(*signalling(brake, "STOP"))
        try:
            if client.run(run_id).iterations < iterations - 3:
                yield run_id, agent(client, client.network(network.id).access_points[5].agent_id)
                return
        finally:
            run(*signalling(brake, "CONT"))
        client.wait(run_id)
    pytest.fail("five runs in a row ended before an agent could be frozen")


def assert_waits_for(client, run_id, victim):
    until(lambda: agent(client, victim.id).state == "lost", "the agent to be lost")
    assert client.run(run_id).status == "running"


def test_one_service_and_sixteen_agents_run_as_one_unprivileged_user(stack, client):
    assert len(stack.containers("service")) == 1
    assert len(stack.containers("agent")) == len(client.wait_for_agents(AGENTS)) == AGENTS
    assert {run("docker", "exec", name, "id", "-u") for name in stack.containers()} == {"10001"}


def test_only_the_api_is_published_and_only_on_loopback(stack):
    published = [
        (container["Config"]["Labels"]["com.docker.compose.service"], binding)
        for container in inspect(*stack.containers())
        for bindings in container["NetworkSettings"]["Ports"].values()
        for binding in bindings or []
    ]
    assert published == [("service", {"HostIp": "127.0.0.1", "HostPort": str(stack.port)})]


def test_the_fronthaul_token_is_generated_private_and_never_shown(stack):
    (service,), an_agent = stack.containers("service"), stack.containers("agent")[0]
    token = run("docker", "exec", an_agent, "cat", TOKEN_FILE)
    assert len(token) >= 32
    assert run("docker", "exec", service, "stat", "--format=%a", TOKEN_FILE) == "600"
    assert succeeds("docker", "exec", service, "test", "-w", TOKEN_FILE)
    assert not succeeds("docker", "exec", an_agent, "test", "-w", TOKEN_FILE)
    assert stack.in_bare_image("ls", "-A", TOKEN_FOLDER) == ""
    logs = stack.compose("logs", "--no-color")
    assert "registered" in logs
    assert token not in logs + str(inspect(*stack.containers()))


@pytest.mark.parametrize("role", ["service", "agent"])
def test_the_health_check_fails_where_nothing_answers(stack, role):
    container = stack.containers(role)[0]
    _, *check = inspect(container)[0]["Config"]["Healthcheck"]["Test"]
    assert succeeds("docker", "exec", container, *check)
    assert not succeeds("docker", "exec", "--env=CELLFREE_PORT=8001", container, *check)


def test_the_curl_line_solves_the_papers_network_as_inline_does(stack, client):
    assert CURL_LINE in (ROOT / "docs" / "compose.md").read_text()
    line = CURL_LINE.replace("http://127.0.0.1:8000", stack.url)
    printed = run("bash", "-c", line, env=os.environ | {"no_proxy": "127.0.0.1"})
    newest = max(client.runs(), key=lambda summary: summary.created_at)
    result, expected = client.run(newest.id), cellfree.solve()
    assert float(printed) == pytest.approx(expected.min_rate_bps_hz, rel=1e-8)
    assert_same_answer(result, expected)
    assert_in_force(client, result)
    assert len({ap.agent_id for ap in client.network(result.network_id).access_points}) == AGENTS


def test_debians_prometheus_scrapes_the_service_by_its_name(stack, client, tmp_path):
    run("apt-get", "download", "prometheus", cwd=tmp_path)
    run("dpkg-deb", "--extract", *tmp_path.glob("*.deb"), tmp_path)
    page = (ROOT / "docs" / "compose.md").read_text()
    (config,) = re.findall(r"^```yml\n(.*?)^```", page, re.M | re.S)
    (tmp_path / "prometheus.yml").write_text(config)
    (service,) = inspect(*stack.containers("service"))
    files = ("usr/bin/prometheus", "prometheus.yml")
    container = run(
        *("docker", "run", "--detach", f"--network={stack.project}_default", "--no-healthcheck"),
        *(f"--volume={tmp_path / name}:/opt/{name}:ro" for name in files),
        *(service["Image"], "/opt/usr/bin/prometheus", "--config.file=/opt/prometheus.yml"),
        *("--storage.tsdb.path=/tmp/data", "--web.listen-address=127.0.0.1:9090"),
    )

    def asked(path):
        url = f"http://127.0.0.1:9090/api/v1/{path}"
        code = f"import httpx; print(httpx.get({url!r}, trust_env=False).text)"
        with contextlib.suppress(pytest.fail.Exception, ValueError):
            return json.loads(run("docker", "exec", container, "python", "-c", code))["data"]
        return {}

    def scraped():
        return [t for t in asked("targets").get("activeTargets", []) if t["health"] != "unknown"]

    try:
        (target,) = until(scraped, "a scrape", pause_s=1)
        assert (target["health"], target["lastError"]) == ("up", "")
        (series,) = until(lambda: asked("query?query=cellfree_agents_online")["result"], pause_s=1)
        assert series["value"][1] == str(AGENTS)
    finally:
        run("docker", "rm", "--force", container)


def test_a_containers_limits_set_the_memory_and_the_cores(stack):
    (service,) = inspect(*stack.containers("service"))
    probe = (
        "from cellfree_base.cores import usable_cores; from service.schema import config;"
        "print(config.ServiceSettings().max_memory_gb, usable_cores())"
    )
    limited = ("docker", "run", "--rm", "--network=none", "--memory=1g", "--cpus=0.9")
    assert run(*limited, service["Image"], "python", "-c", probe).split() == ["1.073741824", "1"]


def test_no_container_compiles_anything(stack, client):
    assert client.solve(client.create_network().id).solved
    # Whatever numba compiles, it writes to one of these folders.
    listing = ("find", "/var/cache/cellfree", "/tmp", "-name", "*.nb[ci]", "-printf", "%p %T@\n")
    built = sorted(stack.in_bare_image(*listing).splitlines())
    for package in ("mmse", "beamforming", "exact", "pooled"):
        assert any(line.startswith(f"/var/cache/cellfree/{package}_") for line in built)
    for container in stack.containers():
        assert sorted(run("docker", "exec", container, *listing).splitlines()) == built

    probe = (
        "from ap_agent.mmse import kernel; from ap_agent import warm_up; warm_up.warm_up();"
        "stats = kernel.whitened_gram.stats;"
        "print(len(stats.cache_hits), len(stats.cache_misses))"
    )
    an_agent = stack.containers("agent")[0]
    hits, misses = map(int, run("docker", "exec", an_agent, "python", "-c", probe).split())
    assert hits > 0
    assert misses == 0


def test_a_run_outlives_a_killed_container(stack, client, long_answer):
    with in_mid_run(stack, client, long_answer.iterations) as (run_id, victim):
        container = stack.container_of(victim.id)
        run("docker", "kill", container)
    assert_waits_for(client, run_id, victim)
    run("docker", "start", container)

    result = client.wait(run_id)
    assert_same_answer(result, long_answer)
    assert_in_force(client, result)
    assert agent(client, victim.id).incarnation > victim.incarnation


def test_a_crashed_agent_comes_back_by_itself(stack, client, long_answer):
    with in_mid_run(stack, client, long_answer.iterations) as (run_id, victim):
        container = stack.container_of(victim.id)
        # The exec may die with the container, so its status says nothing.
        succeeds(*signalling(container, "KILL"))

    result = client.wait(run_id)
    assert_same_answer(result, long_answer)
    assert_in_force(client, result)
    assert inspect(container)[0]["RestartCount"] == 1
    assert agent(client, victim.id).incarnation > victim.incarnation


def test_a_run_outlives_a_disconnected_container(stack, client, long_answer):
    network = f"{stack.project}_fronthaul"
    with in_mid_run(stack, client, long_answer.iterations) as (run_id, victim):
        container = stack.container_of(victim.id)
        run("docker", "network", "disconnect", network, container)
    try:
        assert_waits_for(client, run_id, victim)
    finally:
        run("docker", "network", "connect", network, container)

    result = client.wait(run_id)
    assert_same_answer(result, long_answer)
    assert_in_force(client, result)
    assert agent(client, victim.id).incarnation == victim.incarnation


@pytest.mark.parametrize("how", [["restart"], ["kill", "start"]], ids=["restart", "kill"])
def test_records_and_a_run_outlive_the_service(stack, client, long_answer, how):
    earlier = client.solve(client.create_network(seed=1).id)
    (service,) = stack.containers("service")
    with in_mid_run(stack, client, long_answer.iterations) as (run_id, bystander):
        for action in how:
            run("docker", action, service)

    result = client.wait(run_id)
    assert_same_answer(result, long_answer)
    assert_in_force(client, result)
    assert client.run(earlier.id).model_dump() == earlier.model_dump()
    assert_in_force(client, earlier)
    assert agent(client, bystander.id).incarnation == bystander.incarnation


def test_new_containers_keep_the_state_and_take_the_variables(stack, client):
    earlier = client.solve(client.create_network(seed=2).id)
    api_token = secrets.token_urlsafe()
    stack.compose("down")
    assert stack.containers() == []
    stack.up(CELLFREE_AGENTS="2", CELLFREE_CAPACITY="8", CELLFREE_API_TOKEN=api_token)

    assert len(stack.containers("agent")) == 2
    with pytest.raises(cellfree.Unauthorized):
        client.networks()
    with cellfree.Client(stack.url, api_token) as trusted:
        wait_for_own_agents(stack, trusted)
        assert trusted.run(earlier.id).model_dump() == earlier.model_dump()
        assert_in_force(trusted, earlier)
        assert_same_answer(trusted.solve(earlier.network_id), earlier)


def test_the_documented_override_mounts_an_agents_own_channels(project):
    page = (ROOT / "docs" / "compose.md").read_text()
    (override,) = re.findall(r"^```yaml\n(.*?)^```", page, re.M | re.S)
    channels = np.random.default_rng(0).normal(size=(1, 50, 4, 3, 2)) @ np.array([1, 1j])
    file = project.folder / "roof.npz"
    np.savez(file, H=channels)
    file.chmod(0o644)
    override_file = project.folder / "docker-compose.override.yml"
    override_file.write_text(override)
    try:
        project.compose("build", "roof")
        project.up(CELLFREE_AGENTS="0")
        assert project.containers("agent") == []
        with cellfree.Client(project.url) as client:
            wait_for_own_agents(project, client)
            network = client.create_network(source="agents")
            assert [ap.name for ap in network.access_points] == ["roof"]
            assert_same_answer(client.solve(network.id), cellfree.solve(file))
    finally:
        override_file.unlink()
