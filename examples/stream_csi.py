"""Streams a recording into running agents, as a testbed would, and hands the network to the loop.

Usage: python stream_csi.py FILE [URL]
FILE is a .npy array (APs, samples, antennas, UEs) of channels over the noise amplitude. The agents'
token is CELLFREE_FRONTHAUL_TOKEN, which `cellfree up` keeps in cellfree-state/fronthaul-token.
"""

import os
import sys
import time

import numpy as np

import cellfree
from fronthaul.peer import Peer

WINDOW, CHUNK, PAUSE_S = 100, 20, 0.1

channels = np.load(sys.argv[1]).astype(complex)
names = [f"stream-{ap}" for ap in range(len(channels))]

with cellfree.Client(*sys.argv[2:3]) as client:
    token = os.environ["CELLFREE_FRONTHAUL_TOKEN"]
    agents = [Peer(agent.url, token) for agent in client.wait_for_agents(1)]

    def send(first: int, count: int) -> None:
        """Samples go straight to each AP's agent. The service hears only of their gains."""
        for ap, name in enumerate(names):
            samples = channels[ap, first : first + count]
            message = {"name": name, "samples": samples, "window": WINDOW}
            agents[ap % len(agents)].call("/v1/csi/append", message, timeout_s=60)

    send(0, WINDOW)
    network = client.create_network(name="stream", source="agents", ap_names=names)
    client.start_control(network.id, drift_db=1)
    client.wait_for_control(network.id)
    for first in range(WINDOW, channels.shape[1], CHUNK):
        send(first, CHUNK)
        time.sleep(PAUSE_S)
    print(client.wait_for_control(network.id).message)
    client.stop_control(network.id)
    for run in client.runs(network.id):
        print(f"{run.created_at:%X}  {run.cause:<7} {run.status}: {run.min_rate_bps_hz} bit/s/Hz")
