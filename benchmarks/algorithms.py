"""Every algorithm on every kind of network. `auto` follows these figures."""

from collections import defaultdict
from statistics import median
from typing import Any

import cellfree
from benchmarks.measuring import table

ALGORITHMS, DROPS = ("fp", "ao", "anderson", "newton"), 1
NETWORKS: dict[str, dict[str, Any]] = {
    "paper": {},
    "10 pilots": {"pilots": 10},
    "Rician": {"fading": "rician"},
    "local scattering": {"angular_spread_deg": 15},
    "paper, `lsfd`": {"beamformer": "lsfd"},
    "paper, `mf`": {"beamformer": "mf"},
}


def algorithms() -> None:
    header = ["Network", *(f"`{name}`" for name in ALGORITHMS), "`auto` takes"]
    rows = (_row(name, settings) for name, settings in NETWORKS.items())
    table("Algorithms: rounds, ms inline, ms with processes", header, rows)


def _row(name: str, settings: dict[str, Any]) -> list[str]:
    runs: dict[tuple[str, str], list[cellfree.Result]] = defaultdict(list)
    for seed in range(DROPS):
        for agents in ("inline", "processes"):
            fixed = settings | {"seed": seed, "agents": agents, "validation_samples": 0}
            with cellfree.open_network(**fixed) as session:
                chosen = session.solve().algorithm
                for algorithm in ALGORITHMS:
                    runs[algorithm, agents].append(session.solve(algorithm=algorithm))
    assert all(run.solved for group in runs.values() for run in group)

    def cell(algorithm: str) -> str:
        groups = [runs[algorithm, agents] for agents in ("inline", "processes")]
        times = (
            f"{1000 * median(run.solve_seconds or 0 for run in group):.0f}" for group in groups
        )
        return ", ".join([f"{median(run.fronthaul.rounds for run in groups[0]):g}", *times])

    return [name, *map(cell, ALGORITHMS), f"`{chosen}`"]
