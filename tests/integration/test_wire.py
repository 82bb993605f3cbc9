"""Watches the bytes between service and agents on the sockets themselves, with relays."""

import contextlib
import os
import select
import socket
import socketserver
import subprocess
import sys
import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cellfree
from fronthaul.peer import address_of
from tests.commands import until
from tests.networks import normal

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

    def __init__(self, port=None):
        """Passes calls on to `port`, or to a free one."""
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = port or probe.getsockname()[1]
        self.chunks = []
        super().__init__(("127.0.0.1", 0), None)

    def finish_request(self, caller, address):
        with (
            contextlib.suppress(OSError),
            socket.create_connection(("127.0.0.1", self.port)) as callee,
        ):
            while True:
                ready = select.select([caller, callee], [], [])[0][0]
                if not (data := ready.recv(2**20)):
                    return
                self.chunks.append(data)
                (callee if ready is caller else caller).sendall(data)


@pytest.fixture(scope="module")
def relayed():
    with contextlib.ExitStack() as exits:
        local = exits.enter_context(cellfree.launch(0, lease_s=60))
        relays = [exits.enter_context(Relay()) for _ in range(APS)]
        to_service = exits.enter_context(Relay(address_of(local.url).port))
        for relay in [*relays, to_service]:
            threading.Thread(target=relay.serve_forever, daemon=True).start()
            exits.callback(relay.shutdown)
        for ap, relay in enumerate(relays):
            command = [sys.executable, "-m", "ap_agent", f"--ap-name=ap{ap}"]
            command += [f"--service=http://127.0.0.1:{to_service.server_address[1]}"]
            command += [f"--port={relay.port}", "--log-level=error"]
            command += [f"--advertise=http://127.0.0.1:{relay.server_address[1]}"]
            token = {"CELLFREE_FRONTHAUL_TOKEN": local.fronthaul_token}
            exits.callback(
                exits.enter_context(subprocess.Popen(command, env=os.environ | token)).kill
            )
        local.client.wait_for_agents(APS)
        yield local, relays, to_service


def on_the_wire(relayed, samples):
    client, relays = relayed[0].client, relayed[1]
    for relay in relays:
        relay.chunks.clear()
    network = client.create_network(**NETWORK, samples=samples)
    runs = [client.solve(network.id, **run) for run in RUNS]
    count = sum(len(chunk) for relay in relays for chunk in relay.chunks)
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


def from_radios(relayed, window):
    """The bytes of the service's calls, those of the agents' calls, and each AP's samples."""
    local, relays, to_service = relayed
    client, rng = local.client, np.random.default_rng(window)
    samples = (30 * normal(rng, APS, 2 * window, 4, 3)).astype(np.complex64)
    units = {"noise_power": 64, "error_var": 0.1, "window": window, "token": local.fronthaul_token}
    for relay in [*relays, to_service]:
        relay.chunks.clear()
    for relay, own in zip(relays, samples, strict=True):
        with cellfree.Radio(f"http://127.0.0.1:{relay.port}", **units) as radio:
            for part in (own[:window], *np.split(own[window:], 128)):
                radio.append(part, [70, 71, 72])
    network = client.create_network(source="radios")
    for run in RUNS:
        client.solve(network.id, **run, tol=1e-12)
    down = b"".join(chunk for relay in relays for chunk in relay.chunks)
    client.delete_network(network.id)
    until(lambda: not any(agent.generations for agent in client.agents()))
    return down, b"".join(to_service.chunks), samples


def test_no_sample_of_a_radio_reaches_the_service(relayed):
    (few, few_beats, _), (many, many_beats, samples) = (
        from_radios(relayed, n) for n in (512, 8192)
    )
    assert b"roster" in few_beats
    assert len(many) == pytest.approx(len(few), rel=0.01)
    # There were 129 appends to each agent. Only their first, and the leases, cause calls.
    assert max(beats.count(b"POST ") for beats in (few_beats, many_beats)) < 30
    assert len(many + many_beats) < samples.nbytes / 20
    last = samples[:, -20:].ravel()
    for form in (last, last.real.astype(float), last.real.astype(float) / 8):
        assert not any(entry.tobytes() in many + many_beats for entry in form)


def test_an_aps_bytes_per_round_do_not_grow_with_the_network():
    def per_ap_and_round(side):
        size = {"aps": side**2, "ues": 4 * side**2, "area_m": 250 * side}
        traffic = cellfree.solve(
            **size, samples=4, antennas=2, max_iterations=3, algorithm="ao"
        ).fronthaul
        return (traffic.bytes_up + traffic.bytes_down) / traffic.rounds / side**2

    assert per_ap_and_round(16) < 1.15 * per_ap_and_round(8)
