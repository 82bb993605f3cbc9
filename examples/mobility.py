"""UEs walk about, and the controller follows them from the last powers.

Usage: python mobility.py [URL]    With no URL, everything runs in this process.
"""

import sys

import numpy as np

import cellfree

STEPS, MOVING_SHARE, STEP_M = 8, 0.05, 10
rng = np.random.default_rng(0)
service = sys.argv[1] if len(sys.argv) > 1 else None

with cellfree.open_network(service=service, validation_samples=0) as session:
    for step in range(STEPS):
        result = session.solve()
        print(
            f"step {step}: minimum rate {result.min_rate_bps_hz:.3f} bit/s/Hz after "
            f"{result.fronthaul.rounds} rounds, {'warm' if result.warm_started else 'cold'}"
        )
        network = result.network
        moving = rng.choice(network.ues, round(MOVING_SHARE * network.ues), replace=False)
        angles = rng.uniform(0, 2 * np.pi, len(moving))
        targets = network.ue_positions_m[moving] + STEP_M * np.c_[np.cos(angles), np.sin(angles)]
        session.change(
            update_ues=[
                {"id": network.ue_ids[ue], "position_m": target.clip(0, network.settings.area_m)}
                for ue, target in zip(moving, targets, strict=True)
            ]
        )
