"""The beamformers that share CSI: their time as a multiple of team MMSE's, and their promise."""

from statistics import median
from typing import Any

import cellfree
from benchmarks.measuring import table

DROPS, REPEATS = 3, 5
SCHEMES: dict[str, dict[str, Any]] = {
    "`team-mmse`": {},
    "`radio-stripe`, 4 APs each": {"beamformer": "radio-stripe", "stripe_length": 4},
    "`radio-stripe`, one stripe": {"beamformer": "radio-stripe"},
    **{
        f"`shared-csi`, r = {r}": {"beamformer": "shared-csi", "sharing_correlation": r}
        for r in (0.5, 0.9, 0.99)
    },
    "`centralized-mmse`": {"beamformer": "centralized-mmse"},
}


def sharing() -> None:
    for fields in SCHEMES.values():
        cellfree.solve(aps=4, ues=4, samples=8, **fields)
    header = ["Beamformer", "Minimum rate", "Iterations", "× team MMSE's time", "Worst on fresh"]
    title = (
        f"Sharing CSI on the paper's network, inline: medians of {DROPS} drops, worst of all UEs"
    )
    table(title, header, (_row(name, fields) for name, fields in SCHEMES.items()))


def _row(name: str, fields: dict[str, Any]) -> list[str]:
    runs, ratios, kept = [], [], []
    for seed in range(DROPS):
        with cellfree.open_network(seed=seed) as session:
            team = [session.solve(validation_samples=0).solve_seconds for _ in range(REPEATS)]
            runs.append(run := session.solve(**fields))
        assert run.solved and run.validation and run.solve_seconds
        ratios.append(run.solve_seconds / median(seconds or 0 for seconds in team))
        kept.append((run.validation.rate_bps_hz / run.rate_bps_hz).min() - 1)
    return [
        name,
        f"{median(run.min_rate_bps_hz or 0 for run in runs):.3f}",
        f"{median(run.iterations for run in runs):g}",
        f"{median(ratios):.0f}",
        f"{min(kept):+.1%}",
    ]
