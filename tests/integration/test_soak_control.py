"""The control loop under seeded faults, with changes, users' runs and symbol tests in the mix.

A second test follows memory and stored state over thousands of decisions.

CELLFREE_TEST_FAULTS and CELLFREE_TEST_DECISIONS set the sizes.
"""

import contextlib
import itertools
import os
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np
import pytest

import cellfree
from benchmarks.link import FaultyLink
from tests.commands import until
from tests.integration.daemons import Fleet, problem
from tests.integration.usage import assert_level, usage

FAULTS = int(os.environ.get("CELLFREE_TEST_FAULTS", 1000))
DECISIONS = int(os.environ.get("CELLFREE_TEST_DECISIONS", 5000))
SEED, LEASE_S, AGENTS, APS, UES = 2025, 1, "abcd", 8, 12
NETWORK = {"antennas": 2, "samples": 100, "cluster_size": 3, "seed": SEED}
# Weights make a user's run differ from the loop's. The fixed point takes many rounds, so a fault
# can strike in the middle of it.
WEIGHTS = [1, 2, 3] * (UES // 3)
USERS_RUNS = [
    {"weights": WEIGHTS, "validation_samples": 0} | settings
    for settings in ({}, {"algorithm": "fp"}, {"algorithm": "fp", "on_agent_loss": "degrade"})
]
# Blocks, and the seconds after which the caller hangs up.
SHORT_TEST, LONG_TEST = (5000, 200), (10**7, 1)
KEEP_RUNS = 50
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

pytestmark = [pytest.mark.soak, pytest.mark.timeout(3600 + 30 * FAULTS)]


def solved(gain_db, excluded, **settings):
    """The same problem solved in this process, where nothing goes wrong."""
    left = [[None] * UES if ap in excluded else row for ap, row in enumerate(gain_db.tolist())]
    return cellfree.solve(gain_db=left, validation_samples=0, **NETWORK, **settings)


class Scene:
    """A network under the loop, and the gains that the service has acknowledged."""

    def __init__(self, fleet):
        self.fleet, self.rng = fleet, np.random.default_rng(SEED)
        self.gain_db = self.rng.uniform(-30, 0, (APS, UES))
        self.id = fleet.network(NETWORK | {"gain_db": self.gain_db.tolist()})
        self.path, self.revision, self.changes = f"/v1/networks/{self.id}", 1, 0
        self.aps = {name: fleet.aps_of(self.id, name) for name in AGENTS}
        self.unreachable, self.seen = None, Counter()
        self.gains_by_revision = {1: self.gain_db.copy()}
        # Users' runs by id. The value is None until the run has been seen to end.
        self.runs = {}
        self.test_sizes = itertools.cycle([SHORT_TEST, None, LONG_TEST])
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
        self.gains_by_revision[revision] = self.gain_db.copy()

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
        self.assert_override_is_reported(after)
        first, last = (control["policies"].get("uplink") for control in (before, after))
        if first and first["generation"] == last["generation"]:
            named = {*first["pending_aps"], *after["excluded_aps"]}
            for holding in filter(None, held.values()):
                other = holding["generation"] != last["generation"] and holding["policy_aps"]
                assert set(other or ()) <= named, (holding, before, after)
                self.seen["other generations, all reported"] += bool(other)
            self.seen["looks at the agents"] += 1
        return after

    def assert_override_is_reported(self, control):
        """A loop that is about to decide again says `solving`, whoever's policy is in force."""
        in_force = control["policies"].get("uplink", {}).get("run_id")
        users = in_force if in_force in self.runs else None
        overridden = control["state"] == "overridden"
        if overridden or (control["up_to_date"] and control["state"] != "failing"):
            assert (overridden, control["overridden_by"]) == (bool(users), users), control
        self.seen["looks while overridden"] += overridden

    def submit(self, settings):
        run = self.fleet.submit(self.id, settings)
        self.runs[run] = None
        return run

    def assert_run_ends(self, run_id):
        """With the right answer for the revision that it names, or with the AP that it lacked."""
        run = self.runs[run_id] = self.fleet.result(run_id)
        self.seen[f"users' runs {run['status']}"] += 1
        if run["status"] != "converged":
            causes = "AP ", "The service was killed twice"
            assert run["status"] == "failed" and any(c in run["message"] for c in causes), run
            return
        # A change that a kill cut off is sent again, so its first revision has the same gains.
        revision = min(r for r in self.gains_by_revision if r >= run["network_revision"])
        fresh = solved(self.gains_by_revision[revision], run["excluded_aps"], weights=WEIGHTS)
        np.testing.assert_allclose(run["sinr"], fresh.sinr, rtol=1e-5)

    def assert_test_ends(self, blocks, patience_s, service_killed):
        """With a result or a clear error, unless its caller hangs up or the service is killed."""
        try:
            path = f"{self.path}/uplink-tests"
            response = self.fleet.api.post(path, json={"blocks": blocks}, timeout=patience_s)
        except httpx.TimeoutException:
            assert blocks == LONG_TEST[0], "a short symbol test never ended"
            return "tests hung up on"
        except httpx.TransportError:
            assert service_killed
            return "tests cut off by a kill"
        if response.status_code != 200:
            assert response.status_code in (409, 503), response.text
            assert problem(response, response.status_code)
            return f"tests refused with {response.status_code}"
        test = response.json()
        # The policy is trained on 100 samples, so fresh blocks fall somewhat short of its promise.
        assert test["blocks"] == blocks and test["max_deviation_db"] < 4, test
        return "tests measured"

    @contextlib.contextmanager
    def users_working(self, rng, service_killed):
        """Perhaps start a run and a symbol test. Leaving waits for both, and checks them."""
        with ThreadPoolExecutor(1) as pool:
            size = next(self.test_sizes)
            test = size and pool.submit(self.assert_test_ends, *size, service_killed)
            runs = []
            settings = rng.choice([None, None, *USERS_RUNS])
            yield lambda: settings and runs.append(self.submit(settings))
            for run in runs:
                self.assert_run_ends(run)
            if test:
                self.seen[test.result()] += 1

    def override(self):
        """A user's run and a test on a quiet network. The run overrides the loop for now."""
        self.assert_run_ends(self.submit(USERS_RUNS[0]))
        until(lambda: self.watched()["up_to_date"], "the run's policy to reach every AP")
        self.seen[self.assert_test_ends(*SHORT_TEST, service_killed=False)] += 1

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
        fresh = solved(self.gain_db, excluded)
        rate = control["policies"]["uplink"]["min_rate_bps_hz"]
        assert rate == pytest.approx(fresh.min_rate_bps_hz, rel=2e-6)
        np.testing.assert_allclose(policy["power_mw"], fresh.power_mw, rtol=1e-3)
        self.seen["answers compared"] += 1
        return control


@pytest.fixture
def scene(tmp_path):
    """Room for the eight APs and no more, so no spare can hide a loss."""
    # A user's run waits out the grace period for a lost AP, so that is short here.
    with Fleet(tmp_path, lease_s=LEASE_S, log_level="warning", grace_s=LEASE_S) as fleet:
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

    def answers():
        with contextlib.suppress(cellfree.Unavailable):
            return scene.fleet.call(name, "holdings", {})

    def restart():
        scene.fleet.up()
        # The service counts a killed agent as online until its lease ends.
        until(answers, "the agent to listen again")

    return restart


def test_the_loop_under_faults(scene):
    rng, kinds, name, decisions = random.Random(SEED), Counter(), None, 0
    for number in range(FAULTS):
        kind, name = rng.choice(KINDS), rng.choice([other for other in AGENTS if other != name])
        lasts = not kind.startswith("service") and rng.random() < 0.7
        with scene.users_working(rng, kind == "service killed") as submit, scene.changes_flowing():
            time.sleep(rng.uniform(0.1, 0.2))
            submit()
            time.sleep(rng.uniform(0, 0.05))
            heal = strike(scene, kind, name)
            if lasts:
                scene.wait_for(scene.aps[name])
            else:
                time.sleep(rng.uniform(0, 1.5 * LEASE_S))
                heal()
        if lasts:
            # A change brings the loop back if a user's run has overridden it.
            scene.change()
            scene.assert_as_a_fresh_solve(scene.aps[name])
            with scene.changes_flowing():
                heal()
                scene.wait_for([])
        scene.unreachable = None
        if number % 5 == 0:
            scene.override()
        # A fault that swallowed only answers may have left nothing to notice.
        scene.change()
        control = scene.assert_as_a_fresh_solve([])
        assert control["decisions"] > decisions
        decisions, kinds[kind] = control["decisions"], kinds[kind] + 1
        if number % 25 == 24:
            print(f"{number + 1} faults", flush=True)
    assert scene.seen["looks at the agents"] > FAULTS
    assert scene.seen["looks while overridden"] and scene.seen["users' runs converged"]
    assert scene.seen["tests measured"]
    for run_id, run in scene.runs.items():
        assert scene.fleet.get(f"/v1/runs/{run_id}") == run, "a user's run was lost or changed"
    print(f"\n{FAULTS} faults: {dict(kinds)}")
    print(f"{scene.changes} changes, none lost, in {decisions} decisions. {dict(scene.seen)}")


def test_memory_and_state_stay_level(scene):
    fleet, samples = scene.fleet, []
    asked = fleet.solve(scene.id, {})
    for goal in (DECISIONS // 5, DECISIONS):
        while (before := scene.control()["decisions"]) < goal:
            scene.change()
            until(lambda n=before: scene.control()["decisions"] > n, "a decision", pause_s=0.01)
        scene.assert_as_a_fresh_solve([])
        samples.append(usage(fleet))

    print(f"\nAfter {DECISIONS // 5} decisions, and after {DECISIONS}:")
    assert_level(*samples)
    assert fleet.get(f"{scene.path}/runs")["total"] <= KEEP_RUNS + 1
    assert fleet.get(f"/v1/runs/{asked['id']}") == asked
