"""200 runs under 50 random kills: nothing acknowledged is lost, wrong, or kept in memory."""

import itertools
import random
from collections import Counter

import psutil
import pytest

from tests.commands import until
from tests.integration.daemons import PATIENCE_S, Fleet, assert_right_answer

SEED, RUNS, KILLS, BATCH = 2024, 200, 50, 4
NETWORKS = [
    {"aps": 6, "ues": 16, "antennas": 4, "samples": 500, "area_m": 400, "seed": seed} | model
    for seed, model in enumerate([{}, {"fading": "rician"}, {"pilots": 8}])
]
SETTINGS = [
    {"algorithm": "fp"},
    {"algorithm": "fp", "weights": [1, 2] * 8},
    {"algorithm": "ao", "max_power_dbm": 10},
    {"beamformer": "mf"},
]
MOST_GROWTH_MB = 10

pytestmark = [pytest.mark.soak, pytest.mark.timeout(3600)]


@pytest.fixture
def fleet(tmp_path):
    """Room for the six APs and no more, so a run has to wait for the agent that was killed."""
    with Fleet(tmp_path, lease_s=3, grace_s=PATIENCE_S) as fleet:
        for name in "abc":
            fleet.add_agent(name, capacity=2)
        yield fleet.up()


def usage(daemon):
    process = psutil.Process(daemon.process.pid)
    return process.memory_info().rss / 1e6, process.num_fds()


def follow(fleet, run, iterations):
    """Until the run has come this far, or has finished. Quick runs are then applying a policy."""
    with fleet.api.stream("GET", f"/v1/runs/{run}/events") as response:
        ids = (line for line in response.iter_lines() if line.startswith("id: "))
        list(itertools.islice(ids, iterations))


def assert_policies_in_force(fleet, results):
    for network in {result["network_id"] for result in results}:
        own = [result for result in results if result["network_id"] == network]
        assert [result["generation"] for result in own] == [*range(1, len(own) + 1)]
        policy = fleet.synced_policy(network)
        assert (policy["run_id"], policy["power_mw"]) == (own[-1]["id"], own[-1]["power_mw"])


def test_runs_under_random_kills(fleet):
    rng, kills, results = random.Random(SEED), Counter(), []
    networks = {fleet.network(settings): settings for settings in NETWORKS}
    daemons = {"service": fleet.service} | {f"agent {n}": a for n, a in fleet.agents.items()}
    assert RUNS == KILLS * BATCH
    for _ in range(KILLS):
        batch = [(rng.choice(list(networks)), rng.choice(SETTINGS)) for _ in range(BATCH)]
        runs = [fleet.submit(network, settings) for network, settings in batch]
        follow(fleet, rng.choice(runs), iterations=rng.randrange(7))
        name = rng.choice(["service", "service", "agent a", "agent b", "agent c"])
        kills["with runs unfinished"] += "runs_unfinished 0.0" not in fleet.api.get("/metrics").text
        daemons[name].kill()
        kills[name.split()[0]] += 1
        fleet.up()
        for run, (network, settings) in zip(runs, batch, strict=True):
            results.append(fleet.result(run))
            assert_right_answer(results[-1], networks[network], settings)
        assert_policies_in_force(fleet, results)

    assert [run["id"] for run in fleet.get("/v1/runs")["items"]] == [r["id"] for r in results]
    assert [fleet.result(result["id"]) for result in results] == results
    assert not [line for d in daemons.values() for line in d.log() if "traceback" in line]
    assert kills["with runs unfinished"] > KILLS / 4
    print(f"\n{len(results)} runs, none lost and none wrong. Kills: {dict(kills)}")


def test_memory_stays_flat(fleet):
    """A kill resets a process's memory, so here the service and two agents are never killed."""
    rng, samples = random.Random(SEED), []
    kept = {"service": fleet.service, "agent a": fleet.agents["a"], "agent b": fleet.agents["b"]}
    for batch in range(2 * RUNS // BATCH):
        network = fleet.network(NETWORKS[batch % len(NETWORKS)])
        runs = [fleet.submit(network, rng.choice(SETTINGS)) for _ in range(BATCH)]
        if batch % 5 == 0:
            fleet.agents["c"].kill()
            fleet.up()
        for run in runs:
            assert '"status":"converged"' in fleet.api.get(f"/v1/runs/{run}/events").text
        fleet.api.delete(f"/v1/networks/{network}").raise_for_status()
        until(lambda: not any(fleet.call(name, "holdings", {})["networks"] for name in "abc"))
        samples.append({name: usage(daemon) for name, daemon in kept.items()})

    warm = len(samples) // 4
    print(f"\nAfter {warm * BATCH} runs, and after {len(samples) * BATCH}:")
    for name in kept:
        (early_mb, early_files), (late_mb, late_files) = samples[warm - 1][name], samples[-1][name]
        print(f"{name}: {early_mb:.1f} to {late_mb:.1f} MB, {early_files} to {late_files} files")
        assert late_mb - early_mb < MOST_GROWTH_MB
        assert late_files - early_files < 10
