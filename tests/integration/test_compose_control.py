"""The control loop, as an agent's container stops and starts (make compose-test)."""

import numpy as np
import pytest

import cellfree
from tests.commands import until
from tests.integration.compose_stack import PATIENCE_S, Stack, run

pytestmark = [pytest.mark.compose, pytest.mark.timeout(2400)]

APS, LOST = 4, 2
GAIN_DB = np.random.default_rng(1).uniform(-25, 0, (APS, 10)).tolist()
MODEL = {"antennas": 4, "samples": 200, "cluster_size": 2}


@pytest.fixture
def stack(tmp_path):
    stack = Stack(tmp_path)
    try:
        stack.build_and_start(CELLFREE_AGENTS=str(APS))
        yield stack
    finally:
        stack.remove()


def test_service_is_restored_without_a_stopped_agent_and_then_with_it(stack):
    with cellfree.Client(stack.url, timeout_s=PATIENCE_S) as client:
        client.wait_for_agents(APS, PATIENCE_S)
        network = client.create_network(gain_db=GAIN_DB, **MODEL)

        def assert_serving(state, cause, without):
            def reached():
                control = client.control(network.id)
                done = control.up_to_date and control.policies["uplink"].in_sync
                return done and control.state == state and client.run(control.last_run_id)

            decision = until(reached, f"the loop to be {state}", patience_s=PATIENCE_S, pause_s=0.2)
            left = [[None] * len(row) if ap in without else row for ap, row in enumerate(GAIN_DB)]
            fresh = cellfree.solve(gain_db=left, validation_samples=0, **MODEL)
            assert (decision.cause, decision.excluded_aps) == (cause, without)
            np.testing.assert_allclose(decision.sinr, fresh.sinr, rtol=2e-6)
            assert client.uplink_test(network.id, blocks=20_000).max_deviation_db < 1

        client.start_control(network.id)
        assert_serving("steady", "change", [])
        container = stack.container_of(network.access_points[LOST].agent_id)
        run("docker", "stop", container)
        assert_serving("degraded", "ap-lost", [LOST])
        run("docker", "start", container)
        assert_serving("steady", "ap-back", [])
