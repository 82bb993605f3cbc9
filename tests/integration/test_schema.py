"""Requests generated from the schemas are served or refused, and never give a 500.

Neither schema has a field that names an address, and the memory limit bounds every problem.
"""

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode

from cellfree import InvalidInput
from fronthaul import codec
from tests.integration.daemons import PATIENCE_S, SMALL, Fleet, problem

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
    """Requests that follow the schema, and requests that break it. Returns their statuses."""
    statuses = set()
    cases = st.one_of([operation.as_strategy(generation_mode=mode) for mode in GenerationMode])

    @examples(EXAMPLES)
    @given(cases, st.data())
    def send(case, data):
        adjust(case, data)
        response = case.call(url, session, headers, timeout=PATIENCE_S, allow_redirects=False)
        assert response.status_code < 500, response.text
        statuses.add(response.status_code)
        if response.status_code >= 400:
            assert response.headers["content-type"] == ["application/problem+json"]
        elif response.headers.get("content-type") == ["application/json"]:
            operation.validate_response(response)

    send()
    return statuses


def test_every_route_of_the_service_serves_some_requests_and_gives_no_500(fleet, session):
    found = operations(fleet, fleet.service.url)
    assert len(found) > 15
    for label, operation in found.items():
        fleet.heal()
        network = fleet.network()
        ids = {"network_id": network, "run_id": fleet.solve(network)["id"]}
        if label.endswith("/downlink-tests"):
            fleet.solve(network, {"direction": "downlink"})
        if "/control" in label or label.endswith("/measurements"):
            fleet.api.put(f"/v1/networks/{network}/control", json={}).raise_for_status()

        def adjust(case, data, ids=ids, label=label):
            if label.endswith("{network_id}/events"):
                case.query = {"timeout_s": 0}
            if label.endswith("/measurements") and isinstance(case.body, dict):
                case.body = case.body | {"generation": 1}
            case.body = bounded(case.body)
            if case.path_parameters and data.draw(st.integers(0, 3)) < 3:
                case.path_parameters = {name: ids[name] for name in case.path_parameters}

        statuses = send_cases(operation, session, fleet.service.url, adjust)
        if label == "POST /v1/networks":
            # Twenty draws of so many fields need not hold one that fits together.
            statuses.add(fleet.api.post("/v1/networks", json=SMALL).status_code)
        assert min(statuses) < 300, f"{label} refused every request: {statuses}"
        if operation.body:
            assert statuses & {400, 422}, f"{label} refused no body: {statuses}"
    assert_no_crash(fleet.service)


def test_the_agent_reads_every_body_and_refuses_those_that_are_no_message(fleet, session):
    agent, token = fleet.agents["agent"], {"Authorization": f"Bearer {fleet.token}"}
    found = operations(fleet, agent.url)
    assert len(found) > 10
    for label, operation in found.items():
        statuses = send_cases(operation, session, agent.url, lambda case, data: None, token)
        if not label.startswith("POST"):
            assert 200 in statuses, label
            continue
        assert statuses and statuses <= {400, 422}, label
        # Random bytes rarely get past the decoder, so a map has to reach the route's own checks.
        name = operation.path.removeprefix("/v1/")
        if name != "holdings":
            with pytest.raises(InvalidInput, match="required"):
                fleet.call("agent", name, {})
    assert "networks" in fleet.call("agent", "holdings", {})
    assert_no_crash(agent)


def test_settings_that_pass_the_schema_are_solved_or_refused_with_a_cause(fleet):
    """A wholly random network rarely fits together, so a few fields at a time vary a small one."""
    found, statuses = operations(fleet, fleet.service.url), []

    def few_fields(data, label):
        body = bounded(data.draw(found[label].as_strategy()).body)
        body = body if isinstance(body, dict) else {}
        return dict(data.draw(st.permutations(list(body.items())))[:3])

    def send(method, path, body):
        response = fleet.api.request(method, path, json=body)
        assert response.status_code < 500, (body, response.text)
        if response.is_error:
            assert response.status_code in (404, 409, 422, 429), (body, response.text)
            assert problem(response, response.status_code)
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
        run = send("POST", f"{path}/runs?wait=true", run).json()
        statuses.append(run["status"])
        if run["status"] == "converged":
            assert run["gap"] <= run["settings"]["tol"]
            silent = [
                ue for ue, sinr in zip(run["ue_ids"], run["sinr"], strict=True) if not sinr > 0
            ]
            assert run["ue_ids"] and silent == run["switched_off_ues"]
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
