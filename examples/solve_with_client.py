"""Drives a running service (`cellfree up`, or Compose) with the typed client.

Usage: python solve_with_client.py [URL]
"""

import sys

import cellfree

with cellfree.Client(*sys.argv[1:2]) as client:
    client.wait_for_agents(1)
    network = client.create_network(name="client example", ues=32, fading="rician")
    try:
        for beamformer in ("mf", "lsfd", "team-mmse"):
            run = client.solve(network.id, beamformer=beamformer)
            print(f"{beamformer}: {run.status}, minimum rate {run.min_rate_bps_hz:.3f} bit/s/Hz")
        policy = client.policy(network.id)
        print(f"generation {policy.generation} is in force on all APs: {policy.in_sync}")
    finally:
        client.delete_network(network.id)
