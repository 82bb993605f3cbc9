"""Radios whose UEs keep coming and going, with measurements and a subscriber, in level memory.

CELLFREE_TEST_ATTACHMENTS sets the size.
"""

import contextlib
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cellfree
from cellfree_base.units import to_db
from fronthaul.peer import Peer
from tests.commands import until
from tests.integration.daemons import PATIENCE_S, Fleet
from tests.integration.usage import assert_level, usage
from tests.networks import normal

ATTACHMENTS = int(os.environ.get("CELLFREE_TEST_ATTACHMENTS", 10_000))
# The state grows until the history and SQLite's log are full, so the first look comes after that.
FIRST = max(ATTACHMENTS // 5, 100)
APS, UES, AT_ONCE, WINDOW, KEEP_RUNS = ["hall", "lab", "roof"], 12, 4, 64, 20
ERROR_VAR, LOSS_DB = 0.01, 2

pytestmark = [pytest.mark.soak, pytest.mark.timeout(600 + ATTACHMENTS)]


class Cell:
    """The UEs that are attached, with their gains at each AP. No id is used twice."""

    def __init__(self, agents):
        self.agents, self.rng = agents, np.random.default_rng(2025)
        self.gains, self.attached = {}, 0
        self.replace(UES)

    def replace(self, count):
        for _ in range(count):
            self.attached += 1
            self.gains[str(self.attached)] = 10 ** self.rng.uniform(-1.5, 0, len(APS))
        self.gains = dict(list(self.gains.items())[-UES:])

    def stream(self):
        power = np.array(list(self.gains.values())).T + ERROR_VAR
        for name, agent, own in zip(APS, self.agents, power, strict=True):
            message = {"name": name, "window": WINDOW, "ue_ids": list(self.gains)}
            message["samples"] = normal(self.rng, WINDOW, 2, UES) * np.sqrt(own)
            agent.call("/v1/csi/append", message | {"error_var": ERROR_VAR}, PATIENCE_S)


def turn(cell, client, network):
    """Some UEs are replaced, the policy follows with no AP lost, and all UEs are measured."""

    def follows():
        cell.stream()
        control = client.control(network)
        assert (control.excluded_aps, control.failures) == ([], 0), control
        policy = next(client.events(network, timeout_s=0)).policy
        return policy and set(policy.ue_ids) == set(cell.gains) and policy

    cell.replace(AT_ONCE)
    policy = until(follows, "the policy to follow the UEs", pause_s=0.01)
    sinr_db = to_db(policy.sinr) - LOSS_DB
    measured = dict(zip(policy.ue_ids, sinr_db, strict=True)) | {"0": 1}
    receipt = client.report_measurements(network, generation=policy.generation, sinr_db=measured)
    assert (receipt.accepted, list(receipt.ignored)) == (UES, ["0"])


def generations_of(url, network):
    with cellfree.Client(url) as client:
        return [event.policy.generation for event in client.events(network) if event.policy]


def test_memory_stays_level_while_ues_come_and_go(tmp_path):
    with ThreadPoolExecutor(1) as pool, Fleet(tmp_path, log_level="warning", lease_s=10) as fleet:
        agents = [fleet.add_agent(name) for name in APS]
        fleet.up()
        cell = Cell(
            [fleet.enter_context(contextlib.closing(Peer(a.url, fleet.token))) for a in agents]
        )
        cell.stream()
        client = fleet.enter_context(cellfree.Client(fleet.service.url))
        network = client.create_network(source="radios").id
        subscriber = pool.submit(generations_of, client.url, network)
        settings = {"ue_timeout_s": 0.02, "max_csi_age_s": 3600, "drift_db": 6}
        client.start_control(network, keep_runs=KEEP_RUNS, **settings)
        client.wait_for_control(network)
        samples = []
        for goal in (FIRST, ATTACHMENTS):
            while cell.attached < goal:
                turn(cell, client, network)
            control = client.wait_for_control(network)
            samples.append(usage(fleet))
        print(f"\nAfter {FIRST} attachments, and after {ATTACHMENTS}:")
        assert_level(*samples)
        # The oldest UEs have been measured three times, so their w has gone 7/8 of the way.
        factors_db = [to_db(ue.correction) for ue in client.control_ues(network)]
        np.testing.assert_allclose(factors_db, np.repeat([7 / 8, 3 / 4, 1 / 2], AT_ONCE) * LOSS_DB)
        client.delete_network(network)
        generations, last = subscriber.result(PATIENCE_S), control.policies["uplink"].generation
        assert generations == list(range(generations[0], last + 1)), "an event was lost"
        print(
            f"{control.decisions} decisions, and an event for each of the last {len(generations)}"
        )
        daemons = [fleet.service, *agents]
        assert not [line for daemon in daemons for line in daemon.log() if "traceback" in line]
