"""Counts the bytes between service and agents on the sockets themselves, with a relay."""

import contextlib
import os
import select
import socket
import socketserver
import subprocess
import sys
import threading

import pytest
from numpy.testing import assert_array_equal

import cellfree
from tests.commands import until

APS = 2
NETWORK = {"aps": APS, "ues": 6, "antennas": 4, "area_m": 300, "cluster_size": 2}
RUNS = [
    {"algorithm": "fp", "max_iterations": 3},
    {"algorithm": "ao", "max_iterations": 2},
    {"algorithm": "newton", "max_iterations": 2},
    {"beamformer": "mf", "power_control": "full"},
    {"power_control": "full"},
]


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.agent_port = probe.getsockname()[1]
        self.sizes = []
        super().__init__(("127.0.0.1", 0), None)

    def finish_request(self, caller, address):
        with (
            contextlib.suppress(OSError),
            socket.create_connection(("127.0.0.1", self.agent_port)) as agent,
        ):
            while True:
                ready = select.select([caller, agent], [], [])[0][0]
                if not (data := ready.recv(2**20)):
                    return
                self.sizes.append(len(data))
                (agent if ready is caller else caller).sendall(data)


@pytest.fixture(scope="module")
def relayed():
    with contextlib.ExitStack() as exits:
        local = exits.enter_context(cellfree.launch(0, lease_s=60))
        relays = [exits.enter_context(Relay()) for _ in range(APS)]
        for relay in relays:
            threading.Thread(target=relay.serve_forever, daemon=True).start()
            exits.callback(relay.shutdown)
            command = [sys.executable, "-m", "ap_agent", f"--service={local.url}"]
            command += [f"--port={relay.agent_port}", "--log-level=error"]
            command += [f"--advertise=http://127.0.0.1:{relay.server_address[1]}"]
            token = {"CELLFREE_FRONTHAUL_TOKEN": local.fronthaul_token}
            exits.callback(
                exits.enter_context(subprocess.Popen(command, env=os.environ | token)).kill
            )
        local.client.wait_for_agents(APS)
        yield local.client, relays


def on_the_wire(relayed, samples):
    client, relays = relayed
    for relay in relays:
        relay.sizes.clear()
    network = client.create_network(**NETWORK, samples=samples)
    runs = [client.solve(network.id, **run) for run in RUNS]
    count = sum(sum(relay.sizes) for relay in relays)
    client.delete_network(network.id)
    until(lambda: not any(agent.generations for agent in client.agents()))
    return count, runs


def test_the_bytes_do_not_grow_with_the_samples(relayed):
    (few, few_runs), (many, many_runs) = on_the_wire(relayed, 100), on_the_wire(relayed, 10_000)
    # msgpack spends two more bytes on 10,000 than on 100, in each assignment and each profile.
    assert many - few == APS * 2 * 2
    for small, large, settings in zip(few_runs, many_runs, RUNS, strict=True):
        assert small.fronthaul.bytes_up == large.fronthaul.bytes_up
        assert small.fronthaul.bytes_down == large.fronthaul.bytes_down
        assert large.fronthaul.csi_bytes == 100 * small.fronthaul.csi_bytes
        assert_array_equal(large.sinr, cellfree.solve(**NETWORK, samples=10_000, **settings).sinr)
    traffic = [run.fronthaul for run in many_runs]
    reported = sum(t.bytes_up + t.bytes_down + t.other_bytes for t in traffic)
    assert many / 2 < reported < many < many_runs[0].fronthaul.csi_bytes / 50


def test_an_aps_bytes_per_round_do_not_grow_with_the_network():
    def per_ap_and_round(side):
        size = {"aps": side**2, "ues": 4 * side**2, "area_m": 250 * side}
        traffic = cellfree.solve(
            **size, samples=4, antennas=2, max_iterations=3, algorithm="ao"
        ).fronthaul
        return (traffic.bytes_up + traffic.bytes_down) / traffic.rounds / side**2

    assert per_ap_and_round(16) < 1.15 * per_ap_and_round(8)
