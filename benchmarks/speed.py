"""The paper's network against the NumPy baseline, and against the first release."""

import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median

import numpy as np

from ap_agent.channels.local_csi import complex_normal
from benchmarks.measuring import python, solve, table
from benchmarks.release import RELEASE, unpack_release
from service.network.builder import build_network
from service.schema.requests import NetworkSettings

DROPS = 5
AGENTS = ("inline", "processes")


def against_baseline() -> None:
    seconds: dict[str, list[float]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        path, release = Path(folder) / "channels.npz", Path(folder) / "release"
        if not (missing := unpack_release(release)):
            # Compiles its kernels.
            solve("inline", tree=release, samples=4, validation_samples=0)
        for seed in range(DROPS):
            gain = build_network(NetworkSettings.model_validate({"seed": seed}), [], 16).gain
            white = complex_normal(np.random.default_rng(seed), 16, 1000, 8, 64)
            np.savez(path, H=white * np.sqrt(gain)[:, None, None], gain=gain)
            expected = python("-m", "benchmarks.baseline", path, one_core=True).result
            seconds["baseline"].append(expected["solve_seconds"])
            for agents in AGENTS:
                # Replay comes after the decision, and would only make this longer.
                results = {agents: solve(agents, path, "--no-replay").result}
                if not missing:
                    results[f"{agents}, {RELEASE}"] = solve(agents, path, tree=release).result
                for name, result in results.items():
                    np.testing.assert_allclose(result["sinr"], expected["sinr"], rtol=1e-5)
                    seconds[name].append(result["solve_seconds"])

    def speed_up(name: str, over: str) -> str:
        if over not in seconds:
            return ""
        ratios = np.divide(seconds[over], seconds[name])
        return f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"

    table(
        "Against the baseline and the first release",
        ["Solver", "Solve, ms", "Times the baseline's speed", f"Times the speed of {RELEASE}"],
        (
            [
                name,
                f"{1000 * median(times):.0f}",
                speed_up(name, "baseline"),
                speed_up(name, f"{name}, {RELEASE}"),
            ]
            for name, times in seconds.items()
        ),
    )
    if missing:
        print(f"\nRelease {RELEASE} was not measured: {missing}.")
