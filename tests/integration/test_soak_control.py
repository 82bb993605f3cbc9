"""The control loop under seeded faults with changes flowing, and over thousands of decisions.

CELLFREE_TEST_FAULTS and CELLFREE_TEST_DECISIONS set the sizes.
"""

import contextlib
import os
import random
import threading
import time
from collections import Counter

import numpy as np
import psutil
import pytest

import cellfree
from benchmarks.link import FaultyLink
from tests.commands import until
from tests.integration.daemons import Fleet

FAULTS = int(os.environ.get("CELLFREE_TEST_FAULTS", 300))
DECISIONS = int(os.environ.get("CELLFREE_TEST_DECISIONS", 5000))
SEED, LEASE_S, AGENTS, APS, UES = 2025, 1, "abcd", 8, 12
NETWORK = {"antennas": 2, "samples": 100, "cluster_size": 3, "seed": SEED}
MOST_GROWTH_MB, KEEP_RUNS = 5, 50
# The state of the link to the agent, and of the link from it.
PARTITIONS = {
    "calls refused": ("refusing", "up"),
    "calls swallowed": ("swallowing requests", "up"),
    "answers swallowed": ("swallowing answers", "up"),
    "heartbeats refused": ("up", "refusing"),
    "heartbeats swallowed": ("up", "swallowing requests"),
    "all swallowed": ("swallowing requests", "swallowing requests"),
}
KINDS = ["agent killed", "service killed", "agent paused", "service paused", *PARTITIONS]

pytestmark = [pytest.mark.soak, pytest.mark.timeout(7200)]


