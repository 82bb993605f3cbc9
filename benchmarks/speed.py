"""The paper's network against the NumPy baseline, and against earlier releases."""

import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median

import numpy as np

from ap_agent.channels.local_csi import complex_normal
from benchmarks.measuring import python, solve, table
from benchmarks.release import RELEASES, unpack_release
from service.network.builder import build_network
from service.schema.network_settings import NetworkSettings

DROPS = 5
AGENTS = ("inline", "processes")


def against_baseline() -> None:
    seconds: dict[str, list[float]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "channels.npz"
        missing = {name: unpack_release(name, Path(folder) / name) for name in RELEASES}
        trees = {name: Path(folder) / name for name in RELEASES if not missing[name]}
        for tree in trees.values():
            # Compiles its kernels.
            solve("inline", tree=tree, samples=4, validation_samples=0)
        for seed in range(DROPS):
            gain = build_network(NetworkSettings.model_validate({"seed": seed}), [], 16).gain
            white = complex_normal(np.random.default_rng(seed), 16, 1000, 8, 64)
            np.savez(path, H=white * np.sqrt(gain)[:, None, None], gain=gain)
            expected = python("-m", "benchmarks.baseline", path, one_core=True).result
            seconds["baseline"].append(expected["solve_seconds"])
            for agents in AGENTS:
                # Replay comes after the decision, and would only make this longer.
                results = {agents: solve(agents, path, "--no-replay").result}
                for release, tree in trees.items():
                    # The first release has no replay, and so no flag for it.
                    flags = [] if release == RELEASES[0] else ["--no-replay"]
                    results[f"{agents}, {release}"] = solve(agents, path, *flags, tree=tree).result
                for name, result in results.items():
                    np.testing.assert_allclose(result["sinr"], expected["sinr"], rtol=1e-5)
                    seconds[name].append(result["solve_seconds"])

    def speed_up(name: str, over: str) -> str:
        if over not in seconds:
            return ""
        ratios = np.divide(seconds[over], seconds[name])
        return f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"

    table(
        "Against the baseline and earlier releases",
        [
            "Solver",
            "Solve, ms",
            "Times the baseline's speed",
            *(f"Times the speed of {release}" for release in RELEASES),
        ],
        (
            [
                name,
                f"{1000 * median(times):.0f}",
                speed_up(name, "baseline"),
                *(speed_up(name, f"{name}, {release}") for release in RELEASES),
            ]
            for name, times in seconds.items()
        ),
    )
    for release, reason in missing.items():
        if reason:
            print(f"\nRelease {release} was not measured: {reason}.")
