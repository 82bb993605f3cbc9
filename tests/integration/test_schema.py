"""Requests generated from the schemas never give a 500.

Neither schema has a field that names an address, and the memory limit bounds every problem.
"""

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode

from fronthaul import codec
from tests.integration.daemons import PATIENCE_S, SMALL, Fleet

EXAMPLES = 20
# What the memory limit does not bound: how long a request may keep the agent busy.
MOST = {"max_iterations": 10, "blocks": 100, "samples": 200, "validation_samples": 200}


@schemathesis.serializer(codec.MEDIA_TYPE)
def _as_msgpack(context, value):
    """The agent's schema says only that a body is binary. tests/ap_agent varies real messages."""
    value = getattr(value, "data", value)
    return value if isinstance(value, bytes) else codec.encode(repr(value))


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    flags = {"max_memory_gb": 0.01, "lease_s": PATIENCE_S}
    with Fleet(tmp_path_factory.mktemp("schema"), **flags) as fleet:
        fleet.add_agent("agent", capacity=16)
        yield fleet.up()


@pytest.fixture(scope="module")
def session():
    with requests.Session() as session:
        session.trust_env = False
        yield session


def operations(fleet, url):
    schema = schemathesis.openapi.from_dict(fleet.api.get(f"{url}/openapi.json").json())
    return {result.ok().label: result.ok() for result in schema.get_all_operations()}


def bounded(body):
    if not isinstance(body, dict):
        return body
    numbers = {name: value for name, value in body.items() if isinstance(value, int | float)}
    return body | {name: min(numbers[name], MOST[name]) for name in MOST.keys() & numbers}


def assert_no_crash(daemon):
    assert daemon.running
    assert [line["traceback"] for line in daemon.log() if "traceback" in line] == []


def send_cases(operation, session, url, adjust, headers=None):
    """Requests that follow the schema, and requests that break it."""
    cases = st.one_of([operation.as_strategy(generation_mode=mode) for mode in GenerationMode])

    @examples(EXAMPLES)
    @given(cases, st.data())
    def send(case, data):
        adjust(case, data)
        response = case.call(url, session, headers, timeout=PATIENCE_S, allow_redirects=False)
        assert response.status_code < 500, response.text
        if response.status_code >= 400:
            assert response.headers["content-type"] == ["application/problem+json"]
        elif response.headers.get("content-type") == ["application/json"]:
            operation.validate_response(response)

    send()


def test_service_gives_no_500(fleet, session):
    found = operations(fleet, fleet.service.url)
    assert len(found) > 15
    for operation in found.values():
        fleet.heal()
        network = fleet.network()
        ids = {"network_id": network, "run_id": fleet.solve(network)["id"]}

        def adjust(case, data, ids=ids):
            case.body = bounded(case.body)
            if case.path_parameters and data.draw(st.integers(0, 3)) < 3:
                case.path_parameters = {name: ids[name] for name in case.path_parameters}

        send_cases(operation, session, fleet.service.url, adjust)
    assert_no_crash(fleet.service)


def test_agent_gives_no_500(fleet, session):
    agent, token = fleet.agents["agent"], {"Authorization": f"Bearer {fleet.token}"}
    found = operations(fleet, agent.url)
    assert len(found) > 10
    for operation in found.values():
        send_cases(operation, session, agent.url, lambda case, data: None, token)
    assert_no_crash(agent)


def test_settings_that_pass_the_schema_are_solved_or_refused_by_name(fleet):
    """A wholly random network rarely fits together, so a few fields at a time vary a small one."""
    found, statuses = operations(fleet, fleet.service.url), []

    def few_fields(data, label):
        body = bounded(data.draw(found[label].as_strategy()).body)
        body = body if isinstance(body, dict) else {}
        return dict(data.draw(st.permutations(list(body.items())))[:3])

    def send(method, path, body):
        response = fleet.api.request(method, path, json=body)
        assert response.status_code < 500, (body, response.text)
        return response

    @examples(2 * EXAMPLES)
    @given(st.data())
    def vary(data):
        made = send("POST", "/v1/networks", SMALL | few_fields(data, "POST /v1/networks"))
        if made.is_error:
            return
        path = made.headers["location"]
        send("PATCH", path, few_fields(data, "PATCH /v1/networks/{network_id}"))
        run = {"max_iterations": 10} | few_fields(data, "POST /v1/networks/{network_id}/runs")
        statuses.append(send("POST", f"{path}/runs?wait=true", run).json()["status"])
        send("POST", f"{path}/uplink-tests", {"blocks": 10})
        for part in ("", "/policy", "/gains", "/runs"):
            assert (
                fleet.api.get(path + part, headers={"accept": codec.MEDIA_TYPE}).status_code < 500
            )
        fleet.api.delete(path)

    fleet.heal()
    vary()
    assert "converged" in statuses
    assert_no_crash(fleet.service)
    assert_no_crash(fleet.agents["agent"])