class Scene:
    """A network under the loop, and the gains that the service has acknowledged."""

    def __init__(self, fleet):
        self.fleet, self.rng = fleet, np.random.default_rng(SEED)
        self.gain_db = self.rng.uniform(-30, 0, (APS, UES))
        self.id = fleet.network(NETWORK | {"gain_db": self.gain_db.tolist()})
        self.path, self.revision, self.changes = f"/v1/networks/{self.id}", 1, 0
        self.aps = {name: fleet.aps_of(self.id, name) for name in AGENTS}
        self.unreachable, self.seen = None, Counter()
        fleet.api.put(f"{self.path}/control", json={"keep_runs": KEEP_RUNS}).raise_for_status()

    def change(self):
        """A change gives whole gains, so one that a kill cut off can be sent again."""
        ue = int(self.rng.integers(UES))
        column = (self.gain_db[:, ue] + self.rng.normal(0, 1, APS)).clip(-30, 0)
        body = {"update_ues": [{"id": str(ue), "gain_db": column.tolist()}]}
        answer = until(lambda: self.fleet.api.patch(self.path, json=body), "a change")
        revision = answer.raise_for_status().json()["revision"]
        assert revision > self.revision, "an acknowledged revision was lost"
        self.gain_db[:, ue], self.revision, self.changes = column, revision, self.changes + 1

    @contextlib.contextmanager
    def changes_flowing(self):
        done, errors = threading.Event(), []

        def flow():
            try:
                while not done.wait(0.1):
                    self.change()
            except Exception as error:
                errors.append(error)

        thread = threading.Thread(target=flow, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
        thread.join()
        assert not errors

    def control(self):
        return self.fleet.get(f"{self.path}/control")

    def watched(self):
        """The loop's state, once the agents are seen to hold no policy that goes unreported."""
        before = self.control()
        others = [name for name in AGENTS if name != self.unreachable]
        held = {name: self.fleet.holding(name, self.id) for name in others}
        after = self.control()
        first, last = (control["policies"].get("uplink") for control in (before, after))
        if first and first["generation"] == last["generation"]:
            named = {*first["pending_aps"], *after["excluded_aps"]}
            for holding in filter(None, held.values()):
                other = holding["generation"] != last["generation"] and holding["policy_aps"]
                assert set(other or ()) <= named, (holding, before, after)
                self.seen["other generations, all reported"] += bool(other)
            self.seen["looks at the agents"] += 1
        return after

    def wait_for(self, excluded):
        what = f"a policy without {excluded}"
        until(lambda: self.watched()["excluded_aps"] == excluded, what, pause_s=0.1)

    def assert_as_a_fresh_solve(self, excluded):
        def settled():
            control = self.watched()
            ready = control["up_to_date"] and control["policies"]["uplink"]["in_sync"]
            policy = ready and self.fleet.policy(self.id)
            same = policy and policy["run_id"] == control["last_run_id"]
            return same and control["excluded_aps"] == excluded and (control, policy)

        control, policy = until(settled, f"the loop to settle without {excluded}", pause_s=0.05)
        assert control["state"] == ("degraded" if excluded else "steady")
        assert control["revision"] == self.revision and not policy["stale"]
        np.testing.assert_allclose(self.fleet.get(f"{self.path}/gains")["gain_db"], self.gain_db)
        left = [
            [None] * UES if ap in excluded else row for ap, row in enumerate(self.gain_db.tolist())
        ]
        fresh = cellfree.solve(gain_db=left, validation_samples=0, **NETWORK)
        rate = control["policies"]["uplink"]["min_rate_bps_hz"]
        assert rate == pytest.approx(fresh.min_rate_bps_hz, rel=2e-6)
        np.testing.assert_allclose(policy["power_mw"], fresh.power_mw, rtol=1e-3)
        self.seen["answers compared"] += 1
        return control


@pytest.fixture
def scene(tmp_path):
    """Room for the eight APs and no more, so no spare can hide a loss."""
    with Fleet(tmp_path, lease_s=LEASE_S, log_level="warning") as fleet:
        for name in AGENTS:
            agent = fleet.add_agent(name, capacity=APS // len(AGENTS))
            ports = agent.port, fleet.service.port
            agent.links = [
                fleet.enter_context(contextlib.closing(FaultyLink(port))) for port in ports
            ]
            agent.flags |= {"advertise": agent.links[0].url, "service": agent.links[1].url}
        scene = Scene(fleet.up())
        scene.assert_as_a_fresh_solve([])
        yield scene
        daemons = [fleet.service, *fleet.agents.values()]
        assert not [line for daemon in daemons for line in daemon.log() if "traceback" in line]


def strike(scene, kind, name):
    """Start a fault, and return what ends it."""
    daemon = scene.fleet.service if kind.startswith("service") else scene.fleet.agents[name]
    if kind in PARTITIONS:
        for link, state in zip(daemon.links, PARTITIONS[kind], strict=True):
            link.set(state)
        return lambda: [link.set("up") for link in daemon.links]
    scene.unreachable = name if kind.startswith("agent") else None
    if kind.endswith("paused"):
        daemon.pause()
        return daemon.resume
    daemon.kill()
    return scene.fleet.up


def test_the_loop_under_faults(scene):
    rng, kinds, name, decisions = random.Random(SEED), Counter(), None, 0
    for number in range(FAULTS):
        kind, name = rng.choice(KINDS), rng.choice([other for other in AGENTS if other != name])
        lasts = not kind.startswith("service") and rng.random() < 0.7
        with scene.changes_flowing():
            time.sleep(rng.uniform(0.1, 0.2))
            heal = strike(scene, kind, name)
            if lasts:
                scene.wait_for(scene.aps[name])
            else:
                time.sleep(rng.uniform(0, 1.5 * LEASE_S))
                heal()
        if lasts:
            scene.assert_as_a_fresh_solve(scene.aps[name])
            with scene.changes_flowing():
                heal()
                scene.wait_for([])
        scene.unreachable = None
        # A fault that swallowed only answers may have left nothing to notice.
        scene.change()
        control = scene.assert_as_a_fresh_solve([])
        assert control["decisions"] > decisions
        decisions, kinds[kind] = control["decisions"], kinds[kind] + 1
        if number % 25 == 24:
            print(f"{number + 1} faults", flush=True)
    assert scene.seen["looks at the agents"] > FAULTS
    print(f"\n{FAULTS} faults: {dict(kinds)}")
    print(f"{scene.changes} changes, none lost, in {decisions} decisions. {dict(scene.seen)}")


def test_memory_and_state_stay_level(scene):
    fleet, samples = scene.fleet, []
    asked = fleet.solve(scene.id, {})
    daemons = {"service": fleet.service} | {f"agent {n}": a for n, a in fleet.agents.items()}

    def usage():
        processes = {name: psutil.Process(daemon.process.pid) for name, daemon in daemons.items()}
        found = {
            name: (process.memory_info().rss / 1e6, process.num_fds() + process.num_threads())
            for name, process in processes.items()
        }
        return found, sum(file.stat().st_size for file in fleet.state_dir.iterdir()) / 1e6

    for goal in (DECISIONS // 5, DECISIONS):
        while (before := scene.control()["decisions"]) < goal:
            scene.change()
            until(lambda n=before: scene.control()["decisions"] > n, "a decision", pause_s=0.01)
        scene.assert_as_a_fresh_solve([])
        samples.append(usage())

    (early, early_state), (late, late_state) = samples
    print(f"\nAfter {DECISIONS // 5} decisions, and after {DECISIONS}:")
    print(f"state: {early_state:.2f} to {late_state:.2f} MB")
    for name in daemons:
        (early_mb, early_open), (late_mb, late_open) = early[name], late[name]
        print(f"{name}: {early_mb:.1f} to {late_mb:.1f} MB, {early_open} to {late_open} handles")
        assert late_mb - early_mb < MOST_GROWTH_MB and late_open - early_open < 10
    assert late_state < 1.1 * early_state
    assert fleet.get(f"{scene.path}/runs")["total"] <= KEEP_RUNS + 1
    assert fleet.get(f"/v1/runs/{asked['id']}") == asked
