"""The paper's network against the NumPy baseline, and the whole command against an import."""

import tempfile
from pathlib import Path
from statistics import median

import numpy as np

from ap_agent.channels.local_csi import complex_normal
from benchmarks.measuring import python, solve, table
from service.network.builder import build_network
from service.schema.requests import NetworkSettings

DROPS, ROUND_TRIPS_MS = 7, (0.5, 5, 20)


def against_baseline() -> None:
    seconds: dict[str, list[float]] = {"baseline": [], "inline": [], "processes": []}
    traffic = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "channels.npz"
        for seed in range(DROPS):
            gain = build_network(NetworkSettings.model_validate({"seed": seed}), [], 16).gain
            white = complex_normal(np.random.default_rng(seed), 16, 1000, 8, 64)
            np.savez(path, H=white * np.sqrt(gain)[:, None, None], gain=gain)
            expected = python("-m", "benchmarks.baseline", path, one_core=True).result
            seconds["baseline"].append(expected["solve_seconds"])
            for agents in ("inline", "processes"):
                result = solve(agents, path).result
                np.testing.assert_allclose(result["sinr"], expected["sinr"], rtol=1e-5)
                seconds[agents].append(result["solve_seconds"])
            traffic.append(result["fronthaul"])
    rows = []
    for name, times in seconds.items():
        ratios = np.divide(seconds["baseline"], times)
        spread = f"{median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})"
        rows.append([name, f"{1000 * median(times):.0f}", spread])
    table("Against the baseline", ["Solver", "Solve, ms", "Times the baseline's speed"], rows)

    rounds = median(one["rounds"] for one in traffic)
    sent = median(one["bytes_up"] + one["bytes_down"] for one in traffic)
    table(
        f"Decision time: {rounds:g} rounds, {sent / 1000:.0f} kB",
        ["Round trip, ms", "Waiting, ms", "With the time of `processes`, ms"],
        (
            [
                trip,
                f"{rounds * trip:g}",
                f"{rounds * trip + 1000 * median(seconds['processes']):.0f}",
            ]
            for trip in ROUND_TRIPS_MS
        ),
    )
