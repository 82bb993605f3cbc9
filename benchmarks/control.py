"""How fast the loop reacts: against a cold solve and the last release, and over slow links."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import cellfree
from benchmarks.link import FaultyLink
from benchmarks.measuring import NINEFOLD, PAPER, python, table
from benchmarks.release import RELEASES, unpack_release
from fronthaul import auth
from fronthaul.peer import Peer

DROPS, MOVES, STEP_M = 5, 5, 0.4
ROUND_TRIPS_MS = (0, 0.5, 5, 20)


def reaction() -> None:
    rows = []
    for size in (PAPER, NINEFOLD):
        with cellfree.launch(size["aps"]) as local:
            _drop(local.client, seed=DROPS, **size)
            drops = [_drop(local.client, seed=seed, **size) for seed in range(DROPS)]
        cold, whole, warm = (
            np.array([d[name] for d in drops]) for name in ("cold", "whole", "warm")
        )
        rows.append(
            [
                f"{size['aps']} / {size['ues']}",
                *(f"{1000 * median(seconds):.0f}" for seconds in (warm, cold, whole)),
                _spread(warm / cold),
                _spread(warm / whole),
            ]
        )
    header = ["APs / UEs", "Change to policy, ms", "Cold solve, ms", "With set-up, ms"]
    table(
        f"From moving one UE by {STEP_M} m to the new policy being in force",
        [*header, "Times the cold solve", "Times that with set-up"],
        rows,
    )


def against_release() -> None:
    """Runs this file as a program on each source tree in turn. It uses public names only."""
    release, own = RELEASES[-1], Path(__file__).parents[1]
    with tempfile.TemporaryDirectory() as folder:
        if missing := unpack_release(release, Path(folder)):
            print(f"\nRelease {release} was not measured: {missing}.")
            return
        # Both trees are measured by the same code.
        shutil.copytree(own / "benchmarks", Path(folder) / "benchmarks", dirs_exist_ok=True)
        pairs = [
            [python("-m", __name__, seed, tree=tree).result for tree in (own, Path(folder))]
            for seed in range(DROPS)
        ]
    rows = []
    for label, name in (("Change to policy", "warm"), ("Cold solve", "cold")):
        now, then = np.array([[drop[name] for drop in pair] for pair in pairs]).T
        times = (f"{1000 * median(seconds):.0f}" for seconds in (now, then))
        rows.append([label, *times, _spread(now / then)])
    table(
        f"Decision time against {release}, on the paper's network",
        ["Decision", "Now, ms", f"{release}, ms", "Ratio of the times"],
        rows,
    )


def slow_links() -> None:
    rows = []
    with _behind_links(PAPER["aps"]) as (local, links):
        _drop(local.client, seed=DROPS, **PAPER)
        drops: dict[float, list[dict[str, float]]] = {trip: [] for trip in ROUND_TRIPS_MS}
        for seed in range(DROPS):
            for trip in ROUND_TRIPS_MS:
                for link in links:
                    link.round_trip_s = trip / 1000
                echo = {"echo": _echo_s(links[0], local.fronthaul_token)}
                drops[trip].append(_drop(local.client, seed=seed, **PAPER) | echo)
    for trip, found in drops.items():
        middle = {name: median(drop[name] for drop in found) for name in found[0]}
        cold, warm = (f"{1000 * middle[name]:.0f}" for name in ("cold", "warm"))
        rounds = [f"{middle[name]:g}" for name in ("cold rounds", "warm rounds")]
        rows.append([trip, f"{1000 * middle['echo']:.1f}", cold, rounds[0], warm, rounds[1]])
    table(
        "Decision time over delayed links",
        [
            "Added round trip, ms",
            "Empty call, ms",
            "Cold solve, ms",
            "Rounds",
            "Change to policy, ms",
            "Rounds",
        ],
        rows,
    )


def _drop(client: cellfree.Client, **settings: Any) -> dict[str, float]:
    """Cold solves of one network, and then the loop's decisions on it."""
    started = time.perf_counter()
    network = client.create_network(**settings)
    set_up_s = time.perf_counter() - started
    rng, colds, warms = np.random.default_rng(settings["seed"]), [], []
    for _ in range(MOVES):
        colds.append(client.solve(network.id, warm_start=False, validation_samples=0))
    client.start_control(network.id)
    client.wait_for_control(network.id)
    for ue in rng.choice(network.ues, MOVES, replace=False):
        angle = rng.uniform(0, 2 * np.pi)
        target = network.ue_positions_m[ue] + STEP_M * np.array([np.cos(angle), np.sin(angle)])
        client.change_network(network.id, update_ues=[{"id": str(ue), "position_m": target}])
        # Polling would take the processor from the decision.
        time.sleep(2 * colds[-1].solve_seconds)
        warms.append(client.run(client.wait_for_control(network.id).last_run_id))
    client.delete_network(network.id)
    assert all(run.status == "converged" for run in colds + warms)
    cold_s = median(run.solve_seconds for run in colds)
    return {
        "cold": cold_s,
        "whole": set_up_s + cold_s,
        "warm": median(run.reaction_s for run in warms),
        "cold rounds": median(run.fronthaul.rounds for run in colds),
        # Telling agents of a new cluster is a round too.
        "warm rounds": median(r.fronthaul.rounds + bool(r.fronthaul.other_bytes) for r in warms),
    }


@contextlib.contextmanager
def _behind_links(aps: int) -> Iterator[tuple[cellfree.LocalService, list[FaultyLink]]]:
    """A service, and one agent per AP that it reaches through a FaultyLink."""
    with contextlib.ExitStack() as exits:
        local, links = exits.enter_context(cellfree.launch(0, lease_s=60, log_level="error")), []
        variables = {auth.FRONTHAUL_TOKEN: local.fronthaul_token, "OPENBLAS_NUM_THREADS": "1"}
        for _ in range(aps):
            holder = exits.enter_context(socket.socket())
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            holder.bind(("127.0.0.1", 0))
            port = holder.getsockname()[1]
            links.append(exits.enter_context(contextlib.closing(FaultyLink(port))))
            flags = [f"--service={local.url}", f"--port={port}", f"--advertise={links[-1].url}"]
            command = [sys.executable, "-m", "ap_agent", *flags, "--threads=1", "--log-level=error"]
            agent = exits.enter_context(subprocess.Popen(command, env=os.environ | variables))
            exits.callback(agent.kill)
        local.client.wait_for_agents(aps, timeout_s=300)
        yield local, links


def _echo_s(link: FaultyLink, token: str) -> float:
    """What a call that does no work takes, which shows that the delay is the one asked for."""
    seconds = []
    with contextlib.closing(Peer(link.url, token)) as agent:
        for _ in range(21):
            started = time.perf_counter()
            agent.call("/v1/holdings", {}, 60)
            seconds.append(time.perf_counter() - started)
    return median(seconds)


def _spread(ratios: np.ndarray) -> str:
    return f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


if __name__ == "__main__":
    with cellfree.launch(PAPER["aps"]) as service:
        _drop(service.client, seed=DROPS, **PAPER)
        print(json.dumps(_drop(service.client, seed=int(sys.argv[1]), **PAPER)))
