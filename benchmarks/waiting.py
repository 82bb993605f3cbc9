"""What control loops cost while they wait, and whether a long symbol test makes one wait."""

import contextlib
import http.client
import json
import os
import select
import signal
import time
from collections.abc import Callable, Iterator
from statistics import median

import psutil

import cellfree
from benchmarks.measuring import table
from fronthaul.peer import address_of

SMALL = {"aps": 4, "ues": 8, "antennas": 2, "samples": 50, "area_m": 300}
LOOPS, IDLE_S, TURNS = 150, 5, 3
BLOCKS, LEASE_S, LOSSES = 10**7, 1, 7


def idle_loops() -> None:
    cores: dict[bool, list[float]] = {False: [], True: []}
    with cellfree.launch(SMALL["aps"], agent_processes=2, log_level="error") as local:
        client = local.client
        processes = [psutil.Process(pid) for pid in (local.service_pid, *local.agent_pids)]

        def cpu_s() -> float:
            return float(sum(sum(process.cpu_times()[:2]) for process in processes))

        def idle_cores() -> float:
            time.sleep(1)
            before = cpu_s()
            time.sleep(IDLE_S)
            return (cpu_s() - before) / IDLE_S

        networks = [client.create_network(seed=seed, **SMALL).id for seed in range(LOOPS)]
        for _ in range(TURNS):
            for network in networks:
                client.start_control(network)
            for network in networks:
                assert client.wait_for_control(network, 120).state == "steady"
            cores[True].append(idle_cores())
            # The policies stay in force, so the loops are the only difference.
            for network in networks:
                client.stop_control(network)
            cores[False].append(idle_cores())
    alone, looped = (sum(cores[loops]) / TURNS for loops in (False, True))
    table(
        f"CPU of the service and its agents, with {LOOPS} idle networks",
        ["Without loops, cores", "With loops, cores", "Ratio"],
        [[f"{alone:.3f}", f"{looped:.3f}", f"{looped / alone:.2f}"]],
    )


def lost_ap() -> None:
    seconds: dict[bool, list[tuple[float, float]]] = {False: [], True: []}
    aps = SMALL["aps"]
    with cellfree.launch(aps, agent_processes=aps, lease_s=LEASE_S, log_level="error") as local:
        for _ in range(LOSSES):
            for testing, found in seconds.items():
                # A loop waits ever longer to take back an AP that keeps failing, so start anew.
                local.client.wait_for_agents(aps)
                network = local.client.create_network(**SMALL).id
                local.client.start_control(network)
                _wait(local.client, network, lambda control: control.state == "steady")
                with _symbol_test(local, network) if testing else contextlib.nullcontext():
                    time.sleep(0.5)
                    found.append(_lose_an_ap(local, network))
                local.client.delete_network(network)
    idle, busy = ([median(column) for column in zip(*s, strict=True)] for s in seconds.values())
    labels = ("From the agent's pause", "From the service noticing")
    table(
        f"Time to a policy without a lost AP, with a lease of {LEASE_S} s",
        ["Counted", "Idle, ms", f"During a test of {BLOCKS:,} blocks, ms", "Ratio"],
        (
            [label, f"{1000 * calm:.0f}", f"{1000 * tested:.0f}", f"{tested / calm:.2f}"]
            for label, calm, tested in zip(labels, idle, busy, strict=True)
        ),
    )


def _lose_an_ap(local: cellfree.LocalService, network: str) -> tuple[float, float]:
    """Pause an agent until the loop does without it. Returns that time, and the loop's reaction."""
    started = time.perf_counter()
    os.kill(local.agent_pids[0], signal.SIGSTOP)
    try:
        control = _wait(local.client, network, lambda control: bool(control.excluded_aps))
        assert control.reaction_s is not None
        return time.perf_counter() - started, control.reaction_s
    finally:
        os.kill(local.agent_pids[0], signal.SIGCONT)


def _wait(
    client: cellfree.Client, network: str, reached: Callable[[cellfree.Control], bool]
) -> cellfree.Control:
    deadline = time.monotonic() + 300
    while not ((control := client.control(network)).up_to_date and reached(control)):
        if time.monotonic() > deadline:
            raise SystemExit(f"the loop is still {control.state}: {control.message}")
        time.sleep(0.01)
    return control


@contextlib.contextmanager
def _symbol_test(local: cellfree.LocalService, network: str) -> Iterator[None]:
    """Start a long test, and hang up on it afterwards."""
    address = address_of(local.url)
    with contextlib.closing(http.client.HTTPConnection(address.host, address.port)) as caller:
        caller.request(
            "POST", f"/v1/networks/{network}/uplink-tests", json.dumps({"blocks": BLOCKS})
        )
        if select.select([caller.sock], [], [], 0.2)[0]:
            raise SystemExit(f"the test did not run: {caller.getresponse().read().decode()}")
        yield
